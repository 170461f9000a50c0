"""Start-up and shut-down costs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.units import starts
from ucev_plugins.units.carrying import initial_state, units_on
from ucev_plugins.units.min_up_down import MinTimes
from ucev_plugins.units.quantities import START, STOP, UNITS
from ucev_plugins.units.starts import ByHoursOff, Categories
from ucev_plugins.units.unit import UNIT_ROWS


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
    start_costs: ByHoursOff | None = ucev.key(default=None, at_least=0)
    shutdown_cost: float = ucev.key(default=0.0, at_least=0, synonyms=("stop cost",))

    def __attrs_post_init__(self) -> None:
        if self.cold_start_cost is not None and self.cold_start_cost < self.hot_start_cost:
            raise ValueError(
                f"cold_start_cost ({self.cold_start_cost:g}) is below hot_start_cost "
                f"({self.hot_start_cost:g}). Raise it, or leave it out."
            )
        if self.start_costs and (self.hot_start_cost or self.cold_start_cost):
            raise ValueError("there are both start_costs and a hot or cold cost. Keep one form.")
        starts.require_rising("start_costs", self.start_costs or (), "costs")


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

    def state_by_step(self, solution: ucev.Solution) -> Mapping[str, ucev.Array]:
        return units_on(solution)

    def build(self, model: ucev.Model) -> None:
        problem = model.problem
        if not model[UNITS].rows:
            return
        categories = list(map(_categories, problem.rows(StartCost), problem.rows(MinTimes)))
        model.cost("startup", starts.per_start(model, "warm_start", categories))
        model.cost("shutdown", problem.column(StartCost, "shutdown_cost") * model[STOP])

    def check(self, solution: ucev.Solution) -> None:
        for name, money in checked_costs(solution).items():
            solution.cost(name, money[None])


def _categories(cost: StartCost, times: MinTimes) -> Categories:
    if cost.start_costs:
        return Categories.listed(cost.start_costs)
    cold_h = times.min_down_h + cost.cold_start_h + starts.INSTANT_H
    cold_cost = cost.cold_start_cost or cost.hot_start_cost
    return Categories(np.array([0, cold_h]), np.array([cost.hot_start_cost, cold_cost]))


def checked_costs(solution: ucev.Solution) -> dict[str, Array]:
    """Those of starts and of stops, by unit and step, straight from the keys."""
    problem, stops = solution.problem, solution[STOP][0].round()
    costs, min_times, money = problem.rows(StartCost), problem.rows(MinTimes), np.zeros(stops.shape)
    for unit, step, off_h in starts.checked_starts(solution):
        cost = costs[unit]
        is_cold = off_h > round(min_times[unit].min_down_h + cost.cold_start_h, 9)
        if cost.start_costs:
            money[unit, step] = starts.checked_amount(cost.start_costs, off_h)
        else:
            money[unit, step] = (is_cold and cost.cold_start_cost) or cost.hot_start_cost
    return {"startup": money, "shutdown": stops * problem.column(StartCost, "shutdown_cost")}


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [StartCosts()]
