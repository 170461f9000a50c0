"""Calling the solver under test in a worker process, as a real solve does."""

import concurrent.futures
import contextlib
import copy
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram
from ucev.solver.calling.guard import Guarded
from ucev.solver.calling.interface import Solver, SolverLimits, SolverOutcome
from ucev.solver.calling.packing import PackedSolver
from ucev.solver.workers.pool import LocalPool

T = TypeVar("T")
PATIENCE_S = 60


class RemoteSolver:
    """A solver whose every call runs in a worker."""

    def __init__(self, solver: Solver) -> None:
        self._packed = PackedSolver.of(solver)
        self.reported_bounds: list[float] = []
        """What the last call passed to `report_bound`."""

    def solve(self, program: LinearProgram, **limits: Any) -> SolverOutcome:
        """The outcome of `Solver.solve`, under these fields of `SolverLimits`."""
        return self._run(_solve, program, SolverLimits(**limits))

    def solve_warm(
        self, programs: Sequence[LinearProgram], basis: Array | None = None
    ) -> tuple[list[SolverOutcome], Array | None]:
        """Solve these in turn with one `WarmProgram`. Returns the outcomes and the last basis."""
        return self._run(_solve_warm, programs, basis)

    def changed_fields(self, program: LinearProgram) -> list[str]:
        """The fields of a program that are different after it is solved, cold and warm."""
        return self._run(_changed_fields, program)

    def _run(self, task: Callable[..., T], *arguments: Any) -> T:
        self.reported_bounds = []
        with contextlib.closing(LocalPool(1)) as pool:
            pool.share(self._packed)
            answer = pool.submit(task, *arguments, on_bound=self.reported_bounds.append)
            if concurrent.futures.wait([answer], PATIENCE_S).not_done:
                raise AssertionError(
                    f"it gave no answer in {PATIENCE_S} s. Pass limits.seconds and limits.nodes "
                    "on to the solver."
                )
            return answer.result()


def _solve(packed: PackedSolver, program: LinearProgram, limits: SolverLimits) -> SolverOutcome:
    return Guarded(packed.unpacked()).solve(program, limits)


def _solve_warm(
    packed: PackedSolver, programs: Sequence[LinearProgram], basis: Array | None
) -> tuple[list[SolverOutcome], Array | None]:
    warm = Guarded(packed.unpacked()).keep_warm(programs[0])
    if basis is not None:
        warm.start_from(basis)
    outcomes = [warm.solve(program) for program in programs]
    return outcomes, None if outcomes[-1].x is None else warm.basis()


def _changed_fields(packed: PackedSolver, program: LinearProgram) -> list[str]:
    cold, warm = copy.deepcopy(program), copy.deepcopy(program)
    _solve(packed, cold, SolverLimits())
    _solve_warm(packed, [warm], None)
    changed = set()
    for given in (cold, warm):
        before, after = _dense_fields(program), _dense_fields(given)
        changed |= {name for name in before if not np.array_equal(before[name], after[name])}
    return sorted(changed)


def _dense_fields(program: LinearProgram) -> dict[str, Any]:
    return attrs.asdict(program) | {"matrix": program.matrix.toarray()}
