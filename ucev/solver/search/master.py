"""Worker tasks that decide the first stage. Their outcomes hold the first stage's values only.

A master is the first stage, with one second stage for each group of scenarios.
"""

import time
from collections.abc import Mapping

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.program.lazy_rows import Breaches, breaches_of, every_listed_row, has_lazy_rows
from ucev.program.linear_program import LinearProgram, with_fixed, with_only_rows
from ucev.program.masters import Grouping, Master, master_of
from ucev.program.program import Program
from ucev.program.stack import by_group, stack
from ucev.solver.cuts.cuts import Cuts
from ucev.solver.cuts.needs import PenaltyProgram
from ucev.solver.cuts.separation import Separator
from ucev.solver.decomposition import solve_by_blocks
from ucev.solver.interface import SolverLimits, SolverOutcome, WarmProgram
from ucev.solver.job import Job, solve_once, trivial_outcome
from ucev.solver.presolve import solve_shrunk
from ucev.solver.search.branching import solve_by_branching

_DIVE_BATCHES = 25  # with more fractions than this, several are rounded at once
_FEW = 25  # with more fractions or solves than this, a quick dive turns rough
_WHOLE = 1e-6  # how near to a whole number a value must be to count as one
_LEAST_SECONDS = 0.01
_MOST_ROUNDS_OF_CUTS = 12
_MOST_ROWS_TO_BRANCH = 15_000  # with more, each node takes too long


@attrs.frozen(eq=False)
class Basis:
    """Where a relaxation ended, and which rows and how many columns it had."""

    statuses: Array
    row_keys: Array
    column_count: int
    columns_without_cuts: int


@attrs.frozen(eq=False)
class Order:
    """Which master to build."""

    grouping: Grouping
    cuts: Cuts | None
    basis: Basis | None = None
    """That of the same master, perhaps with fewer cuts and lazy rows."""
    adds_cuts: bool = False
    """Whether a relaxation should look for more."""
    branches_on_counts: bool = False
    """Whether integers are left to ucev's own branching, rather than to the solver's."""

    def with_cuts(self, program: Program, master: Master) -> LinearProgram:
        """The master's linear program."""
        return master.linear if self.cuts is None else self.cuts.added_to(program, master)


@attrs.frozen(eq=False)
class Answer:
    """A master's outcome, and what else was learnt on the way."""

    outcome: SolverOutcome
    breaches: Breaches
    order: Order
    """With the cuts that were added, and the last basis."""
    penalty: float = 0.0
    """The part of the outcome's objective that is for shortfalls."""


def relax(job: Job, order: Order, gap: float, seconds: float) -> Answer:
    """Solve the master without integers, adding cuts until it understates penalties by `gap`."""
    program, deadline = job.program, time.monotonic() + seconds
    master = master_of(program, order.grouping, {})
    outcome, order = _relaxed(job, master, order, gap, deadline)
    can_cut = order.cuts is not None and len(program.penalty_columns) > 0
    if order.adds_cuts and can_cut and outcome.x is not None:
        outcome, order = _with_rounds_of_cuts(job, master, order, outcome, gap, deadline)
    return _answer(job, master, order, outcome, is_whole=False)


def _with_rounds_of_cuts(
    job: Job, master: Master, order: Order, outcome: SolverOutcome, gap: float, deadline: float
) -> tuple[SolverOutcome, Order]:
    separator = Separator(job, PenaltyProgram.near_the_data(job.program, job.solver()))
    allowed = gap * max(abs(outcome.objective), 1)
    for _ in range(_MOST_ROUNDS_OF_CUTS):
        assert order.cuts is not None and outcome.x is not None
        if time.monotonic() > deadline or SolverLimits().must_stop():
            break
        plan, scenarios = (
            outcome.x[: job.program.first_columns],
            separator.scenarios_to_try(order.cuts),
        )
        found = separator.separate(order.cuts, plan, scenarios, allowed)
        order = attrs.evolve(order, cuts=found.cuts)
        if found.penalty - found.penalty_before <= allowed:
            break
        again, order = _relaxed(job, master, order, gap, deadline)
        if again.status == "stopped":
            break
        if again.x is None:
            return again, order
        outcome = again
    return outcome, order


