"""Fuel cost as a convex, piecewise linear function of output.

The cost is the line of the first segment, plus a variable for what lies above that line. The curve
grows steeper at each *kink*, and one row for each kink keeps the variable above the next segment.
"""

import attrs
import numpy as np

import ucev
from ucev import Array, Expr
from ucev_plugins.units import quadratic
from ucev_plugins.units.commitment import Commitment
from ucev_plugins.units.quantities import MIN_UP_STEPS, START_LIMIT_MW, STOP_LIMIT_MW, UNITS
from ucev_plugins.units.unit import ThermalSettings, Unit


@attrs.frozen(eq=False)
class _Curves:
    """The cost curves of all units. Those with fewer kinks than others are padded with zeros.

    The axis of the steps has the length 1 if all steps are alike.
    """

    cost_at_min: Array
    """Units by 1: the cost per hour at min_mw."""
    first_slope: Array
    """Units by steps: the cost per MWh just above min_mw."""
    kink_mw: Array
    """Units by kinks by steps: the output at which the slope rises."""
    slope_rise: Array
    """Units by kinks by steps: by how much it rises there."""


def cost_per_hour(model: ucev.Model, commitment: Commitment, out: Expr, above_min_mw: Expr) -> Expr:
    """The fuel cost of an output above the minimum, by unit and step. It adds the rows it needs.

    `out` is 1 where a unit is committed but out of service, and so burns nothing.
    """
    running = commitment.on - out
    units, steps, curves = model[UNITS], model.problem.steps, _curves(model.problem)
    quadratic.record_layout(model)
    is_curved = curves.slope_rise.any(axis=1)
    above_first_line = model.variable(
        "fuel_above_first_piece",
        (units.axis, steps),
        upper=np.where(is_curved, np.inf, 0),
        auxiliary=True,
    )
    lines = _later_segments(model, curves, running, above_min_mw)
    lines = lines + _knueven_tightening(model, curves, commitment, out)
    kinks = ucev.Axis("piece", range(1, curves.kink_mw.shape[1] + 1))
    model.require(
        "fuel_piece",
        above_first_line[:, None] >= lines.over(units.axis, kinks, steps),
        where=curves.slope_rise > 0,
    )
    first_line = running * curves.cost_at_min + above_min_mw * curves.first_slope
    return first_line + above_first_line


def _later_segments(model: ucev.Model, curves: _Curves, running: Expr, above_min_mw: Expr) -> Expr:
    """By unit, kink and step: how far the line of the segment after a kink is above the first."""
    kink_above_min_mw = curves.kink_mw - model[UNITS].min_mw[:, None]
    slope: Array = curves.slope_rise.cumsum(axis=1)
    offset: Array = (curves.slope_rise * kink_above_min_mw).cumsum(axis=1)
    return above_min_mw[:, None] * slope - running[:, None] * offset


def _knueven_tightening(
    model: ucev.Model, curves: _Curves, commitment: Commitment, out: Expr
) -> Expr:
    """What may be added to those lines (Knueven, Ostrowski and Watson 2020, piecewise production).

    A unit that starts, or is about to stop, cannot reach the kinks above its limit. Saying so
    changes the cost of no schedule, but tightens the relaxation. Nothing is added for a unit that
    is out.
    """

    def for_each_kink(by_unit: Array | float) -> Array:
        return np.broadcast_to(by_unit, curves.cost_at_min.shape)[:, None]

    past_start_mw = np.maximum(curves.kink_mw - for_each_kink(model[START_LIMIT_MW]), 0)
    past_stop_mw = np.maximum(curves.kink_mw - for_each_kink(model[STOP_LIMIT_MW]), 0)
    # A run of one step is both a start and a last step, and only the lower limit counts.
    may_run_one_step = for_each_kink(model[MIN_UP_STEPS]) < 2
    beyond_start_mw = np.maximum(past_stop_mw - past_start_mw, 0)
    past_stop_mw = np.where(may_run_one_step, beyond_start_mw, past_stop_mw)
    at_start: Array = (curves.slope_rise * past_start_mw).cumsum(axis=1)
    before_stop: Array = (curves.slope_rise * past_stop_mw).cumsum(axis=1)
    starts, stops_next = commitment.start - out, commitment.stops_next - out
    return starts[:, None] * at_start + stops_next[:, None] * before_stop


def _curves(problem: ucev.Problem) -> _Curves:
    segments = problem.settings(ThermalSettings).segments
    spans_mw = quadratic.spans_mw(problem, quadratic.are_wide(problem))
    units = zip(problem.rows(Unit), spans_mw, strict=True)
    points = [_points(unit, segments, span_mw) for unit, span_mw in units]
    most_kinks = max((len(mw[1:-1]) for mw, _ in points), default=0)
    steps = max((mw.shape[1] for mw, _ in points), default=1)
    curves = _Curves(
        cost_at_min=np.zeros((len(points), 1)),
        first_slope=np.zeros((len(points), steps)),
        kink_mw=np.zeros((len(points), most_kinks, steps)),
        slope_rise=np.zeros((len(points), most_kinks, steps)),
    )
    for unit, (mw, cost) in enumerate(points):
        width_mw = np.diff(mw, axis=0)
        slopes = np.diff(cost, axis=0) / np.where(width_mw > 0, width_mw, 1)
        rise = np.maximum(np.diff(slopes, axis=0), 0) * (width_mw[1:] > 0)
        curves.cost_at_min[unit] = cost[0, 0]
        if len(slopes):  # a unit whose min_mw is its max_mw has none
            curves.first_slope[unit] = slopes[0]
        curves.kink_mw[unit, : len(rise)] = mw[1:-1]
        curves.slope_rise[unit, : len(rise)] = rise
    return curves


def _points(unit: Unit, segments: int, span_mw: Array) -> tuple[Array, Array]:
    """The MW and the cost per hour of the curve's points, from min_mw to max_mw.

    Each is by point and step, or by point and 1 if all steps have the same.
    """
    if unit.cost_curve is None:
        mw = quadratic.points_mw(unit, segments if unit.cost_quadratic else 1, span_mw)
        return mw, unit.cost_fixed + unit.cost_linear * mw + unit.cost_quadratic * mw**2
    given_mw, given_cost = np.transpose(unit.cost_curve)
    inner_mw = given_mw[(given_mw > unit.min_mw + 1e-6) & (given_mw < unit.max_mw - 1e-6)]
    mw = np.unique([unit.min_mw, *inner_mw, unit.max_mw])[:, None]
    return mw, np.interp(mw, given_mw, given_cost)


def exact_per_hour(problem: ucev.Problem, running: Array, output_mw: Array) -> Array:
    """For `check`: the fuel cost by scenario, unit and step, on the curves as the case has them."""
    cost = np.empty(output_mw.shape)
    for row, unit in enumerate(problem.rows(Unit)):
        mw = output_mw[:, row]
        if unit.cost_curve is None:
            cost[:, row] = unit.cost_fixed + unit.cost_linear * mw + unit.cost_quadratic * mw**2
        else:
            cost[:, row] = np.interp(mw, *np.transpose(unit.cost_curve))
    return np.asarray(cost * running)
