"""The worker's side of cuts: finding those that a plan breaks."""

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.program import Program
from ucev.solver.calling.job import Job
from ucev.solver.cuts.needs import PenaltyProgram
from ucev.solver.cuts.shortfall_cuts import Cuts, with_cuts_from

# How many scenarios are solved for their needs: enough to make up this many rows, within limits.
_ROWS_A_ROUND, _FEWEST, _MOST = 50_000, 6, 150
_FIRST_BATCH_IN_FULL, _BATCH_GROWS_BY, _ROUNDS_WITH_ALL = 32, 4, 2


@attrs.frozen(eq=False)
class Separated:
    """Cuts, and the expected penalty that they put on a plan, before and after the latest ones."""

    cuts: Cuts
    penalty_before: float
    penalty: float


class CutFinder:
    """Finds cuts for one plan after another, from one penalty program."""

    def __init__(self, job: Job, penalties: PenaltyProgram) -> None:
        self._program, self._solver, self._penalties = job.program, job.solver(), penalties
        self.most_scenarios = min(max(_ROWS_A_ROUND // max(len(penalties.rows), 1), _FEWEST), _MOST)

    def separate(self, cuts: Cuts, plan: Array, scenarios: Array, allowed: float) -> Separated:
        """Add the cuts that `scenarios` show the plan to break."""
        program = self._program
        needs = self._penalties.needs(plan, scenarios)
        before, shortfalls = cuts.least_shortfalls(program, plan, self._solver)
        more = with_cuts_from(program, cuts, needs, plan, shortfalls, allowed)
        if len(more.limit) == len(cuts.limit):
            return Separated(more, before, before)
        return Separated(more, before, more.least_shortfalls(program, plan, self._solver)[0])

    def to_try(self, cuts: Cuts) -> Array:
        """Up to two thirds suspects, and then others that change from round to round."""
        others = shuffled(self._program, seed=len(cuts.limit))[: self.most_scenarios]
        suspects = cuts.suspects[: 2 * self.most_scenarios // 3]
        return np.concatenate([suspects, others[~np.isin(others, suspects)]])[: self.most_scenarios]


def separate_in_full(
    job: Job, cuts: Cuts, plan: Array, scenarios: Array, allowed: float, known_penalty: float
) -> Separated:
    """The task that looks for cuts with all rows, in scenarios that are known to fall short.

    It takes ever more of them, in the order given, until the cuts miss no more than `allowed` of
    `known_penalty`, which the plan is known to pay on average.
    """
    finder = CutFinder(job, PenaltyProgram.whole(job.program, job.solver()))
    size = min(finder.most_scenarios, _FIRST_BATCH_IN_FULL)
    found, rounds = finder.separate(cuts, plan, scenarios[:size], allowed), 0
    # The last batch comes again, as classes get their cuts only once the mean is paid for.
    while known_penalty - found.penalty > allowed and rounds < _ROUNDS_WITH_ALL:
        size *= _BATCH_GROWS_BY
        rounds += size >= len(scenarios)
        found = finder.separate(found.cuts, plan, scenarios[:size], allowed)
    return found


def shuffled(program: Program, seed: int) -> Array:
    """The scenarios in an order that depends on the seed alone."""
    return np.random.default_rng(seed).permutation(len(program.probabilities))
