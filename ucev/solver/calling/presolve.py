"""Presolving a master. With most integers held, little of it is left.

The reductions are those of Andersen and Andersen (1995) that work on whole arrays at once. They
keep an optimum, but no duals.
"""

from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram
from ucev.solver.calling.interface import SolverOutcome

_SLACK, _WHOLE = 1e-9, 1e-6
_ROUNDS = 12  # each fixes columns, which leaves more rows with a single one
_LEAST_PROGRESS = 0.002  # the share of its rows and columns that a round must remove
_MOST_FILL = 20  # the coefficients that substituting one column may add
_SMALLEST_PIVOT = 1e-3


@attrs.frozen(eq=False)
class Reduced:
    """A program without the rows and columns that the others settle."""

    rest: LinearProgram
    columns: Array
    """Those of the whole program that are in `rest`."""
    to_whole: Any
    fixed: Array
    """A solution of the whole program is `to_whole @ x + fixed`."""

    @classmethod
    def of(cls, program: LinearProgram) -> "Reduced":
        """A row that cannot hold stays, for the solver to call infeasible."""
        reduced = cls.unchanged(program)
        for _ in range(_ROUNDS):
            size = sum(reduced.rest.matrix.shape)
            reduced = reduced._without_fixed_columns(_at_cheaper_ends(_tightened(reduced.rest)))
            if sum(reduced.rest.matrix.shape) >= (1 - _LEAST_PROGRESS) * size:
                break
        return reduced._without_free_columns()

    @classmethod
    def unchanged(cls, program: LinearProgram) -> "Reduced":
        """With all its rows and columns."""
        matrix, width = sp.csr_array(program.matrix, copy=True), len(program.cost)
        matrix.eliminate_zeros()
        unchanged = sp.eye_array(width, format="csr")
        return cls(
            attrs.evolve(program, matrix=matrix), np.arange(width), unchanged, np.zeros(width)
        )

    def in_full(self, outcome: SolverOutcome) -> SolverOutcome:
        """From an outcome whose first columns are those of `rest`. It has no duals."""
        if outcome.x is None:
            return outcome
        x = self.to_whole @ outcome.x[: len(self.columns)] + self.fixed
        return attrs.evolve(outcome, x=x, duals=None)

    def _without_fixed_columns(self, program: LinearProgram) -> "Reduced":
        is_fixed = program.lower == program.upper
        kept = np.flatnonzero(~is_fixed)
        to_all = sp.eye_array(len(is_fixed), format="csr")[:, kept]
        return self._after(program, kept, to_all, np.where(is_fixed, program.lower, 0))

    def _without_free_columns(self) -> "Reduced":
        """A column with no bounds, such as a bus's export, is whatever its equation says."""
        program = self.rest
        rows, columns, pivots = _equations_of_free_columns(program)
        if not len(rows):
            return self
        width = len(program.cost)
        kept = np.setdiff1d(np.arange(width), columns)
        solved_for = sp.csr_array((1 / pivots, (columns, rows)), (width, len(program.row_upper)))
        to_all = (sp.eye_array(width, format="csr") - solved_for @ program.matrix)[:, kept]
        fixed = np.zeros(width)
        fixed[columns] = program.row_upper[rows] / pivots
        row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
        row_lower[rows], row_upper[rows] = -np.inf, np.inf
        program = attrs.evolve(program, row_lower=row_lower, row_upper=row_upper)
        return self._after(program, kept, to_all, fixed)

    def _after(self, program: LinearProgram, kept: Array, to_all: Any, fixed: Array) -> "Reduced":
        """With the program's columns as `to_all @ kept + fixed`, and no row that always holds."""
        matrix, taken = program.matrix @ to_all, program.matrix @ fixed
        matrix.data[np.abs(matrix.data) < _SLACK**1.5] = 0  # what is left where terms cancel
        matrix.eliminate_zeros()
        lower, upper = program.lower[kept], program.upper[kept]
        row_lower, row_upper = program.row_lower - taken, program.row_upper - taken
        least, most = _least_values(matrix, lower, upper), -_least_values(-matrix, lower, upper)
        rows = np.flatnonzero((least < row_lower - _SLACK) | (most > row_upper + _SLACK))
        rest = LinearProgram(
            matrix=matrix[rows],
            row_lower=row_lower[rows],
            row_upper=row_upper[rows],
            lower=lower,
            upper=upper,
            cost=program.cost @ to_all,
            offset=program.offset + float(program.cost @ fixed),
            integer=program.integer[kept],
        )
        to_whole = self.to_whole
        return Reduced(rest, self.columns[kept], to_whole @ to_all, to_whole @ fixed + self.fixed)


