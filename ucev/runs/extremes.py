"""Finding very rare scenarios, whose costs tell how much a sample may have missed."""

from collections.abc import Sequence

import numpy as np

from ucev.common.arrays import Array
from ucev.common.clock import checkpoint
from ucev.preparation.sampling import ScenarioMaker
from ucev.scenarios.scenarios import Scenarios

FEWEST_FOR_AN_INTERVAL = 20
_MOST_EXTREMES = 30
_FEWEST_DRAWS, _MOST_DRAWS, _MOST_NUMBERS = 200, 20_000, 4_000_000


def extreme_scenarios(makers: Sequence[ScenarioMaker], count: int, seed: int) -> list[Scenarios]:
    """For each maker, the same few of very many draws: those most unlike the others.

    Drawing is far quicker than dispatching. `count` is that of the fresh scenarios.
    """
    distinct = list(dict.fromkeys(makers))
    numbers_each = sum(maker.numbers_in_a_scenario for maker in distinct)
    draws = min(max(_MOST_NUMBERS // max(numbers_each, 1), _FEWEST_DRAWS), _MOST_DRAWS)
    drawn = {maker: maker.to_search_for_extremes(draws, seed) for maker in distinct}
    footprints = np.hstack([maker.footprints(own) for maker, own in drawn.items()])
    chosen = _farthest_apart(footprints, min(count // 2, _MOST_EXTREMES))
    return [drawn[maker].take(chosen) for maker in makers]


def _farthest_apart(points: Array, count: int) -> Array:
    """Each is the farthest from the mean and from those before it (Gonzalez 1985)."""
    points = points - points.mean(axis=0)
    squares = (points**2).sum(axis=1)
    distances, chosen = squares, []
    for _ in range(count):
        checkpoint()
        chosen.append(farthest := int(distances.argmax()))
        to_it = squares + squares[farthest] - 2 * points @ points[farthest]
        distances = np.minimum(distances, to_it)
    return np.unique(chosen)
