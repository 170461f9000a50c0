"""The worker tasks that take the first stage by name: completing a plan, and scenarios alone."""

from collections.abc import Mapping

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.masters import Grouping, master_of
from ucev.program.named import weighted_sum, with_held
from ucev.program.stack import first_stage_alone
from ucev.solver.calling.interface import SolverLimits, SolverOutcome
from ucev.solver.calling.job import WHOLE, Job, solve_once


def recover(job: Job, recorded: Mapping[str, Array]) -> Array | None:
    """The cheapest first stage that has these recorded values, such as a stored commitment."""
    matching = with_held(job.program, first_stage_alone(job.program), recorded)
    x = solve_once(job.solver(), matching, SolverLimits()).x
    return None if x is None else plan_values(job, x, is_whole=True)


def solve_alone(
    job: Job,
    scenario: int,
    costs: Mapping[str, Array],
    held: Mapping[str, Array],
    limits: SolverLimits,
    is_relaxed: bool,
) -> SolverOutcome:
    """One scenario with a first stage of its own. Any duals are those of the held values."""
    program, money = job.program, job.money
    linear = master_of(program, Grouping([np.array([scenario])]), {}).linear
    added, constant = weighted_sum(program, costs)
    height, probability = len(linear.row_upper), program.probabilities[scenario]
    linear = attrs.evolve(
        with_held(program, linear.without_integers() if is_relaxed else linear, held),
        cost=linear.cost / probability + np.pad(added, (0, len(linear.cost) - len(added))) / money,
        offset=linear.offset / probability + constant / money,
    )
    outcome = solve_once(job.solver(), linear, limits)
    x = None if outcome.x is None else plan_values(job, outcome.x, is_whole=not is_relaxed)
    bound = np.inf if outcome.status == "infeasible" else outcome.bound * money
    duals = None if outcome.duals is None else outcome.duals[height:] * money
    return SolverOutcome(outcome.status, x, outcome.objective * money, bound, duals)


def plan_values(job: Job, solution: Array, *, is_whole: bool) -> Array:
    """A solution's first stage, in the case's own units."""
    x = solution[: job.program.first_columns]
    return (_polished(job, x) if is_whole else x) * job.first_stage_factors


def _polished(job: Job, x: Array) -> Array:
    """A first stage, with integers rounded and what no scenario sees at its cheapest.

    A solver that stops early may leave such a variable (a hot-start saving, say) idle, and
    the schedule would then be charged more than it costs.
    """
    program = job.program
    integer = program.integer[: len(x)]
    x = np.where(integer | (np.abs(x - np.round(x)) < WHOLE), np.round(x), x)
    held = np.flatnonzero(integer | program.is_seen_by_scenarios[: len(x)])
    if len(held) == len(x):
        return x
    rest = first_stage_alone(program).with_fixed(held, x[held])
    outcome = solve_once(job.solver(), rest, SolverLimits())
    return x if outcome.x is None else outcome.x
