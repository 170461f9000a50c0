"""Handing a program's tasks to workers, and waiting for them within the time limit.

Workers get the program in units that suit a solver. All that goes in and comes out here is in the
case's own units.
"""

import concurrent.futures
import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from typing import TypeVar

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.common.clock import Clock, OutOfTime
from ucev.program.lazy_rows import Breaches, LazyRows, every_listed_row, has_lazy_rows
from ucev.program.program import Program
from ucev.program.scaling import scaled
from ucev.program.uncertain_data import ordered_by_likeness
from ucev.solver.calling.interface import SolverLimits, SolverOutcome
from ucev.solver.calling.job import Job, Unbounded
from ucev.solver.calling.packing import PackedSolver
from ucev.solver.cuts.outline_cuts import with_outline_cuts
from ucev.solver.cuts.separation import Separated, separate_in_full
from ucev.solver.cuts.shortfall_cuts import Cuts
from ucev.solver.dispatch.dispatch import Depth, Dispatch, dispatch
from ucev.solver.dispatch.joint import dispatch_jointly
from ucev.solver.dispatch.second_stage import KeyedBasis
from ucev.solver.dispatch.subproblem_calls import least_costs
from ucev.solver.search.first_stage import recover, solve_alone
from ucev.solver.search.master import Answer, Order, work_on_master
from ucev.solver.workers.pool import Pool

T = TypeVar("T")
GRACE_S = 2.0
"""How long a solver may take to stop when it is asked to."""
_BATCHES, _SMALLEST_BATCH, _LARGEST_BATCH = 8, 12, 125
_MANY_ROWS, _SMALLEST_BATCH_OF_MANY_ROWS = 10_000, 25  # as each batch begins from scratch
_WORTH_WAITING_S = 0.1  # rather than stop a worker, which the next solve would have to start again


