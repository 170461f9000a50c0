"""A large relaxation, solved first with the integers that no plan has used held at 0.

A solver's presolve then drops most rows, and it is many times quicker. Its answer is a plan, but
the cost is no bound. So each unit, with nothing held, is asked what it could gain at that answer's
prices. The cost less those gains is a Lagrangian bound. If they are too high, the integers that
the units asked for are let go, and the relaxation is solved again.
"""

import math
import time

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


class NearPlans(WarmProgram):
    """Answers with a solution of the whole relaxation, and a bound within `gap` of its cost.

    Args:
        job: The job that the master belongs to.
        warm: The master, loaded in the solver.
        held: The integers to hold at 0 at first.
        gap: By what share the bound may stay below the cost.
    """

    def __init__(self, job: Job, warm: WarmProgram, held: Array, gap: float) -> None:
        self._job, self._warm, self._gap = job, warm, gap
        self.held = held
        """The integers that no unit has asked for so far."""

    def solve(self, program: LinearProgram, seconds: float = math.inf) -> SolverOutcome:
        deadline, bound = time.monotonic() + seconds, -math.inf
        self.held = self.held[program.lower[self.held] == 0]
        owned = owned_in(self._job.program, program)
        for _ in range(_MOST_ROUNDS):
            outcome = self._warm.solve(with_fixed(program, self.held, 0), seconds_until(deadline))
            if outcome.status == "stopped":
                return SolverOutcome("stopped", bound=bound)
            answer = best_answers(self._job.solver(), program, owned, outcome, deadline)
            if answer is None:
                break
            x, gain = answer
            bound = max(bound, outcome.objective - gain)
            if outcome.objective - bound <= self._gap * abs(bound):
                return attrs.evolve(outcome, bound=min(bound, outcome.objective))
            if not (is_asked_for := x[self.held] > WHOLE).any():
                break
            self.held = self.held[~is_asked_for]
        self.held = self.held[:0]
        return self._warm.solve(program, seconds_until(deadline))

    def basis(self) -> Array | None:
        return self._warm.basis()

    def start_from(self, basis: Array) -> None:
        self._warm.start_from(basis)
