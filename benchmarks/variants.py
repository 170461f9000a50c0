"""The paper's case at other sizes, as arguments of `ucev solve`."""

import csv
from pathlib import Path

import numpy as np

import ucev


def settings(**changes: object) -> list[str]:
    """A double underscore stands for a dot."""
    return [f"--set={key.replace('__', '.')}={value}" for key, value in changes.items()]


def cohorts(count: int | str) -> list[str]:
    return [f"--set=fleet.*.cohorts={count}"]


def vehicles(times: float) -> list[str]:
    fleets = ucev.load_case("paper").data["fleet"]
    return [f"--set=fleet.{fleet['name']}.vehicles={fleet['vehicles'] * times}" for fleet in fleets]


def copies(count: int, folder: Path) -> list[str]:
    """Each unit `count` times, with the load and the fleets to match."""
    case, path = ucev.load_case("paper"), folder / f"units-{count}.csv"
    with (case.folder / "units.csv").open() as source, path.open("w", newline="") as target:
        units = list(csv.DictReader(source))
        writer = csv.DictWriter(target, list(units[0]))
        writer.writeheader()
        writer.writerows(
            unit | {"name": f"{unit['name']}-{n}"} for n in range(count) for unit in units
        )
    peak_mw = count * max(case.data["load"]["mw"])
    return [*settings(thermal__file=path, load__peak_mw=peak_mw), *vehicles(count)]


def steps_an_hour(count: int) -> list[str]:
    """The same day in shorter steps. The load moves smoothly, or no ramp could follow it."""
    hourly = ucev.load_case("paper").data["load"]["mw"]
    load_mw = np.interp((np.arange(24 * count) + 0.5) / count, np.arange(24) + 0.5, hourly)
    return settings(time__step_minutes=60 / count, load__mw=load_mw.round(3).tolist())
