"""The fuel that units burn: once for the rows, and again for the check."""

import numpy as np

import ucev
from ucev import Array, Expr
from ucev_plugins.fuels.keys import Heat
from ucev_plugins.units import curves, starts
from ucev_plugins.units.curves import Curves, Operation
from ucev_plugins.units.points import points_within
from ucev_plugins.units.quantities import COMMITTED_BUT_OUT, ON, OUTPUT_MW, START, STOP, UNITS
from ucev_plugins.units.starts import Categories
from ucev_plugins.units.unit import Unit


def burnt_mmbtu(model: ucev.Model, counts: Array) -> tuple[Expr, Expr]:
    """By unit and step: in running, and in starts. It is 0 unless a unit's fuel `counts`."""
    problem, out = model.problem, model[COMMITTED_BUT_OUT]
    heats = [heat if own else Heat() for heat, own in zip(problem.rows(Heat), counts, strict=True)]
    running = model[ON] - out
    above_min_mw = model[OUTPUT_MW] - model[UNITS].min_mw * running
    operation = Operation(running, model[START] - out, model[STOP].shift(-1) - out, above_min_mw)
    points = list(map(_points, problem.rows(Unit), heats))
    per_hour = curves.per_hour(model, "heat", Curves.through(points), operation)
    categories = [Categories.listed(heat.by_hours_off) for heat in heats]
    return per_hour * problem.step_h, starts.per_start(model, "start_on_less_fuel", categories)


def _points(unit: Unit, heat: Heat) -> tuple[Array, Array]:
    if heat.heat_curve is not None:
        return points_within(heat.heat_curve, unit.min_mw, unit.max_mw)
    mw = np.unique([unit.min_mw, unit.max_mw])[:, None]
    return mw, heat.no_load_mmbtu_per_h + heat.heat_rate_mmbtu_per_mwh * mw


def checked_mmbtu(solution: ucev.Solution) -> tuple[Array, Array]:
    """The same for `check`, for all units. That of starts is the same in all scenarios."""
    problem, output_mw = solution.problem, solution[OUTPUT_MW]
    heats, in_starts = problem.rows(Heat), np.zeros(output_mw[:1].shape)
    for unit, step, off_h in starts.checked_starts(solution):
        in_starts[0, unit, step] = starts.checked_amount(heats[unit].by_hours_off, off_h)
    running = solution[ON] - solution[COMMITTED_BUT_OUT]
    return checked_mmbtu_per_h(problem, output_mw) * running * problem.step_h, in_starts


def checked_mmbtu_per_h(problem: ucev.Problem, output_mw: Array) -> Array:
    """By scenario, unit and step, if the unit runs."""
    per_hour = np.empty(output_mw.shape)
    for unit, heat in enumerate(problem.rows(Heat)):
        mw = output_mw[:, unit]
        if heat.heat_curve is None:
            per_hour[:, unit] = heat.no_load_mmbtu_per_h + heat.heat_rate_mmbtu_per_mwh * mw
        else:
            per_hour[:, unit] = np.interp(mw, *np.transpose(heat.heat_curve))
    return per_hour
