"""Where the straight pieces of a quadratic fuel cost lie, and how far they are from the curve.

The pieces are of equal width. But in a step in which a unit's range is over twice the whole load,
most of them would be out of reach. There they cover only as much as the load, and further pieces,
which grow by a constant ratio, lead on to max_mw.
"""

import math

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.units.unit import MAX_SEGMENTS, ThermalSettings, Unit

_FOLLOWS_THE_LOAD = "ucev_pieces_follow_the_load"
_WIDE = 2.0  # times the load
_LEAST_LOAD_MW = 1e-3
_MARGIN = 1.25  # on the advised number of pieces, as the schedule changes with them


def _span_mw(unit: Unit, load_mw: Array) -> Array:
    """By step: how far above min_mw the pieces of equal width reach."""
    range_mw = unit.max_mw - unit.min_mw
    is_wide = (range_mw > _WIDE * load_mw) & (load_mw > _LEAST_LOAD_MW)
    return np.where(is_wide & (unit.cost_quadratic > 0), load_mw, range_mw)


def _is_wide(unit: Unit, load_mw: Array) -> bool:
    return bool((_span_mw(unit, load_mw) < unit.max_mw - unit.min_mw).any())


def _growing_pieces(segments: int, times_the_span: Array) -> Array:
    """How many lead on to max_mw. None of them more than doubles the output above min_mw."""
    return np.asarray(segments + np.ceil(np.log2(times_the_span)))


def points_mw(unit: Unit, segments: int, load_mw: Array) -> Array:
    """The ends of the pieces, by point and step; or by point and 1, if all steps are alike.

    A step with fewer pieces than another repeats its last point.
    """
    if not _is_wide(unit, load_mw):
        return np.unique(np.linspace(unit.min_mw, unit.max_mw, segments + 1))[:, None]
    span_mw = _span_mw(unit, load_mw)
    times_the_span = (unit.max_mw - unit.min_mw) / span_mw
    count = _growing_pieces(segments, times_the_span)
    share = np.minimum(np.arange(1, count.max() + 1)[:, None] / count, 1)
    equal_mw, growing_mw = np.linspace(0, span_mw, segments + 1), span_mw * times_the_span**share
    return np.asarray(unit.min_mw + np.vstack([equal_mw, growing_mw]))


def record_layout(model: ucev.Model) -> None:
    """Mark a schedule whose pieces follow the load. Those of ucev 0.2.0 and before never did."""
    if any(_is_wide(unit, model.problem.load_mw) for unit in model.problem.rows(Unit)):
        model.record(_FOLLOWS_THE_LOAD, np.ones(1), first_stage=True)


def above_the_curve_per_hour(solution: ucev.Solution, output_mw: Array) -> tuple[Array, Array]:
    """For `check`, by scenario, unit and step: how far the piece at an output is above the curve.

    Returns that at the output itself, and that in the middle of its piece, where it is most.
    """
    problem = solution.problem
    segments, load_mw = problem.settings(ThermalSettings).segments, problem.load_mw
    try:
        solution.value(_FOLLOWS_THE_LOAD)
    except ucev.PluginError:
        load_mw = np.full_like(load_mw, np.inf)
    here, most = np.zeros(output_mw.shape), np.zeros(output_mw.shape)
    for row, unit in enumerate(problem.rows(Unit)):
        if unit.cost_quadratic and unit.max_mw > unit.min_mw:
            mw = np.maximum(output_mw[:, row] - unit.min_mw, 0)
            low_mw, high_mw = _piece_at(mw, unit, segments, load_mw)
            here[:, row] = unit.cost_quadratic * (mw - low_mw) * (high_mw - mw)
            most[:, row] = unit.cost_quadratic * (high_mw - low_mw) ** 2 / 4
    return here, most


def _piece_at(mw: Array, unit: Unit, segments: int, load_mw: Array) -> tuple[Array, Array]:
    """The ends of the piece that each output is on. All count from min_mw."""
    span_mw, range_mw = _span_mw(unit, load_mw), unit.max_mw - unit.min_mw
    width_mw = span_mw / segments
    low_mw = np.minimum(mw // width_mw, segments - 1) * width_mw
    is_beyond = (mw > span_mw * (1 + 1e-9)) & (span_mw < range_mw)
    if not is_beyond.any():
        return low_mw, low_mw + width_mw
    ratio = (range_mw / span_mw) ** (1 / _growing_pieces(segments, range_mw / span_mw))
    passed = np.log(np.maximum(mw / span_mw, 1)) // np.log(np.where(ratio > 1, ratio, 2))
    low_mw = np.where(is_beyond, span_mw * ratio**passed, low_mw)
    return low_mw, np.where(is_beyond, low_mw * ratio, low_mw + width_mw)


def report_error(solution: ucev.Solution, most_per_hour: Array) -> None:
    """Units that are off count too, as their first piece may be what keeps them off."""
    problem = solution.problem
    off_by = float(solution.expected(most_per_hour.sum(axis=(1, 2)))) * problem.step_h
    segments = problem.settings(ThermalSettings).segments

    def remedy(allowed: float) -> str:
        enough = math.ceil(_MARGIN * segments * math.sqrt(off_by / allowed))
        if enough <= MAX_SEGMENTS:
            return f"To close that, use more pieces: --set thermal.segments={enough}"
        more = f"--set thermal.segments={MAX_SEGMENTS}, or " if segments < MAX_SEGMENTS else ""
        return f"To narrow that, {more}lower max_mw to what the units can really make."

    if off_by:
        solution.approximates("straight pieces of the quadratic fuel costs", off_by, remedy)
