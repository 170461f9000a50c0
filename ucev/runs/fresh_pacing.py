"""Running several schedules on the same number of fresh scenarios, as many as time allows."""

import contextlib
import math
import time
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from ucev.common.clock import Clock, OutOfTime
from ucev.contract.problem import Problem
from ucev.preparation.prepared import prepared
from ucev.result.assessment import Assessment
from ucev.result.result import Result
from ucev.runs.assessing import FIRST_BATCH, Assessor, fresh_batches
from ucev.runs.options import AUTO, Options
from ucev.scenarios.scenarios import Scenarios
from ucev.solver.workers.pool import Pool

_MOST_UNASKED = 1000
_SHARE_OF_THE_SOLVE = 0.2
_LEAST_BUDGET_S = 0.3
_SHARE_OF_THE_TIME_LEFT = 0.8  # the pace is only estimated, and the time limit is firm
_PATIENCE_S = 5.0  # for the first batch, whose pace is unknown
_COLD_START_S = 1.5  # the first batch finds the solvers cold, so its pace overstates the next
_COUNTED_IN = 10  # a count that the clock decides is a multiple of this, unless it is less
_SLOW_SCENARIO_S, _FIRST_BATCH_IF_SLOW = 2.0, 2  # of a solve's time, for each of its scenarios


@attrs.frozen(eq=False)
class Candidate:
    """A schedule to run on fresh scenarios."""

    result: Result
    problem: Problem
    drawn_from: Problem
    """The problem whose laws and seed give the scenarios."""
    solve_s: float
    """How long its solve took, which decides the time for fresh scenarios."""
    left_s: float
    """What its solve left of the time limit."""
    adjust: Callable[[Scenarios], Scenarios] | None = None
    """Changes each batch before it is run."""

    @property
    def seed(self) -> int:
        """That of the fresh scenarios: the one that `evaluate` takes by default."""
        return prepared(self.drawn_from).scenario_maker.settings.seed + 1

    @property
    def budget_s(self) -> float:
        """The time to spend on fresh scenarios, unless their number is given."""
        wanted_s = max(_SHARE_OF_THE_SOLVE * self.solve_s, _LEAST_BUDGET_S)
        return min(wanted_s, _SHARE_OF_THE_TIME_LEFT * self.left_s)


class PacedRun:
    """The fresh run that `options` ask for. `whole` is the clock of the solve or the study."""

    def __init__(self, candidates: Sequence[Candidate], options: Options, whole: Clock) -> None:
        self._candidates, self._options, self._whole = candidates, options, whole
        self._finished: list[Assessor] = []
        if options.fresh == AUTO:
            self._most = _MOST_UNASKED
            self._budget_s = sum(one.budget_s for one in candidates)
            limit_s = min(2 * self._budget_s + _PATIENCE_S, sum(one.left_s for one in candidates))
        else:
            self._most, self._budget_s, limit_s = int(options.fresh), math.inf, math.inf
        is_slow = any(one.solve_s > _SLOW_SCENARIO_S * one.result.scenarios for one in candidates)
        is_hurried = is_slow and options.fresh == AUTO
        self._first_batch = _FIRST_BATCH_IF_SLOW if is_hurried else FIRST_BATCH
        self.clock = Clock(limit_s, whole)
        """When it runs out, or after Ctrl-C, the batch in hand is dropped."""

    def run(self) -> None:
        """Run batches until there are enough, the time is used, or Ctrl-C is pressed."""
        with contextlib.suppress(OutOfTime), self.clock.running(), self._options.pool() as pool:
            self._keep_level([self._runner(one, pool) for one in self._candidates])

    def assessments(self) -> list[Assessment]:
        """One for each candidate, on the scenarios that all have finished; else none at all."""
        pairs = zip(self._finished, self._candidates, strict=False)
        return [assessor.assessment(candidate.seed) for assessor, candidate in pairs]

    def _runner(self, candidate: Candidate, pool: Pool) -> "_Runner":
        solver = self._options.packed_solver(prepared(candidate.problem).registry)
        assessor = Assessor(candidate.result, candidate.problem, solver, pool, self.clock)
        return _Runner(candidate, assessor, self._most, self._first_batch)

    def _keep_level(self, runners: Sequence["_Runner"]) -> None:
        """Give the next batch to whoever is behind, and plan anew whenever all are level."""
        done, goal = 0, self._most
        while done < goal and self.clock.left_s > 0:
            self._options.tell(f"running fresh scenarios ({done:,} done)", self._whole.elapsed_s)
            min(runners, key=lambda runner: runner.count).run_next_batch(goal)
            if all(runner.count == runners[0].count for runner in runners):
                done = runners[0].count
                self._finished = [runner.assessor.snapshot() for runner in runners]
                if done < goal:  # else a batch may have been cut, and no other may follow it
                    goal = done + self._affordable(runners, self._most - done)

    def _affordable(self, runners: Sequence["_Runner"], wanted: int) -> int:
        """How many of the `wanted` scenarios fit in the rest of the budget."""
        set_up_s = sum(runner.assessor.set_up_s for runner in runners)
        scenario_s = sum(runner.scenario_s for runner in runners)
        spare_s = self._budget_s - self.clock.elapsed_s - set_up_s
        if runners[0].count == self._first_batch:
            spare_s += _COLD_START_S * len(runners)
        spare_s = max(min(spare_s, _SHARE_OF_THE_TIME_LEFT * self.clock.left_s - set_up_s), 0)
        if wanted * scenario_s <= spare_s:
            return wanted
        done = runners[0].count
        total = done + int(spare_s / scenario_s)
        if total >= _COUNTED_IN:
            total -= total % _COUNTED_IN
        return max(total - done, 0)


class _Runner:
    """A candidate on its way through `most` fresh scenarios."""

    def __init__(
        self, candidate: Candidate, assessor: Assessor, most: int, first_batch: int
    ) -> None:
        self.assessor, self._adjust = assessor, candidate.adjust
        self.scenario_s = 0.0
        """What each scenario of the last batch took, beyond the batch's set-up."""
        maker = prepared(candidate.drawn_from).scenario_maker
        self._batches = fresh_batches(maker, most, candidate.seed, first_batch)

    @property
    def count(self) -> int:
        return self.assessor.tally.count

    def run_next_batch(self, goal: int) -> None:
        began, batch = time.monotonic(), next(self._batches)
        size = min(len(batch), goal - self.count)
        batch = batch.take(np.arange(size))
        if self._adjust is not None:
            batch = self._adjust(batch)
        self.assessor.run(batch, np.ones(len(batch)))
        self.scenario_s = (time.monotonic() - began - self.assessor.set_up_s) / size
