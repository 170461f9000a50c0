"""k-medoids by Voronoi iteration, and the reducer that keeps everything."""

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.sampling.distance_bounds import first_least
from ucev_plugins.sampling.forward import forward

_MOST_ROUNDS = 50


def k_medoids(points: Array, probabilities: Array, keep: int) -> Array:
    """From the forward selection, move each kept scenario to the middle of those it serves.

    Args:
        points: One row for each scenario. Scenarios are as alike as their rows are near.
        probabilities: Each scenario's probability.
        keep: How many to keep.

    Returns:
        The indices of the kept scenarios, in rising order.
    """
    distances = ucev.Distances(points)
    kept = np.sort(forward(points, probabilities, keep))
    for _ in range(_MOST_ROUNDS):
        cluster, _ = distances.nearest(kept)
        moved = np.empty_like(kept)
        for number in range(len(kept)):
            members = np.flatnonzero(cluster == number)
            totals = [
                part @ probabilities[members] for _, part in distances.blocks(members, members)
            ]
            moved[number] = members[first_least(np.concatenate(totals))]
        if np.array_equal(np.sort(moved), kept):
            break
        kept = np.sort(moved)
    return kept


def keep_all(points: Array, probabilities: Array, keep: int) -> Array:
    """The indices of all the scenarios, whatever `keep` is."""
    return np.arange(len(points))


@ucev.hookimpl
def ucev_reducers() -> list[ucev.Reducer]:
    return [
        ucev.Reducer("k-medoids", k_medoids, "Forward selection, then local improvement."),
        ucev.Reducer("none", keep_all, "Keep every scenario."),
    ]
