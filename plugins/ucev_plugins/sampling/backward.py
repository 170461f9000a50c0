"""Simultaneous backward reduction (Dupačová, Gröwe-Kuska and Römisch 2003).

Each round drops the scenario whose loss adds least to the expected distance from all scenarios,
those dropped before included, to their nearest kept one.
"""

import numpy as np

import ucev
from ucev import Array, checkpoint
from ucev_plugins.sampling.distance_bounds import first_least
from ucev_plugins.sampling.neighbours import Neighbours


def backward(points: Array, probabilities: Array, keep: int) -> Array:
    """Choose scenarios by dropping the least missed one, again and again.

    Args:
        points: One row for each scenario. Scenarios are as alike as their rows are near.
        probabilities: Each scenario's probability.
        keep: How many to keep.

    Returns:
        The indices of the kept scenarios, in rising order.
    """
    count = len(points)
    if keep >= count:
        return np.arange(count)
    losses = _Losses(Neighbours(points), probabilities)
    for _ in range(count - keep - 1):
        checkpoint()
        losses.drop(first_least(losses.if_dropped))
    is_kept = np.isfinite(losses.if_dropped)
    is_kept[first_least(losses.if_dropped)] = False
    return np.flatnonzero(is_kept)


class _Losses:
    """What dropping each kept point would add to the expected distance.

    The points that have it as their nearest would move on to their second nearest.
    """

    def __init__(self, neighbours: Neighbours, probabilities: Array) -> None:
        index, distance = neighbours.first_two()
        detour = distance[:, 1] - distance[:, 0]
        self.if_dropped = np.bincount(index[:, 0], probabilities * detour, minlength=len(index))
        """By point. It is infinite for those that are dropped."""
        self._neighbours, self._probabilities = neighbours, probabilities.tolist()
        self._nearest, self._second = index.T.tolist()
        self._to_second = distance[:, 1].tolist()
        # For each point, those that have it as their nearest or second nearest.
        self._served: list[list[int]] = [[] for _ in index]
        for point, (nearest, second) in enumerate(zip(self._nearest, self._second, strict=True)):
            self._served[nearest].append(point)
            self._served[second].append(point)

    def drop(self, dropped: int) -> None:
        """Drop a point, and find another second nearest for those it served. Two must be left."""
        self._neighbours.drop(dropped)
        self.if_dropped[dropped] = np.inf
        for point in self._served[dropped]:
            if self._nearest[point] == dropped:
                self._nearest[point] = self._second[point]
            nearest = self._nearest[point]
            second, to_second = self._neighbours.second_nearest(point, nearest)
            further = to_second - self._to_second[point]
            self.if_dropped[nearest] += self._probabilities[point] * further
            self._second[point], self._to_second[point] = second, to_second
            self._served[second].append(point)
        self._served[dropped].clear()


@ucev.hookimpl
def ucev_reducers() -> list[ucev.Reducer]:
    return [ucev.Reducer("backward", backward, "Drop the least missed scenario, again and again.")]
