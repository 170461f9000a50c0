"""The solves of one study: run side by side, saved as they end, and reused where they can be."""

import hashlib
import math
import re
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.clock import Clock, OutOfTime
from ucev.common.notes import Notes, logger
from ucev.common.stored_files import not_a_link
from ucev.contract.components import Method
from ucev.contract.problem import Problem
from ucev.errors import PluginError, UcevError
from ucev.preparation.assembly import assemble
from ucev.preparation.prepared import prepared, problem_for
from ucev.preparation.request import Request
from ucev.program.program import Program
from ucev.result.assessment import Assessment
from ucev.result.result import Result, load_result
from ucev.result.verification import violations_of
from ucev.runs.assessing import Candidate, assess_on_fresh, assess_on_own
from ucev.runs.fresh import fresh_seed
from ucev.runs.options import Options
from ucev.runs.outcome import result_without, versions_for
from ucev.runs.run import run
from ucev.simulation.days.settings import Settings
from ucev.simulation.result.simulation import INTERRUPTED, Simulation
from ucev.solver.search.progress import Progress
from ucev.studies.batch import Batch

T = TypeVar("T")
R = TypeVar("R")
_LOGGED = ("status", "objective", "bound", "gap", "seconds")


class Solves:
    """What stands behind a `Lab`. With no `folder`, nothing is saved."""

    def __init__(self, request: Request, options: Options, folder: Path | None) -> None:
        self.request, self.options, self.clock = request, options, Clock()
        self.log: list[dict[str, Any]] = []
        """A row of figures for each solve."""
        self._candidates: dict[Result, Candidate] = {}
        self._folder = folder
        self._by_fingerprint: dict[str, Result] = {}
        self._of_this_thread = threading.local()

    def solve(
        self,
        label: str,
        problem: Problem,
        start: Result | None,
        method: Method | None,
        **limits: Any,
    ) -> Result:
        """Solve, unless the same has been solved in this study or is stored in its folder.

        `limits` take the place of the user's options, unless they are None.
        """
        given = {name: value for name, value in limits.items() if value is not None}
        options = attrs.evolve(self._options_for(label), **given)
        clock = Clock(options.time_limit, self.clock)
        try:
            with clock.enforced():
                program = assemble(problem)
        except OutOfTime:
            if clock.interrupted:
                raise KeyboardInterrupt from None
            late = result_without(problem, options, clock, "no-schedule", out_of_time=True)
            return self._logged(label, late, problem, options, is_reused=False)
        fingerprint = _fingerprint(problem, program, options, start, method)
        folder = self._subfolder(f"{_in_a_name(label)}-{fingerprint}")
        result = self._by_fingerprint.get(fingerprint) or self._stored(folder, options)
        is_reused = result is not None
        if result is None:
            result = run(problem, options, clock, start=start, method=method, program=program)
            if clock.interrupted:
                raise KeyboardInterrupt
            if folder is not None and result.objective is not None:
                result.save(folder, report=False)
        self._by_fingerprint[fingerprint] = result
        return self._logged(label, result, problem, options, is_reused)

    def _logged(
        self, label: str, result: Result, problem: Problem, options: Options, is_reused: bool
    ) -> Result:
        solver = options.packed_solver(prepared(problem).registry)
        self._candidates[result] = Candidate(result, problem, solver, problem)
        figures = {field: getattr(result, field) for field in _LOGGED}
        self.log.append({"solve": label, **figures, "reused": is_reused})
        return result

    def simulate(
        self, label: str, problem: Problem, settings: Settings, gap: float | None
    ) -> Simulation:
        """Simulate, in a folder that the label names, from which a later study resumes."""
        from ucev.simulation.period.period import to_simulate
        from ucev.simulation.run import run_simulation

        base = problem_for(to_simulate(prepared(problem).request), Notes(quiet=True))
        folder = self._subfolder(_in_a_name(label))
        clock = Clock(parent=self.clock)
        options = self._options_for(label)
        options = options if gap is None else attrs.evolve(options, gap=gap)
        simulation = run_simulation(base, settings, options, clock, folder, is_one_of_many=True)
        if simulation.status == INTERRUPTED:
            raise KeyboardInterrupt
        figures = {"objective": simulation.realised_cost, "bound": simulation.bound}
        self.log.append(
            {"solve": label, "status": simulation.status, **figures, "seconds": simulation.seconds}
        )
        return simulation

    def assess(self, label: str, result: Result, problem: Problem) -> Assessment:
        """Run a result's commitment on a problem's scenarios."""
        return assess_on_own(result, problem, self._options_for(label), self.clock)

    def evaluate(self, label: str, result: Result, samples: int, seed: int | None) -> Assessment:
        """Run a result's commitment on fresh scenarios of its own problem."""
        candidate = self.candidate_for(result, label)
        seed = fresh_seed(candidate.problem) if seed is None else seed
        return assess_on_fresh(candidate, samples, seed, self._options_for(label), self.clock)

    def candidate_for(self, result: Result, label: str) -> Candidate:
        """What it takes to run one of this study's results on fresh scenarios."""
        if result not in self._candidates:
            raise PluginError(f"{label!r} is not a result of lab.solve. Give one.")
        return self._candidates[result]

    def side_by_side(self, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """`work(item)` for each item, in threads that share out the workers."""
        workers = self.options.tasks_at_once
        thread_count = max(min(workers, len(items)), 1)

        batch = Batch(len(items), thread_count)

        def with_its_share(item: T) -> R:
            self._of_this_thread.workers = max(workers // thread_count, 1)
            self._of_this_thread.batch = batch
            with batch.running_one():
                return work(item)

        with ThreadPoolExecutor(thread_count) as threads:
            try:
                return list(threads.map(with_its_share, items))
            except KeyboardInterrupt:
                self.clock.interrupt()
                raise

    def _subfolder(self, name: str) -> Path | None:
        return None if self._folder is None else not_a_link(self._folder / name)

    def _options_for(self, label: str) -> Options:
        batch: Batch | None = getattr(self._of_this_thread, "batch", None)

        def progress(state: Progress) -> None:
            if self.options.progress is not None:
                state = attrs.evolve(state, phase=f"{label}: {state.phase}")
                self.options.progress(state if batch is None else batch.shown_in(state))

        workers = getattr(self._of_this_thread, "workers", self.options.workers)
        return attrs.evolve(self.options, progress=progress, workers=workers)

    def _stored(self, folder: Path | None, options: Options) -> Result | None:
        """The result in a folder, if it is sound and more time could not better it."""
        if folder is None or not folder.is_dir():
            return None
        try:
            result = load_result(folder)
            if violations_of(result, self.request.added.objects):
                raise UcevError("it fails verification")
        except UcevError as error:
            logger.warning("%s is solved again: %s", folder, error)
            return None
        had_less_time = (result.run["time_limit"] or math.inf) < options.time_limit
        return None if result.status != "optimal" and had_less_time else result


def _in_a_name(label: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", label)[:40]


def _fingerprint(
    problem: Problem,
    program: Program,
    options: Options,
    start: Result | None,
    method: Method | None,
) -> str:
    """It covers the assembled program, so it changes with any file, key or plugin that matters."""
    digest, state = hashlib.sha256(), prepared(problem)

    def feed(value: Any) -> None:
        if sp.issparse(value):
            feed((value.shape, value.indptr, value.indices, value.data))
        elif isinstance(value, np.ndarray):
            feed(value.shape)
            digest.update(np.ascontiguousarray(value).tobytes())
        elif attrs.has(type(value)):
            feed(attrs.astuple(value, recurse=False))
        elif isinstance(value, frozenset):
            feed(sorted(value))
        elif isinstance(value, tuple | list) and not all(isinstance(x, str) for x in value):
            for entry in value:
                feed(entry)
        else:
            digest.update(f"{value!r};".encode())

    feed((program, sorted(problem.scenarios.data.items()), state.document.inlined()))
    feed((state.plugin_names, start and start.commitment, versions_for(problem)))
    feed((options.gap, options.solver, method.name if method else options.method))
    return digest.hexdigest()[:16]
