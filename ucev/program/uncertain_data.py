"""The numbers of a program that vary by scenario, side by side: row constants, then the bounds."""

import numpy as np

from ucev.common.arrays import Array
from ucev.program.program import Program, Varying

_MOST_ENTRIES = 256  # of the data, which are enough to tell scenarios apart
_SMALLEST_HALF = 4


def data_of(program: Program, scenarios: Array, entries: Array) -> Array:
    """Scenarios by `entries` of the data. The entries are in rising order."""
    parts, first = [], 0
    for vector in _vectors(program):
        own = entries[(entries >= first) & (entries < first + len(vector.at))] - first
        parts.append(vector.values[np.ix_(scenarios, own)])
        first += len(vector.at)
    return np.hstack(parts)


def mean_data(program: Program) -> Array:
    """The mean of each entry over all scenarios."""
    return np.concatenate([program.probabilities @ vector.values for vector in _vectors(program)])


def entries_in_rows(program: Program, rows: Array) -> Array:
    """The entries that these rows depend on."""
    columns = program.rows.matrix[rows].indices
    flags = [
        np.isin(program.rows.constant.at, rows),
        np.isin(program.lower.at, columns),
        np.isin(program.upper.at, columns),
    ]
    return np.flatnonzero(np.concatenate(flags))


def slopes_from(program: Program, duals: Array) -> Array:
    """Solutions by entries: how the cost changes with each. `duals` is solutions by all rows."""
    cost = program.cost.matrix.toarray()[0]

    def reduced_costs(columns: Array) -> Array:
        return np.asarray(cost[columns] - duals @ program.rows.matrix[:, columns])

    by_constant = -duals[:, program.rows.constant.at]
    by_lower = np.maximum(reduced_costs(program.lower.at), 0)
    by_upper = np.minimum(reduced_costs(program.upper.at), 0)
    return np.hstack([by_constant, by_lower, by_upper])


def _vectors(program: Program) -> tuple[Varying, ...]:
    return program.rows.constant, program.lower, program.upper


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
