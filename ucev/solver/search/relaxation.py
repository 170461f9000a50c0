"""The worker task that solves a master without its integers."""

import math
import time

import attrs

from ucev.program.linear_program import LinearProgram
from ucev.program.masters import Master, master_of
from ucev.program.owners import owned_in
from ucev.solver.cuts.needs import PenaltyProgram
from ucev.solver.cuts.separation import Separator
from ucev.solver.decomposition import solve_by_blocks
from ucev.solver.interface import SolverLimits, SolverOutcome, WarmProgram
from ucev.solver.job import Job, seconds_until, trivial_outcome
from ucev.solver.search.master import Answer, Basis, Order, answer_of, warmed
from ucev.solver.search.near_plans import solve_near_plans
from ucev.solver.search.unit_answers import best_answers

_MOST_ROUNDS_OF_CUTS = 12
_FEWEST_TERMS_TO_HOLD = 100_000  # below this, the whole relaxation is quick enough


def relax(job: Job, order: Order, gap: float, seconds: float, target: float) -> Answer:
    """Solve the master without integers, adding cuts until it understates penalties by `gap`.

    `target` is the bound that would end the search.
    """
    program, deadline = job.program, time.monotonic() + seconds
    master = master_of(program, order.grouping, {})
    outcome, order = _relaxed(job, master, order, gap, deadline, target)
    can_cut = order.cuts is not None and len(program.penalty_columns) > 0
    if order.adds_cuts and can_cut and outcome.x is not None:
        outcome, order = _with_rounds_of_cuts(job, master, order, outcome, gap, deadline, target)
    return answer_of(job, master, order, outcome, is_whole=False)


def answer_prices(
    job: Job, order: Order, factor: float, gap: float, seconds: float
) -> SolverOutcome:
    """The first stage that the units would choose at `factor` times the relaxation's prices."""
    program, deadline = job.program, time.monotonic() + seconds
    master = master_of(program, order.grouping, {})
    warm, linear, _ = warmed(job, master, order.with_cuts(program, master), order.basis)
    outcome = _solved(job, warm, linear, order, gap, deadline, target=math.inf)[0]
    if outcome.duals is None:
        return SolverOutcome("stopped")
    raised = attrs.evolve(outcome, duals=factor * outcome.duals)
    found = best_answers(job.solver(), linear, owned_in(program, linear), raised, deadline)
    if found is None:
        return SolverOutcome("stopped")
    return SolverOutcome("solved", found[0][: program.first_columns])


def _with_rounds_of_cuts(
    job: Job,
    master: Master,
    order: Order,
    outcome: SolverOutcome,
    gap: float,
    deadline: float,
    target: float,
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
        again, order = _relaxed(job, master, order, gap, deadline, target)
        if again.status == "stopped":
            break
        if again.x is None:
            return again, order
        outcome = again
    return outcome, order


def _relaxed(
    job: Job, master: Master, order: Order, gap: float, deadline: float, target: float
) -> tuple[SolverOutcome, Order]:
    linear = order.with_cuts(job.program, master)
    outcome = trivial_outcome(linear)
    if outcome is None and order.basis is None:
        outcome = solve_by_blocks(
            job.solver(), linear, master.implied_rows, gap, seconds_until(deadline)
        )
    if outcome is not None:
        return outcome, order
    warm, linear, row_keys = warmed(job, master, linear, order.basis)
    outcome, order = _solved(job, warm, linear, order, gap, deadline, target)
    statuses = None if outcome.x is None else warm.basis()
    basis = (
        None
        if statuses is None
        else Basis(statuses, row_keys, len(linear.cost), len(master.linear.cost))
    )
    return outcome, attrs.evolve(order, basis=basis)


def _solved(
    job: Job,
    warm: WarmProgram,
    linear: LinearProgram,
    order: Order,
    gap: float,
    deadline: float,
    target: float,
) -> tuple[SolverOutcome, Order]:
    """Also the order, with only those integers unused that have stayed so."""
    if not len(order.unused) or linear.matrix.nnz < _FEWEST_TERMS_TO_HOLD or job.is_doubtful:
        return warm.solve(linear, seconds_until(deadline)), order
    outcome, unused = solve_near_plans(job, warm, linear, order.unused, gap, deadline, target)
    return outcome, attrs.evolve(order, unused=unused)
