"""Convex, piecewise linear functions of the units' output, such as their cost or their fuel use.

A function is the line of its first segment, plus a variable for what lies above that line. It grows
steeper at each *kink*, and one row for each kink keeps the variable above the next segment.
"""

import attrs
import numpy as np

import ucev
from ucev import Array, Expr
from ucev_plugins.units.quantities import MIN_UP_STEPS, START_LIMIT_MW, STOP_LIMIT_MW, UNITS


@attrs.frozen(eq=False)
class Curves:
    """Those of all units. Those with fewer kinks than others are padded with zeros.

    The axis of the steps has the length 1 if all steps are alike.
    """

    at_min: Array
    """Units by 1: the amount per hour at min_mw."""
    first_slope: Array
    """Units by steps: the amount per MWh just above min_mw."""
    kink_mw: Array
    """Units by kinks by steps: the output at which the slope rises."""
    slope_rise: Array
    """Units by kinks by steps: by how much it rises there."""

    @classmethod
    def through(cls, points: list[tuple[Array, Array]]) -> "Curves":
        """From each unit's MW and amounts per hour, which are by point and step."""
        most_kinks = max((len(mw[1:-1]) for mw, _ in points), default=0)
        steps = max((mw.shape[1] for mw, _ in points), default=1)
        curves = cls(
            at_min=np.zeros((len(points), 1)),
            first_slope=np.zeros((len(points), steps)),
            kink_mw=np.zeros((len(points), most_kinks, steps)),
            slope_rise=np.zeros((len(points), most_kinks, steps)),
        )
        for unit, (mw, amount) in enumerate(points):
            width_mw = np.diff(mw, axis=0)
            slopes = np.diff(amount, axis=0) / np.where(width_mw > 0, width_mw, 1)
            rise = np.maximum(np.diff(slopes, axis=0), 0) * (width_mw[1:] > 0)
            curves.at_min[unit] = amount[0, 0]
            if len(slopes):  # a unit whose min_mw is its max_mw has none
                curves.first_slope[unit] = slopes[0]
            curves.kink_mw[unit, : len(rise)] = mw[1:-1]
            curves.slope_rise[unit, : len(rise)] = rise
        return curves


@attrs.frozen(eq=False)
class Operation:
    """By unit and step. The first three are lower by 1 where a committed unit is out of service."""

    running: Expr
    starts: Expr
    stops_next: Expr
    above_min_mw: Expr


def per_hour(model: ucev.Model, name: str, curves: Curves, operation: Operation) -> Expr:
    """The functions' values by unit and step. They may lie higher, unless that has a cost."""
    units, steps = model[UNITS], model.problem.steps
    is_curved = curves.slope_rise.any(axis=1)
    above_first_line = model.variable(
        f"{name}_above_first_piece",
        (units.axis, steps),
        upper=np.where(is_curved, np.inf, 0),
        auxiliary=True,
    )
    lines = _later_segments(model, curves, operation)
    lines = lines + _knueven_tightening(model, curves, operation)
    kinks = ucev.Axis("piece", range(1, curves.kink_mw.shape[1] + 1))
    model.require(
        f"{name}_piece",
        above_first_line[:, None] >= lines.over(units.axis, kinks, steps),
        where=curves.slope_rise > 0,
    )
    first_line = operation.running * curves.at_min + operation.above_min_mw * curves.first_slope
    return first_line + above_first_line


def _later_segments(model: ucev.Model, curves: Curves, operation: Operation) -> Expr:
    """By unit, kink and step: how far the line of the segment after a kink is above the first."""
    kink_above_min_mw = curves.kink_mw - model[UNITS].min_mw[:, None]
    slope: Array = curves.slope_rise.cumsum(axis=1)
    offset: Array = (curves.slope_rise * kink_above_min_mw).cumsum(axis=1)
    return operation.above_min_mw[:, None] * slope - operation.running[:, None] * offset


def _knueven_tightening(model: ucev.Model, curves: Curves, operation: Operation) -> Expr:
    """What may be added to those lines (Knueven, Ostrowski and Watson 2020, piecewise production).

    A unit that starts, or is about to stop, cannot reach the kinks above its limit. Saying so
    changes the cost of no schedule, but tightens the relaxation. Nothing is added for a unit that
    is out.
    """

    def for_each_kink(by_unit: Array | float) -> Array:
        return np.broadcast_to(by_unit, curves.at_min.shape)[:, None]

    past_start_mw = np.maximum(curves.kink_mw - for_each_kink(model[START_LIMIT_MW]), 0)
    past_stop_mw = np.maximum(curves.kink_mw - for_each_kink(model[STOP_LIMIT_MW]), 0)
    # A run of one step is both a start and a last step, and only the lower limit counts.
    may_run_one_step = for_each_kink(model[MIN_UP_STEPS]) < 2
    beyond_start_mw = np.maximum(past_stop_mw - past_start_mw, 0)
    past_stop_mw = np.where(may_run_one_step, beyond_start_mw, past_stop_mw)
    at_start: Array = (curves.slope_rise * past_start_mw).cumsum(axis=1)
    before_stop: Array = (curves.slope_rise * past_stop_mw).cumsum(axis=1)
    return operation.starts[:, None] * at_start + operation.stops_next[:, None] * before_stop
