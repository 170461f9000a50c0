"""A curve that a unit's row lists, as pairs of MW and an amount per hour."""

import numpy as np

from ucev import Array

Points = tuple[tuple[float, float], ...]


def points_within(points: Points, min_mw: float, max_mw: float) -> tuple[Array, Array]:
    """For `Curves.through`: the part of a listed curve that a unit can reach."""
    given_mw, given = np.transpose(points)
    inner_mw = given_mw[(given_mw > min_mw + 1e-6) & (given_mw < max_mw - 1e-6)]
    mw = np.unique([min_mw, *inner_mw, max_mw])[:, None]
    return mw, np.interp(mw, given_mw, given)


def fault_of(key: str, points: Points, min_mw: float, max_mw: float) -> str | None:
    """What is wrong with a listed curve, if anything is."""
    mw, amount = np.array(points).reshape(-1, 2).T
    if not len(mw) or mw[0] > min_mw + 1e-6 or mw[-1] < max_mw - 1e-6:
        return f"{key} must reach from min_mw to max_mw. Add the missing points."
    if (np.diff(mw) <= 0).any():
        return f"the MW of {key} must rise from point to point. Reorder them."
    slopes = np.diff(amount) / np.diff(mw)
    falls = np.flatnonzero(np.diff(slopes) < -1e-7 * np.maximum(abs(slopes[1:]), 1))
    if not len(falls):
        return None
    return (
        f"{key} is not convex: its slope falls at {mw[falls[0] + 1]:g} MW. "
        f"Remove that point, or lower its {key.removesuffix('_curve')}."
    )
