"""HiGHS through highspy. python-mip's own HiGHS back end needs another build of the library."""

import math
from typing import Any

import highspy
import numpy as np

from ucev import Array, LinearProgram, SolverError, SolverLimits, SolverOutcome, WarmProgram

_Status = highspy.HighsModelStatus
_STOPPED = (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit, _Status.kIterationLimit)


def _loaded(program: LinearProgram, integer: Array, verbose: bool) -> Any:
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", verbose)
    highs.setOptionValue("threads", 1)
    matrix = program.matrix.tocsc()
    rows, columns = matrix.shape
    status = highs.passModel(
        columns,
        rows,
        matrix.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        program.offset,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model. Look for very large numbers in it.")
    return highs


def _run(highs: Any, seconds: float) -> Any:
    """Solve, and return HiGHS's status."""
    highs.setOptionValue("time_limit", highs.getRunTime() + seconds)  # its clock never resets
    highs.run()
    if highs.getModelStatus() not in (_Status.kOptimal, *_STOPPED):
        # Its presolve cannot tell unbounded from infeasible, and now and then errs about those.
        highs.setOptionValue("presolve", "off")
        # It also refuses to run if another caller in this process has chosen more threads.
        highs.setOptionValue("threads", 0)
        highs.clearSolver()
        highs.run()
    return highs.getModelStatus()


def _without_solution(status: Any) -> SolverOutcome:
    if status in (_Status.kInfeasible, _Status.kObjectiveBound):
        return SolverOutcome("infeasible")
    if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
        return SolverOutcome("unbounded")
    if status in _STOPPED:
        return SolverOutcome("stopped")
    raise SolverError(f"HiGHS gave up ({status.name}). Look for very large or tiny numbers.")


class HighsProgram(WarmProgram):
    """A linear program that stays loaded in the simplex solver."""

    def __init__(self, program: LinearProgram) -> None:
        self._highs = _loaded(program, integer=np.zeros(len(program.cost)), verbose=False)
        self._last = program

    def basis(self) -> Array:
        basis = self._highs.getBasis()
        return np.array([status.value for status in (*basis.col_status, *basis.row_status)])

    def basis_without(self, rows: Array) -> Array:
        return np.delete(self.basis(), len(self._last.cost) + rows)

    def start_from(self, basis: Array) -> None:
        statuses = [highspy.HighsBasisStatus(code) for code in basis.tolist()]
        columns = len(self._last.cost)
        start = highspy.HighsBasis()
        start.col_status, start.row_status = statuses[:columns], statuses[columns:]
        self._highs.setBasis(start)

    def start_from_part(self, basis: Array, shape: tuple[int, int]) -> None:
        rows, columns = shape
        new_columns = np.full(len(self._last.cost) - columns, highspy.HighsBasisStatus.kLower.value)
        new_rows = np.full(len(self._last.row_upper) - rows, highspy.HighsBasisStatus.kBasic.value)
        self.start_from(np.concatenate([basis[:columns], new_columns, basis[columns:], new_rows]))

    def start_from_similar(self, basis: Array, columns: Array, rows: Array) -> None:
        """HiGHS completes a basis that has too few or too many basic entries."""
        at_bound, basic = (
            highspy.HighsBasisStatus.kLower.value,
            highspy.HighsBasisStatus.kBasic.value,
        )
        own = [
            np.where(columns < 0, at_bound, basis[columns]),
            np.where(rows < 0, basic, basis[rows]),
        ]
        self.start_from(np.concatenate(own))

    def solve(self, program: LinearProgram, seconds: float = math.inf) -> SolverOutcome:
        highs, last = self._highs, self._last
        at = np.flatnonzero((program.lower != last.lower) | (program.upper != last.upper))
        highs.changeColsBounds(len(at), at, program.lower[at], program.upper[at])
        changed = (program.row_lower != last.row_lower) | (program.row_upper != last.row_upper)
        for row in np.flatnonzero(changed).tolist():
            highs.changeRowBounds(row, program.row_lower[row], program.row_upper[row])
        self._last = program
        if (status := _run(highs, seconds)) != _Status.kOptimal:
            return _without_solution(status)
        solution = highs.getSolution()
        x = np.array(solution.col_value)
        objective = float(program.cost @ x + program.offset)
        return SolverOutcome("solved", x, objective, objective, np.array(solution.row_dual))


def solve_with_integers(program: LinearProgram, limits: SolverLimits) -> SolverOutcome:
    """Solve by branch and cut.

    Args:
        program: A program that has integers.
        limits: When to stop.

    Returns:
        The best solution found and the proven bound, without duals.
    """
    highs = _loaded(program, program.integer, limits.verbose)
    highs.setOptionValue("mip_rel_gap", limits.gap)
    highs.setOptionValue("mip_abs_gap", 1e-7)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
    highs.setOptionValue("objective_bound", limits.cutoff)
    if limits.nodes is not None:
        highs.setOptionValue("mip_max_nodes", limits.nodes)

    def on_progress(event: Any) -> None:
        event.data_in.user_interrupt = limits.must_stop()

    highs.cbMipInterrupt.subscribe(on_progress)
    status, info = _run(highs, limits.seconds), highs.getInfo()
    if status not in (_Status.kOptimal, *_STOPPED):
        return _without_solution(status)
    is_solved = status == _Status.kOptimal
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return SolverOutcome("stopped", bound=info.mip_dual_bound)
    x = np.array(highs.getSolution().col_value)
    objective = float(program.cost @ x + program.offset)
    return SolverOutcome(
        "solved" if is_solved else "stopped", x, objective, min(info.mip_dual_bound, objective)
    )
