"""An order of the scenarios in which neighbours are alike, which spares a warm solver work."""

import numpy as np

from ucev.common.arrays import Array
from ucev.program.program import Program
from ucev.program.uncertain_data import data_of, mean_data

_MOST_ENTRIES = 256  # of the data, which are enough to tell scenarios apart
_SMALLEST_HALF = 4


def ordered_by_likeness(program: Program) -> Array:
    """Halve the scenarios again and again, along the direction in which they vary most."""
    entries = np.flatnonzero(np.isfinite(mean_data(program)))
    entries = entries[:: len(entries) // _MOST_ENTRIES + 1]
    scenarios = np.arange(len(program.probabilities))
    return _ordered(data_of(program, scenarios, entries), scenarios)


def _ordered(data: Array, scenarios: Array) -> Array:
    if len(scenarios) < 2 * _SMALLEST_HALF:
        return scenarios
    deviations = data[scenarios] - data[scenarios].mean(axis=0)
    farthest = deviations[np.einsum("ij,ij->i", deviations, deviations).argmax()]
    # One step of the power method brings that near the principal direction. A matrix product would
    # round differently with the number of threads.
    direction = np.einsum("i,ij->j", np.einsum("ij,j->i", deviations, farthest), deviations)
    along = scenarios[np.argsort(np.einsum("ij,j->i", deviations, direction), kind="stable")]
    return np.concatenate([_ordered(data, half) for half in np.array_split(along, 2)])
