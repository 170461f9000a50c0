"""Spinning reserve, up and down, each with a shortfall of its own."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev_plugins.key_types import by_step_of
from ucev_plugins.system import shortfall
from ucev_plugins.system.quantities import (
    DOWN_RESERVE_MW,
    DOWN_SHORTFALL_MW,
    EXTRA_LOAD_MW,
    IMBALANCE_MW,
    UP_RESERVE_MW,
    UP_SHORTFALL_MW,
    by_step,
)
from ucev_plugins.units.quantities import AVAILABLE_MW, FOOTROOM_MW, HEADROOM_MW, OUTPUT_MW

if TYPE_CHECKING:
    import pandas as pd

_DIRECTIONS = ("up", "down")
_FROM_UNITS = {"up": HEADROOM_MW, "down": FOOTROOM_MW}
_FROM_OTHERS = {"up": UP_RESERVE_MW, "down": DOWN_RESERVE_MW}
_SHORTFALLS = {"up": UP_SHORTFALL_MW, "down": DOWN_SHORTFALL_MW}


@ucev.settings("reserve")
class ReserveNeed:
    """The `[reserve]` table: the reserve needed each way is a share of the load, plus fixed MW."""

    up: float = ucev.key(default=0.0, at_least=0)
    down: float = ucev.key(default=0.0, at_least=0)
    up_mw: float | tuple[float, ...] = ucev.key(default=0.0, at_least=0)
    down_mw: float | tuple[float, ...] = ucev.key(default=0.0, at_least=0)


@ucev.settings("penalty")
class ReservePenalty:
    """The key of `[penalty]` for the cost of a MW of reserve that is short for an hour."""

    reserve: float = ucev.key(default=1_000.0, at_least=0, infinite=True)


def _needed_mw(problem: ucev.Problem, direction: str, extra_load_mw: Any) -> Any:
    """The reserve needed by step, "up" or "down", where the load is `extra_load_mw` higher."""
    need = problem.settings(ReserveNeed)
    fixed_mw = np.array(getattr(need, f"{direction}_mw"))
    return getattr(need, direction) * (problem.load_mw + extra_load_mw) + fixed_mw


def is_wanted(problem: ucev.Problem, direction: str) -> bool:
    """Whether any reserve could be needed. The extra MW makes a share count even at no load."""
    return bool(_needed_mw(problem, direction, 1).any())


class Reserve(ucev.Family):
    """Units that are on keep room to rise and to fall by a share of the load."""

    name = "reserve"
    selected = "always"
    settings = (ReserveNeed, ReservePenalty)
    provides = (UP_SHORTFALL_MW, DOWN_SHORTFALL_MW)
    requires = (
        HEADROOM_MW,
        UP_RESERVE_MW,
        FOOTROOM_MW,
        DOWN_RESERVE_MW,
        AVAILABLE_MW,
        OUTPUT_MW,
        IMBALANCE_MW,
        EXTRA_LOAD_MW,
    )

    def prepare(self, problem: ucev.Problem) -> None:
        need, table = problem.settings(ReserveNeed), problem.table("reserve")
        for direction in _DIRECTIONS:
            by_step_of(problem, table, f"{direction}_mw", getattr(need, f"{direction}_mw"))
            share = getattr(need, direction)
            if share > 1:
                problem.warn(
                    f"{table.place}: {direction} is {share:g} times the load. "
                    f"For {share:g} %, write {share / 100:g}."
                )

    def build(self, model: ucev.Model) -> None:
        problem = model.problem
        penalty = problem.settings(ReservePenalty).reserve
        for direction in _DIRECTIONS:
            needed_mw = _needed_mw(problem, direction, model[EXTRA_LOAD_MW])
            shortfall_name = f"{direction}_shortfall_mw"
            if not is_wanted(problem, direction):
                none_mw = model.constant(0).over(problem.steps)
                model.record(shortfall_name, none_mw)
                model.provide(_SHORTFALLS[direction], none_mw)
                if direction == "up" and problem.window is not None:
                    _capacity_knapsack(model, none_mw, none_mw)  # it speeds each day's proof
                continue
            short_mw = model.shortfall(shortfall_name, by_step(problem), penalty)
            model.provide(_SHORTFALLS[direction], short_mw)
            rest_mw = model[_FROM_OTHERS[direction]] + short_mw
            from_units_mw = model[_FROM_UNITS[direction]].sum(axis=0)
            model.require(
                f"{direction}_reserve_mw", from_units_mw + rest_mw >= needed_mw, priced=True
            )
            if direction == "up":
                _capacity_knapsack(model, rest_mw, needed_mw)

    def check(self, solution: ucev.Solution) -> None:
        problem = solution.problem
        penalty, over = problem.settings(ReservePenalty).reserve, by_step(problem)
        for direction in _DIRECTIONS:
            short = solution.shortfall(f"{direction}_shortfall_mw", over, penalty)
            solution.provide(_SHORTFALLS[direction], short)
            covered = held_mw(solution, direction) + short
            needed = _needed_mw(problem, direction, solution[EXTRA_LOAD_MW])
            solution.at_least(f"{direction}_reserve_mw", covered, needed, over)
            if not is_wanted(problem, direction):
                solution.at_most(f"{direction}_shortfall_mw", short, 0, over)

    def fields(self, solution: ucev.Solution) -> Mapping[str, Any]:
        return {
            "up_shortfall_mwh": shortfall.expected_mwh(solution, "up_shortfall_mw"),
            "down_shortfall_mwh": shortfall.expected_mwh(solution, "down_shortfall_mw"),
        }

    def tallies_by_step(
        self, solution: ucev.Solution, cost_by_step: ucev.Array
    ) -> Mapping[str, Any]:
        return {
            f"{way}_shortfall_mwh": shortfall.tally(solution, f"{way}_shortfall_mw")
            for way in _DIRECTIONS
        }

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        problem, columns = solution.problem, {}
        for direction in _DIRECTIONS:
            columns[f"{direction}_needed_mw"] = _needed_mw(
                problem, direction, solution[EXTRA_LOAD_MW]
            )
            columns[f"{direction}_held_mw"] = held_mw(solution, direction)
            columns[f"{direction}_shortfall_mw"] = solution.value(f"{direction}_shortfall_mw")
        over = (problem.scenarios.axis, problem.steps)
        prices = {f"{way}_price_per_mw_h": price_per_mw_h(solution, way) for way in _DIRECTIONS}
        return {
            "reserve": solution.frame(over, **columns),
            "reserve_prices": solution.frame(over, **prices),
        }

    def shortfalls(self, solution: ucev.Solution) -> Mapping[str, ucev.Array]:
        return {
            "up_reserve": solution.value("up_shortfall_mw"),
            "down_reserve": solution.value("down_shortfall_mw"),
        }

    def remarks(self, solution: ucev.Solution) -> list[str]:
        return [
            *shortfall.remark(solution, "up_shortfall_mw", "Up reserve is short"),
            *shortfall.remark(solution, "down_shortfall_mw", "Down reserve is short"),
        ]


def _capacity_knapsack(model: ucev.Model, rest_mw: ucev.Expr, needed_mw: ucev.Expr) -> None:
    """A tightening: the committed capacity covers the load and the upward reserve.

    Output cancels against the balance. That leaves a knapsack on the commitment, from which solvers
    make their strongest cuts. `rest_mw` is the reserve from other sources, plus the shortfall.
    """
    unused_mw = (model[AVAILABLE_MW] - model[OUTPUT_MW]).sum(axis=0)
    model.tighten("capacity", unused_mw + rest_mw + model[IMBALANCE_MW] >= needed_mw)


def price_per_mw_h(solution: ucev.Solution, direction: str) -> ucev.Array:
    """What one more MW of reserve would cost for an hour; 0 if the case asks for none."""
    if not is_wanted(solution.problem, direction):
        return np.zeros(1)
    return solution.price(f"{direction}_reserve_mw")


def held_mw(solution: ucev.Solution, direction: str) -> ucev.Array:
    from_units_mw = solution[_FROM_UNITS[direction]].sum(axis=1)
    return np.asarray(from_units_mw + solution[_FROM_OTHERS[direction]])


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Reserve()]
