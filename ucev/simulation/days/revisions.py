"""How far operation may depart from the day's commitment."""

from collections.abc import Sequence

import attrs
import numpy as np

from ucev.errors import blaming
from ucev.program.program import Program
from ucev.program.stack import first_stage_alone
from ucev.simulation.windows.ledger import Ledger
from ucev.simulation.windows.narrowing import Held
from ucev.simulation.windows.timed_program import TimedProgram
from ucev.solver.calling.presolve import propagated

QUICK_STARTS, WHEN_SHORT = "revisable", "revisable_when_short"
"""The methods by which a family allows a revision."""


def with_commitment(
    timed: TimedProgram, past: Held, commitment: Ledger, revisions: Sequence[str]
) -> Held:
    """The past and the first stage are held, but for what these revisions leave open."""
    program, planned = timed.program, timed.values_in(commitment)
    planned[program.first_columns :] = np.nan
    lower, upper = planned.copy(), planned.copy()
    for family in timed.problem.families:
        for method in revisions:
            with blaming(f"family {family.name!r}, in {method}"):
                revisable = getattr(family, method)(timed.problem)
            for block in program.column_blocks:
                if block.family == family.name and block.name in revisable:
                    for bounds, mask in zip((lower, upper), revisable[block.name], strict=True):
                        is_open = np.broadcast_to(mask, block.shape).ravel()[block.entries]
                        bounds[block.positions[is_open]] = np.nan
    is_done = ~np.isnan(past.lower)
    return Held(np.where(is_done, past.lower, lower), np.where(is_done, past.upper, upper))


def as_far_as_possible(program: Program) -> Program:
    """With those integers held that the first stage's rows settle, as where a unit cannot start."""
    lower, upper = program.lower.base.copy(), program.upper.base.copy()
    integers = np.flatnonzero(program.integer[: program.first_columns])
    implied = propagated(first_stage_alone(program), rounds=program.step_count)
    lower[integers], upper[integers] = (side[integers] for side in implied)
    return attrs.evolve(
        program,
        lower=attrs.evolve(program.lower, base=lower),
        upper=attrs.evolve(program.upper, base=upper),
        integer=program.integer & (lower < upper),
    )
