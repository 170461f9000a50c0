"""Counts of like units, on which the search branches before it tells those units apart."""

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.units.commitment import Commitment
from ucev_plugins.units.quantities import UNITS

_LIKE_RATIO = 1.1  # the most by which the sizes of like units differ
# What a count weighs beside one unit in one step. A start settles several steps.
_WEIGHT_OF_LIKE_UNITS, _WEIGHT_OF_STARTS = 1.5, 3.0


def branch_on_counts(model: ucev.Model, commitment: Commitment) -> None:
    """Name each unit's state, how many like units are on in each step, and how often they start."""
    max_mw, steps = model[UNITS].max_mw, model.problem.steps
    model.branch_on("on", commitment.on, size=max_mw)
    kind, largest_mw = _kinds(max_mw[:, 0])
    kinds = ucev.Axis("kind", [str(number) for number in range(len(largest_mw))])
    on = commitment.on.scatter((kind[:, None], np.arange(len(steps))), (kinds, steps))
    model.branch_on("like_units_on", on, size=_WEIGHT_OF_LIKE_UNITS * largest_mw[:, None])
    starts = commitment.start.sum(axis=1).scatter(kind, [kinds])
    model.branch_on("like_units_starts", starts, size=_WEIGHT_OF_STARTS * largest_mw)


def _kinds(max_mw: Array) -> tuple[Array, Array]:
    """Each unit's kind, by its size; and the largest size of each kind."""
    kind, largest_mw = np.zeros(len(max_mw), dtype=int), [np.inf]
    for unit in np.argsort(-max_mw, kind="stable"):
        if max_mw[unit] * _LIKE_RATIO < largest_mw[-1]:
            largest_mw.append(max_mw[unit])
        kind[unit] = len(largest_mw) - 2
    return kind, np.array(largest_mw[1:])