class Tasks:
    """The masters and dispatches of one program.

    A call waits for its answer, or returns a function that does. That answer keeps every lazy row:
    a task that breaks some is run again with them. Past the time limit, waiting raises `OutOfTime`.

    With `side_by_side`, a master starts at once. Otherwise it starts when it is waited for, so that
    a single worker does nothing in vain. The answers are the same.
    """

    def __init__(
        self,
        program: Program,
        pool: Pool,
        solver: PackedSolver,
        clock: Clock,
        *,
        side_by_side: bool = False,
    ) -> None:
        self.clock, self._pool, self._solver = clock, pool, solver
        self._lazy, self.probabilities = LazyRows(program), program.probabilities
        self._side_by_side = side_by_side
        self.revision = 0
        """It rises whenever the program gains rows."""
        self._unanswered: list[Future[Answer]] = []
        self._rank_by_likeness: Array | None = None
        self._share()

    @property
    def program(self) -> Program:
        """The program, with the lazy rows that have been broken so far."""
        return self._lazy.program

    @property
    def breaches(self) -> list[Breaches]:
        """The latest of those that brought them in."""
        return self._lazy.taken_in

    @property
    def is_doubtful(self) -> bool:
        """Whether the program's numbers are far from the usual ones."""
        return self._scaled.is_doubtful

    @property
    def can_sharpen(self) -> bool:
        """Whether the objective is the mean of several costs, and means and duals are sound."""
        is_plain = self.program.objective_family is None and not self.is_doubtful
        return is_plain and self.program.can_average and len(self.probabilities) > 1

    @property
    def has_masters_running(self) -> bool:
        """Whether masters have started that nobody has waited for."""
        return bool(self._unanswered)

    def begin(
        self,
        order: Order,
        seconds: Callable[[], float],
        on_bound: Callable[[float], None] = lambda _: None,
        *,
        takes_in_rows: bool = True,
        is_run_once: bool = False,
    ) -> Callable[[], Answer]:
        """Begin a master. It gets `seconds()` as it starts; `on_bound` hears while one waits.

        One that `is_run_once` has the rows of this moment, so its answer may break lazy rows.
        """
        bounds: list[float] = []
        job = self._job

        def submit(order: Order) -> "Future[Answer]":
            timed = attrs.evolve(order, limits=attrs.evolve(order.limits, seconds=seconds()))
            if is_behind := is_run_once and job is not self._job:
                self._pool.share(job)
            task = self._pool.submit(work_on_master, timed, on_bound=bounds.append)
            if is_behind:
                self._pool.share(self._job)
            return task

        def pass_on_the_bound() -> None:
            if bounds and not self.is_doubtful:  # a capped solve reports in units of its own
                on_bound(bounds[-1])

        may_gain_rows = has_lazy_rows(self.program) or self.program.outlined
        early = submit(order) if self._side_by_side and (is_run_once or not may_gain_rows) else None
        if early is not None:
            self._unanswered.append(early)

        def wait() -> Answer:
            own = order
            while True:
                if (task := early) is None:
                    self._unanswered.append(task := submit(own))
                (answer,) = self._wait([task], GRACE_S, pass_on_the_bound)
                self._unanswered.remove(task)
                is_stale = takes_in_rows and self._take_in([answer.breaches])[0]
                if is_run_once or not is_stale or answer.outcome.status == "stopped":
                    return answer
                on_bound(answer.outcome.bound)  # fewer rows can only have lowered it
                if order.is_linear:  # it goes on where it ended
                    own = attrs.evolve(order, cuts=answer.cuts, start=answer.start)

        return wait

    def drop_running_masters(self) -> None:
        """Free the workers from masters whose answers are no longer wanted."""
        running, self._unanswered = self._unanswered, []
        if concurrent.futures.wait(running, _WORTH_WAITING_S).not_done:
            self._pool.abort()

    def separate(
        self, cuts: Cuts, plan: Array, scenarios: Array, allowed: float, known_penalty: float
    ) -> Separated:
        """Look for cuts that a plan breaks. The program must not be doubtful."""
        task = self._pool.submit(separate_in_full, cuts, plan, scenarios, allowed, known_penalty)
        return self._wait([task])[0]

    def cut_outlines(
        self, prices: Sequence[Sequence[Array]], tolerance: float, *, may_relax: bool
    ) -> None:
        """Add a cut at each of the prices, which are by subproblem and cut."""
        scenarios = range(len(self.probabilities))
        tasks = [
            self._pool.submit(least_costs, one, prices, tolerance, may_relax) for one in scenarios
        ]
        self._lazy.program = with_outline_cuts(self.program, prices, np.array(self._wait(tasks)))
        self._share()

    def recover(self, recorded: Mapping[str, Array]) -> Array | None:
        """The first stage that has these recorded values; None if there is none."""
        return self._wait([self._pool.submit(recover, recorded)])[0]

    def solve_alone(
        self,
        costs: Mapping[str, Array],
        held: Mapping[str, Array],
        limits: SolverLimits,
        is_relaxed: bool,
    ) -> list[SolverOutcome]:
        """Each scenario with a first stage of its own. The arrays begin with the scenario."""
        tasks = []
        for scenario in range(len(self.probabilities)):
            own = [{name: one[scenario] for name, one in named.items()} for named in (costs, held)]
            tasks.append(self._pool.submit(solve_alone, scenario, *own, limits, is_relaxed))
        return self._wait(tasks)

    def dispatch(
        self,
        plan: Array,
        groups: Sequence[Array],
        depth: Depth,
        gap: float,
        grace_s: float = 0.0,
        *,
        with_slopes: bool = False,
        start: KeyedBasis | None = None,
    ) -> Dispatch:
        """Run a first stage in each group, waiting up to `grace_s` past the time limit.

        `gap` is for each scenario's own integers. Where rows hold across scenarios, the groups
        must be all the scenarios, each alone.
        """

        def submit(batch: Sequence[Array]) -> "Future[tuple[Dispatch, Breaches]]":
            scaled_plan = plan / self._first_stage_factors
            if self.program.links_scenarios:
                return self._pool.submit(dispatch_jointly, scaled_plan, depth, gap)
            return self._pool.submit(dispatch, scaled_plan, batch, depth, gap, with_slopes, start)

        order = self._order_of(groups)
        groups = [groups[at] for at in order]
        batches = [groups] if self.program.links_scenarios else _batches(self.program, groups)
        if self.program.outlined and depth is not Depth.RELAXED:
            if has_lazy_rows(self.program):  # outlines find most of them in far less time
                self.dispatch(plan, groups, Depth.RELAXED, gap, grace_s)
            batches = [[members] for members in groups]  # each is work enough for a task
        found: dict[int, Dispatch] = {}
        while open_batches := [number for number in range(len(batches)) if number not in found]:
            try:
                answers = self._wait([submit(batches[number]) for number in open_batches], grace_s)
            except Unbounded:
                if not self._take_in([every_listed_row(self.program)])[0]:
                    raise
                continue
            parts = [self._dispatch_in_true_units(part) for part, _ in answers]
            start = parts[-1].end or start
            is_stale = self._take_in([breaches for _, breaches in answers])
            for number, part, must_run_again in zip(open_batches, parts, is_stale, strict=True):
                if not must_run_again:
                    found[number] = part
            if with_slopes and any(is_stale):  # the new rows may have data of their own
                found.clear()
        return Dispatch.joined([found[number] for number in range(len(batches))], order)

    def _order_of(self, groups: Sequence[Array]) -> Array:
        """In which order to run them. A scenario is solved far sooner after one that is like it."""
        is_worth_it = len(groups) > _SMALLEST_BATCH and self.program.can_average
        if not is_worth_it or any(len(members) > 1 for members in groups):
            return np.arange(len(groups))
        if self._rank_by_likeness is None:
            self._rank_by_likeness = np.argsort(ordered_by_likeness(self.program))
        return np.argsort(self._rank_by_likeness[np.concatenate(groups)])

    def _take_in(self, found: Sequence[Breaches]) -> list[bool]:
        is_stale = self._lazy.take_in(found)
        if any(is_stale):
            self._share()
        return is_stale

    def _share(self) -> None:
        program = self.program
        self._scaled = scaled(attrs.evolve(program, suppliers=()))
        factors = np.broadcast_to(self._scaled.columns, program.integer.shape)
        self._first_stage_factors = factors[: program.first_columns]
        to_true_units = self._scaled.money, self._first_stage_factors
        self._job = Job(self._scaled.program, self._solver, self.is_doubtful, *to_true_units)
        self._pool.share(self._job)
        self.revision += 1

    def _dispatch_in_true_units(self, found: Dispatch) -> Dispatch:
        money, duals = self._scaled.money, self._scaled.true_duals(found.duals)
        return attrs.evolve(
            found,
            costs=found.costs * money,
            relaxed_costs=found.relaxed_costs * money,
            penalties=found.penalties * money,
            duals=duals,
        )

    def _wait(
        self,
        tasks: list["Future[T]"],
        grace_s: float = 0.0,
        meanwhile: Callable[[], None] | None = None,
    ) -> list[T]:
        """Masters, which have a `meanwhile`, are asked to hand in what they have at the limit."""
        deadline_s = math.inf
        while concurrent.futures.wait(tasks, timeout=0.05).not_done:
            if meanwhile is not None:
                meanwhile()
            if self.clock.left_s <= 0 and deadline_s == math.inf:
                deadline_s = self.clock.elapsed_s + grace_s
                if meanwhile is not None:
                    self._pool.hurry()
            if self.clock.elapsed_s >= deadline_s:
                self._pool.abort()
                raise OutOfTime
        return [task.result() for task in tasks]


def _batches(program: Program, groups: Sequence[Array]) -> list[Sequence[Array]]:
    """They do not depend on the workers, so any number of those gives the same answer."""
    has_many_rows = len(program.is_equality) - program.first_rows >= _MANY_ROWS
    smallest = _SMALLEST_BATCH_OF_MANY_ROWS if has_many_rows else _SMALLEST_BATCH
    size = min(max(math.ceil(len(groups) / _BATCHES), smallest), _LARGEST_BATCH)
    return [groups[at : at + size] for at in range(0, len(groups), size)]
