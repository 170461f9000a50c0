"""The units in a simulation: how long each has been on or off, and which may start at once."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.units.quantities import UNITS, by_unit
from ucev_plugins.units.unit import UNIT_ROWS

_QUICK_H = 1.0


@ucev.rows(UNIT_ROWS, extension="quick-units")
class QuickStart:
    """The key of a unit's row that says whether it may start during the day."""

    quick_start: bool | None = None
    """By default, if it need stay neither on nor off for over an hour."""


@ucev.settings("thermal", extension="quick-units")
class PostponedStops:
    """The key of `[thermal]` that lets a unit run on, rather than let a step fall short."""

    postpone_stops: bool = True


def is_quick(problem: ucev.Problem, longest_min_time_h: Array) -> Array:
    """With one row for each unit."""
    said = problem.column(QuickStart, "quick_start")
    return np.where(np.isnan(said), longest_min_time_h <= _QUICK_H, said > 0)


def initial_state(problem: ucev.Problem, moment: ucev.Moment) -> Mapping[str, Mapping[str, Any]]:
    """For `initial_keys`. The output needs no key, as a window holds its first day as it was."""
    hours = problem[UNITS].initial_h[:, 0]
    for is_on in moment.past("on", by_unit(problem))[:, : moment.step].T > 0.5:
        hours = np.where(is_on == (hours > 0), hours, 0) + np.where(is_on, 1, -1) * problem.step_h
    return {UNIT_ROWS: {"initial_h": hours.round(9), "initial_mw": [None] * len(hours)}}


def units_on(solution: ucev.Solution) -> Mapping[str, ucev.Array]:
    """For `state_by_step`, beside `initial_state`."""
    return {"units_on": solution.value("on")[0].round()}
