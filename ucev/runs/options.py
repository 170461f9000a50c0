"""How to solve, and where: the options that `solve`, `study` and `evaluate` share."""

import contextlib
import numbers
import os
from collections.abc import Callable, Iterator
from typing import Final, Literal, TypeAlias

import attrs

from ucev.common import limits
from ucev.common.sharing_out import sharing_out
from ucev.errors import InputError
from ucev.selection.registry import Registry
from ucev.solver.calling.interface import Solver
from ucev.solver.calling.packing import PackedSolver, missing_packages
from ucev.solver.search.progress import Progress
from ucev.solver.workers.cluster import ClusterPool
from ucev.solver.workers.connection import connected, require_on_workers
from ucev.solver.workers.pool import LocalPool, Pool

AUTO: Final = "auto"
FreshCount: TypeAlias = int | Literal["auto"]
"""How many fresh scenarios to run: a number, or as many as the case's size allows."""

_MOST_WORKERS_UNASKED = 4
_MOST_TASKS_ON_A_CLUSTER = 32  # for each, a study assembles and verifies here


@attrs.frozen
class Options:
    """`ucev.solve` says what each means. Creating this validates them."""

    gap: float = 0.005
    time_limit: float = 600.0
    method: str = "auto"
    solver: str = "cbc"
    workers: int | None = None
    cluster: str | None = None
    progress: Callable[[Progress], None] | None = None
    verbose: bool = False
    fresh: FreshCount = 0

    def __attrs_post_init__(self) -> None:
        if not 0 <= self.gap < 1:
            raise InputError(f"gap is {self.gap}. Give a share from 0 to below 1: 0.005 is 0.5 %.")
        if not self.time_limit > 0:
            raise InputError(f"the time limit is {self.time_limit}. Give seconds, above 0.")
        if self.workers is not None and not 1 <= self.workers <= 1024:
            raise InputError(f"workers is {self.workers}. Give a number from 1 to 1024.")
        if self.fresh != AUTO:
            _refuse_wrong_count(self.fresh)

    @property
    def tasks_at_once(self) -> int:
        """How many tasks run side by side."""
        if self.workers is not None:
            return self.workers
        if self.cluster is not None:
            threads: int = sum(connected(self.cluster).nthreads().values())
            return min(max(threads, 1), _MOST_TASKS_ON_A_CLUSTER)
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return min(cores or 1, _MOST_WORKERS_UNASKED)

    def packed_solver(self, registry: Registry) -> PackedSolver:
        """The chosen solver, once it is known that the workers can run it."""
        solver = PackedSolver.of(registry.get(Solver, self.solver, "--solver"))
        if self.cluster is not None:
            require_on_workers(connected(self.cluster), solver)
        elif missing := missing_packages(solver.packages):
            raise InputError(
                f"the solver {solver.name} needs the package {missing[0]}. "
                f"Install it: pip install {missing[0]}"
            )
        return solver

    @contextlib.contextmanager
    def pool(self) -> Iterator[Pool]:
        """Workers, for as long as the context lasts."""
        pool: Pool
        if self.cluster is not None:
            pool = ClusterPool(connected(self.cluster))
        else:
            pool = LocalPool(self.tasks_at_once, self.verbose, self.solver)
        with contextlib.closing(pool), sharing_out(pool if self.tasks_at_once > 1 else None):
            yield pool

    def tell(self, phase: str, seconds: float, left_s: float | None = None) -> None:
        """Name a phase in which there are no figures to show."""
        if self.progress is not None:
            self.progress(Progress(phase, seconds, left_s=left_s))


def _refuse_wrong_count(fresh: int) -> None:
    if not isinstance(fresh, numbers.Integral) or fresh < 0 or fresh == 1:
        auto = f" {AUTO!r} runs as many as the command does by default."
        hint = "" if isinstance(fresh, numbers.Integral) else auto
        raise InputError(f"fresh is {fresh!r}. Give 2 or more scenarios, or 0 for none.{hint}")
    limits.refuse_above(limits.MAX_SAMPLES, fresh, "fresh", "Draw fewer.")
