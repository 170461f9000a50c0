"""What is asked of a master and what it answers, and the task that solves it with integers.

A master is the first stage, with one second stage for each group of scenarios. Its outcome holds
the first stage's values only.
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
from ucev.program.stack import by_group, first_stage_alone
from ucev.solver.cuts.cuts import Cuts
from ucev.solver.interface import SolverLimits, SolverOutcome, WarmProgram
from ucev.solver.job import WHOLE, Job, seconds_until, solve_once
from ucev.solver.presolve import solve_shrunk
from ucev.solver.search.branching import solve_by_branching

_MOST_ROWS_TO_BRANCH = 15_000  # with more, each node takes too long
_FEW_FREE_INTEGERS = 100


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
    unused: Array = attrs.Factory(lambda: np.zeros(0, dtype=int))
    """First-stage integers that a relaxation is likely to leave at 0."""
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


def warmed(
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


def answer_of(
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


def decide(
    job: Job, order: Order, switched: Mapping[int, Array], held: Array, limits: SolverLimits
) -> Answer:
    """Solve the master with its integers, and with the values in `held` that are not NaN."""
    deadline, columns = time.monotonic() + limits.seconds, np.flatnonzero(~np.isnan(held))
    if order.branches_on_counts and (job.is_doubtful or _is_surely_too_large(job.program, order)):
        return Answer(SolverOutcome("stopped"), Breaches(), order)
    master = master_of(job.program, order.grouping, switched)
    linear = with_fixed(order.with_cuts(job.program, master), columns, held[columns])
    limits = attrs.evolve(limits, seconds=seconds_until(deadline))
    if order.branches_on_counts:
        outcome = _branched(job, linear, limits)
    elif len(columns):
        outcome = _solved_with_held_integers(job, linear, limits)
    else:  # its bound is a proof, which shrinking could spoil if the numbers are doubtful
        outcome = (solve_once if job.is_doubtful else solve_shrunk)(job.solver(), linear, limits)
    return answer_of(job, master, order, outcome, is_whole=True)


def _branched(job: Job, linear: LinearProgram, limits: SolverLimits) -> SolverOutcome:
    """By ucev's own branching, where that is quick and safe. Otherwise it stops at once."""
    if job.is_doubtful or len(linear.row_upper) > _MOST_ROWS_TO_BRANCH:
        return SolverOutcome("stopped")
    return solve_by_branching(job.solver(), linear, job.program.counts, limits)


def _solved_with_held_integers(
    job: Job, linear: LinearProgram, limits: SolverLimits
) -> SolverOutcome:
    """A short search among few integers is over before a solver has finished its cuts."""
    deadline = time.monotonic() + limits.seconds
    free_count = np.count_nonzero(linear.integer & (linear.lower < linear.upper))
    if limits.nodes is not None and free_count <= _FEW_FREE_INTEGERS:
        outcome = _branched(job, linear, limits)
        if outcome.status != "stopped" or outcome.x is not None:
            return outcome
    return solve_shrunk(job.solver(), linear, attrs.evolve(limits, seconds=seconds_until(deadline)))


def _is_surely_too_large(program: Program, order: Order) -> bool:
    """Whether the groups alone have too many rows to branch on, which saves building them."""
    is_in = ~program.is_left_out
    first_stage, second_stage = np.split(is_in, [program.first_rows])
    rows = first_stage.sum() + len(order.grouping.groups) * second_stage.sum()
    return bool(rows > _MOST_ROWS_TO_BRANCH)


def recover(job: Job, recorded: Mapping[str, Array]) -> SolverOutcome:
    """Find first-stage values that give these recorded ones, such as a stored commitment."""
    program = job.program
    blocks = [block for block in program.record_blocks if block.name in recorded]
    rows = np.concatenate([np.zeros(0, dtype=int), *(block.positions for block in blocks)])
    wanted = np.concatenate([np.zeros(0), *(recorded[block.name].ravel() for block in blocks)])
    wanted -= program.records.constant.base[rows]
    first_stage = first_stage_alone(program)
    record_rows = program.records.matrix[rows][:, : program.first_columns]
    matching = attrs.evolve(
        first_stage,
        matrix=sp.vstack([first_stage.matrix, record_rows]),
        row_lower=np.concatenate([first_stage.row_lower, wanted]),
        row_upper=np.concatenate([first_stage.row_upper, wanted]),
    )
    outcome = solve_once(job.solver(), matching, SolverLimits())
    return outcome if outcome.x is None else SolverOutcome("solved", _polished(job, outcome.x))


def _polished(job: Job, solution: Array) -> Array:
    """A solution's first stage, with integers rounded and what no scenario sees at its cheapest.

    A solver that stops early may leave such a variable (a hot-start saving, say) idle, and
    the schedule would then be charged more than it costs.
    """
    program = job.program
    first = program.first_columns
    x, integer = solution[:first], program.integer[:first]
    x = np.where(integer | (np.abs(x - np.round(x)) < WHOLE), np.round(x), x)
    held = np.flatnonzero(integer | program.is_seen_by_scenarios[:first])
    if len(held) == first:
        return x
    rest = with_fixed(first_stage_alone(program), held, x[held])
    outcome = solve_once(job.solver(), rest, SolverLimits())
    return x if outcome.x is None else outcome.x
