"""Adding up the costs and shortfalls of many scenarios into an `Assessment`."""

import copy
import math
from collections import defaultdict
from typing import Any

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.contract.solution import Solution, shortfalls_of
from ucev.errors import blaming
from ucev.result.assessment import Assessment, mean_interval

_NOTICEABLE_MW = 1e-6
_TAIL = 0.95
_QUANTILES = {"min": 0, "p05": 0.05, "median": 0.5, "p95": _TAIL, "p99": 0.99, "max": 1}


class Tally:
    """Running totals over batches of scenarios, so that no batch need be kept."""

    def __init__(self) -> None:
        self.count = 0
        """How many scenarios have been added, whether they could run or not."""
        self._costs: tuple[Array, ...] = (np.zeros(0),)
        self._weights: tuple[Array, ...] = (np.zeros(0),)
        self._infeasible_weight = 0.0
        self._shortfalls: dict[str, _Shortfall] = defaultdict(_Shortfall)

    def plus(self, solution: Solution | None, can_run: Array, weights: Array) -> "Tally":
        """A copy with a batch added, whose `weights` are in proportion to its probabilities.

        The solution is that of the scenarios in which the commitment `can_run`.
        """
        more = copy.copy(self)
        more.count += len(weights)
        more._infeasible_weight += float(weights[~can_run].sum())
        if solution is None:
            return more
        more._shortfalls = copy.deepcopy(self._shortfalls)
        for family in solution.problem.families:
            for name, missed_mw in shortfalls_of(solution, family).items():
                with blaming(f"family {family.name!r}, in shortfalls"):
                    more._shortfalls[name].add(missed_mw, weights[can_run])
        more._costs += (solution.scenario_costs,)
        more._weights += (weights[can_run],)
        return more

    def assessment(
        self,
        planned: float,
        step_h: float,
        seed: int | None,
        extreme_costs: Array | None,
        note: str,
    ) -> Assessment:
        """The totals so far. Without `extreme_costs` there is no interval, but the `note`."""
        costs, weights = np.concatenate(self._costs), np.concatenate(self._weights)
        weight, interval = float(weights.sum()), (math.nan, math.nan)
        if extreme_costs is not None and len(costs):
            interval = mean_interval(costs, extreme_costs)
        return Assessment(
            samples=self.count,
            seed=seed,
            planned=planned,
            infeasible_chance=self._infeasible_weight / (self._infeasible_weight + weight),
            shortfalls={name: s.summary(weight, step_h) for name, s in self._shortfalls.items()},
            costs=costs,
            interval=interval,
            interval_note=note if extreme_costs is None else None,
            extreme_costs=extreme_costs,
            **_statistics(costs, weights),
        )


@attrs.define
class _Shortfall:
    """Each total is weighted by probability. All but the first are by step."""

    chance: float = 0.0
    chance_by_step: Any = 0.0
    total_mw: Any = 0.0
    worst_mw: Any = 0.0

    def add(self, missed_mw: Array, weights: Array) -> None:
        is_short = missed_mw > _NOTICEABLE_MW
        self.chance += float(weights @ is_short.any(axis=1))
        self.chance_by_step += weights @ is_short
        self.total_mw += weights @ (missed_mw * is_short)
        self.worst_mw = np.maximum(self.worst_mw, (missed_mw * is_short).max(axis=0))

    def summary(self, weight: float, step_h: float) -> dict[str, Any]:
        return {
            "chance": self.chance / weight,
            "expected_mwh": float(self.total_mw.sum() * step_h / weight),
            "chance_by_step": (self.chance_by_step / weight).tolist(),
            "mean_mw_by_step": (self.total_mw / weight).tolist(),
            "worst_mw_by_step": self.worst_mw.tolist(),
        }


def _statistics(costs: Array, weights: Array) -> dict[str, Any]:
    count = len(costs)
    if not count:
        unknown = dict.fromkeys(("mean", "std", "cvar_95"), math.nan)
        return unknown | {"quantiles": {}}
    weights = weights / weights.sum()
    mean = float(weights @ costs)
    std = math.sqrt(weights @ (costs - mean) ** 2 * count / max(count - 1, 1))
    found = np.quantile(costs, list(_QUANTILES.values()), weights=weights, method="inverted_cdf")
    quantiles = dict(zip(_QUANTILES, found.tolist(), strict=True))
    beyond_p95 = weights @ np.maximum(costs - quantiles["p95"], 0)
    return {
        "mean": mean,
        "std": std,
        "quantiles": quantiles,
        "cvar_95": float(quantiles["p95"] + beyond_p95 / (1 - _TAIL)),
    }
