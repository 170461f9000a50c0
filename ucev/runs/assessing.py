"""Running a result's commitment on other scenarios than those it was chosen for."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.common.clock import Clock, OutOfTime, checkpoint
from ucev.contract.problem import Problem
from ucev.contract.solution import Solution
from ucev.errors import InputError
from ucev.preparation.assembly import assemble
from ucev.preparation.prepared import prepared
from ucev.preparation.sampling import ScenarioMaker
from ucev.program.stack import each_alone
from ucev.result.assessment import Assessment
from ucev.result.reopening import values_of
from ucev.result.result import Result
from ucev.runs.held_plan import to_run_elsewhere
from ucev.runs.options import Options
from ucev.runs.schedules import first_stage_of, verified_solution
from ucev.runs.tally import Tally
from ucev.scenarios.scenarios import Scenarios
from ucev.solver.calling.packing import PackedSolver
from ucev.solver.dispatch.dispatch import GAP_SHARE_OF_A_SCENARIO, Depth
from ucev.solver.search.tasks import Tasks
from ucev.solver.workers.pool import Pool

_NO_INTERVAL = "There is no confidence interval"
FEWEST_FOR_AN_INTERVAL = 20
_MOST_EXTREMES = 30
_FEWEST_DRAWS, _MOST_DRAWS, _MOST_NUMBERS = 200, 20_000, 4_000_000


class LinkedScenariosError(InputError):
    """A commitment cannot be run on new scenarios, as a row holds across the old ones."""

    def __init__(self, family: str) -> None:
        super().__init__(
            f"{family} has a row across scenarios (model.expected). That row was met by the "
            "scenarios that were solved, together, and says nothing of how to run a new one. "
            "Solve on other scenarios with commitment= instead, or without that family."
        )
        self.family = family


@attrs.frozen(eq=False)
class Candidate:
    """A schedule to run on fresh scenarios."""

    result: Result
    problem: Problem
    solver: PackedSolver
    drawn_from: Problem
    """The problem whose laws give the scenarios."""
    adjust: Callable[[Scenarios], Scenarios] = lambda scenarios: scenarios
    """Changes each batch before it is run."""

    def dispatched(
        self, scenarios: Scenarios, pool: Pool, clock: Clock
    ) -> tuple[Solution | None, Array]:
        """The verified solution of the scenarios in which it can run, and which those are."""
        problem = self.problem.with_scenarios(scenarios)
        whole = assemble(problem)
        if whole.links_scenarios:
            raise LinkedScenariosError(whole.linking_family)
        program = to_run_elsewhere(whole, values_of(self.result))
        tasks = Tasks(program, pool, self.solver, clock)
        plan = tasks.recover(first_stage_of(self.result, program))
        if plan is None:
            raise InputError("the stored commitment does not fit the stored case. Solve again.")
        gap = GAP_SHARE_OF_A_SCENARIO * self.result.run["gap"]
        dispatch = tasks.dispatch(plan, each_alone(program), Depth.EXACT, gap)
        can_run = np.isfinite(dispatch.costs)
        if can_run.all():
            risk = whole.objective_family if program.rows is not whole.rows else None
            return verified_solution(problem, whole, dispatch, unchecked=risk), can_run
        if not can_run.any():
            return None, can_run
        # The checks need a schedule in every scenario that they are given.
        solution, again = self.dispatched(scenarios.take(np.flatnonzero(can_run)), pool, clock)
        can_run[can_run] = again
        return solution, can_run

    def assessment(
        self, tally: Tally, seed: int | None, extreme_costs: Array | None, why_none: str
    ) -> Assessment:
        """With no `extreme_costs` it has no interval, and `why_none` ends the sentence on that."""
        planned, note = sum(self.result.cost.values()), f"{_NO_INTERVAL}, as {why_none}"
        return tally.assessment(planned, self.problem.step_h, seed, extreme_costs, note)


class FreshRun:
    """Runs candidates on the same `count` fresh scenarios, as far as their laws are the same."""

    def __init__(self, candidates: Sequence[Candidate], count: int, seed: int) -> None:
        self._candidates, self._count, self._seed = candidates, count, seed
        self._makers = [prepared(one.drawn_from).scenario_maker for one in candidates]
        self._tallies = [Tally() for _ in candidates]
        self._extreme_costs: Sequence[Array | None] = [None] * len(candidates)
        self._why_none = "the run was cut short."

    def run(self, pool: Pool, clock: Clock, tell: Callable[[str], None]) -> None:
        """Raises `OutOfTime` if the clock ends it. The batches that all have finished count."""
        size = min(maker.batch_size for maker in self._makers)
        streams = [maker.fresh(self._count, self._seed, size) for maker in self._makers]
        for first in range(0, self._count, size):
            tell(f"running fresh scenarios ({first:,} of {self._count:,} done)")
            tallies = []
            for one, stream, tally in zip(self._candidates, streams, self._tallies, strict=True):
                batch = one.adjust(next(stream))
                tallies.append(tally.plus(*one.dispatched(batch, pool, clock), np.ones(len(batch))))
            self._tallies = tallies
        if why_none := self._why_no_interval():
            self._why_none = why_none
            return
        tell("running extreme scenarios, for the interval")
        extremes = extreme_scenarios(self._makers, self._count, self._seed)
        self._extreme_costs = [
            _costs(*one.dispatched(one.adjust(own), pool, clock))
            for one, own in zip(self._candidates, extremes, strict=True)
        ]

    def assessments(self) -> list[Assessment]:
        """One for each candidate; or none at all, if no batch is finished."""
        found = zip(self._candidates, self._tallies, self._extreme_costs, strict=True)
        return [
            one.assessment(tally, self._seed, extreme_costs, self._why_none)
            for one, tally, extreme_costs in found
            if tally.count
        ]

    def _why_no_interval(self) -> str | None:
        if self._count < FEWEST_FOR_AN_INTERVAL:
            return (
                f"{self._count} scenarios say too little of rare, dear days. Run "
                f"{FEWEST_FOR_AN_INTERVAL} or more."
            )
        if not all(maker.has_footprints for maker in self._makers):
            return "a source of randomness has no footprint_mw, by which to find its rare days."
        return None


def _costs(solution: Solution | None, can_run: Array) -> Array:
    costs = np.full(len(can_run), math.nan)
    if solution is not None:
        costs[can_run] = solution.scenario_costs
    return costs


def assess_on_fresh(
    candidate: Candidate, count: int, seed: int, options: Options, clock: Clock
) -> Assessment:
    """Dispatch and verify `count` new draws of the candidate's scenarios."""
    fresh = FreshRun([candidate], count, seed)
    with options.pool() as pool, _ended_only_by_ctrl_c():
        fresh.run(pool, clock, lambda phase: options.tell(phase, clock.elapsed_s))
    return fresh.assessments()[0]


