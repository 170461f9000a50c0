"""The numbers of a program that vary by scenario, side by side: row constants, then the bounds."""

import numpy as np

from ucev.common.arrays import Array
from ucev.program.program import Program, Varying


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
