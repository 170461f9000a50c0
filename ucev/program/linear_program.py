"""A mixed-integer linear program as plain arrays: what a solver is given."""

from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array


@attrs.frozen(eq=False)
class LinearProgram:
    """Minimise `cost @ x + offset`, with `row_lower <= matrix @ x <= row_upper`.

    A missing bound or limit is `inf` or `-inf`. A solver must not change the arrays.
    """

    matrix: Any
    """A scipy sparse array, rows by columns. `tocsr()` and `tocsc()` give either layout."""
    row_lower: Array
    """The least that each row may be."""
    row_upper: Array
    """The most that each row may be."""
    lower: Array
    """The least that each column may be."""
    upper: Array
    """The most that each column may be."""
    cost: Array
    """The cost of one unit of each column."""
    offset: float
    """The part of the cost that is constant."""
    integer: Array
    """For each column, whether it must be a whole number."""

    def without_integers(self) -> "LinearProgram":
        """The linear relaxation."""
        return attrs.evolve(self, integer=np.zeros_like(self.integer))

    def with_fixed(self, columns: Array, values: Array | float) -> "LinearProgram":
        """The same, with these columns held at these values."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return attrs.evolve(self, lower=lower, upper=upper)


def with_only_rows(program: LinearProgram, rows: Array) -> LinearProgram:
    """The program without its other rows."""
    return attrs.evolve(
        program,
        matrix=program.matrix[rows],
        row_lower=program.row_lower[rows],
        row_upper=program.row_upper[rows],
    )


def with_switches(program: LinearProgram, pairs: Array) -> LinearProgram:
    """Add a binary for each pair of columns: 1 lets the first be above 0, and 0 the second."""
    count, (height, width) = len(pairs), program.matrix.shape
    if not count:
        return program
    # The rows are: first <= most_first * switch, and second <= most_second * (1 - switch).
    most_first, most_second = program.upper[pairs].T
    rows = np.tile(np.arange(2 * count), 2)
    switches = width + np.arange(count)
    columns = np.concatenate([pairs[:, 0], pairs[:, 1], switches, switches])
    coefficients = np.concatenate([np.ones(2 * count), -most_first, most_second])
    new_rows = sp.csr_array((coefficients, (rows, columns)), (2 * count, width + count))
    new_rows.eliminate_zeros()
    old_rows = sp.hstack([program.matrix, sp.csr_array((height, count))])
    return LinearProgram(
        matrix=sp.vstack([old_rows, new_rows], "csr"),
        row_lower=np.concatenate([program.row_lower, np.full(2 * count, -np.inf)]),
        row_upper=np.concatenate([program.row_upper, np.zeros(count), most_second]),
        lower=np.concatenate([program.lower, np.zeros(count)]),
        upper=np.concatenate([program.upper, np.ones(count)]),
        cost=np.concatenate([program.cost, np.zeros(count)]),
        offset=program.offset,
        integer=np.concatenate([program.integer, np.ones(count, dtype=bool)]),
    )


def components(matrix: Any) -> tuple[Array, Array]:
    """A number for each row and each column of a CSR matrix. Those that are linked share theirs."""
    from scipy.sparse.csgraph import connected_components

    rows, columns = matrix.shape
    starts = np.concatenate([np.zeros(columns, dtype=matrix.indptr.dtype), matrix.indptr])
    graph = sp.csr_array((np.ones(matrix.nnz), matrix.indices, starts), (rows + columns,) * 2)
    _, labels = connected_components(graph, directed=False)
    return labels[columns:], labels[:columns]
