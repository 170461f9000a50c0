"""Ramp, start-up and shut-down limits. They limit reserve as they limit output.

The plain rules are these. While a unit stays on, its output changes by at most a ramp from step to
step. In the step of a start it makes at most `startup_mw`, and in its last step `shutdown_mw`.
Output may fall at any speed into an outage or a derating, and a return from an outage is limited
as a start is.

`check` states them so. `build` uses the tight forms that Knueven, Ostrowski and Watson (2020)
survey, which allow the same schedules. Each is named here after its source.
"""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import ucev
from ucev import Array, Expr
from ucev_plugins.units import availability
from ucev_plugins.units.carrying import initial_state, units_on
from ucev_plugins.units.quantities import (
    AVAILABILITY,
    COMMITTED_BUT_OUT,
    FOOTROOM_MW,
    HEADROOM_MW,
    MIN_UP_STEPS,
    ON,
    OUTPUT_MW,
    PERIOD_STEPS,
    START,
    START_LIMIT_MW,
    STOP,
    STOP_LIMIT_MW,
    UNITS,
)
from ucev_plugins.units.ramp_keys import Ramps, validate_ramps

_LONGEST_TRAJECTORY = 12  # steps; longer ones make dense rows and tighten little


class Ramping(ucev.Family):
    """Output changes no faster than its ramps, and is limited at a start and before a stop."""

    name = "ramping"
    selected = "always"
    settings = (Ramps,)
    provides = (START_LIMIT_MW, STOP_LIMIT_MW)
    contributes = (HEADROOM_MW, FOOTROOM_MW)
    requires = (UNITS, ON, START, STOP, OUTPUT_MW, AVAILABILITY, COMMITTED_BUT_OUT)

    def prepare(self, problem: ucev.Problem) -> None:
        validate_ramps(problem)
        availability.refuse_if_ignored(problem)
        problem.provide(START_LIMIT_MW, problem.column(Ramps, "startup_mw"))
        problem.provide(STOP_LIMIT_MW, problem.column(Ramps, "shutdown_mw"))

    def initial_keys(self, problem: ucev.Problem, moment: ucev.Moment) -> Mapping[str, Any]:
        return initial_state(problem, moment)

    def state_by_step(self, solution: ucev.Solution) -> Mapping[str, ucev.Array]:
        return units_on(solution)

    def build(self, model: ucev.Model) -> None:
        limits = _limits_above_minimum(model)
        available = availability.in_build(model)
        falls = availability.as_expression(model, available.falls)
        running = model[ON] - model[COMMITTED_BUT_OUT]
        above_min_mw = model[OUTPUT_MW] - model[UNITS].min_mw * running
        below_max_mw = limits.range_mw * model[ON] - above_min_mw

        _damci_kurt_ramps(model, limits, above_min_mw, falls)
        _no_stop_from_high_initial_output(model, limits)
        _gentile_start_and_stop_limits(model, limits, below_max_mw)
        _output_before_a_stop(model, limits, below_max_mw)
        _return_from_an_outage(model, limits, below_max_mw, available.is_out)
        _pan_guan_stop_trajectory(model, limits, below_max_mw, falls)

    def check(self, solution: ucev.Solution) -> None:
        problem, output = solution.problem, solution[OUTPUT_MW]
        on, starts, stops = solution[ON] > 0.5, solution[START] > 0.5, solution[STOP] > 0.5
        initial = np.broadcast_to(problem.column(Ramps, "initial_mw"), (*output.shape[:2], 1))
        before = np.concatenate([initial, output[..., :-1]], axis=-1)
        out = solution[COMMITTED_BUT_OUT] > 0.5
        was_out = np.concatenate([np.zeros_like(out[..., :1]), out[..., :-1]], axis=-1)
        starts = starts | (on & was_out)
        runs_on = on & ~out & ~starts & ~np.isnan(before)
        must_ramp_down = runs_on & ~availability.in_check(solution).falls
        stops_next = np.concatenate([stops[..., 1:], np.zeros_like(stops[..., :1])], axis=-1)

        highest = before + problem.column(Ramps, "ramp_up_mw_per_h") * problem.step_h
        lowest = before - problem.column(Ramps, "ramp_down_mw_per_h") * problem.step_h
        solution.limit(HEADROOM_MW, "ramp_up_mw_per_h", np.where(runs_on, highest - output, np.inf))
        solution.limit(
            FOOTROOM_MW, "ramp_down_mw_per_h", np.where(must_ramp_down, output - lowest, np.inf)
        )

        startup_mw = problem.column(Ramps, "startup_mw")
        shutdown_mw = problem.column(Ramps, "shutdown_mw")
        solution.limit(HEADROOM_MW, "startup_mw", np.where(starts, startup_mw - output, np.inf))
        solution.limit(
            HEADROOM_MW, "shutdown_mw", np.where(stops_next, shutdown_mw - output, np.inf)
        )

        last_mw = np.minimum(shutdown_mw, problem.column(Ramps, "shutdown_output_mw"))
        over = (solution[UNITS].axis, problem.steps)
        solution.at_most("output before a stop", np.nan_to_num(before) * stops, last_mw, over)