def _relaxed(
    job: Job, master: Master, order: Order, gap: float, deadline: float
) -> tuple[SolverOutcome, Order]:
    linear = order.with_cuts(job.program, master)
    outcome = trivial_outcome(linear)
    if outcome is None and order.basis is None:
        outcome = solve_by_blocks(
            job.solver(), linear, master.implied_rows, gap, _seconds_until(deadline)
        )
    if outcome is not None:
        return outcome, order
    warm, linear, row_keys = _warmed(job, master, linear, order.basis)
    outcome = warm.solve(linear, _seconds_until(deadline))
    statuses = None if outcome.x is None else warm.basis()
    basis = (
        None
        if statuses is None
        else Basis(statuses, row_keys, len(linear.cost), len(master.linear.cost))
    )
    return outcome, attrs.evolve(order, basis=basis)


def _warmed(
    job: Job, master: Master, linear: LinearProgram, basis: Basis | None
) -> tuple[WarmProgram, LinearProgram, Array]:
    """Also the program with the rows that the basis lacks at its end, and the keys of its rows."""
    cut_count = len(linear.row_upper) - len(master.row_keys)
    keys = np.concatenate([master.row_keys, -1 - np.arange(cut_count)])
    # A lazy row may have brought copies of columns, which moves all later ones.
    if (
        basis is None
        or basis.columns_without_cuts != len(master.linear.cost)
        or not np.isin(basis.row_keys, keys).all()
    ):
        return job.solver().keep_warm(linear), linear, keys
    if not np.array_equal(keys[: len(basis.row_keys)], basis.row_keys):
        by_key = np.argsort(keys)
        known = by_key[np.searchsorted(keys[by_key], basis.row_keys)]
        rows = np.concatenate([known, np.setdiff1d(by_key, known)])
        linear, keys = with_only_rows(linear, rows), keys[rows]
    warm, shape = job.solver().keep_warm(linear), (len(basis.row_keys), basis.column_count)
    if shape == linear.matrix.shape:
        warm.start_from(basis.statuses)
    else:
        warm.start_from_part(basis.statuses, shape)
    return warm, linear, keys


def _answer(
    job: Job, master: Master, order: Order, outcome: SolverOutcome, *, is_whole: bool
) -> Answer:
    program, groups = job.program, order.grouping.groups
    if outcome.x is None:
        is_unbounded = outcome.status == "unbounded"
        return Answer(outcome, every_listed_row(program) if is_unbounded else Breaches(), order)
    breaches = Breaches()
    if has_lazy_rows(program):
        stacked = master.to_groups @ outcome.x[: master.to_groups.shape[1]]
        solutions = zip(groups, by_group(program, stacked, len(groups)), strict=True)
        breaches = breaches_of(program, list(solutions))
    x = _polished(job, outcome.x) if is_whole else outcome.x[: program.first_columns]
    shortfalls = master.to_mean[program.penalty_columns] @ outcome.x[: master.to_mean.shape[1]]
    penalty = float(program.penalties @ shortfalls)
    return Answer(attrs.evolve(outcome, x=x, duals=None), breaches, order, penalty)


def dive(job: Job, order: Order, cutoff: float, quick: bool, seconds: float) -> Answer:
    """Round the first stage's integers up one by one, the nearest first, solving in between."""
    master = master_of(job.program, order.grouping, {})
    linear = order.with_cuts(job.program, master)
    outcome = SolverOutcome("stopped")
    if trivial_outcome(linear) is None:
        warm, linear, _ = _warmed(job, master, linear, order.basis)
        outcome = _dived(job.program, warm, linear, cutoff, quick, time.monotonic() + seconds)
    return _answer(job, master, order, outcome, is_whole=True)


