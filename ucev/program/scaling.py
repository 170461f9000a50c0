"""The same program in units that suit a solver.

Solvers have absolute tolerances, made for numbers from about 0.001 to 1,000,000. Far outside that
range they prove bounds that are false. So a program of a few kW, or in a small currency, is solved
in other units. All factors are powers of 2, so scaling loses no digit.
"""

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.program.program import Affine, Program, Varying

# A program within all of these is left as it is.
_USUAL_BOUND = (0.5, 2e4)  # the median upper bound of a column
_USUAL_COST = (0.05, 1e5)  # the median cost of a column
_LARGEST_USUAL_COST = 1e7
_LARGEST_USUAL_COST_IN_A_ROW = 1e5
_LARGEST_USUAL_COEFFICIENT = 1e7

_TYPICAL_VALUE = 64.0  # of a scaled column or row
_TYPICAL_COST = 32.0
_NOISE = 1e-9  # numbers this small are left over from rounding, and say nothing about units


@attrs.frozen(eq=False)
class Scaled:
    """A program for the solver, and what turns its numbers back. Its records need no turning."""

    program: Program
    money: float = 1.0
    """A scaled cost times this is the true one."""
    columns: Array | float = 1.0
    """A scaled value times this is the true one."""
    rows: Array | None = None
    """A true row times this is the scaled one. None if the program is unchanged."""

    @property
    def is_doubtful(self) -> bool:
        """Whether the numbers were far from the usual ones, so that claims need confirming."""
        return self.rows is not None

    def true_duals(self, duals: Array) -> Array:
        """From the scaled duals of the priced rows."""
        if self.rows is None:
            return duals
        return np.asarray(duals * self.rows[self.program.priced_rows] * self.money)


def scaled(program: Program) -> Scaled:
    """The program itself if its numbers are usual, and else a copy in better units."""
    if _is_usual(program):
        return Scaled(program)
    is_money_row, is_money_column = _of_the_objective_family(program)
    rows, columns = _physical_factors(program, ~is_money_row)
    money = _money_factor(np.abs(_coefficients(program.cost).toarray()[0]) * columns)
    rows[is_money_row] = 1 / money
    columns[is_money_column] = money
    per_money = np.array([1 / money])
    changed = attrs.evolve(
        program,
        lower=_times(program.lower, 1 / columns),
        upper=_times(program.upper, 1 / columns),
        rows=_scaled(program.rows, rows, columns),
        cost=_scaled(program.cost, per_money, columns),
        objective=_scaled(program.objective, per_money, columns),
        records=_scaled(program.records, np.ones(program.records.matrix.shape[0]), columns),
        watched=_scaled(program.watched, np.ones(program.watched.matrix.shape[0]), columns),
        outlined=tuple(
            attrs.evolve(one, factors=columns[one.totals.positions], money=money)
            for one in program.outlined
        ),
    )
    return Scaled(changed, money, columns, rows)


def _is_usual(program: Program) -> bool:
    costs = _sizes(_coefficients(program.cost).data)
    upper = program.upper.widest(np.max)
    bounds = _sizes(upper[~program.integer & (upper != 1)])
    largest_cost = _LARGEST_USUAL_COST_IN_A_ROW if program.objective_family else _LARGEST_USUAL_COST
    return bool(
        (not len(bounds) or _USUAL_BOUND[0] <= np.median(bounds) <= _USUAL_BOUND[1])
        and (not len(costs) or _USUAL_COST[0] <= np.median(costs) <= _USUAL_COST[1])
        and costs.max(initial=0) <= largest_cost
        and np.abs(program.rows.matrix.data).max(initial=0) <= _LARGEST_USUAL_COEFFICIENT
    )


def _sizes(values: Array) -> Array:
    sizes = np.abs(values)
    return np.asarray(sizes[(sizes > 0) & np.isfinite(sizes)])


def _coefficients(values: Affine) -> sp.csr_array:
    return values.matrix_of(0)


def _of_the_objective_family(program: Program) -> tuple[Array, Array]:
    """The rows and continuous columns of a family that weighs risk. They are in money."""
    rows, columns = np.zeros(len(program.is_equality), bool), np.zeros(len(program.integer), bool)
    for marks, blocks in ((rows, program.row_blocks), (columns, program.column_blocks)):
        for block in blocks:
            marks[block.positions] = block.family == program.objective_family
    return rows, columns & ~program.integer


def _physical_factors(program: Program, is_counted: Array) -> tuple[Array, Array]:
    """Factors that bring coefficients, right sides and bounds nearest to their typical sizes.

    This is the least-squares scaling of Curtis and Reid (1972), with integer columns held at 1.
    """
    from scipy.sparse.linalg import lsqr

    terms = _coefficients(program.rows).tocoo()
    height, width = terms.shape
    right = np.abs(program.rows.constant.widest(np.min))
    upper = np.abs(program.upper.widest(np.max))
    is_term = is_counted[terms.row]
    has_right = np.flatnonzero(is_counted & (right > _NOISE) & np.isfinite(right))
    has_upper = np.flatnonzero(~program.integer & (upper > _NOISE) & np.isfinite(upper))

    # The unknowns are the logarithms of the factors: those of the rows, then of the columns.
    row_of = sp.eye_array(height, height + width, format="csr")
    column_of = sp.diags_array(
        (~program.integer).astype(float), offsets=height, shape=(width, height + width)
    ).tocsr()
    row, column = terms.row[is_term], terms.col[is_term]
    equations = sp.vstack(
        [row_of[row] + column_of[column], row_of[has_right], column_of[has_upper]]
    )
    wanted = np.concatenate(
        [
            np.where(program.integer[column], _TYPICAL_VALUE, 1) / np.abs(terms.data[is_term]),
            _TYPICAL_VALUE / right[has_right],
            upper[has_upper] / _TYPICAL_VALUE,
        ]
    )
    factors = 2.0 ** np.round(lsqr(equations, np.log2(wanted), iter_lim=300)[0])
    return factors[:height], factors[height:]


def _money_factor(costs: Array) -> float:
    """Bring the usual costs to their typical size. Penalties are among the dearer ones."""
    sizes = np.unique(_sizes(costs))
    if not len(sizes):
        return 1.0
    return float(2.0 ** np.round(np.log2(np.quantile(sizes, 0.25, method="lower") / _TYPICAL_COST)))


def _times(vector: Varying, factors: Array) -> Varying:
    return Varying(vector.base * factors, vector.at, vector.values * factors[vector.at])


def _scaled(values: Affine, rows: Array, columns: Array) -> Affine:
    matrix = sp.csr_array(sp.diags_array(rows) @ values.matrix @ sp.diags_array(columns))
    row, column = values.uncertain_at
    uncertain = values.uncertain * rows[row] * columns[column]
    return Affine(matrix, _times(values.constant, rows), values.uncertain_at, uncertain)
