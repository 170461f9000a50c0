"""The nearest kept points of each point, while points are dropped one by one."""

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.sampling.distance_bounds import DistanceBounds

_LONGEST_LIST, _USUAL_LIST, _SHORT_LIST = 32, 20, 4
_GROUPS = 256
_NUMBERS_AT_ONCE = 100_000


class Neighbours:
    """For each point, a short list of the nearest kept ones, refilled when it runs out."""

    def __init__(self, points: Array) -> None:
        self._points, count = np.asarray(points, dtype=float), len(points)
        self._distances, self._bounds = ucev.Distances(points), DistanceBounds(self._points)
        self._nobody = count  # pads the lists, and is never kept
        self._is_kept = np.arange(count + 1) != self._nobody
        self._index = np.empty((count, _LONGEST_LIST), dtype=np.int32)
        self._distance = np.empty(self._index.shape)
        self._passed = np.zeros(count, dtype=np.int32)
        # A memoryview reads one entry much faster than an array does.
        self._views = (self._is_kept.data, self._index.data, self._distance.data, self._passed.data)
        self._refill(np.arange(count))

    @property
    def kept(self) -> Array:
        """The points that have not been dropped, in rising order."""
        return np.flatnonzero(self._is_kept)

    def drop(self, point: int) -> None:
        """Leave this point out of all later answers."""
        self._is_kept[point] = False

    def first_two(self) -> tuple[Array, Array]:
        """At first: each point's two nearest, itself included, and how far they are."""
        return self._index[:, :2], self._distance[:, :2]

    def second_nearest(self, point: int, nearest: int) -> tuple[int, float]:
        """The kept point that is nearest to `point` after `nearest`, and how far it is."""
        is_kept, index, distance, passed = self._views
        while True:
            for place in range(passed[point], _LONGEST_LIST):
                other = index[point, place]
                if is_kept[other] and other != nearest:
                    passed[point] = place + 1
                    return other, distance[point, place]
            self._refill(self._with_short_lists())

    def _with_short_lists(self) -> Array:
        """Lists that will soon run out are refilled together, which is faster than one by one."""
        left = self._is_kept[self._index].sum(axis=1, dtype=np.int8)
        return np.flatnonzero(left <= _SHORT_LIST)

    def _refill(self, rows: Array) -> None:
        kept = self.kept
        self._passed[rows] = 0
        if len(kept) > _GROUPS:
            for block, bounds in self._bounds.blocks(rows, kept):
                self._fill_by_bounds(block, kept, bounds)
            rows = rows[self._index[rows, _SHORT_LIST] == self._nobody]
        if len(rows):
            self._fill_by_all_distances(rows, kept)

    def _fill_by_bounds(self, rows: Array, kept: Array, bounds: Array) -> None:
        """List all kept points within a radius: few or none, where the bounds are too coarse."""
        squared_radius = _radius_with_a_usual_list(bounds)
        row, column = np.divmod(np.flatnonzero(bounds <= squared_radius[:, None]), len(kept))
        fits = np.bincount(row)[row] <= _LONGEST_LIST
        row, other = row[fits], kept[column[fits]]
        squared = self._squared_distances(rows[row], other)
        # Beyond the radius, a point that was ruled out may be nearer.
        is_within = squared <= squared_radius[row]
        row, other, squared = row[is_within], other[is_within], squared[is_within]
        place = np.arange(len(row)) - np.searchsorted(row, row)
        index = np.full((len(rows), _LONGEST_LIST), self._nobody)
        distance = np.full(index.shape, np.inf)
        index[row, place], distance[row, place] = other, np.sqrt(squared)
        self._store(rows, index, distance)

    def _fill_by_all_distances(self, rows: Array, kept: Array) -> None:
        length = min(_LONGEST_LIST, len(kept))
        self._index[rows] = self._nobody
        for block, distances in self._distances.blocks(rows, kept):
            best = np.argpartition(distances, length - 1, axis=1)[:, :length]
            self._store(block, kept[best], np.take_along_axis(distances, best, axis=1))

    def _store(self, rows: Array, index: Array, distance: Array) -> None:
        order = np.argsort(distance, axis=1)
        length = order.shape[1]
        self._index[rows, :length] = np.take_along_axis(index, order, axis=1)
        self._distance[rows, :length] = np.take_along_axis(distance, order, axis=1)

    def _squared_distances(self, ones: Array, others: Array) -> Array:
        squared = np.empty(len(ones))
        size = max(_NUMBERS_AT_ONCE // max(self._points.shape[1], 1), 1)
        for first in range(0, len(ones), size):
            part = slice(first, first + size)
            difference = self._points.take(ones[part], axis=0)
            difference -= self._points.take(others[part], axis=0)
            squared[part] = np.einsum("ij,ij->i", difference, difference)
        return squared


def _radius_with_a_usual_list(bounds: Array) -> Array:
    """For each row, a value that `_USUAL_LIST` of its entries or a few more do not exceed.

    Only the least of each group of columns is ranked, as ranking is slow.
    """
    grouped = bounds[:, : bounds.shape[1] // _GROUPS * _GROUPS].reshape(len(bounds), -1, _GROUPS)
    return np.partition(grouped.min(axis=1), _USUAL_LIST - 1, axis=1)[:, _USUAL_LIST - 1]
