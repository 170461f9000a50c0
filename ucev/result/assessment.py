"""What a commitment costs on many scenarios, and how often it falls short.

Student's interval is too low for such costs, as most samples lack the dearest days. This is the
interval of Gaffke (2005): each limit is a quantile of the mean under random weights, with one more
value put beside the sample, which is the most extreme that can occur on that side.
"""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.common.nested_data import plain
from ucev.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
_CONFIDENCE, _LEAST_SKEWNESS = 0.95, 1e-3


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
    """For the true mean, at 95 % confidence. It is NaN if none can be given."""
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
    interval_note: str | None = attrs.field(default=None, kw_only=True)
    """A sentence on why there is no interval."""
    extreme_costs: Array | None = attrs.field(default=None, kw_only=True, repr=False)
    """The cost in each very rare scenario that the interval allows for. They are not stored."""

    def saving_against(self, other: "Assessment") -> tuple[float, float, float]:
        """What this commitment saves against another that met the same fresh scenarios.

        Args:
            other: From the same call of `Lab.with_fresh`; or from `evaluate` with the same count
                and seed, for a case with the same laws.

        Returns:
            The mean saving, and the ends of its 95 % confidence interval. Those are NaN if either
            has no interval. All are NaN if either breaks a hard rule in some scenario.

        Raises:
            InputError: If the two were not run on equally many scenarios of one seed.
        """
        if (self.samples, self.seed) != (other.samples, other.seed):
            raise InputError("these met different scenarios. Run both with one count and seed.")
        if self.infeasible_chance or other.infeasible_chance:
            return math.nan, math.nan, math.nan
        saved, own, theirs = other.costs - self.costs, self.extreme_costs, other.extreme_costs
        if own is None or theirs is None or len(own) != len(theirs):
            return float(saved.mean()), math.nan, math.nan
        return float(saved.mean()), *mean_interval(saved, theirs - own)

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
        """All fields but the arrays of costs, as `ucev evaluate --json` prints them."""
        arrays = attrs.filters.exclude("costs", "extreme_costs")
        return dict(plain(attrs.asdict(self, filter=arrays)))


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
        interval_note=record.get("interval_note"),
        extreme_costs=None,
        **{name: _number(record[name]) for name in numbers},
    )


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)


def mean_interval(values: Array, extremes: Array) -> tuple[float, float]:
    """For the mean of independent `values`. `extremes` are values of very rare outcomes."""
    possible = np.concatenate([values, extremes[np.isfinite(extremes)]])
    level = (1 + _CONFIDENCE) / 2
    low = -_quantile_of_the_mean(-np.append(values, possible.min()), level)
    high = _quantile_of_the_mean(np.append(values, possible.max()), level)
    return min(low, float(values.mean())), max(high, float(values.mean()))


def _quantile_of_the_mean(values: Array, level: float) -> float:
    """Under uniform Dirichlet weights, by the gamma law that has the same three moments."""
    from scipy.special import gammaincinv

    count, deviations = len(values), values - values.mean()
    std = math.sqrt((deviations**2).mean() / (count + 1))
    if not std:
        return float(values.mean())
    skewness = 2 * ((deviations / std) ** 3).mean() / ((count + 1) * (count + 2))
    shape = 4 / max(skewness, _LEAST_SKEWNESS) ** 2  # a skew to the left only narrows it
    return float(values.mean() + std * (gammaincinv(shape, level) - shape) / math.sqrt(shape))
