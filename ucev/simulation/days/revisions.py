"""How far operation may depart from the day's commitment."""

from collections.abc import Sequence

import numpy as np

from ucev.errors import blaming
from ucev.simulation.windows.ledger import Ledger
from ucev.simulation.windows.narrowing import Held
from ucev.simulation.windows.timed_program import TimedProgram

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
