"""A master on a worker: what heuristics and relaxations work on, and the task that calls them."""

import functools
import pickle
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.errors import PluginError, UcevError
from ucev.program.lazy_rows import Breaches, breaches_of, every_listed_row, has_lazy_rows
from ucev.program.linear_program import LinearProgram, with_only_rows
from ucev.program.masters import Grouping, MasterProgram, master_of
from ucev.program.named import terms_of
from ucev.program.owners import owners_in
from ucev.program.program import NO_STEP
from ucev.program.stack import by_group, first_stage_alone
from ucev.solver.calling.interface import SolverLimits, SolverOutcome, WarmProgram
from ucev.solver.calling.job import Job, seconds_until, solve_once, trivial_outcome
from ucev.solver.calling.presolve import Reduced
from ucev.solver.cuts.needs import PenaltyProgram
from ucev.solver.cuts.separation import CutFinder
from ucev.solver.cuts.shortfall_cuts import Cuts
from ucev.solver.search.first_stage import plan_values
from ucev.solver.search.lagrangian import UnitsAlone

_SHARE_OF_MISSED_PENALTIES = 0.1  # of the gap, at which a relaxation's rounds of cuts end


@attrs.frozen(eq=False)
class Start:
    """Where a linear relaxation ended, and which rows and how many columns it had."""

    basis: Array | None
    duals: Array | None
    notes: dict[str, Any]
    row_keys: Array
    column_count: int
    columns_without_cuts: int


@attrs.frozen(eq=False)
class Order:
    """Which master to build, and what to do with it. Plans and money are in true units."""

    work: bytes = attrs.field(repr=False)
    """A pickled function from a `Master` to its outcome."""
    grouping: Grouping
    cuts: Cuts
    plans: Sequence[Array]
    limits: SolverLimits
    objective: float
    is_linear: bool = False
    """Whether the answer is a relaxation's, from which later masters start."""
    rounds_of_cuts: int = 0
    start: Start | None = None
    """That of the same groups, perhaps with fewer cuts and lazy rows."""
    held: Array | None = None
    """For each first-stage column, its value or NaN."""
    switched: Mapping[int, Array] = attrs.Factory(dict)


@attrs.frozen(eq=False)
class Answer:
    """A master's outcome, with the first stage's values only, and what else was learnt."""

    outcome: SolverOutcome
    breaches: Breaches
    cuts: Cuts
    start: Start | None
    seconds: float
    penalty: float = 0.0
    """The part of the outcome's objective that is for shortfalls."""


