"""What every task of one search shares, and how a task hands a linear program to the solver."""

import time

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.errors import SolverError
from ucev.program.linear_program import LinearProgram
from ucev.program.program import Program
from ucev.solver.calling.capping import Capping
from ucev.solver.calling.guard import Guarded
from ucev.solver.calling.interface import Solver, SolverLimits, SolverOutcome
from ucev.solver.calling.packing import PackedSolver

UNBOUNDED = (
    "the cost can fall without end. A plugin's variable with a negative cost needs an upper bound."
)
WHOLE = 1e-6
"""How near to a whole number a value must be to count as one."""
_FEASIBILITY_TOLERANCE = 1e-7
_LEAST_SECONDS = 0.01


class Unbounded(SolverError):
    """A dispatch's cost has no lower limit, at least without its lazy rows."""


@attrs.frozen(eq=False)
class Job:
    """It is sent to each worker once."""

    program: Program
    packed_solver: PackedSolver
    is_doubtful: bool
    """Whether the program's numbers are far from the usual ones."""
    money: float = 1.0
    first_stage_factors: Array | float = 1.0
    """A cost and a first stage of `program`, times these, are in the case's own units."""

    def solver(self) -> Solver:
        """The solver, with its answers checked, and shielded from huge costs if there are any."""
        solver = Guarded(self.packed_solver.unpacked())
        return Capping(solver) if self.is_doubtful else solver


def trivial_outcome(program: LinearProgram) -> SolverOutcome | None:
    """The answer where a row without variables fails, or there are no variables; else None."""
    is_empty = np.diff(program.matrix.tocsr().indptr) == 0
    excess = np.maximum(program.row_lower, -program.row_upper)[is_empty]
    if (excess > _FEASIBILITY_TOLERANCE).any():
        return SolverOutcome("infeasible")
    if not len(program.cost):
        offset, no_duals = program.offset, np.zeros(len(is_empty))
        return SolverOutcome("solved", np.zeros(0), offset, offset, no_duals)
    return None


def solve_once(solver: Solver, program: LinearProgram, limits: SolverLimits) -> SolverOutcome:
    """Solve, whether or not there are integers, rows or columns."""
    if (outcome := trivial_outcome(program)) is not None:
        return outcome
    if (program.integer & (program.lower < program.upper)).any():
        return solver.solve(program, limits)
    return solver.keep_warm(program).solve(program, limits.seconds)


def seconds_until(deadline: float) -> float:
    """A time limit for a solver, from a moment of `time.monotonic`. It is above 0."""
    return max(deadline - time.monotonic(), _LEAST_SECONDS)
