"""The worker task that rounds a relaxation up at once, where a dive would have to start cold."""

import time

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.components import components
from ucev.program.linear_program import with_fixed
from ucev.program.masters import master_of
from ucev.program.stack import first_stage_alone
from ucev.solver.interface import SolverLimits, SolverOutcome
from ucev.solver.job import WHOLE, Job, seconds_until
from ucev.solver.presolve import solve_shrunk
from ucev.solver.search.master import Answer, Order, answer_of

_NODES = 200


def round_up(job: Job, order: Order, relaxed: Array, cutoff: float, seconds: float) -> Answer:
    """Commit all that the `relaxed` first stage uses at all, and solve the master for the rest."""
    deadline = time.monotonic() + seconds
    master = master_of(job.program, order.grouping, {})
    outcome = SolverOutcome("stopped")
    if (whole := _whole_first_stage(job, relaxed, deadline)) is not None:
        integers = np.flatnonzero(job.program.integer[: len(whole)])
        linear = order.with_cuts(job.program, master).without_integers()
        linear = with_fixed(linear, integers, whole[integers].round())
        found = solve_shrunk(job.solver(), linear, SolverLimits(seconds=seconds_until(deadline)))
        if found.status == "solved" and found.objective < cutoff:
            outcome = SolverOutcome("solved", found.x, found.objective)
    return answer_of(job, master, order, outcome, is_whole=True)


def _whole_first_stage(job: Job, relaxed: Array, deadline: float) -> Array | None:
    """Decisions are rounded up, and raised further only as rules such as minimum up times ask."""
    linear = first_stage_alone(job.program)
    is_fraction = linear.integer & (np.abs(relaxed - relaxed.round()) > WHOLE)
    _, block = components(linear.matrix.tocsr())
    settled = np.flatnonzero(linear.integer & ~np.isin(block, block[is_fraction]))
    linear = with_fixed(linear, settled, relaxed[settled].round())

    # Recorded integers are the real decisions. The others tend to follow from them.
    is_recorded = np.isin(np.arange(len(relaxed)), job.program.records.matrix.indices)
    is_decision = linear.integer & is_recorded
    highest_cost = np.abs(linear.cost).max(initial=1)
    fewest_decisions = attrs.evolve(
        linear,
        lower=np.where(is_decision, np.ceil(relaxed - WHOLE), linear.lower),
        cost=linear.cost + 2 * highest_cost * is_decision,
    )
    limits = SolverLimits(seconds=seconds_until(deadline), nodes=_NODES)
    return solve_shrunk(job.solver(), fewest_decisions, limits).x
