"""The cost of a unit's output, from its coefficients or its curve."""

import numpy as np

import ucev
from ucev import Array, Expr
from ucev_plugins.units import curves, quadratic
from ucev_plugins.units.curves import Curves, Operation
from ucev_plugins.units.points import points_within
from ucev_plugins.units.unit import ThermalSettings, Unit


def cost_per_hour(model: ucev.Model, operation: Operation) -> Expr:
    """By unit and step. It adds the rows it needs."""
    problem, segments = model.problem, model.problem.settings(ThermalSettings).segments
    quadratic.record_layout(model)
    spans_mw = quadratic.spans_mw(problem, quadratic.are_wide(problem))
    units = zip(problem.rows(Unit), spans_mw, strict=True)
    points = [_points(unit, segments, span_mw) for unit, span_mw in units]
    return curves.per_hour(model, "fuel", Curves.through(points), operation)


def _points(unit: Unit, segments: int, span_mw: Array) -> tuple[Array, Array]:
    """The MW and the cost per hour of the curve's points, from min_mw to max_mw.

    Each is by point and step, or by point and 1 if all steps have the same.
    """
    if unit.cost_curve is None:
        mw = quadratic.points_mw(unit, segments if unit.cost_quadratic else 1, span_mw)
        return mw, unit.cost_fixed + unit.cost_linear * mw + unit.cost_quadratic * mw**2
    return points_within(unit.cost_curve, unit.min_mw, unit.max_mw)


def checked_cost_per_hour(solution: ucev.Solution, running: Array, output_mw: Array) -> Array:
    """For `check`, by scenario, unit and step: on the case's curves, or their straight pieces."""
    cost = quadratic.above_the_curve_per_hour(solution, output_mw)
    for row, unit in enumerate(solution.problem.rows(Unit)):
        mw = output_mw[:, row]
        if unit.cost_curve is None:
            cost[:, row] += unit.cost_fixed + unit.cost_linear * mw + unit.cost_quadratic * mw**2
        else:
            cost[:, row] += np.interp(mw, *np.transpose(unit.cost_curve))
    return np.asarray(cost * running)
