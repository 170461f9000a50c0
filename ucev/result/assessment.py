"""What a commitment costs on many scenarios, and how often it falls short."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs

from ucev.common.arrays import Array
from ucev.common.plain_data import plain

if TYPE_CHECKING:
    import pandas as pd


@attrs.frozen(eq=False)
class Assessment:
    """What a commitment costs on some scenarios. Those it cannot run at all count apart."""

    samples: int
    """How many scenarios it was run on."""
    seed: int | None
    """That of the scenarios, if they were drawn for this."""
    planned: float
    """The expected cost on the scenarios that it was chosen for."""
    infeasible_chance: float
    """The share of scenarios in which it cannot meet the hard rules."""
    mean: float
    """The mean cost in the others."""
    interval: tuple[float, float]
    """For the mean, at 95 % confidence, if the scenarios are independent draws."""
    std: float
    """The standard deviation of the cost."""
    quantiles: Mapping[str, float]
    """The cost's `min`, `p05`, `median`, `p95`, `p99` and `max`."""
    cvar_95: float
    """The mean of the dearest 5 %."""
    shortfalls: Mapping[str, Mapping[str, Any]]
    """For each kind: its `chance` and `expected_mwh`, and three lists by step."""
    costs: Array = attrs.field(repr=False)
    """The cost in each scenario that it can run."""

    @property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """The table `shortfalls`, with a row for each kind and step."""
        import pandas as pd

        figures = ["chance", "mean_mw", "worst_mw"]
        rows = []
        for name, found in self.shortfalls.items():
            by_step = zip(*(found[f"{figure}_by_step"] for figure in figures), strict=True)
            rows += [(name, step, *values) for step, values in enumerate(by_step)]
        return {"shortfalls": pd.DataFrame(rows, columns=["shortfall", "step", *figures])}

    def to_dict(self) -> dict[str, Any]:
        """All fields but `costs`, as `ucev evaluate --json` prints them."""
        return dict(plain(attrs.asdict(self, filter=lambda field, _: field.name != "costs")))


def assessment_from(record: Mapping[str, Any], costs: Array) -> Assessment:
    """The reverse of `Assessment.to_dict`. A damaged record raises the error of its fault."""
    low, high = map(_number, record["interval"])
    numbers = ("planned", "infeasible_chance", "mean", "std", "cvar_95")
    return Assessment(
        samples=int(record["samples"]),
        seed=record["seed"],
        interval=(low, high),
        quantiles=dict(record["quantiles"]),
        shortfalls={
            name: dict(figures, chance=float(figures["chance"]))
            for name, figures in dict(record["shortfalls"]).items()
        },
        costs=costs,
        **{name: _number(record[name]) for name in numbers},
    )


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)
