"""CBC through python-mip.

python-mip loads a model one Python call a row, so whole arrays go straight to the C library that
it has opened. Linear programs go to Clp, CBC's own simplex, which takes new bounds as arrays.
"""

import math
import sys
import time
from typing import Any

import attrs
import mip
import numpy as np

from ucev import Array, LinearProgram, SolverError, SolverLimits, SolverOutcome, WarmProgram
from ucev_plugins.solvers.cbc_library import cbclib, clplib, ffi

_INFINITY = sys.float_info.max
_PARAMETERS = {
    "progressInterval": "0.2",
    "lpMethod": "dual",
    "feasibilityPump": "off",  # it takes most of the time, and diving finds better schedules
    "liftAndProjectCuts": "off",  # they cost more time than they save
}
_QUICK = {"passCuts": "5"}
_MANY_ROWS = 10_000
_ROWS_AN_ITERATION = 5
_OPTIMAL, _INFEASIBLE, _UNBOUNDED, _STOPPED = range(4)  # of Clp_status
_BASIC, _AT_LOWER_BOUND = 1, 3  # of ClpSimplex::Status
_NO_BOUND = 1e30  # CBC gives this or more where it has none
_LARGEST_COEFFICIENT_TO_PREPROCESS = 2e4
_HUGE_COEFFICIENT = 1e6
_FEW_INTEGERS = 300
_CLEAR_MISS = 1e-2  # far beyond what tolerances explain
_FIRST_TURN_NODES = 500
_NODES_PER_NODE_WITH_CUTS = 20


def _doubles(values: Array) -> Any:
    """The values as a C array, with CBC's number for infinity."""
    return ffi.from_buffer(
        "double[]", np.minimum(np.maximum(values, -_INFINITY, dtype=float), _INFINITY)
    )


def _read(pointer: Any, count: int) -> Array:
    """A copy of a C array of doubles."""
    return np.frombuffer(ffi.buffer(pointer, 8 * count)).copy() if count else np.zeros(0)


def _ints(values: Array) -> Any:
    return ffi.from_buffer("int[]", values.astype(np.intc))


def _load(load_problem: Any, handle: Any, program: LinearProgram) -> None:
    """Call `Cbc_loadProblem` or `Clp_loadProblem`, which take the same arguments."""
    matrix = program.matrix.tocsc()
    rows, columns = matrix.shape
    load_problem(
        handle,
        columns,
        rows,
        _ints(matrix.indptr),
        _ints(matrix.indices),
        _doubles(matrix.data),
        _doubles(program.lower),
        _doubles(program.upper),
        _doubles(program.cost),
        _doubles(program.row_lower),
        _doubles(program.row_upper),
    )


