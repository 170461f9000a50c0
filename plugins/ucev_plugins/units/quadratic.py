"""Where the straight pieces of a quadratic fuel cost lie, and how far they are from the curve.

The pieces are of equal width. But if a unit's range is over four times the peak load, most of them
would be out of reach. They then cover only as much as each step's load, and further pieces, which
grow wider and wider, lead on to max_mw.
"""

import math
from collections.abc import Iterator

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.units.quantities import UNITS
from ucev_plugins.units.unit import MAX_SEGMENTS, ThermalSettings, Unit

_FOLLOWS_THE_LOAD = "ucev_pieces_follow_the_load"
_WIDE = 4.0  # times the peak load
_LEAST_LOAD_MW = 1e-3
_MARGIN = 1.5  # on the error with the advised pieces, as the schedule changes with them


def are_wide(problem: ucev.Problem) -> Array:
    """For each unit, whether its pieces follow the load. All windows of a period agree on that."""
    window = problem.window
    whole = problem if window is None or window.period is None else window.period()
    range_mw = problem.column(Unit, "max_mw") - problem.column(Unit, "min_mw")
    is_curved = problem.column(Unit, "cost_quadratic") > 0
    return np.asarray(is_curved & (range_mw > _WIDE * whole.load_mw.max()))[:, 0]


def spans_mw(problem: ucev.Problem, is_wide: Array) -> Array:
    """By unit and step: how far above min_mw the pieces of equal width reach."""
    range_mw = problem.column(Unit, "max_mw") - problem.column(Unit, "min_mw")
    follows = is_wide[:, None] & (problem.load_mw > _LEAST_LOAD_MW)
    return np.where(follows, np.minimum(problem.load_mw, range_mw), range_mw)


def _growing_pieces(segments: int, times_the_span: Array) -> Array:
    """How many lead on to max_mw."""
    return np.asarray(segments + np.ceil(np.log2(times_the_span)))


def points_mw(unit: Unit, segments: int, span_mw: Array) -> Array:
    """The ends of the pieces, by point and step; or by point and 1, if all steps are alike.

    A step with fewer pieces than another repeats its last point.
    """
    if (span_mw == unit.max_mw - unit.min_mw).all():
        return np.unique(np.linspace(unit.min_mw, unit.max_mw, segments + 1))[:, None]
    times_the_span = (unit.max_mw - unit.min_mw) / span_mw
    count = _growing_pieces(segments, times_the_span)
    share = np.minimum(np.arange(1, count.max() + 1)[:, None] / count, 1)
    growing_mw = span_mw * times_the_span ** (share**2)  # narrow near the load, where stores reach
    return np.asarray(unit.min_mw + np.vstack([np.linspace(0, span_mw, segments + 1), growing_mw]))


def record_layout(model: ucev.Model) -> None:
    """Store which units' pieces follow the load. Those of ucev 0.2.0 and before never did."""
    if (is_wide := are_wide(model.problem)).any():
        model.record(_FOLLOWS_THE_LOAD, model.constant(is_wide).over(model[UNITS].axis))


def above_the_curve_per_hour(solution: ucev.Solution, output_mw: Array) -> Array:
    """For `check`, by scenario, unit and step: how far the pieces are above the curve."""
    above, segments = np.zeros(output_mw.shape), solution.problem.settings(ThermalSettings).segments
    span_mw = _stored_spans_mw(solution)
    for row, unit, mw in _curved_units(solution.problem, output_mw):
        low_mw, high_mw, _ = _ends_near(mw, unit, segments, span_mw[row])
        above[:, row] = unit.cost_quadratic * (mw - low_mw) * (high_mw - mw)
    return above


def report_error(solution: ucev.Solution, output_mw: Array) -> None:
    """Say by how much the pieces may put the least cost off.

    A piece is furthest above the curve in its middle. The true optimum may lie on the next piece,
    so the wider of the two counts. So do units that are off, which their first piece may keep off.
    """
    problem, span_mw = solution.problem, _stored_spans_mw(solution)

    def off_by(segments: int) -> float:
        money = 0.0
        for row, unit, mw in _curved_units(problem, output_mw):
            width_mw = np.diff(_ends_near(mw, unit, segments, span_mw[row]), axis=0).max(axis=0)
            money += unit.cost_quadratic * float(solution.expected(width_mw**2 / 4).sum())
        return money * problem.step_h

    def remedy(allowed: float) -> str:
        enough = own
        while enough < MAX_SEGMENTS and (times := _MARGIN * off_by(enough) / allowed) > 1:
            enough = min(math.ceil(enough * math.sqrt(times)), MAX_SEGMENTS)
        if _MARGIN * off_by(enough) <= allowed:
            return f"To close that, use more pieces: --set thermal.segments={enough}"
        more = f"--set thermal.segments={MAX_SEGMENTS}, or " if own < MAX_SEGMENTS else ""
        return f"To narrow that, {more}lower max_mw to what the units can really make."

    own = problem.settings(ThermalSettings).segments
    if money := off_by(own):
        solution.approximates("straight pieces of the quadratic fuel costs", money, remedy)


def _stored_spans_mw(solution: ucev.Solution) -> Array:
    try:
        is_wide = solution.value(_FOLLOWS_THE_LOAD)[0] > 0.5
    except ucev.PluginError:
        is_wide = np.zeros(len(solution[UNITS].rows), dtype=bool)
    return spans_mw(solution.problem, is_wide)


def _curved_units(problem: ucev.Problem, output_mw: Array) -> Iterator[tuple[int, Unit, Array]]:
    """Each with its position, and its output above min_mw."""
    for row, unit in enumerate(problem.rows(Unit)):
        if unit.cost_quadratic and unit.max_mw > unit.min_mw:
            yield row, unit, np.maximum(output_mw[:, row] - unit.min_mw, 0)


def _ends_near(mw: Array, unit: Unit, segments: int, span_mw: Array) -> Array:
    """The two ends of the piece that each output is on, and the end of the next piece."""
    range_mw = unit.max_mw - unit.min_mw
    piece = np.minimum(mw // (span_mw / segments), segments - 1)
    ahead = np.arange(3)[:, None, None]
    if (span_mw == range_mw).all():
        return np.asarray(np.minimum(piece + ahead, segments) * (range_mw / segments))
    growth, count = np.log(range_mw / span_mw), _growing_pieces(segments, range_mw / span_mw)
    share = np.sqrt(np.log(np.maximum(mw / span_mw, 1)) / np.maximum(growth, 1e-9))
    is_beyond = (mw > span_mw) & (growth > 0)
    end = np.where(is_beyond, segments + np.minimum(count * share // 1, count - 1), piece) + ahead
    growing_mw = span_mw * np.exp(growth * np.minimum((end - segments) / count, 1) ** 2)
    return np.where(end > segments, growing_mw, end * span_mw / segments)
