"""Shrinking a program whose commitment is fixed, or mostly. Most rows then turn into bounds."""

from typing import Any

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram
from ucev.solver.calling.interface import SolverOutcome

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
    terms = matrix.tocoo()
    is_kept = np.ones(len(limit), dtype=bool)

    def sum_by_row(values: Array) -> Array:
        return np.bincount(terms.row, values, minlength=len(limit))

    for _ in range(_ROUNDS):
        is_free = (lower < upper)[terms.col]
        room = limit - sum_by_row(terms.data * np.where(is_free, 0, lower[terms.col]))
        is_a_bound = may_go & is_kept & (sum_by_row(is_free) == 1)
        is_single = is_free & is_a_bound[terms.row]
        column, coefficient = terms.col[is_single], terms.data[is_single]
        bound = room[terms.row[is_single]] / coefficient
        new_lower, new_upper = lower.copy(), upper.copy()
        np.minimum.at(new_upper, column[coefficient > 0], bound[coefficient > 0])
        np.maximum.at(new_lower, column[coefficient < 0], bound[coefficient < 0])

        # A row that contradicts the bounds stays, for the solver to call infeasible.
        is_tightened = (new_lower <= new_upper + _SLACK) & ~must_stay
        lower = np.where(is_tightened, np.minimum(new_lower, new_upper), lower)
        upper = np.where(is_tightened, new_upper, upper)
        worst_case = np.where(terms.data > 0, upper[terms.col], lower[terms.col])
        always_holds = sum_by_row(terms.data * worst_case) <= limit + _SLACK
        is_kept &= ~(may_go & always_holds)
    columns = np.flatnonzero((lower < upper) | must_stay)
    return Shrunk(np.flatnonzero(is_kept), columns, lower, upper)


@attrs.frozen(eq=False)
class Reduced:
    """A master without its fixed columns, and without the rows that bounds can stand for."""

    rest: LinearProgram
    columns: Array
    """Those of the whole program that are in `rest`."""
    fixed: Array
    """For all columns: the values of those that are left out, and 0 for the others."""

    @classmethod
    def of(cls, program: LinearProgram, *, with_forcing_rows: bool = False) -> "Reduced":
        """`with_forcing_rows` also fixes the columns of rows that leave them no choice."""
        if with_forcing_rows:
            program = _with_forced_columns(program)
        shrunk = shrink(
            program.matrix,
            limit=program.row_upper,
            may_go=program.row_lower == -np.inf,
            lower=program.lower,
            upper=program.upper,
            must_stay=program.integer & (program.lower < program.upper),
        )
        fixed, columns = shrunk.lower.copy(), shrunk.columns
        fixed[columns] = 0
        taken, matrix = program.matrix @ fixed, program.matrix[:, columns]
        is_settled = (np.diff(matrix.indptr) == 0) & (np.abs(program.row_upper - taken) <= _SLACK)
        rows = shrunk.rows[~is_settled[shrunk.rows]]
        rest = LinearProgram(
            matrix=matrix[rows],
            row_lower=(program.row_lower - taken)[rows],
            row_upper=(program.row_upper - taken)[rows],
            lower=shrunk.lower[columns],
            upper=shrunk.upper[columns],
            cost=program.cost[columns],
            offset=program.offset + float(program.cost @ fixed),
            integer=program.integer[columns],
        )
        return cls(rest, columns, fixed)

    def in_full(self, outcome: SolverOutcome) -> SolverOutcome:
        """From an outcome whose first columns are those of `rest`. It has no duals."""
        if outcome.x is None:
            return outcome
        x = self.fixed.copy()
        x[self.columns] = outcome.x[: len(self.columns)]
        return attrs.evolve(outcome, x=x, duals=None)


def _with_forced_columns(program: LinearProgram) -> LinearProgram:
    """If a row is at its limit even at its lowest, each of its columns must be at that bound."""
    terms = program.matrix.tocoo()
    terms.eliminate_zeros()
    lowest = np.where(terms.data > 0, program.lower[terms.col], program.upper[terms.col])
    least = np.bincount(terms.row, terms.data * lowest, minlength=len(program.row_upper))
    is_forced = (least == program.row_upper)[terms.row]
    # Of two rows that contradict each other, one stays broken, for the solver to find.
    return program.with_fixed(terms.col[is_forced], lowest[is_forced])
