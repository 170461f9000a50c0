"""What each unit would do on its own, at the prices of a relaxation."""

import numpy as np

from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram
from ucev.program.owners import Owned
from ucev.solver.interface import Solver, SolverOutcome
from ucev.solver.job import seconds_until, trivial_outcome


def best_answers(
    solver: Solver, linear: LinearProgram, owned: Owned, outcome: SolverOutcome, deadline: float
) -> tuple[Array, float] | None:
    """What the units would do at an outcome's prices, and what that gains. None if unknown."""
    if outcome.x is None or outcome.duals is None:
        return None
    columns, rows = np.flatnonzero(owned.columns), np.flatnonzero(owned.rows)
    cost = linear.cost - np.where(owned.rows, 0, outcome.duals) @ linear.matrix
    matrix = linear.matrix[rows]
    taken_by_fixed_columns = matrix @ np.where(owned.columns, 0, outcome.x)
    units = LinearProgram(
        matrix=matrix[:, columns],
        row_lower=linear.row_lower[rows] - taken_by_fixed_columns,
        row_upper=linear.row_upper[rows] - taken_by_fixed_columns,
        lower=linear.lower[columns],
        upper=linear.upper[columns],
        cost=cost[columns],
        offset=0.0,
        integer=np.zeros(len(columns), dtype=bool),
    )
    best = trivial_outcome(units) or solver.keep_warm(units).solve(units, seconds_until(deadline))
    if best.status != "solved":
        return None
    x = outcome.x.copy()
    x[columns] = best.x
    return x, max(float(units.cost @ outcome.x[columns]) - best.objective, 0)
