"""Running all scenarios at once under a fixed first stage, where rows hold across scenarios."""

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.lazy_rows import Breaches, breaches_of
from ucev.program.linear_program import LinearProgram, with_switches
from ucev.program.program import Program
from ucev.program.stack import (
    by_scenario,
    each_alone,
    priced_duals,
    stack,
    stacked_pairs,
    stacked_rows,
)
from ucev.solver.calling.interface import Solver, SolverLimits, SolverOutcome
from ucev.solver.calling.job import UNBOUNDED, Job, Unbounded, solve_once
from ucev.solver.dispatch.dispatch import Depth, Dispatch

_ZERO = 1e-7
# Under CVaR the cheap scenarios may not count at all. This keeps them from being run wastefully.
_WEIGHT_OF_THE_MEAN = 1e-6


def dispatch_jointly(job: Job, plan: Array, depth: Depth, gap: float) -> tuple[Dispatch, Breaches]:
    """What `dispatch` gives for every scenario, from one linear program of them all."""
    program, solver, count = job.program, job.solver(), len(job.program.probabilities)
    linear, switched = _with_plan(program, plan), np.zeros(0, dtype=int)
    if depth is Depth.RELAXED:
        outcome = _solved(solver, linear.without_integers(), gap)
    else:
        outcome, switched = _exactly(solver, linear, stacked_pairs(program), gap)
    found = Dispatch.impossible(program, count, with_records=True)
    found.relaxed_costs[:] = -np.inf
    solutions = []
    if outcome.x is not None and outcome.duals is not None:
        found.duals[:] = priced_duals(program, outcome.duals)
        values = np.clip(outcome.x, linear.lower, linear.upper)
        for scenario, x in enumerate(by_scenario(program, values)):
            found.costs[scenario] = program.cost.value(x, scenario)[0]
            found.records[scenario] = program.records.value(x, scenario)
            solutions.append((np.array([scenario]), x))
    scenarios, pairs = np.divmod(switched, max(len(program.pairs), 1))
    found.switched.update({int(s): pairs[scenarios == s] for s in np.unique(scenarios)})
    return found, breaches_of(program, solutions)


def _with_plan(program: Program, plan: Array) -> LinearProgram:
    """Expected values and a risk's threshold follow from the scenarios, so they stay free."""
    linear = stack(program, each_alone(program), {})
    row_lower, row_upper = linear.row_lower.copy(), linear.row_upper.copy()
    needless = stacked_rows(program, program.is_implied | program.is_left_out)
    row_lower[needless], row_upper[needless] = -np.inf, np.inf
    linear = attrs.evolve(linear, row_lower=row_lower, row_upper=row_upper)
    is_held = np.ones(len(program.integer), dtype=bool)
    is_held[program.expectations.means] = False
    if program.objective_family is not None:
        for block in program.column_blocks:
            if block.family == program.objective_family:
                is_held[block.positions] = False
        neutral = attrs.evolve(program, objective=program.cost)
        mean_cost = stack(neutral, each_alone(program), {}).cost
        linear = attrs.evolve(linear, cost=linear.cost + _WEIGHT_OF_THE_MEAN * mean_cost)
    held = np.flatnonzero(is_held[: program.first_columns])
    return linear.with_fixed(held, plan[held])


def _exactly(
    solver: Solver, linear: LinearProgram, pairs: Array, gap: float
) -> tuple[SolverOutcome, Array]:
    """A solution with duals that honours integers and pairs, and the pairs switched for it."""
    switched = np.zeros(0, dtype=int)
    while True:
        outcome = _solved(solver, with_switches(linear, pairs[switched]), gap)
        if outcome.x is None:
            return outcome, switched
        integers = np.flatnonzero(linear.integer)
        settled = linear.with_fixed(integers, np.round(outcome.x[integers]))
        first_is_open = np.round(outcome.x[len(linear.cost) :]).astype(int)
        settled = settled.with_fixed(pairs[switched, first_is_open], 0.0)
        outcome = _solved(solver, settled, gap)
        if outcome.x is None:
            return outcome, switched
        broken = np.flatnonzero(outcome.x[pairs].min(axis=1) > _ZERO)
        if not len(broken):
            return outcome, switched
        switched = np.union1d(switched, broken)


def _solved(solver: Solver, linear: LinearProgram, gap: float) -> SolverOutcome:
    outcome = solve_once(solver, linear, SolverLimits(gap=gap))
    if outcome.status == "unbounded":
        raise Unbounded(UNBOUNDED)
    return outcome
