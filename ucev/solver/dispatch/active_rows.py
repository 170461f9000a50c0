"""Running many like scenarios on only the rows that have mattered so far.

From one scenario to the next the simplex method takes a handful of steps, so its time goes on
setting up, in proportion to the rows. Most rows never bind. They are left out, every answer is
checked against them, and those that it breaks come in for good.
"""

import math

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram
from ucev.solver.calling.interface import Solver, SolverOutcome, WarmProgram

_TOLERANCE = 1e-7


class WarmOnActiveRows(WarmProgram):
    """Answers as the whole program would, starting with the rows that are tight at `x`.

    Rows with a lower limit are always in. Those that are left out have duals of 0.
    """

    def __init__(self, solver: Solver, linear: LinearProgram, x: Array) -> None:
        self._solver, self._all_rows = solver, sp.csr_array(linear.matrix)
        is_tight = self._all_rows @ x > linear.row_upper - _TOLERANCE
        is_tight[np.diff(self._all_rows.indptr).argmax()] = True  # solvers want some term
        self._load(linear, np.flatnonzero(is_tight | np.isfinite(linear.row_lower)))

    def solve(self, program: LinearProgram, seconds: float = math.inf) -> SolverOutcome:
        while True:
            outcome = self._warm.solve(self._on_active_rows(program), seconds)
            if outcome.x is not None and outcome.duals is not None:
                is_needed = self._all_rows @ outcome.x > program.row_upper + _TOLERANCE
            else:
                is_needed = np.full(len(program.row_upper), outcome.status == "unbounded")
            is_needed[self._rows] = False
            if not is_needed.any():
                break
            self._add(program, np.flatnonzero(is_needed))
        if outcome.duals is None:
            return outcome
        duals = np.zeros(len(program.row_upper))
        duals[self._rows] = outcome.duals
        return attrs.evolve(outcome, duals=duals)

    def _add(self, linear: LinearProgram, rows: Array) -> None:
        basis, shape = self._warm.basis(), self._matrix.shape
        self._load(linear, np.concatenate([self._rows, rows]))
        if basis is not None:
            self._warm.start_from_part(basis, shape)

    def _load(self, linear: LinearProgram, rows: Array) -> None:
        self._rows, self._matrix = rows, self._all_rows[rows]
        self._warm = self._solver.keep_warm(self._on_active_rows(linear))

    def _on_active_rows(self, linear: LinearProgram) -> LinearProgram:
        lower, upper = linear.row_lower[self._rows], linear.row_upper[self._rows]
        return attrs.evolve(linear, matrix=self._matrix, row_lower=lower, row_upper=upper)