class Master:
    """The first stage, with one second stage for the mean of each group of scenarios.

    Its first columns are the first stage. It exists on a worker, in the units that the solver gets.

    Attributes:
        linear: The master itself, with its cuts and with any held integers fixed.
        solver: The chosen solver.
        plans: The first stages of the last relaxation and of the best schedule, if there are any.
        objective: That of the best schedule; `inf` while there is none.
        duals: Those of the last linear relaxation, if that had the same groups; else None.
        notes: A dict that this relaxation left. A linear relaxation may leave more, for the next.
        averages: Whether any group has several scenarios.
        is_doubtful: Whether the numbers are so unusual that only the solver should prove bounds.
        money: A cost of `linear` times this is the true one. It is 1 unless they are doubtful.
    """

    def __init__(self, job: Job, built: MasterProgram, order: Order, deadline: float) -> None:
        self._job, self._order, self._built, self._deadline = job, order, built, deadline
        self.solver, self.is_doubtful, self.money = job.solver(), job.is_doubtful, job.money
        self.plans = [plan / job.first_stage_factors for plan in order.plans]
        self.averages, self.objective = order.grouping.averages, order.objective / job.money
        linear, start = order.cuts.added_to(job.program, built), order.start
        if order.held is not None:
            columns = np.flatnonzero(~np.isnan(order.held))
            linear = linear.with_fixed(columns, order.held[columns])
        cut_count = len(linear.row_upper) - len(built.row_keys)
        keys = np.concatenate([built.row_keys, -1 - np.arange(cut_count)])
        self.duals: Array | None = None
        self.notes: dict[str, Any] = {}
        self._start: Start | None = None
        if start is not None and np.isin(start.row_keys, keys).all():
            linear, keys = _with_known_rows_first(linear, keys, start.row_keys)
            self.notes, self._start = dict(start.notes), start
            if start.duals is not None:
                self.duals = np.pad(start.duals, (0, len(keys) - len(start.duals)))
        self.linear, self._row_keys = linear, keys

    @property
    def limits(self) -> SolverLimits:
        """The gap, cutoff and nodes that were asked for, and the seconds that are left now."""
        limits, seconds = self._order.limits, seconds_until(self._deadline)
        return attrs.evolve(limits, cutoff=limits.cutoff / self.money, seconds=seconds)

    @functools.cached_property
    def warm(self) -> WarmProgram:
        """`linear`, to solve without integers. It starts where the last such relaxation ended."""
        warm, start = self.solver.keep_warm(self.linear), self._start
        # A lazy row may have brought copies of columns, which moves all later ones.
        if start is not None and start.columns_without_cuts == len(self._built.linear.cost):
            shape = (len(start.row_keys), start.column_count)
            if start.basis is not None and shape == self.linear.matrix.shape:
                warm.start_from(start.basis)
            elif start.basis is not None:
                warm.start_from_part(start.basis, shape)
        return warm

    @functools.cached_property
    def first_stage(self) -> LinearProgram:
        """The first stage's own columns, rows and costs."""
        return first_stage_alone(self._job.program)

    @property
    def decisions(self) -> Array:
        """The first-stage integers that results record. The other integers tend to follow them."""
        integers = np.flatnonzero(self.first_stage.integer)
        return integers[np.isin(integers, self._job.program.records.matrix.indices)]

    @functools.cached_property
    def hours(self) -> Array:
        """For each first-stage column, when its step begins; NaN if it is of no one step."""
        program = self._job.program
        steps = program.column_steps[: program.first_columns]
        return np.where(steps == NO_STEP, np.nan, steps * program.step_h)

    @property
    def counts(self) -> tuple[Any, Array]:
        """The sums that `model.branch_on` names, as a matrix on the first stage; their sizes."""
        return self._job.program.counts.matrix, self._job.program.counts.sizes

    @functools.cached_property
    def owners(self) -> tuple[Array, Array]:
        """For each row, and for each column: the number of the one unit that it is about, or -1."""
        return owners_in(self._job.program, self.linear)

    def terms_of(self, name: str) -> tuple[Any, Array]:
        """A matrix and a constant that turn a first stage into the flat values of `Search.read`."""
        return terms_of(self._job.program, name)

    def solve(
        self,
        linear: LinearProgram | None = None,
        limits: SolverLimits | None = None,
        *,
        by: Callable[[LinearProgram, Array], SolverOutcome] | None = None,
    ) -> SolverOutcome:
        """Presolve a program, and have the solver solve the rest. The outcome has no duals.

        Args:
            linear: By default, the master.
            limits: By default, the master's.
            by: Stands in for the solver. It gets the rest, and which columns that has kept.
        """
        linear, limits = linear or self.linear, limits or self.limits
        if self.is_doubtful and by is None:  # presolving could spoil a proof
            return attrs.evolve(solve_once(self.solver, linear, limits), duals=None)
        reduced = Reduced.of(linear)
        if by is None or trivial_outcome(reduced.rest) is not None:
            return reduced.in_full(solve_once(self.solver, reduced.rest, limits))
        return reduced.in_full(by(reduced.rest, reduced.columns))

    def lagrangian(self, duals: Array) -> SolverOutcome:
        """What each unit does on its own, without integers, at these duals of the linking rows.

        The outcome's bound is that of the Lagrangian relaxation. Its `x` need not keep those rows.
        """
        return self._units.at(duals, self._deadline)

    @functools.cached_property
    def _units(self) -> UnitsAlone:
        return UnitsAlone(self.solver, self.linear, *self.owners)

    def _end(self, outcome: SolverOutcome) -> Start:
        basis = self.warm.basis() if outcome.x is not None and "warm" in vars(self) else None
        fits = outcome.duals is not None and len(outcome.duals) == len(self._row_keys)
        widths = len(self.linear.cost), len(self._built.linear.cost)
        return Start(basis, outcome.duals if fits else None, self.notes, self._row_keys, *widths)


