"""Minimum up and down times, as the facets of Rajan and Takriti (2005)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import ucev
from ucev_plugins.units.carrying import initial_state, units_on
from ucev_plugins.units.commitment_grid import begins_period
from ucev_plugins.units.quantities import (
    MIN_DOWN_STEPS,
    MIN_UP_STEPS,
    ON,
    PERIOD_STEPS,
    START,
    STOP,
    UNITS,
)
from ucev_plugins.units.unit import UNIT_ROWS, whole_steps


@ucev.rows(UNIT_ROWS)
class MinTimes:
    """The keys of a unit's row for the least hours that it stays on, and off."""

    min_up_h: float = ucev.key(default=0.0, at_least=0, synonyms=("min up time", "mut", "up time"))
    min_down_h: float = ucev.key(
        default=0.0, at_least=0, synonyms=("min down time", "mdt", "down time")
    )


class MinUpDown(ucev.Family):
    """Once started a unit stays on, and once stopped off, for its minimum time."""

    name = "min-up-down"
    selected = "always"
    settings = (MinTimes,)
    provides = (MIN_UP_STEPS, MIN_DOWN_STEPS)
    requires = (UNITS, ON, START, STOP, PERIOD_STEPS)

    def prepare(self, problem: ucev.Problem) -> None:
        problem.provide(MIN_UP_STEPS, _in_steps(problem, "min_up_h"))
        problem.provide(MIN_DOWN_STEPS, _in_steps(problem, "min_down_h"))

    def initial_keys(self, problem: ucev.Problem, moment: ucev.Moment) -> Mapping[str, Any]:
        return initial_state(problem, moment)

    def state_by_step(self, solution: ucev.Solution) -> Mapping[str, ucev.Array]:
        return units_on(solution)

    def build(self, model: ucev.Model) -> None:
        _finish_initial_time(model)
        _min_up(model)
        _min_down(model)

    def check(self, solution: ucev.Solution) -> None:
        problem, units = solution.problem, solution[UNITS]
        on = solution[ON][0].round() > 0
        early_h = np.zeros(on.shape)  # by how much each change of state comes too soon
        for row, times in enumerate(problem.rows(MinTimes)):
            was_on, held_h = units.was_on[row, 0], abs(units.initial_h[row, 0])
            for step, is_on in enumerate(on[row]):
                if is_on != was_on:
                    early_h[row, step] = (times.min_up_h if was_on else times.min_down_h) - held_h
                    was_on, held_h = is_on, 0.0
                held_h += problem.step_h
        over = (units.axis, problem.steps)
        solution.at_most("min_up_h", early_h * ~on, 0, over)
        solution.at_most("min_down_h", early_h * on, 0, over)


def _in_steps(problem: ucev.Problem, key: str) -> ucev.Array:
    """A minimum time in steps, rounded up to one or more whole periods."""
    period_steps = problem[PERIOD_STEPS]
    periods = whole_steps(problem.column(MinTimes, key), problem.step_h * period_steps)
    return np.asarray(np.maximum(periods, 1) * period_steps, dtype=int)


def _needs_a_row(problem: ucev.Problem, min_steps: ucev.Array | int) -> ucev.Array:
    """By unit and step: once in each period, unless one period is time enough."""
    return np.asarray(np.greater(min_steps, problem[PERIOD_STEPS]) & begins_period(problem))


def _finish_initial_time(model: ucev.Model) -> None:
    """A unit keeps its initial state until that has lasted its minimum time."""
    problem, units = model.problem, model[UNITS]
    up_h, down_h = problem.column(MinTimes, "min_up_h"), problem.column(MinTimes, "min_down_h")
    left_h = np.where(units.was_on, up_h, down_h) - abs(units.initial_h)
    is_held = np.arange(len(problem.steps)) < whole_steps(left_h, problem.step_h)
    model.require("initial_time", model[ON] == units.was_on, where=is_held & begins_period(problem))


def _min_up(model: ucev.Model) -> None:
    """A unit that started within its minimum up time is on."""
    steps = model[MIN_UP_STEPS]
    recent_starts = model[START].trailing_sum(steps)
    model.require("min_up", recent_starts <= model[ON], where=_needs_a_row(model.problem, steps))


def _min_down(model: ucev.Model) -> None:
    """A unit that stopped within its minimum down time is off."""
    steps = model[MIN_DOWN_STEPS]
    recent_stops = model[STOP].trailing_sum(steps)
    model.require(
        "min_down", recent_stops <= 1 - model[ON], where=_needs_a_row(model.problem, steps)
    )


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [MinUpDown()]