def _least_values(matrix: Any, lower: Array, upper: Array) -> Array:
    """The least that each row can be."""
    ends = np.where(matrix.data > 0, lower[matrix.indices], upper[matrix.indices])
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return np.bincount(rows, matrix.data * ends, minlength=matrix.shape[0])


def _upper_limits(program: LinearProgram) -> tuple[Any, Array]:
    """Its rows as `matrix @ x <= limit`."""
    has_upper, has_lower = np.isfinite(program.row_upper), np.isfinite(program.row_lower)
    matrix = sp.vstack([program.matrix[has_upper], -program.matrix[has_lower]], format="csr")
    return matrix, np.concatenate([program.row_upper[has_upper], -program.row_lower[has_lower]])


def propagated(program: LinearProgram, rounds: int) -> tuple[Array, Array]:
    """The lower and upper bounds that its rows imply. They cut off no solution."""
    lower, upper = program.lower.copy(), program.upper.copy()
    reduced = Reduced.unchanged(program)
    for _ in range(rounds):
        before, rest = reduced.rest, _tightened(reduced.rest)
        lower[reduced.columns], upper[reduced.columns] = rest.lower, rest.upper
        if (rest.lower == before.lower).all() and (rest.upper == before.upper).all():
            break
        reduced = reduced._without_fixed_columns(rest)
    return lower, upper


def _tightened(program: LinearProgram) -> LinearProgram:
    """With the bounds that rows imply, where those fix a column, stand for the row or are whole."""
    matrix, limit = _upper_limits(program)
    lengths, column, coefficient = np.diff(matrix.indptr), matrix.indices, matrix.data
    row, rises = np.repeat(np.arange(len(limit)), lengths), coefficient > 0

    room = (limit - _least_values(matrix, program.lower, program.upper))[row]
    is_single, is_integer = lengths[row] == 1, program.integer[column]
    is_forced = np.abs(room) <= _SLACK * np.abs(coefficient).clip(max=1)
    says = is_single | (np.isfinite(room) & (is_forced | (is_integer & (room > 0))))
    row, column, coefficient, rises = row[says], column[says], coefficient[says], rises[says]
    end = np.where(rises, program.lower[column], program.upper[column])
    reach = np.where(is_forced | is_single, 0, room)[says] / coefficient
    bound = np.where((is_single & ~is_forced)[says], limit[row] / coefficient, end + reach)
    whole = np.where(rises, np.floor(bound + _WHOLE), np.ceil(bound - _WHOLE))
    bound = np.where(is_integer[says], whole, bound)

    lower, upper = program.lower.copy(), program.upper.copy()
    np.minimum.at(upper, column[rises], bound[rises])
    np.maximum.at(lower, column[~rises], bound[~rises])
    is_sound = lower <= upper + _SLACK
    lower = np.where(is_sound, np.minimum(lower, upper), program.lower)
    return attrs.evolve(program, lower=lower, upper=np.where(is_sound, upper, program.upper))


def _at_cheaper_ends(program: LinearProgram) -> LinearProgram:
    """A column that no row keeps from its cheaper end goes there."""
    (matrix, _), lower, upper = _upper_limits(program), program.lower, program.upper
    width = len(lower)
    may_fall = np.bincount(matrix.indices[matrix.data < 0], minlength=width) == 0
    may_rise = np.bincount(matrix.indices[matrix.data > 0], minlength=width) == 0
    is_whole = ~program.integer | ((lower == lower.round()) & (upper == upper.round()))
    upper = np.where(may_fall & is_whole & (program.cost >= 0) & np.isfinite(lower), lower, upper)
    lower = np.where(may_rise & is_whole & (program.cost <= 0) & np.isfinite(upper), upper, lower)
    return attrs.evolve(program, lower=lower, upper=upper)


def _equations_of_free_columns(program: LinearProgram) -> tuple[Array, Array, Array]:
    """Rows, columns and coefficients. Each of those rows has no other column without bounds."""
    terms, (height, width) = program.matrix.tocoo(), program.matrix.shape
    is_free = (np.isinf(program.lower) & np.isinf(program.upper) & ~program.integer)[terms.col]
    in_row, in_column = np.bincount(terms.row), np.bincount(terms.col, minlength=width)
    is_equation = program.row_lower == program.row_upper
    has_one_free = np.bincount(terms.row, is_free, minlength=height) == 1
    fill = (in_row[terms.row] - 2) * (in_column[terms.col] - 2)
    is_pivot = is_free & (is_equation & has_one_free)[terms.row] & (fill <= _MOST_FILL)
    is_pivot &= np.abs(terms.data) >= _SMALLEST_PIVOT
    columns, first = np.unique(terms.col[is_pivot], return_index=True)
    return terms.row[is_pivot][first], columns, terms.data[is_pivot][first]
