"""The three charging modes, and no vehicles at all (the paper's Tables 2 to 4, Figure 5)."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.figures import series
from ucev_plugins.studies import comparing, fresh

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure as Canvas

MODES = ("uncontrolled", "coordinated", "v2g")
NO_VEHICLES = "no vehicles"
_COMPARED = (("uncontrolled", NO_VEHICLES), ("coordinated", "uncontrolled"), ("v2g", "coordinated"))
_WHICH_TO_QUOTE = (
    "Quote these. They are for the whole horizon, with penalties. They compare the schedules that "
    "were found, and the proven ranges below show how much better schedules could change them. A "
    "smaller --gap narrows those."
)


def modes(lab: ucev.Lab) -> ucev.Findings:
    """Solve the case without vehicles and in each mode, and compare costs and net loads."""
    import pandas as pd

    results = lab.with_fresh(_solve(lab), drawn_from=lab.base)
    costs = comparing.summary(results, "mode")
    net_mw = {
        name: series.expected(result, series.net_load_mw(result))
        for name, result in results.items()
    }
    savings = [
        comparing.difference(name, results[name], other, results[other])
        for name, other in _COMPARED
    ]
    fresh_savings = fresh.savings(results, *_COMPARED, ("v2g", "uncontrolled"))
    savings_first = sorted(fresh_savings, key=lambda saving: saving.against == NO_VEHICLES)
    is_sound = fresh_savings and all(saving.can_be_quoted for saving in fresh_savings)
    sentences = [
        *(saving.in_words() for saving in savings_first),
        *([_WHICH_TO_QUOTE] if is_sound else []),
        *(f"Modes: {saving.in_words()}" for saving in savings),
        f"The peak of the expected net load: {_listed(costs, 'peak_mw', ' MW')}.",
        f"Its valley: {_listed(costs, 'valley_mw', ' MW')}.",
        f"Unit hours: {_listed(costs, 'unit_hours', '')}.",
    ]
    tables = {
        "costs": costs,
        **fresh.tables(fresh_savings),
        "savings": pd.DataFrame([attrs.asdict(saving) for saving in savings]),
        "unit_hours": _unit_hours(results),
        "commitment": _commitments(results),
        "net_load": comparing.by_step("mode", net_load_mw=net_mw),
    }
    figures = {
        "net-load": ("Net load in each mode", partial(_draw_net_load, net_mw, lab.base.step_h)),
        "commitment": ("Commitment in each mode (dark is on)", partial(_draw_commitments, results)),
    }
    return ucev.Findings(sentences, tables, figures)


def in_mode(
    lab: ucev.Lab, mode: str, changes: Mapping[str, Any] | None = None, remove: Sequence[str] = ()
) -> ucev.Problem:
    """The study's case in a mode, without any family of a freer one that the case adds by name."""
    changes = {**(changes or {}), "mode": mode}
    rows = [row.values for row in lab.base.raw_rows("fleet")]
    in_rows = [row.get(key) for row in rows for key in ("mode", "unenrolled_mode")]
    in_use = [*in_rows, *(one for key, one in changes.items() if key.endswith("mode"))]
    modes = [one for one in lab.base.components(ucev.Mode) if one.name in in_use]
    needed = {family for one in modes for family in one.families}
    freer = [name for name in MODES[1:] if name not in needed]
    return lab.prepare(changes, remove=[*freer, *remove])


def _solve(lab: ucev.Lab) -> dict[str, ucev.Result]:
    """The result without vehicles, and in each mode, all on the same scenarios."""
    scenarios = lab.base.scenarios
    bare = lab.prepare(remove=[*lab.base.vehicle_types, *comparing.fleet_cases(lab.base)])
    results = {NO_VEHICLES: lab.solve(NO_VEHICLES, bare.with_scenarios(scenarios))}
    previous = None
    for mode in MODES:
        problem = in_mode(lab, mode).with_scenarios(scenarios)
        # A freer mode can always run the commitment of the one before, so it never looks dearer.
        results[mode] = lab.solve(mode, problem, start=previous)
        previous = results[mode]
    return {name: comparing.scheduled(name, result) for name, result in results.items()}


def _listed(costs: "pd.DataFrame", column: str, unit: str) -> str:
    return ", ".join(f"{row['mode']} {row[column]:,.0f}{unit}" for _, row in costs.iterrows())


def _unit_hours(results: dict[str, ucev.Result]) -> "pd.DataFrame":
    """The hours that each unit is on, with a column for each mode."""
    import pandas as pd

    hours = {}
    for name, result in results.items():
        hours[name] = {unit: sum(on) * result.step_h for unit, on in result.commitment.items()}
    return pd.DataFrame(hours).rename_axis("unit").reset_index()


def _commitments(results: dict[str, ucev.Result]) -> "pd.DataFrame":
    import pandas as pd

    parts = [result.tables["commitment"].assign(mode=name) for name, result in results.items()]
    return pd.concat(parts, ignore_index=True)[["mode", "unit", "step", "on"]]


def _draw_net_load(net_mw: dict[str, Array], step_h: float, canvas: "Canvas") -> None:
    axes, bare_mw = canvas.subplots(), net_mw[NO_VEHICLES]
    series.area(axes, np.zeros_like(bare_mw), bare_mw, step_h, color="#E2E2E2", label=NO_VEHICLES)
    for mode, dashes, colour in zip(MODES, ("--", "-", "-."), ("C1", "C0", "C2"), strict=True):
        series.line(axes, net_mw[mode], step_h, label=mode, linestyle=dashes, color=colour)
    series.over_time(axes, len(bare_mw), step_h, "Expected net load (MW)")
    lowest, highest = np.min(list(net_mw.values())), np.max(list(net_mw.values()))
    axes.set_ylim(bottom=max(lowest - 0.1 * (highest - lowest), 0))
    series.legend(canvas, axes)


def _draw_commitments(results: dict[str, ucev.Result], canvas: "Canvas") -> None:
    units = len(results[NO_VEHICLES].commitment)
    if not units:
        return
    canvas.set_figheight(min(1.6 + 0.32 * units, 9))
    for axes, (name, result) in zip(canvas.subplots(2, 2).flat, results.items(), strict=True):
        series.commitment_grid(axes, result.commitment, result.step_h)
        axes.set_title(name)


@ucev.hookimpl
def ucev_studies() -> list[ucev.Study]:
    return [ucev.Study("modes", modes, "Charging modes", 10)]