class ClpProgram(WarmProgram):
    """A linear program that stays loaded in the simplex solver."""

    def __init__(self, program: LinearProgram) -> None:
        self._handle = ffi.gc(clplib.Clp_newModel(), clplib.Clp_deleteModel)
        self._is_warm = self._is_in_doubt = False
        self._shape = program.matrix.shape
        clplib.Clp_setLogLevel(self._handle, 0)
        clplib.Clp_setPerturbation(self._handle, 50)  # Clp's code for switching it on
        _load(clplib.Clp_loadProblem, self._handle, program)

    def basis(self) -> Array:
        status = ffi.buffer(clplib.Clp_statusArray(self._handle), sum(self._shape))
        return np.frombuffer(status, dtype=np.uint8) & 7  # the higher bits are scratch

    def basis_without(self, rows: Array) -> Array:
        return np.delete(self.basis(), self._shape[1] + rows)

    def start_from(self, basis: Array) -> None:
        clplib.Clp_copyinStatus(self._handle, ffi.from_buffer("unsigned char[]", basis))
        self._is_warm = True

    def start_from_part(self, basis: Array, shape: tuple[int, int]) -> None:
        rows, columns = shape
        new_columns = np.full(self._shape[1] - columns, _AT_LOWER_BOUND, dtype=np.uint8)
        new_rows = np.full(self._shape[0] - rows, _BASIC, dtype=np.uint8)
        self.start_from(np.concatenate([basis[:columns], new_columns, basis[columns:], new_rows]))

    def start_from_similar(self, basis: Array, columns: Array, rows: Array) -> None:
        own = [
            np.where(columns < 0, _AT_LOWER_BOUND, basis[columns]),
            np.where(rows < 0, _BASIC, basis[rows]),
        ]
        self.start_from(np.concatenate(own).astype(np.uint8))
        self._is_in_doubt = True

    def solve(self, program: LinearProgram, seconds: float = math.inf) -> SolverOutcome:
        handle = self._handle
        clplib.Clp_chgRowLower(handle, _doubles(program.row_lower))
        clplib.Clp_chgRowUpper(handle, _doubles(program.row_upper))
        clplib.Clp_chgColumnLower(handle, _doubles(program.lower))
        clplib.Clp_chgColumnUpper(handle, _doubles(program.upper))
        clplib.Clp_setMaximumSeconds(handle, seconds if math.isfinite(seconds) else -1.0)
        if self._is_in_doubt:
            self._is_in_doubt, self._is_warm = False, self._is_near_its_optimum()
        elif self._is_warm:
            clplib.Clp_dual(handle, 0)
        if not self._is_warm:
            clplib.Clp_initialDualSolve(handle)
        self._is_warm = True
        status = clplib.Clp_status(handle)
        if status != _STOPPED and (status != _OPTIMAL or clplib.Clp_secondaryStatus(handle)):
            # Infeasible, or optimal only as scaled: the primal simplex gives a second opinion.
            clplib.Clp_scaling(handle, 0)
            clplib.Clp_primal(handle, 0)
            status = clplib.Clp_status(handle)
        if status == _OPTIMAL:
            x = _read(clplib.Clp_getColSolution(handle), len(program.cost))
            duals = _read(clplib.Clp_getRowPrice(handle), len(program.row_upper))
            objective = float(program.cost @ x + program.offset)
            return SolverOutcome("solved", x, objective, objective, duals)
        if status == _INFEASIBLE:
            return SolverOutcome("infeasible")
        if status == _UNBOUNDED:
            return SolverOutcome("unbounded")
        if status == _STOPPED:
            return SolverOutcome("stopped")
        raise SolverError("Clp gave up on a linear program. Look for very large or tiny numbers.")

    def _is_near_its_optimum(self) -> bool:
        """Try the basis. From a poor one, Clp can take far longer than with its presolve."""
        clplib.Clp_setMaximumIterations(self._handle, self._shape[0] // _ROWS_AN_ITERATION + 100)
        clplib.Clp_dual(self._handle, 0)
        clplib.Clp_setMaximumIterations(self._handle, 2**31 - 1)
        if clplib.Clp_status(self._handle) != _STOPPED:
            return True
        rows, columns = self._shape
        self.start_from(np.repeat(np.array([_AT_LOWER_BOUND, _BASIC], np.uint8), [columns, rows]))
        return False


def solve_with_integers(program: LinearProgram, limits: SolverLimits) -> SolverOutcome:
    """Solve by branch and cut.

    Args:
        program: A program that has integers.
        limits: When to stop.

    Returns:
        The best solution found and the proven bound, without duals.
    """
    if limits.nodes is not None:
        return _quick_search(program, limits)
    is_small = np.count_nonzero(program.integer & (program.lower < program.upper)) <= _FEW_INTEGERS
    search = _with_and_without_cuts if is_small else _search
    deadline = time.monotonic() + limits.seconds
    outcome = search(program, limits, _for_a_proof(program))
    if outcome.status != "solved" or np.abs(program.matrix.data).max(initial=0) < _HUGE_COEFFICIENT:
        return outcome
    # With such numbers, CBC misses the optimum of some models if it scales them, and of others if
    # it does not. So the other way has its say.
    limits = attrs.evolve(limits, seconds=max(deadline - time.monotonic(), 0.01))
    scaled = search(program, limits, {"preprocess": "off"})
    return scaled if scaled.objective < outcome.bound else outcome


def _has_large_coefficients(program: LinearProgram) -> bool:
    """With those, CBC's preprocessing and Clp's scaling can each cut off the optimum."""
    return bool(np.abs(program.matrix.data).max(initial=0) > _LARGEST_COEFFICIENT_TO_PREPROCESS)


def _for_a_proof(program: LinearProgram) -> dict[str, str]:
    return {"preprocess": "off", "scaling": "off"} if _has_large_coefficients(program) else {}


def _quick_search(program: LinearProgram, limits: SolverLimits) -> SolverOutcome:
    """A large search needs preprocessing to be quick. If that is unsafe, it claims no proof."""
    if len(program.row_upper) < _MANY_ROWS or not _has_large_coefficients(program):
        return _search(program, limits, _QUICK | _for_a_proof(program))
    outcome = _search(program, limits, _QUICK, reports_bounds=False)
    if outcome.status == "unbounded":
        return outcome
    return SolverOutcome("stopped", outcome.x, outcome.objective)


def _with_and_without_cuts(
    program: LinearProgram, limits: SolverLimits, parameters: dict[str, str]
) -> SolverOutcome:
    """Take turns, each longer than the last, and pass on the best solution as the cutoff.

    Where stores could burn a surplus, cuts can mislead CBC's branching for minutes on a model that
    plain branching solves in a second. On other models it is the reverse.
    """
    deadline = time.monotonic() + limits.seconds
    best, nodes = SolverOutcome("stopped"), _FIRST_TURN_NODES
    while True:
        for with_cuts, turn_nodes in ((True, nodes), (False, nodes * _NODES_PER_NODE_WITH_CUTS)):
            cutoff = min(limits.cutoff, best.objective - limits.gap * abs(best.objective))
            seconds = max(deadline - time.monotonic(), 0.01)
            turn = attrs.evolve(limits, seconds=seconds, cutoff=cutoff, nodes=turn_nodes)
            outcome = _search(program, turn, parameters, with_cuts=with_cuts)
            if best.x is None and outcome.status != "stopped":
                return outcome
            proven = cutoff if outcome.status == "infeasible" else min(outcome.bound, cutoff)
            cheaper = outcome if outcome.objective < best.objective else best
            best = attrs.evolve(cheaper, bound=max(best.bound, proven))
            if outcome.status != "stopped":
                return attrs.evolve(best, status="solved")
            if time.monotonic() >= deadline or limits.must_stop():
                return best
        nodes *= 4


def _search(
    program: LinearProgram,
    limits: SolverLimits,
    parameters: dict[str, str],
    *,
    with_cuts: bool = True,
    reports_bounds: bool = True,
) -> SolverOutcome:
    """Preprocessing can lose a bound. If the solution shows that, solve again without it."""
    deadline = time.monotonic() + limits.seconds
    outcome = _search_once(program, limits, parameters, with_cuts, reports_bounds)
    if outcome.x is None or parameters.get("preprocess") == "off" or _fits(program, outcome.x):
        return outcome
    limits = attrs.evolve(limits, seconds=max(deadline - time.monotonic(), 0.01))
    parameters = parameters | {"preprocess": "off"}
    return _search_once(program, limits, parameters, with_cuts, reports_bounds)


def _fits(program: LinearProgram, x: Array) -> bool:
    values = np.concatenate([x, program.matrix @ x])
    lower = np.concatenate([program.lower, program.row_lower])
    upper = np.concatenate([program.upper, program.row_upper])
    miss = np.maximum(lower - values, values - upper)
    return bool((miss <= _CLEAR_MISS * np.maximum(np.abs(values), 1)).all())


def _search_once(
    program: LinearProgram,
    limits: SolverLimits,
    parameters: dict[str, str],
    with_cuts: bool,
    reports_bounds: bool,
) -> SolverOutcome:
    model = mip.Model(solver_name=mip.CBC)  # by name, or python-mip looks for Gurobi first
    try:
        if not with_cuts:
            model.cuts = 0
        _set_up(model, program, limits, _PARAMETERS | parameters)
        return _optimised(model, program, limits, reports_bounds)
    finally:
        # A model refers to itself, so it would else be freed whenever the collector next runs.
        cbclib.Cbc_deleteModel(model.solver._model)
        model.solver._model = None


def _set_up(
    model: Any, program: LinearProgram, limits: SolverLimits, parameters: dict[str, str]
) -> None:
    """CBC does not know the offset, so its cutoff and bounds are without it."""
    handle = model.solver._model
    _load(cbclib.Cbc_loadProblem, handle, program)
    for column in np.flatnonzero(program.integer).tolist():
        cbclib.Cbc_setInteger(handle, column)
    model.verbose = int(limits.verbose)
    model.max_mip_gap = limits.gap
    model.max_mip_gap_abs = 1e-7
    if math.isfinite(limits.cutoff):
        model.cutoff = limits.cutoff - program.offset
    if limits.integer_tolerance is not None:
        model.integer_tol = limits.integer_tolerance
    if limits.nodes is not None:
        model.max_nodes = limits.nodes
    for name, value in parameters.items():
        cbclib.Cbc_setParam(handle, name.encode(), value.encode())


def _optimised(
    model: Any, program: LinearProgram, limits: SolverLimits, reports_bounds: bool
) -> SolverOutcome:
    handle = model.solver._model
    proven, deadline = -math.inf, time.monotonic() + limits.seconds

    def on_progress(_model: Any, progress: Any, _data: Any) -> int:
        nonlocal proven
        if reports_bounds and progress.has_bound and time.monotonic() < deadline:
            proven = min(progress.dual + program.offset, limits.cutoff)
            limits.report_bound(proven)
        return int(limits.must_stop())

    callback = ffi.callback("cbc_progress_info_callback", on_progress)
    cbclib.Cbc_setProgressCallback(handle, callback, ffi.NULL)
    status = model.optimize(max_seconds=limits.seconds)
    # A simplex or a presolve that was cut short proves nothing, whatever CBC then calls it.
    was_cut_short = time.monotonic() >= deadline or limits.must_stop()
    if status is mip.OptimizationStatus.INFEASIBLE:
        if was_cut_short:
            return SolverOutcome("stopped", bound=proven)
        return SolverOutcome("infeasible")
    if status is mip.OptimizationStatus.UNBOUNDED:
        return SolverOutcome("unbounded")
    if status is mip.OptimizationStatus.ERROR:
        raise SolverError("CBC gave up on the model. Look for very large or tiny numbers in it.")
    bound = proven if was_cut_short else _final_bound(model) + program.offset
    if status is mip.OptimizationStatus.NO_SOLUTION_FOUND:
        return SolverOutcome("stopped", bound=bound)
    x = _read(cbclib.Cbc_getColSolution(handle), len(program.cost))
    objective = float(program.cost @ x + program.offset)
    is_solved = status is mip.OptimizationStatus.OPTIMAL
    return SolverOutcome("solved" if is_solved else "stopped", x, objective, min(bound, objective))


def _final_bound(model: Any) -> float:
    bound: float | None = model.objective_bound
    return bound if bound is not None and abs(bound) < _NO_BOUND else -math.inf
