"""Shrinking a fixed commitment's dispatch for all scenarios at once. Most rows turn into bounds."""

from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array

_SLACK = 1e-9
_ROUNDS = 4  # each fixes columns, which leaves more rows with a single one


@attrs.frozen(eq=False)
class Shrunk:
    """What is left of a linear program."""

    rows: Array
    columns: Array
    lower: Array
    upper: Array
    """For all columns: bounds that hold in every scenario. Those left out have equal ones."""


def shrink(
    matrix: Any, *, limit: Array, may_go: Array, lower: Array, upper: Array, must_stay: Array
) -> Shrunk:
    """Of the rows `matrix @ x <= limit`, drop those that bounds can stand for.

    Args:
        matrix: Rows by columns.
        limit: Each row's right side.
        may_go: Which rows may be dropped.
        lower: The lowest bound of each column in any scenario.
        upper: The highest, likewise.
        must_stay: Which columns are neither fixed nor given tighter bounds.
    """
    terms = sp.csr_array(matrix, copy=True)
    terms.eliminate_zeros()
    rising, falling, pattern = terms.maximum(0), terms.minimum(0), abs(terms.sign())
    is_kept = np.ones(len(limit), dtype=bool)
    for _ in range(_ROUNDS):
        is_free, new_lower, new_upper = lower < upper, lower.copy(), upper.copy()
        room, free_count = limit - terms @ np.where(is_free, 0, lower), pattern @ is_free
        row, column, coefficient = _free_terms(terms, may_go & is_kept & (free_count == 1), is_free)
        bound = room[row] / coefficient
        np.minimum.at(new_upper, column[coefficient > 0], bound[coefficient > 0])
        np.maximum.at(new_lower, column[coefficient < 0], bound[coefficient < 0])

        # A row that holds only with all its columns at one end fixes them there.
        is_forcing = (
            may_go & is_kept & (free_count > 1) & (rising @ lower + falling @ upper >= limit)
        )
        _, column, coefficient = _free_terms(terms, is_forcing, is_free)
        end = np.where(coefficient > 0, lower[column], upper[column])
        np.minimum.at(new_upper, column, end)
        np.maximum.at(new_lower, column, end)

        # A row that contradicts the bounds stays, for the solver to call infeasible.
        is_tightened = (new_lower <= new_upper + _SLACK) & ~must_stay
        lower = np.where(is_tightened, np.minimum(new_lower, new_upper), lower)
        upper = np.where(is_tightened, new_upper, upper)
        is_kept &= ~(may_go & (rising @ upper + falling @ lower <= limit + _SLACK))
    columns = np.flatnonzero((lower < upper) | must_stay)
    return Shrunk(np.flatnonzero(is_kept), columns, lower, upper)


def _free_terms(terms: Any, is_chosen: Array, is_free: Array) -> tuple[Array, Array, Array]:
    """The rows, columns and coefficients of the chosen rows' free columns."""
    rows = np.flatnonzero(is_chosen)
    own = terms[rows].tocoo()
    kept = is_free[own.col]
    return rows[own.row[kept]], own.col[kept], own.data[kept]
