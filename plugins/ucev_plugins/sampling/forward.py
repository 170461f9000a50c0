"""Fast forward selection (Heitsch and Römisch 2003).

Each round keeps the scenario that most lowers the expected distance to the nearest kept one.
A scenario's gain can only shrink from round to round, so most need not be worked out again.
"""

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.sampling.ties import TIE, first_least

_BATCH = 48


def forward(points: Array, probabilities: Array, keep: int) -> Array:
    count = len(points)
    if keep >= count:
        return np.arange(count)
    distances, everyone = ucev.Distances(points), np.arange(count)
    alone = np.concatenate([block @ probabilities for _, block in distances.blocks(everyone)])
    kept = [first_least(alone)]
    nearest = np.full(count, np.inf)
    gain = np.full(count, np.inf)  # never below the true gain
    while len(kept) < keep:
        ((_, to_newest),) = distances.blocks(np.array(kept[-1:]))
        nearest = np.minimum(nearest, to_newest[0])
        gain[kept] = -np.inf
        total, best = nearest @ probabilities, -np.inf
        order = np.argsort(-gain, kind="stable")[: count - len(kept)]
        for first in range(0, len(order), _BATCH):
            if gain[order[first]] < best - TIE * total:
                break
            for rows, block in distances.blocks(order[first : first + _BATCH]):
                gain[rows] = total - np.minimum(block, nearest, out=block) @ probabilities
                best = max(best, gain[rows].max())
        kept.append(int((gain >= best - TIE * total).argmax()))
    return np.array(kept)


@ucev.hookimpl
def ucev_reducers() -> list[ucev.Reducer]:
    return [ucev.Reducer("forward", forward, "Keep the most useful scenario, again and again.")]
