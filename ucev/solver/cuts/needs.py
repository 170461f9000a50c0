"""Finding the inequalities that say why a plan falls short.

The least penalty of a scenario is a linear program. Its duals weigh the rows into an inequality
between the first stage and the penalised shortfalls, such as "the capacity in these steps, plus the
shortfall, covers the load and the energy that the cars must take". We call that a *need*. Any
weighted sum of rows holds in every scenario, with that scenario's data on its right side.
"""

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram, components
from ucev.program.program import Program
from ucev.solver.calling.interface import Solver, WarmProgram

_NOISE = 1e-10  # as a share of the largest dual
_MOST_NEEDS = 200


@attrs.frozen(eq=False)
class Needs:
    """In each scenario, `constants + first_stage @ x <= penalties @ shortfalls`. All is money."""

    first_stage: sp.csr_array
    penalties: sp.csr_array
    """Needs by the program's penalty columns."""
    constants: Array
    """Needs by scenarios."""


class PenaltyProgram:
    """Some second-stage rows, with the penalties as their only cost."""

    def __init__(self, program: Program, rows: Array, solver: Solver) -> None:
        self._program, self._solver, self.rows = program, solver, rows
        self._all_terms = program.rows.matrix[rows]
        columns = np.unique(self._all_terms.indices)
        self._columns = columns[columns >= program.first_columns]
        self._matrix = self._all_terms[:, self._columns]
        is_penalty = np.isin(self._columns, program.penalty_columns)
        self._cost = np.where(is_penalty, program.cost.matrix.toarray()[0, self._columns], 0)
        self._warm: WarmProgram | None = None
        self._bases: dict[int, Array | None] = {}

    @classmethod
    def whole(cls, program: Program, solver: Solver) -> "PenaltyProgram":
        """With every row that can cause a penalty."""
        return cls(program, _restricting_rows(program), solver)

    @classmethod
    def near_the_data(cls, program: Program, solver: Solver) -> "PenaltyProgram":
        """With the rows that uncertain data reach without passing through a priced row.

        Those are mostly the vehicles' rows and the tightenings on total capacity. They leave out
        each unit's dispatch, so they solve many times faster, and they explain most shortfalls.
        """
        rows = np.setdiff1d(_restricting_rows(program), program.priced_rows)
        first = program.first_columns
        of_row, of_column = components(program.rows.matrix[rows][:, first:])
        uncertain_columns = np.union1d(program.lower.at, program.upper.at) - first
        reached = np.union1d(
            of_row[np.isin(rows, program.rows.constant.at)], of_column[uncertain_columns]
        )
        penalised = of_column[program.penalty_columns - first]
        rows = rows[np.isin(of_row, np.intersect1d(reached, penalised))]
        return cls(program, rows, solver) if len(rows) else cls.whole(program, solver)

    def needs(self, plan: Array, scenarios: Array) -> Needs:
        """The needs behind the plan's penalties in these scenarios, the dearest first."""
        program = self._program
        taken = self._all_terms[:, : program.first_columns] @ plan
        dearest: dict[bytes, tuple[float, Array, Array]] = {}  # by the shortfalls that it weighs
        for scenario in scenarios.tolist() if self._cost.any() else ():
            for key, found in self._weighted_rows(scenario, taken).items():
                if key not in dearest or found[0] > dearest[key][0]:
                    dearest[key] = found
        chosen = sorted(dearest.values(), key=lambda found: -found[0])[:_MOST_NEEDS]
        rows = np.concatenate([np.zeros(0, dtype=int), *(own for _, own, _ in chosen)])
        values = np.concatenate([np.zeros(0), *(own for _, _, own in chosen)])
        starts = np.cumsum([0, *(len(own) for _, own, _ in chosen)])
        shape = (len(chosen), len(program.is_equality))
        return _summed(program, sp.csr_array((values, self.rows[rows], starts), shape))

    def _weighted_rows(
        self, scenario: int, taken: Array
    ) -> dict[bytes, tuple[float, Array, Array]]:
        """The penalty, rows and weights of each need. Rows that share no column are kept apart."""
        linear = self._linear(scenario, taken)
        self._warm = self._warm or self._solver.keep_warm(linear)
        if (basis := self._bases.get(scenario)) is not None:
            self._warm.start_from(basis)
        outcome = self._warm.solve(linear)
        if outcome.x is None or outcome.duals is None:
            return {}
        self._bases[scenario] = self._warm.basis()
        if outcome.objective <= 0:
            return {}
        weights = np.where(
            linear.row_lower > -np.inf, -outcome.duals, np.maximum(-outcome.duals, 0)
        )
        rows = np.flatnonzero(np.abs(weights) > _NOISE * np.abs(weights).max())
        of_row, of_column = components(self._matrix[rows])
        penalties = np.bincount(
            of_column, self._cost * outcome.x, minlength=of_row.max(initial=0) + 1
        )
        found = {}
        for component in np.intersect1d(np.flatnonzero(penalties > 0), of_row):
            own = rows[of_row == component]
            key = np.flatnonzero((of_column == component) & (self._cost > 0)).tobytes()
            expected = penalties[component] * self._program.probabilities[scenario]
            found[key] = (float(expected), own, weights[own])
        return found

    def _linear(self, scenario: int, taken: Array) -> LinearProgram:
        program = self._program
        limit = -program.rows.constant.of(scenario)[self.rows] - taken
        return LinearProgram(
            matrix=self._matrix,
            row_lower=np.where(program.is_equality[self.rows], limit, -np.inf),
            row_upper=limit,
            lower=program.lower.of(scenario)[self._columns],
            upper=program.upper.of(scenario)[self._columns],
            cost=self._cost,
            offset=0.0,
            integer=np.zeros(len(self._columns), dtype=bool),
        )


