"""Fast forward selection (Heitsch and Römisch 2003).

Each round keeps the scenario that most lowers the expected distance to the nearest kept one.
A scenario's gain can only shrink from round to round, so most need not be worked out again.
Those that must are bounded in single precision first, and few are then left to work out exactly.
"""

from collections.abc import Iterator

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.sampling.distance_bounds import ROUNDING, TIE, DistanceBounds, first_least

_BATCH = 48
_NEXT_TO_NOTHING = 1e-6  # of the loss with one point kept


def forward(points: Array, probabilities: Array, keep: int) -> Array:
    """Choose scenarios by keeping the most useful one, again and again.

    Args:
        points: One row for each scenario. Scenarios are as alike as their rows are near.
        probabilities: Each scenario's probability.
        keep: How many to keep.

    Returns:
        The indices of the kept scenarios, in the order of their choice.
    """
    count = len(points)
    if keep >= count:
        return np.arange(count)
    selection = _Selection(points, probabilities)
    first = selection.best_alone()
    selection.restart(first, uses_bounds=True)
    negligible_loss = selection.loss * _NEXT_TO_NOTHING
    while len(selection.kept) < keep and selection.loss > negligible_loss:
        selection.keep(selection.most_useful())
    if len(selection.kept) < keep:
        # Only copies of kept points are left. Rounding in earlier rounds decides among them, so
        # those rounds are repeated without bounds, for a seed to keep the same in every release.
        selection.restart(first, uses_bounds=False)
    while len(selection.kept) < keep:
        selection.keep(selection.most_useful())
    return np.array(selection.kept)


class _Selection:
    """The points that are kept so far, and what keeping each of the others would gain."""

    def __init__(self, points: Array, probabilities: Array) -> None:
        self.kept: list[int] = []
        self._distances = ucev.Distances(points)
        self._bounds = DistanceBounds(np.asarray(points, dtype=float))
        self._probabilities = probabilities
        self._rough_probabilities = probabilities.astype(np.float32)
        self._zeros = np.zeros(len(points), dtype=np.float32)  # numpy is slower with a plain 0
        self._sum_error = (len(points) + 4) * ROUNDING
        self._to_nearest_kept = np.full(len(points), np.inf)
        self._gain = np.full(len(points), np.inf)  # never below the true gain
        self._uses_bounds = True

    @property
    def loss(self) -> float:
        """The expected distance to the nearest kept point."""
        return float(self._to_nearest_kept @ self._probabilities)

    def restart(self, first: int, *, uses_bounds: bool) -> None:
        """Keep this point and no other."""
        self.kept, self._uses_bounds = [], uses_bounds
        self._to_nearest_kept[:] = self._gain[:] = np.inf
        self.keep(first)

    def keep(self, point: int) -> None:
        """Add a point to those that are kept."""
        self.kept.append(point)
        ((_, to_point),) = self._distances.blocks(np.array([point]))
        self._to_nearest_kept = np.minimum(self._to_nearest_kept, to_point[0])
        self._gain[point] = -np.inf

    def best_alone(self) -> int:
        """The point with the least expected distance to all."""
        at_least = np.empty(len(self._gain))
        for rows, block in self._distances_at_least(np.arange(len(at_least))):
            at_least[rows] = block @ self._rough_probabilities * (1 - self._sum_error)
        least_at_most = self._losses(np.array([at_least.argmin()]))[0]
        rivals = np.flatnonzero(at_least <= least_at_most * (1 + TIE))
        return int(rivals[first_least(self._losses(rivals))])

    def most_useful(self) -> int:
        """The first of the points with the greatest gain."""
        gain, loss = self._gain, self.loss
        to_beat = -np.inf  # the best exact gain so far, less what counts as a tie
        candidates = np.argsort(-gain, kind="stable")[: len(gain) - len(self.kept)]
        for first in range(0, len(candidates), _BATCH):
            batch = candidates[first : first + _BATCH]
            if gain[batch[0]] < to_beat:
                break  # neither this one nor any later one can be the best
            rivals = self._rivals(batch, to_beat) if self._uses_bounds else batch
            if len(rivals):
                gain[rivals] = loss - self._losses(rivals)
                to_beat = max(to_beat, gain[rivals].max() - TIE * loss)
        return int((gain >= to_beat).argmax())

    def _rivals(self, batch: Array, to_beat: float) -> Array:
        """Those of the batch whose bounds do not rule them out."""
        self._bound_gains(batch)
        bounds = self._gain[batch]
        if bounds.max() >= to_beat:  # the likeliest one often rules out the others
            its_gain = self.loss - self._losses(batch[[bounds.argmax()]])[0]
            to_beat = max(to_beat, its_gain - TIE * self.loss)
        return np.asarray(batch[bounds >= to_beat])

    def _losses(self, candidates: Array) -> Array:
        """For each, the expected distance to the nearest kept point if it were kept too."""
        parts = [
            np.minimum(block, self._to_nearest_kept, out=block) @ self._probabilities
            for _, block in self._distances.blocks(candidates)
        ]
        return np.concatenate(parts)

    def _bound_gains(self, candidates: Array) -> None:
        to_kept_at_most = (self._to_nearest_kept * (1 + ROUNDING)).astype(np.float32)
        for rows, block in self._distances_at_least(candidates):
            saved = np.subtract(to_kept_at_most, block, out=block)
            np.maximum(saved, self._zeros, out=saved)
            self._gain[rows] = saved @ self._rough_probabilities * (1 + self._sum_error)

    def _distances_at_least(self, candidates: Array) -> Iterator[tuple[Array, Array]]:
        for rows, squared in self._bounds.blocks(candidates):
            yield rows, np.sqrt(np.maximum(squared, self._zeros, out=squared), out=squared)


@ucev.hookimpl
def ucev_reducers() -> list[ucev.Reducer]:
    return [ucev.Reducer("forward", forward, "Keep the most useful scenario, again and again.")]
