"""Start-up and shut-down costs.

Every start pays the coldest cost, and earns a saving by being matched with a recent stop: the
matching formulation of Knueven, Ostrowski and Watson (2020).
"""

import functools
import itertools
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import ucev
from ucev import Array, Expr
from ucev_plugins.units.carrying import initial_state
from ucev_plugins.units.commitment_grid import begins_period
from ucev_plugins.units.min_up_down import MinTimes
from ucev_plugins.units.quantities import MIN_DOWN_STEPS, START, STOP, UNITS
from ucev_plugins.units.unit import UNIT_ROWS

_INSTANT_H = 1e-9
_BEFORE_THE_HORIZON = -1  # the step of the stop of a unit that is off initially


@ucev.rows(UNIT_ROWS)
class StartCost:
    """The keys of a unit's row for the cost of a start, and of a stop."""

    hot_start_cost: float = ucev.key(
        default=0.0, at_least=0, synonyms=("start cost", "startup cost", "hot startup cost")
    )
    cold_start_cost: float | None = ucev.key(
        default=None, at_least=0, synonyms=("cold startup cost",)
    )
    cold_start_h: float = ucev.key(default=0.0, at_least=0, synonyms=("cold start time",))
    start_costs: tuple[tuple[float, float], ...] | None = ucev.key(default=None, at_least=0)
    """Pairs (hours off, cost): each applies from its hours on, and the first before them too."""
    shutdown_cost: float = ucev.key(default=0.0, at_least=0, synonyms=("stop cost",))

    def __attrs_post_init__(self) -> None:
        if self.cold_start_cost is not None and self.cold_start_cost < self.hot_start_cost:
            raise ValueError(
                f"cold_start_cost ({self.cold_start_cost:g}) is below hot_start_cost "
                f"({self.hot_start_cost:g}). Raise it, or leave it out."
            )
        if self.start_costs and (self.hot_start_cost or self.cold_start_cost):
            raise ValueError("there are both start_costs and a hot or cold cost. Keep one form.")
        for (hours, cost), (later_hours, later_cost) in itertools.pairwise(self.start_costs or ()):
            if later_hours <= hours or later_cost < cost:
                raise ValueError(
                    f"start_costs goes from [{hours:g}, {cost:g}] to [{later_hours:g}, "
                    f"{later_cost:g}]. Hours must rise, and costs may not fall."
                )


class StartCosts(ucev.Family):
    """A start costs more the longer the unit has been off. A stop may cost too."""

    name = "start-costs"
    selected = "always"
    settings = (StartCost,)
    requires = (UNITS, START, STOP)

    def prepare(self, problem: ucev.Problem) -> None:
        problem.rows(MinTimes)  # min_down_h sets what is hot, with or without min-up-down

    def initial_keys(self, problem: ucev.Problem, moment: ucev.Moment) -> Mapping[str, Any]:
        return initial_state(problem, moment)

    def build(self, model: ucev.Model) -> None:
        problem = model.problem
        if not model[UNITS].rows:
            return
        categories = [
            _categories(cost, times)
            for cost, times in zip(problem.rows(StartCost), problem.rows(MinTimes), strict=True)
        ]
        matches = _possible_matches(model, categories)
        is_matched = _add_matching(model, matches)

        coldest_cost = np.array([[of_unit.coldest_cost] for of_unit in categories])
        saving = (matches.saving * is_matched).sum()
        model.cost("startup", (coldest_cost * model[START]).sum() - saving)
        model.cost("shutdown", problem.column(StartCost, "shutdown_cost") * model[STOP])

    def check(self, solution: ucev.Solution) -> None:
        problem, units = solution.problem, solution[UNITS]
        starts, stops = solution[START][0].round(), solution[STOP][0].round()
        min_times = problem.rows(MinTimes)
        for unit, cost in enumerate(problem.rows(StartCost)):
            stopped_h = units.initial_h[unit, 0]
            for step in np.flatnonzero(starts[unit] + stops[unit]):
                if stops[unit, step]:
                    stopped_h = step * problem.step_h
                    solution.cost("shutdown", cost.shutdown_cost)
                else:
                    off_h = round(step * problem.step_h - stopped_h, 9)
                    solution.cost("startup", _recomputed_start_cost(cost, min_times[unit], off_h))


@attrs.frozen(eq=False)
class _Categories:
    """One unit's kinds of start, from the hottest to the coldest."""

    after_off_h: Array
    """A category applies once the unit has been off for longer. The first applies sooner too."""
    cost: Array

    @property
    def coldest_cost(self) -> float:
        return float(self.cost[-1])

    def saving(self, off_h: Array) -> Array:
        """How much less than the coldest a start costs after these hours off."""
        category = np.searchsorted(self.after_off_h[1:], off_h)
        return np.asarray(self.coldest_cost - self.cost[category])