def _restricting_rows(program: Program) -> Array:
    """The second-stage rows, but for those that a column can always satisfy at no penalty."""
    rows = program.first_rows + np.flatnonzero(~program.is_left_out[program.first_rows :])
    terms = program.rows.matrix[rows].tocoo()
    only_loosens = program.upper.widest(np.min) == np.inf
    only_loosens[: program.first_columns] = only_loosens[program.penalty_columns] = False
    only_loosens[terms.col[(terms.data > 0) | program.is_equality[rows][terms.row]]] = False
    is_restricting = np.zeros(len(rows), dtype=bool)
    is_restricting[terms.row[terms.col >= program.first_columns]] = True
    is_restricting[terms.row[only_loosens[terms.col]]] = False
    return np.asarray(rows[is_restricting])


def _summed(program: Program, weights: sp.csr_array) -> Needs:
    """Sum the rows, and put every second-stage column but the shortfalls at its loosest bound."""
    terms = (weights @ program.rows.matrix).tocoo()
    largest = np.zeros(weights.shape[0])
    np.maximum.at(largest, weights.tocoo().row, np.abs(weights.data))
    is_real = np.abs(terms.data) > _NOISE * largest[terms.row]  # the rest should have cancelled

    def where(is_kept: Array) -> sp.csr_array:
        is_kept = is_kept & is_real
        kept = (terms.data[is_kept], (terms.row[is_kept], terms.col[is_kept]))
        return sp.csr_array(kept, terms.shape)

    is_first = terms.col < program.first_columns
    is_shortfall = np.isin(terms.col, program.penalty_columns) & (terms.data < 0)
    is_other = ~is_first & ~is_shortfall
    constants = program.rows.constant.times(weights)
    constants += program.lower.times(where(is_other & (terms.data > 0)))
    constants += program.upper.times(where(is_other & (terms.data < 0)))
    penalties = -where(is_shortfall)[:, program.penalty_columns]
    usable = np.flatnonzero(np.isfinite(constants).all(axis=1) & (np.diff(penalties.indptr) > 0))
    first_stage = where(is_first)[:, : program.first_columns]
    return Needs(first_stage[usable], penalties[usable], constants[usable])
