"""Comparing distances: lower bounds in single precision, and ties that are only rounding.

Reducers decide nothing on these. They take exact distances for the pairs that are left.
"""

from collections.abc import Iterator

import numpy as np

from ucev import Array, checkpoint

ROUNDING = float(np.finfo(np.float32).eps)
"""No operation in single precision errs by more than half this share."""

_BLOCK_ENTRIES = 500_000  # stays in the processor's cache
_LARGEST, _UNDERFLOW = 1e15, 1e-30
TIE = 1e-8
"""Values that differ by less than this share count as equal."""


class DistanceBounds:
    """Numbers just below the squared distances between the rows of `points`."""

    def __init__(self, points: Array) -> None:
        count, width = points.shape
        # |a - b|² = |a|² - 2ab + |b|² is the product of (-2a, |a|², 1) and (b, 1, |b|²).
        self._right = np.ones((count, width + 2), dtype=np.float32)
        centred = self._right[:, :width]
        with np.errstate(over="ignore"):
            np.subtract(points, points.mean(axis=0), out=centred)
        np.clip(centred, -_LARGEST, _LARGEST, out=centred)  # which lengthens no distance
        squares = np.einsum("ij,ij->i", centred, centred, dtype=float)
        # Rounding adds less to the product than this takes from the squares.
        self._right[:, -1] = squares * (1 - (width + 12) * ROUNDING) - _UNDERFLOW

    def blocks(self, rows: Array, columns: Array | None = None) -> Iterator[tuple[Array, Array]]:
        """Yield (some of `rows`, their bounds to `columns` or to all). A bound may be below 0."""
        right = self._right.T if columns is None else self._right.T.take(columns, axis=1)
        size = max(_BLOCK_ENTRIES // max(right.shape), 1)
        for first in range(0, len(rows), size):
            checkpoint()
            block = rows[first : first + size]
            left = -2 * self._right[block]
            left[:, -2], left[:, -1] = self._right[block, -1], 1
            yield block, left @ right


def first_least(values: Array) -> int:
    """The lowest index among the least values."""
    least = float(values[values.argmin()])  # faster than min
    return int((values <= least + TIE * abs(least) + 1e-300).argmax())
