"""Starts and stops on a coarser grid than the dispatch, as in day-ahead markets.

The horizon is cut into *periods* from step 0 on, and a unit keeps its state through each. The
other families of units read `PERIOD_STEPS`, and write their commitment once for each period.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.units.quantities import ON, PERIOD_STEPS, UNITS, by_unit

_WEEK_MINUTES = 7 * 24 * 60


@ucev.settings("time")
class CommitmentTime:
    """The key of `[time]` for how often units may start and stop. By default, in every step."""

    commitment_minutes: float | None = ucev.key(default=None, at_least=1, at_most=_WEEK_MINUTES)


class CommitmentGrid(ucev.Family):
    """Units start and stop only at multiples of `commitment_minutes`."""

    name = "commitment-grid"
    settings = (CommitmentTime,)
    provides = (PERIOD_STEPS,)
    requires = (UNITS, ON)
    gives_way = True

    def prepare(self, problem: ucev.Problem) -> None:
        steps = _steps_in_a_period(problem)
        if problem.window is not None and any(start % steps for start in problem.window.day_starts):
            raise problem.table("time").error(
                "in a simulation, commitment_minutes must divide every day, also one with a clock "
                "change. Use 60, or leave it out."
            )
        problem.provide(PERIOD_STEPS, steps)

    def describe(self, problem: ucev.Problem) -> Mapping[str, Any]:
        minutes = problem.settings(CommitmentTime).commitment_minutes
        return {} if minutes is None else {"commitment_minutes": minutes}

    def build(self, model: ucev.Model) -> None:
        # `thermal` has one column for a period, so only another model of the units gets rows here.
        on = model[ON]
        model.require("same_in_period", on == on.shift(1), where=~begins_period(model.problem))

    def check(self, solution: ucev.Solution) -> None:
        problem, on = solution.problem, solution[ON]
        minutes = problem.settings(CommitmentTime).commitment_minutes
        if minutes is None:
            return
        middle_minutes = (np.arange(len(problem.steps)) + 0.5) * problem.step_h * 60
        is_in_same_period = np.diff(middle_minutes // minutes, prepend=-1) == 0
        change = np.diff(on, prepend=0)
        solution.equal("commitment_minutes", change * is_in_same_period, 0, by_unit(problem))


def period_begin(problem: ucev.Problem) -> Array:
    """For each step, the first step of its period."""
    steps = np.arange(len(problem.steps))
    return steps - steps % problem[PERIOD_STEPS]


def begins_period(problem: ucev.Problem) -> Array:
    """For each step, whether a unit may start or stop in it."""
    return np.asarray(np.arange(len(problem.steps)) % problem[PERIOD_STEPS] == 0)


def _steps_in_a_period(problem: ucev.Problem) -> int:
    minutes = problem.settings(CommitmentTime).commitment_minutes
    if minutes is None:
        return 1
    step_minutes = problem.step_h * 60
    steps = minutes / step_minutes
    if not math.isclose(steps, round(steps)):
        raise problem.table("time").error(
            f"commitment_minutes ({minutes:g}) is not a whole multiple of step_minutes "
            f"({step_minutes:g}). Write {max(round(steps), 1) * step_minutes:g}, or leave it out."
        )
    return round(steps)