@attrs.frozen(eq=False)
class _Limits:
    """Each unit's limits, with one row a unit. Every level of output is counted above min_mw."""

    range_mw: Array
    """max_mw less min_mw."""
    ramp_up_mw: Array
    """The most that output may rise in one step."""
    ramp_down_mw: Array
    """The most that output may fall in one step."""
    start_mw: Array
    """The most output plus reserve in the step of a start."""
    stop_mw: Array
    """The most output plus reserve in the last step before a stop."""
    stop_output_mw: Array
    """The most output alone in that step."""
    initial_mw: Array
    """The output before step 0: NaN if the unit is on and the case does not say."""
    min_up_steps: Array

    @property
    def lost_at_start_mw(self) -> Array:
        """How much of the range is out of reach in the step of a start."""
        return np.asarray(self.range_mw - self.start_mw)

    @property
    def lost_at_stop_mw(self) -> Array:
        """How much of the range is out of reach in the last step before a stop."""
        return np.asarray(self.range_mw - self.stop_mw)


def _limits_above_minimum(model: ucev.Model) -> _Limits:
    problem, units = model.problem, model[UNITS]
    range_mw = units.max_mw - units.min_mw
    ramp_up_mw = problem.column(Ramps, "ramp_up_mw_per_h") * problem.step_h
    ramp_down_mw = problem.column(Ramps, "ramp_down_mw_per_h") * problem.step_h
    stop_mw = np.minimum(model[STOP_LIMIT_MW] - units.min_mw, range_mw)
    stop_output_mw = problem.column(Ramps, "shutdown_output_mw") - units.min_mw
    return _Limits(
        range_mw=range_mw,
        ramp_up_mw=np.minimum(ramp_up_mw, range_mw),
        ramp_down_mw=np.minimum(ramp_down_mw, range_mw),
        start_mw=np.minimum(model[START_LIMIT_MW] - units.min_mw, range_mw),
        stop_mw=stop_mw,
        stop_output_mw=np.minimum(stop_output_mw, stop_mw),
        initial_mw=np.where(units.was_on, problem.column(Ramps, "initial_mw") - units.min_mw, 0),
        min_up_steps=np.broadcast_to(model[MIN_UP_STEPS], range_mw.shape),
    )


def _damci_kurt_ramps(model: ucev.Model, limits: _Limits, above_min_mw: Expr, falls: Expr) -> None:
    """The ramps, in the form of Damcı-Kurt et al.

    At a start or a stop, the start-up or shut-down limit takes the place of the ramp. So does the
    start-up limit after an outage. `falls` is 1 where availability falls. There the
    ramp-down limit does not apply.
    """
    on, start, stop = model[ON], model[START], model[STOP]
    was_on = on.shift(1, fill=model[UNITS].was_on)
    before_mw = above_min_mw.shift(1, fill=np.nan_to_num(limits.initial_mw))
    is_known = ~np.isnan(limits.initial_mw) | (np.arange(len(model.problem.steps)) > 0)
    up_mw, down_mw = limits.ramp_up_mw, limits.ramp_down_mw

    room_up_mw = before_mw + up_mw * on + (limits.start_mw - up_mw) * start - above_min_mw
    was_out = model[COMMITTED_BUT_OUT].shift(1)
    room_up_mw = room_up_mw + np.maximum(limits.start_mw - up_mw, 0) * was_out
    model.limit(HEADROOM_MW, "ramp_up", room_up_mw, where=is_known & (up_mw < limits.range_mw))

    room_down_mw = above_min_mw + down_mw * was_on + (limits.stop_mw - down_mw) * stop - before_mw
    room_down_mw = room_down_mw + (limits.range_mw - down_mw) * falls
    model.limit(
        FOOTROOM_MW, "ramp_down", room_down_mw, where=is_known & (down_mw < limits.range_mw)
    )


def _no_stop_from_high_initial_output(model: ucev.Model, limits: _Limits) -> None:
    """A unit cannot stop in step 0 if its initial output is above its shut-down limit."""
    is_too_high = limits.initial_mw > limits.stop_output_mw + 1e-9
    model.require("no_stop_at_once", model[STOP][:, :1] <= 0, where=is_too_high)


