"""Turning a solver's exceptions and malformed answers into errors that name it.

Without this, a missing solution or missing duals would be taken to mean that there is no schedule.
"""

import math
import traceback
from collections.abc import Callable
from typing import Any, TypeVar, get_args, get_type_hints

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.errors import SolverError, UcevError
from ucev.program.linear_program import LinearProgram
from ucev.solver.calling.interface import Solver, SolverLimits, SolverOutcome, WarmProgram

T = TypeVar("T")
_STATUSES = get_args(get_type_hints(SolverOutcome)["status"])


@attrs.frozen
class Guarded(Solver):
    """A solver whose answers have the documented form. Whether they are true is not tested."""

    solver: Solver

    def solve(self, program: LinearProgram, limits: SolverLimits) -> SolverOutcome:
        outcome = _call(self.solver, self.solver.solve, program, limits)
        return _checked(self.solver, outcome, program, limits, is_linear=not program.integer.any())

    def keep_warm(self, program: LinearProgram) -> WarmProgram:
        warm = _call(self.solver, self.solver.keep_warm, program)
        if not isinstance(warm, WarmProgram):
            raise _error(self.solver, f"returned {warm!r:.60} from keep_warm, not a WarmProgram")
        return _GuardedWarm(self.solver, warm)


@attrs.frozen
class _GuardedWarm(WarmProgram):
    solver: Solver
    warm: WarmProgram

    def solve(self, program: LinearProgram, seconds: float = math.inf) -> SolverOutcome:
        outcome = _call(self.solver, self.warm.solve, program, seconds)
        limits = SolverLimits(seconds=seconds)
        return _checked(self.solver, outcome, program, limits, is_linear=True)

    def basis(self) -> Array | None:
        return _call(self.solver, self.warm.basis)

    def basis_without(self, rows: Array) -> Array | None:
        return _call(self.solver, self.warm.basis_without, rows)

    def start_from(self, basis: Array) -> None:
        _call(self.solver, self.warm.start_from, basis)

    def start_from_part(self, basis: Array, shape: tuple[int, int]) -> None:
        _call(self.solver, self.warm.start_from_part, basis, shape)

    def start_from_similar(self, basis: Array, columns: Array, rows: Array) -> None:
        _call(self.solver, self.warm.start_from_similar, basis, columns, rows)


def _call(solver: Solver, method: Callable[..., T], *arguments: Any) -> T:
    try:
        return method(*arguments)
    except (UcevError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"in {frame.name}, line {frame.lineno}"
        raise _error(solver, f"raised {type(error).__name__}: {error} ({place})") from error


def _checked(
    solver: Solver, outcome: Any, program: LinearProgram, limits: SolverLimits, *, is_linear: bool
) -> SolverOutcome:
    """The outcome with arrays of its own, which the solver's next solve cannot overwrite."""
    if not isinstance(outcome, SolverOutcome):
        raise _error(solver, f"returned {outcome!r:.60}, not a SolverOutcome")
    if outcome.status not in _STATUSES:
        raise _error(solver, f"gave the status {outcome.status!r}, not {' or '.join(_STATUSES)}")
    if not _is_number(outcome.bound):
        raise _error(solver, f"gave the bound {outcome.bound!r}, where -inf stands for none")
    if outcome.status in ("infeasible", "unbounded"):
        return SolverOutcome(outcome.status, bound=outcome.bound)
    if outcome.status == "stopped" and not _may_stop(limits):
        raise _error(solver, "stopped, though it was given no limit")
    if outcome.status == "stopped" and outcome.x is None:
        return SolverOutcome("stopped", bound=outcome.bound)

    rows, columns = program.matrix.shape
    x, duals = _vector(solver, outcome.x, "x", columns, "column"), None
    if not (_is_number(outcome.objective) and math.isfinite(outcome.objective)):
        raise _error(solver, f"gave the objective {outcome.objective!r}, not the cost of its x")
    if is_linear and outcome.status == "solved":
        duals = _vector(solver, outcome.duals, "duals", rows, "row")
    return SolverOutcome(outcome.status, x, outcome.objective, outcome.bound, duals)


def _may_stop(limits: SolverLimits) -> bool:
    has_limit = limits.seconds < math.inf or limits.cutoff < math.inf or limits.nodes is not None
    return has_limit or limits.must_stop()


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | np.number) and not math.isnan(value)


def _vector(solver: Solver, values: Any, name: str, length: int, entry: str) -> Array:
    wanted = f"where a number for each {entry} is needed ({length} in all)"
    if values is None:
        raise _error(solver, f"gave no {name}, {wanted}")
    try:
        vector = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise _error(solver, f"gave {values!r:.60} as {name}, {wanted}") from None
    if vector.shape != (length,):
        raise _error(solver, f"gave {name} of shape {vector.shape}, {wanted}")
    if not np.isfinite(vector).all():
        raise _error(solver, f"gave {name} with NaN or inf, {wanted}")
    return vector


def _error(solver: Solver, what_it_did: str) -> SolverError:
    return SolverError(
        f"the solver {solver.name} {what_it_did}. Use another --solver, or mend its plugin: "
        "ucev.testing.check_plugin tests one."
    )
