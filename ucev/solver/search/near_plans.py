"""A large relaxation, solved first with the integers that no plan has used held at 0.

A solver's presolve then drops most rows, and it is many times quicker. Its answer is a plan, but
the cost is no bound. So each unit, with nothing held, is asked what it could gain at that answer's
prices. The cost less those gains is a Lagrangian bound. If they are too high, the integers that
the units asked for are let go, and the relaxation is solved again.
"""

import math

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram, with_fixed
from ucev.program.owners import owned_in
from ucev.program.program import Program
from ucev.solver.interface import SolverOutcome, WarmProgram
from ucev.solver.job import WHOLE, Job, seconds_until
from ucev.solver.search.unit_answers import best_answers

_MOST_ROUNDS = 6


def unused_integers(program: Program, plans: list[Array]) -> Array:
    """The first-stage integers that are at a lower bound of 0 in all these plans."""
    first = program.first_columns
    may_be_held = program.integer[:first] & (program.lower.base[:first] == 0)
    return np.flatnonzero(may_be_held & (np.abs(plans) < WHOLE).all(axis=0))


def solve_near_plans(
    job: Job,
    warm: WarmProgram,
    linear: LinearProgram,
    held: Array,
    gap: float,
    deadline: float,
    target: float,
) -> tuple[SolverOutcome, Array]:
    """A solution of the whole relaxation, with a bound within `gap` of its cost.

    `held` are the integers to hold at 0 at first. Also returns those that no unit has asked for.
    While the cost is above `target` and the bound below it, further rounds try to raise the bound.
    """
    bound, owned = -math.inf, owned_in(job.program, linear)
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        outcome = warm.solve(with_fixed(linear, held, 0), seconds_until(deadline))
        if outcome.status == "stopped":
            return SolverOutcome("stopped", bound=bound), held
        answer = best_answers(job.solver(), linear, owned, outcome, deadline)
        if answer is None:
            break
        x, gain = answer
        bound = max(bound, outcome.objective - gain)
        is_asked_for = x[held] > WHOLE
        may_reach_target = bound < target < outcome.objective and is_asked_for.any() and rounds_left
        if outcome.objective - bound <= gap * abs(bound) and not may_reach_target:
            return attrs.evolve(outcome, bound=min(bound, outcome.objective)), held
        if not is_asked_for.any():
            break
        held = held[~is_asked_for]
    return warm.solve(linear, seconds_until(deadline)), held[:0]