Work = Callable[[Master], SolverOutcome]


def work_on_master(job: Job, order: Order) -> Answer:
    """The worker task. A relaxation is solved again after each of its rounds of cuts."""
    began, program = time.monotonic(), job.program
    built = master_of(program, order.grouping, order.switched)
    solve = functools.partial(_solved, job, built, began + order.limits.seconds)
    outcome, order = solve(order)
    if order.rounds_of_cuts and len(program.penalty_columns) and outcome.x is not None:
        finder = CutFinder(job, PenaltyProgram.near_the_data(program, job.solver()))
        allowed = _SHARE_OF_MISSED_PENALTIES * order.limits.gap * max(abs(outcome.objective), 1)
        for _ in range(order.rounds_of_cuts):
            is_late = time.monotonic() > began + order.limits.seconds or order.limits.must_stop()
            if outcome.x is None or is_late:
                break
            plan, scenarios = outcome.x[: program.first_columns], finder.to_try(order.cuts)
            found = finder.separate(order.cuts, plan, scenarios, allowed)
            order = attrs.evolve(order, cuts=found.cuts)
            if found.penalty - found.penalty_before <= allowed:
                break
            again, order = solve(order)
            if again.status == "stopped":
                break
            outcome = again
    return _answer(job, built, order, outcome, began)


def _solved(
    job: Job, built: MasterProgram, deadline: float, order: Order
) -> tuple[SolverOutcome, Order]:
    master = Master(job, built, order, deadline)
    if (outcome := trivial_outcome(master.linear)) is not None:
        return outcome, order
    try:
        outcome = pickle.loads(order.work)(master)
    except (UcevError, MemoryError):
        raise
    except Exception as error:  # its traceback would not reach the parent
        place = traceback.format_exception(error, limit=-3)[1:]
        raise PluginError(f"it failed on a worker:\n{''.join(place)}") from error
    if outcome is None and not order.is_linear:
        outcome = SolverOutcome("stopped")
    widths = len(master.linear.cost), job.program.first_columns
    if not isinstance(outcome, SolverOutcome) or not (
        outcome.x is None or np.size(outcome.x) in widths
    ):
        raise PluginError(
            f"it returned {outcome!r:.60}. Return a SolverOutcome, whose x is None or has a value "
            f"for each of the master's {widths[0]} columns, or of the first stage's {widths[1]}."
        )
    return outcome, attrs.evolve(order, start=master._end(outcome) if order.is_linear else None)


def _answer(
    job: Job, built: MasterProgram, order: Order, outcome: SolverOutcome, began: float
) -> Answer:
    program, groups, x, penalty = job.program, order.grouping.groups, outcome.x, 0.0
    breaches = every_listed_row(program) if outcome.status == "unbounded" else Breaches()
    if x is not None and len(x) >= len(built.linear.cost):
        own = x[: len(built.linear.cost)]
        penalty = float(program.penalties @ (built.to_mean[program.penalty_columns] @ own))
        if has_lazy_rows(program):
            stacked = by_group(program, built.to_groups @ own, len(groups))
            breaches = breaches_of(program, list(zip(groups, stacked, strict=True)))
    if x is not None:
        x = plan_values(job, x, is_whole=not order.is_linear)
    money = job.money
    outcome = SolverOutcome(outcome.status, x, outcome.objective * money, outcome.bound * money)
    seconds = time.monotonic() - began
    return Answer(outcome, breaches, order.cuts, order.start, seconds, penalty * money)


def _with_known_rows_first(
    linear: LinearProgram, keys: Array, known_keys: Array
) -> tuple[LinearProgram, Array]:
    if np.array_equal(keys[: len(known_keys)], known_keys):
        return linear, keys
    by_key = np.argsort(keys)
    known = by_key[np.searchsorted(keys[by_key], known_keys)]
    rows = np.concatenate([known, np.setdiff1d(by_key, known)])
    return with_only_rows(linear, rows), keys[rows]
