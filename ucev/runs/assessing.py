"""Running a result's commitment on other scenarios than those it was chosen for."""

import copy
import math
import time
from collections.abc import Iterator

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.common.clock import Clock, OutOfTime
from ucev.contract.problem import Problem
from ucev.errors import InputError
from ucev.preparation.assembly import assemble
from ucev.preparation.prepared import prepared
from ucev.preparation.sampling import ScenarioMaker
from ucev.program.stack import each_alone
from ucev.result.assessment import Assessment
from ucev.result.result import Result
from ucev.runs.options import Options
from ucev.runs.schedules import first_stage_of, verified_solution
from ucev.runs.tally import Tally
from ucev.scenarios.scenarios import Scenarios
from ucev.solver.dispatch import GAP_SHARE_OF_A_SCENARIO, Depth
from ucev.solver.packing import PackedSolver
from ucev.solver.search.tasks import Tasks
from ucev.solver.workers.pool import Pool

# The first batches are small, so that a run with little time learns its pace from them.
FIRST_BATCH = 20
_EARLY_BATCH_ENDS = (FIRST_BATCH, 200)


class LinkedScenariosError(InputError):
    """A commitment cannot be run on new scenarios, as a row holds across the old ones."""

    def __init__(self, family: str) -> None:
        super().__init__(
            f"{family} has a row across scenarios (model.expected). That row was met by the "
            "scenarios that were solved, together, and says nothing of how to run a new one. "
            "Solve on other scenarios with commitment= instead, or without that family."
        )
        self.family = family


@attrs.define
class Assessor:
    """Runs one result's commitment on batches of scenarios, and keeps the totals."""

    result: Result
    problem: Problem
    solver: PackedSolver
    pool: Pool
    clock: Clock
    tally: Tally = attrs.Factory(Tally)
    set_up_s: float = math.inf
    """The least time that a batch has taken before its first dispatch."""

    def run(self, scenarios: Scenarios, weights: Array) -> None:
        """Dispatch and verify a batch. `weights` are in proportion to the probabilities."""
        began = time.monotonic()
        problem = self.problem.with_scenarios(scenarios)
        program = assemble(problem)
        if program.links_scenarios:
            raise LinkedScenariosError(program.linking_family)
        tasks = Tasks(program, self.pool, self.solver, self.clock)
        plan = tasks.recover(first_stage_of(self.result, program))
        if plan is None:
            raise InputError("the stored commitment does not fit the stored case. Solve again.")
        self.set_up_s = min(self.set_up_s, time.monotonic() - began)
        gap = GAP_SHARE_OF_A_SCENARIO * self.result.run["gap"]
        dispatch = tasks.dispatch(plan, each_alone(program), Depth.EXACT, gap)
        can_run = np.isfinite(dispatch.costs)
        if can_run.all():
            self.tally.add(verified_solution(problem, program, dispatch), weights)
            return
        if can_run.any():  # the checks need a schedule in every scenario that they are given
            self.run(scenarios.take(np.flatnonzero(can_run)), weights[can_run])
        self.tally.add_infeasible(weights[~can_run])

    def assessment(self, seed: int | None) -> Assessment:
        """The figures of the batches so far, which were drawn with this seed."""
        return self.tally.assessment(sum(self.result.cost.values()), self.problem.step_h, seed)

    def snapshot(self) -> "Assessor":
        """A copy that later batches leave as it is."""
        return attrs.evolve(self, tally=copy.copy(self.tally))


def fresh_batches(
    maker: ScenarioMaker, count: int, seed: int, first_size: int = FIRST_BATCH
) -> Iterator[Scenarios]:
    """The first `count` scenarios of a seed's stream, in batches.

    Neither the scenarios nor the places where batches start depend on `count`. So a run that
    stops after some number of scenarios has the figures of one that was asked for that number.
    """
    size = maker.batch_size
    starts = range(0, count, size)
    for start, (drawn, _) in zip(starts, maker.fresh(len(starts) * size, seed), strict=True):
        indices = np.arange(min(size, count - start))
        ends = sorted({first_size, *_EARLY_BATCH_ENDS})
        cuts = [end - start for end in ends if 0 < end - start < len(indices)]
        for part in np.split(indices, cuts):
            yield drawn.take(part)


def assess_on_fresh(
    result: Result, problem: Problem, count: int, seed: int, options: Options, solver: PackedSolver
) -> Assessment:
    """Dispatch and verify `count` new draws of a problem's scenarios."""
    batches = fresh_batches(prepared(problem).scenario_maker, count, seed)
    weighted = ((batch, np.ones(len(batch))) for batch in batches)
    with options.pool() as pool:
        assessor = Assessor(result, problem, solver, pool, Clock())
        _run_all(assessor, weighted, count, options)
    return assessor.assessment(seed)


def assess_on_own(result: Result, problem: Problem, options: Options, clock: Clock) -> Assessment:
    """Dispatch and verify all the scenarios that a problem has."""
    state, scenarios = prepared(problem), problem.scenarios
    count, size = len(scenarios), state.scenario_maker.batch_size
    parts = np.split(np.arange(count), range(size, count, size))
    weighted = ((scenarios.take(part), scenarios.probabilities[part]) for part in parts)
    solver = options.packed_solver(state.registry)
    with options.pool() as pool:
        assessor = Assessor(result, problem, solver, pool, clock)
        _run_all(assessor, weighted, count, options)
    return assessor.assessment(None)


def _run_all(
    assessor: Assessor, batches: Iterator[tuple[Scenarios, Array]], count: int, options: Options
) -> None:
    for scenarios, weights in batches:
        phase = f"{assessor.tally.count:,} of {count:,} scenarios run"
        options.tell(phase, assessor.clock.elapsed_s)
        try:
            assessor.run(scenarios, weights)
        except OutOfTime:  # there is no limit, so it was Ctrl-C
            raise KeyboardInterrupt from None