def _dived(
    program: Program,
    warm: WarmProgram,
    linear: LinearProgram,
    cutoff: float,
    quick: bool,
    deadline: float,
) -> SolverOutcome:
    integers = np.flatnonzero(program.integer[: program.first_columns])
    # Recorded integers are the real decisions. The others tend to follow from them.
    is_decision = np.isin(integers, program.records.matrix.indices)
    outcome = warm.solve(linear, _seconds_until(deadline))
    solves, is_rough = 0, False
    while outcome.x is not None and outcome.objective < cutoff:
        values = outcome.x[integers]
        is_fraction = np.abs(values - np.round(values)) > _WHOLE
        if not is_fraction.any():
            return SolverOutcome("solved", outcome.x, outcome.objective)
        priority = np.where(is_fraction, values % 1 + is_decision, -1)
        fractions = int((is_fraction & is_decision).sum())
        solves += 1
        is_rough |= quick and max(fractions, solves) > _FEW
        if is_rough:  # or among like units, each fraction that is rounded would move to another
            is_whole = is_decision & ~is_fraction
            linear = with_fixed(linear, integers[is_whole], values[is_whole].round())
        count = max(fractions // (2 if is_rough else _DIVE_BATCHES), 1)
        chosen = np.argsort(-priority, kind="stable")[:count]
        linear, outcome = _rounded(warm, linear, integers[chosen], values[chosen], deadline)
    return SolverOutcome("stopped")


def _rounded(
    warm: WarmProgram, master: LinearProgram, columns: Array, values: Array, deadline: float
) -> tuple[LinearProgram, SolverOutcome]:
    """Round all these columns up, and solve. If that is infeasible, round the first one down."""
    rounded = with_fixed(master, columns, np.ceil(values))
    outcome = warm.solve(rounded, _seconds_until(deadline))
    if outcome.status == "infeasible":
        rounded = with_fixed(master, columns[:1], np.floor(values[:1]))
        outcome = warm.solve(rounded, _seconds_until(deadline))
    return rounded, outcome


def decide(
    job: Job, order: Order, switched: Mapping[int, Array], held: Array, limits: SolverLimits
) -> Answer:
    """Solve the master with its integers, and with the values in `held` that are not NaN."""
    deadline, columns = time.monotonic() + limits.seconds, np.flatnonzero(~np.isnan(held))
    master = master_of(job.program, order.grouping, switched)
    linear = with_fixed(order.with_cuts(job.program, master), columns, held[columns])
    limits = attrs.evolve(limits, seconds=_seconds_until(deadline))
    if not order.branches_on_counts:
        outcome = (solve_shrunk if len(columns) else solve_once)(job.solver(), linear, limits)
    elif job.is_doubtful or len(linear.row_upper) > _MOST_ROWS_TO_BRANCH:
        outcome = SolverOutcome("stopped")
    else:
        outcome = solve_by_branching(job.solver(), linear, job.program.counts, limits)
    return _answer(job, master, order, outcome, is_whole=True)


def recover(job: Job, recorded: Mapping[str, Array]) -> SolverOutcome:
    """Find first-stage values that give these recorded ones, such as a stored commitment."""
    program = job.program
    blocks = [block for block in program.record_blocks if block.name in recorded]
    rows = np.concatenate([np.zeros(0, dtype=int), *(block.positions for block in blocks)])
    wanted = np.concatenate([np.zeros(0), *(recorded[block.name].ravel() for block in blocks)])
    wanted -= program.records.constant.base[rows]
    first_stage = _first_stage(program)
    record_rows = program.records.matrix[rows][:, : program.first_columns]
    matching = attrs.evolve(
        first_stage,
        matrix=sp.vstack([first_stage.matrix, record_rows]),
        row_lower=np.concatenate([first_stage.row_lower, wanted]),
        row_upper=np.concatenate([first_stage.row_upper, wanted]),
    )
    outcome = solve_once(job.solver(), matching, SolverLimits())
    return outcome if outcome.x is None else SolverOutcome("solved", _polished(job, outcome.x))


def _seconds_until(deadline: float) -> float:
    return max(deadline - time.monotonic(), _LEAST_SECONDS)


def _first_stage(program: Program) -> LinearProgram:
    cost = program.cost.matrix.toarray()[0, : program.first_columns]
    return attrs.evolve(stack(program, [], {}), cost=cost)


def _polished(job: Job, solution: Array) -> Array:
    """A solution's first stage, with integers rounded and what no scenario sees at its cheapest.

    A solver that stops early may leave such a variable (a hot-start saving, say) idle, and
    the schedule would then be charged more than it costs.
    """
    program = job.program
    first = program.first_columns
    x, integer = solution[:first], program.integer[:first]
    x = np.where(integer | (np.abs(x - np.round(x)) < _WHOLE), np.round(x), x)
    is_seen = np.zeros(len(program.integer), dtype=bool)
    is_seen[program.rows.matrix[program.first_rows :].indices] = True
    is_seen[program.watched.matrix.indices] = True
    is_seen[program.rows.uncertain_at[1]] = is_seen[program.cost.uncertain_at[1]] = True
    held = np.flatnonzero(integer | is_seen[:first])
    if len(held) == first:
        return x
    rest = with_fixed(_first_stage(program), held, x[held])
    outcome = solve_once(job.solver(), rest, SolverLimits())
    return x if outcome.x is None else outcome.x
