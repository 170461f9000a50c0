"""MATPOWER's generator costs, as the keys of units."""

import math

import numpy as np

from ucev import Array
from ucev_plugins.formats.common.reading import Keys, Unmodelled
from ucev_plugins.formats.common.units import extended_curve

_MOST_SEGMENTS, _MOST_PIECES, _CENT = 1000, 50_000, 0.01
_SHORTEST_PIECE_MW, _ROUNDING = 1e-4, 1e-4


def polynomial(name: str, coefficients: Array, drawn_mw: float, unmodelled: Unmodelled) -> Keys:
    """The highest degree comes first. The unit's output is `drawn_mw` above the generator's."""
    fixed, linear, quadratic = np.pad(coefficients[::-1], (0, 3))[:3].tolist()
    if coefficients[:-3].any():
        unmodelled.note("costs above the second degree", name, instead="only the lower terms count")
    return {
        "cost_fixed": fixed - linear * drawn_mw + quadratic * drawn_mw**2,
        "cost_linear": linear - 2 * quadratic * drawn_mw,
        "cost_quadratic": quadratic,
    }


def piecewise(unit: Keys, points: Array, unmodelled: Unmodelled) -> Keys:
    """MATPOWER takes the highest of the lines through neighbouring points (MW, cost)."""
    mw, cost = points.T
    if len(mw) < 2 or (np.diff(mw) <= 0).any():
        return {"cost_curve": points.tolist()}  # which is refused with the unit's name
    curve = extended_curve(points, unit["min_mw"], unit["max_mw"])
    slopes = np.diff(cost) / np.diff(mw)
    if (np.diff(slopes) >= 0).all():
        return {"cost_curve": curve.tolist()}
    at_0 = cost[:-1] - slopes * mw[:-1]
    if ((np.outer(mw, slopes) + at_0).max(axis=1) - cost).max() > _ROUNDING * np.abs(cost).max():
        unmodelled.warn(
            "some cost curves ({}) are not convex. As in MATPOWER, the highest of the lines "
            "through their pieces is taken.",
            unit["name"],
        )
    mw = _corners_mw(slopes, at_0, curve[0, 0], curve[-1, 0])
    return {"cost_curve": np.transpose([mw, (np.outer(mw, slopes) + at_0).max(axis=1)]).tolist()}


def _corners_mw(slopes: Array, at_0: Array, first_mw: float, last_mw: float) -> Array:
    """The two ends, and between them each output at which another line becomes the highest."""
    corners, line = [first_mw], int((at_0 + slopes * first_mw).argmax())
    while len(steeper := np.flatnonzero(slopes > slopes[line])):
        crossings_mw = (at_0[line] - at_0[steeper]) / (slopes[steeper] - slopes[line])
        line, mw = steeper[crossings_mw.argmin()], crossings_mw.min()
        if corners[-1] + _SHORTEST_PIECE_MW < mw < last_mw - _SHORTEST_PIECE_MW:
            corners.append(mw)
    return np.array([*corners, last_mw])


def segment_count(units: list[Keys]) -> int:
    """Enough straight pieces to give quadratic costs to a cent, as far as that stays quick."""
    bulges = [
        unit.get("cost_quadratic", 0) * (unit["max_mw"] - unit["min_mw"]) ** 2 / 4 for unit in units
    ]
    wanted = math.sqrt(min(max(sum(bulges), 0), 1e12) / (_CENT / 2))
    return max(min(math.ceil(wanted), _MOST_SEGMENTS, _MOST_PIECES // max(len(units), 1)), 4)