def assess_on_own(result: Result, problem: Problem, options: Options, clock: Clock) -> Assessment:
    """Dispatch and verify all the scenarios that a problem has."""
    state, scenarios, tally = prepared(problem), problem.scenarios, Tally()
    candidate = Candidate(result, problem, options.packed_solver(state.registry), problem)
    count, size = len(scenarios), state.scenario_maker.batch_size
    with options.pool() as pool, _ended_only_by_ctrl_c():
        for part in np.split(np.arange(count), range(size, count, size)):
            options.tell(f"{tally.count:,} of {count:,} scenarios run", clock.elapsed_s)
            found = candidate.dispatched(scenarios.take(part), pool, clock)
            tally = tally.plus(*found, scenarios.probabilities[part])
    return candidate.assessment(tally, None, None, "these are no independent draws.")


@contextlib.contextmanager
def _ended_only_by_ctrl_c() -> Iterator[None]:
    try:
        yield
    except OutOfTime:  # the clock has no limit
        raise KeyboardInterrupt from None


def extreme_scenarios(makers: Sequence[ScenarioMaker], count: int, seed: int) -> list[Scenarios]:
    """For each maker, the same few of very many draws: those most unlike the others.

    Drawing is far quicker than dispatching. `count` is that of the fresh scenarios.
    """
    distinct = list(dict.fromkeys(makers))
    numbers_each = sum(maker.numbers_in_a_scenario for maker in distinct)
    draws = min(max(_MOST_NUMBERS // max(numbers_each, 1), _FEWEST_DRAWS), _MOST_DRAWS)
    drawn = {maker: maker.to_search_for_extremes(draws, seed) for maker in distinct}
    footprints = np.hstack([maker.footprints(own) for maker, own in drawn.items()])
    chosen = _farthest_apart(footprints, min(count // 2, _MOST_EXTREMES))
    return [drawn[maker].take(chosen) for maker in makers]


def _farthest_apart(points: Array, count: int) -> Array:
    """Each is the farthest from the mean and from those before it (Gonzalez 1985)."""
    points = points - points.mean(axis=0)
    squares = (points**2).sum(axis=1)
    distances, chosen = squares, []
    for _ in range(count):
        checkpoint()
        chosen.append(farthest := int(distances.argmax()))
        to_it = squares + squares[farthest] - 2 * points @ points[farthest]
        distances = np.minimum(distances, to_it)
    return np.unique(chosen)