def _gentile_start_and_stop_limits(model: ucev.Model, limits: _Limits, below_max_mw: Expr) -> None:
    """The start-up and shut-down limits, in the form of Gentile et al.

    A unit that runs for at least two steps never starts in its last one, so one row holds both
    limits. A unit that may run for one step needs two rows. Each takes one limit in full, and the
    other as far as that is lower.
    """
    start, stops_next = model[START], model[STOP].shift(-1)
    may_run_one_step = limits.min_up_steps < 2
    stop_below_start_mw = np.maximum(limits.start_mw - limits.stop_mw, 0)
    start_below_stop_mw = np.maximum(limits.stop_mw - limits.start_mw, 0)

    # Looking further back than the start's own step is the tightening of Pan and Guan.
    after_start_mw = _start_trajectory(model, limits, np.maximum(limits.min_up_steps - 1, 1))
    at_stop_mw = np.where(may_run_one_step, stop_below_start_mw, limits.lost_at_stop_mw)
    model.limit(HEADROOM_MW, "startup_mw", below_max_mw - after_start_mw - at_stop_mw * stops_next)

    has_both_limits = (limits.start_mw < limits.range_mw) & (limits.stop_mw < limits.range_mw)
    model.limit(
        HEADROOM_MW,
        "shutdown_mw",
        below_max_mw - limits.lost_at_stop_mw * stops_next - start_below_stop_mw * start,
        where=may_run_one_step & has_both_limits,
    )


def _output_before_a_stop(model: ucev.Model, limits: _Limits, below_max_mw: Expr) -> None:
    """`shutdown_output_mw` limits the output in a unit's last step, and leaves its reserve free."""
    lost_mw = limits.range_mw - limits.stop_output_mw
    may_be_last = _steps_to_a_period(model.problem, at_least=1) == 1
    model.require(
        "shutdown_output_mw",
        below_max_mw >= lost_mw * model[STOP].shift(-1),
        where=(limits.stop_output_mw < limits.stop_mw) & may_be_last,
    )


def _return_from_an_outage(
    model: ucev.Model, limits: _Limits, below_max_mw: Expr, is_out: Array
) -> None:
    """A unit that was out a step ago, and has not stopped, keeps to its start-up limit."""
    can_return = np.zeros(is_out.shape[1:], dtype=bool)
    can_return[:, 1:] = is_out[..., :-1].any(axis=0)
    returns = model[COMMITTED_BUT_OUT].shift(1) - model[STOP]
    room_mw = below_max_mw - limits.lost_at_start_mw * returns
    model.limit(HEADROOM_MW, "return_mw", room_mw, where=can_return & (limits.lost_at_start_mw > 0))


def _pan_guan_stop_trajectory(
    model: ucev.Model, limits: _Limits, below_max_mw: Expr, falls: Expr
) -> None:
    """A tightening (Pan and Guan 2016): a unit that stops soon must already be on its way down.

    That limits output alone, not reserve. The row looks at no more steps, ahead and back, than the
    minimum up time has, so at most one of its starts and stops happens. A fall of availability
    on the way removes the ramp-down limit, so it loosens this row too.
    """
    steps_to_ramp_down = np.ceil(limits.lost_at_stop_mw / np.maximum(limits.ramp_down_mw, 1e-9))
    steps_ahead = np.minimum(steps_to_ramp_down, limits.min_up_steps - 1)
    before_stop_mw = _stop_trajectory(model, limits, steps_ahead)
    for lead in range(1, int(min(steps_ahead.max(initial=0), _LONGEST_TRAJECTORY))):
        lifted_mw = np.where(lead < steps_ahead, limits.lost_at_stop_mw, 0)
        before_stop_mw = before_stop_mw - lifted_mw * falls.shift(-lead)
    after_start_mw = _start_trajectory(model, limits, limits.min_up_steps - steps_ahead)
    # A stop in the very next step is in the row of the start-up and shut-down limits already.
    sees_a_later_stop = steps_ahead >= _steps_to_a_period(model.problem, at_least=2)
    model.tighten(
        "stop_trajectory", below_max_mw >= before_stop_mw + after_start_mw, where=sees_a_later_stop
    )


def _steps_to_a_period(problem: ucev.Problem, at_least: int) -> Array:
    """From each step, how far it is to the first period that begins `at_least` steps later."""
    earliest = np.arange(len(problem.steps)) + at_least
    return at_least + -earliest % problem[PERIOD_STEPS]


def _start_trajectory(model: ucev.Model, limits: _Limits, steps: Array) -> Expr:
    """The capacity that is out of reach because of a start in the last `steps` steps."""
    return _trajectory(model[START], limits.lost_at_start_mw, limits.ramp_up_mw, steps, direction=1)


def _stop_trajectory(model: ucev.Model, limits: _Limits, steps: Array) -> Expr:
    """The capacity that is out of reach because of a stop in the next `steps` steps."""
    stops_next = model[STOP].shift(-1)
    return _trajectory(stops_next, limits.lost_at_stop_mw, limits.ramp_down_mw, steps, direction=-1)


def _trajectory(event: Expr, lost_mw: Array, ramp_mw: Array, steps: Array, direction: int) -> Expr:
    """`lost_mw` in an event's step, and a ramp less in each step after (1) or before (-1) it."""
    total_mw = event * 0
    for lag in range(int(min(steps.max(initial=0), _LONGEST_TRAJECTORY, event.shape[-1]))):
        still_lost_mw = np.where(lag < steps, np.maximum(lost_mw - lag * ramp_mw, 0), 0)
        if not still_lost_mw.any():
            break
        total_mw = total_mw + still_lost_mw * event.shift(direction * lag)
    return total_mw


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Ramping()]