def _categories(cost: StartCost, times: MinTimes) -> _Categories:
    if cost.start_costs:
        from_h, costs = np.transpose(cost.start_costs)
        return _Categories(from_h - _INSTANT_H, costs)
    cold_h = times.min_down_h + cost.cold_start_h + _INSTANT_H
    cold_cost = cost.cold_start_cost or cost.hot_start_cost
    return _Categories(np.array([0, cold_h]), np.array([cost.hot_start_cost, cold_cost]))


@attrs.frozen(eq=False)
class _Matches:
    """Pairs of a stop and a later start that is not yet cold. Each array has one entry a pair."""

    unit: Array
    stop_step: Array
    start_step: Array
    saving: Array


def _possible_matches(model: ucev.Model, categories: list[_Categories]) -> _Matches:
    problem, units = model.problem, model[UNITS]
    min_down_steps = np.broadcast_to(model[MIN_DOWN_STEPS], units.min_mw.shape)[:, 0]
    parts = []
    for unit, of_unit in enumerate(categories):
        parts.append(_matches_within_horizon(problem, unit, of_unit, min_down_steps[unit]))
        if not units.was_on[unit, 0]:
            parts.append(_matches_with_initial_stop(problem, unit, of_unit))
    return _Matches(
        unit=np.concatenate([part.unit for part in parts]),
        stop_step=np.concatenate([part.stop_step for part in parts]),
        start_step=np.concatenate([part.start_step for part in parts]),
        saving=np.concatenate([part.saving for part in parts]),
    )


def _matches_within_horizon(
    problem: ucev.Problem, unit: int, categories: _Categories, min_down_steps: int
) -> _Matches:
    """Each start, with each stop that is at least the minimum down time before it."""
    steps = np.flatnonzero(begins_period(problem))
    saves = categories.saving(steps * problem.step_h) > 0
    start_step, steps_off = np.meshgrid(steps, steps[saves & (steps >= min_down_steps)])
    is_within = start_step >= steps_off
    start_step, steps_off = start_step[is_within], steps_off[is_within]
    return _Matches(
        unit=np.full(len(start_step), unit),
        stop_step=start_step - steps_off,
        start_step=start_step,
        saving=categories.saving(steps_off * problem.step_h),
    )


def _matches_with_initial_stop(
    problem: ucev.Problem, unit: int, categories: _Categories
) -> _Matches:
    """Each start of a unit that is off initially, with its stop before the horizon."""
    off_h = np.arange(len(problem.steps)) * problem.step_h - problem[UNITS].initial_h[unit, 0]
    saving = categories.saving(off_h)
    start_step = np.flatnonzero((saving > 0) & begins_period(problem))
    return _Matches(
        unit=np.full(len(start_step), unit),
        stop_step=np.full(len(start_step), _BEFORE_THE_HORIZON),
        start_step=start_step,
        saving=saving[start_step],
    )


def _add_matching(model: ucev.Model, matches: _Matches) -> Expr:
    """A variable for each match. Each start and each stop that happens is in at most one."""
    units = model[UNITS]
    over = (units.axis, model.problem.steps)
    keys = np.stack([matches.unit, matches.stop_step, matches.start_step], axis=1)
    axis = _axis_of_matches(units.axis, keys.astype(np.int64).tobytes())
    is_matched = model.variable("warm_start", [axis], upper=1, first_stage=True, auxiliary=True)
    by_start = is_matched.scatter((matches.unit, matches.start_step), over)
    model.require("one_per_start", by_start <= model[START])

    within = matches.stop_step != _BEFORE_THE_HORIZON
    by_stop = is_matched[within].scatter((matches.unit[within], matches.stop_step[within]), over)
    model.require("one_per_stop", by_stop <= model[STOP])

    by_initial_stop = is_matched[~within].scatter(matches.unit[~within], [units.axis])
    model.require("one_initial", by_initial_stop <= 1)
    return is_matched


@functools.lru_cache(maxsize=1)  # a simulation asks for the same labels in every step
def _axis_of_matches(units: ucev.Axis, keys: bytes) -> ucev.Axis:
    matches = np.frombuffer(keys, dtype=np.int64).reshape(-1, 3).tolist()
    return ucev.Axis("match", [f"{units.labels[at]}_{stop}_{start}" for at, stop, start in matches])


def _recomputed_start_cost(cost: StartCost, times: MinTimes, off_h: float) -> float:
    """For `check`: what a start costs after these hours off, straight from the keys."""
    if cost.start_costs:
        reached = [price for hours, price in cost.start_costs if off_h >= round(hours, 9)]
        return max(reached, default=cost.start_costs[0][1])
    is_cold = off_h > round(times.min_down_h + cost.cold_start_h, 9)
    if is_cold and cost.cold_start_cost:
        return cost.cold_start_cost
    return cost.hot_start_cost


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [StartCosts()]
