"""One solve: scenarios, program, search, and a verified result."""

import functools
import math
from typing import Any

import attrs

from ucev.common.arrays import Array
from ucev.common.clock import Clock, OutOfTime, checkpoint, to_the_end
from ucev.contract.components import Method
from ucev.contract.problem import Problem, objective_of
from ucev.errors import SolverError
from ucev.preparation.assembly import families_with_subproblems, solvable, variables_if_written_out
from ucev.preparation.prepared import prepared
from ucev.program.program import Program
from ucev.result.result import Result
from ucev.runs.infeasibility import least_violations
from ucev.runs.options import Options
from ucev.runs.outcome import result_with, result_without
from ucev.runs.schedules import first_stage_of, verified_solution
from ucev.runs.steering import GAP_OF_A_DIAGNOSIS, steer, tasks_for
from ucev.solver.calling.packing import PackedSolver
from ucev.solver.search.evaluations import Schedule
from ucev.solver.search.ledger import Ledger
from ucev.solver.search.tasks import Tasks
from ucev.solver.workers.pool import Pool

_SCENARIOS_A_WORKER = 8  # with fewer, starting another worker is not worth it
_MOST_VARIABLES_TO_WRITE_OUT = 100_000


def run(
    problem: Problem,
    options: Options,
    clock: Clock,
    *,
    start: Result | None = None,
    method: Method | None = None,
    program: Program | None = None,
) -> Result:
    """Solve a problem before the clock runs out.

    Args:
        problem: What to solve.
        options: How and where.
        clock: It holds the time limit, and may have been running for a while.
        start: An earlier result, whose commitment is tried first.
        method: One to use in place of that which the options name.
        program: The problem's program, if the caller has assembled it already.
    """
    method = method or problem.component(Method, options.method, "--method")
    solver = options.packed_solver(prepared(problem).registry)
    with options.pool() as pool, clock.running():
        return _Run(problem, options, clock, method, solver, pool).solve(start, program)


@attrs.define
class _Run:
    problem: Problem
    options: Options
    clock: Clock
    method: Method
    solver: PackedSolver
    pool: Pool
    ran_out_of_time: bool = False

    def solve(self, start: Result | None, program: Program | None) -> Result:
        self.pool.warm_up(prepared(self.problem).scenario_count // _SCENARIOS_A_WORKER)
        try:
            program = self._assembled(program)
        except OutOfTime:
            self.ran_out_of_time = True
            return self._result("no-schedule")
        search = self._searched(program, start)
        if self._should_write_out(search):
            return self._written_out(search)
        if search.is_stuck_in_subproblems:
            names = families_with_subproblems(program)
            self.problem.warn(
                f"The gap cannot be closed further: {names} is solved by prices, which overlook "
                "some either-or rules, and its ordinary rows would be too many."
            )
        return self._result_of(search)

    def _searched(
        self, program: Program, start: Result | None, earlier: Ledger | None = None
    ) -> Ledger:
        tasks = tasks_for(program, self.options, self.pool, self.solver, self.clock)
        objective = functools.partial(objective_of, self.problem)
        search = Ledger(tasks, self.options.gap, objective, self.options.progress)
        if earlier is not None:
            search.go_on_from(earlier)
        self._steer(search, start)
        return search

    def _should_write_out(self, search: Ledger) -> bool:
        """Whether subproblems keep the gap open, as integers in them can, and their rows fit."""
        if self.ran_out_of_time or search.is_done:
            return False
        fits = variables_if_written_out(search.tasks.program) <= _MOST_VARIABLES_TO_WRITE_OUT
        return fits and search.evaluations.have_left_much_unproven(search.bound)

    def _written_out(self, first: Ledger) -> Result:
        """Go on with ordinary rows, from the schedule and the bound that the first search has."""
        outlined, start = self.problem, self._result_of(first)
        try:
            self.problem = outlined.written_out()
            program = self._assembled(None)
            second = self._searched(program, start if first.best else None, first)
        except OutOfTime:
            self.ran_out_of_time, second = True, first
        if second is not first and second.objective <= first.objective:
            return self._result_of(second)
        self.problem = outlined
        first.go_on_from(second)
        return self._result_of(first)

    def _result_of(self, search: Ledger) -> Result:
        if search.best is not None:
            return self._with_schedule(search, search.best)
        if search.bound < math.inf:
            return self._result("no-schedule", search)
        return self._infeasible(search)

    def _assembled(self, known: Program | None) -> Program:
        self.options.tell("drawing and reducing scenarios", self.clock.elapsed_s)
        prepared(self.problem).kept_scenarios()
        self.options.tell("assembling", self.clock.elapsed_s)
        self.problem, program = solvable(self.problem, known)
        checkpoint()
        return program

    def _steer(self, search: Ledger, start: Result | None = None) -> None:
        values = functools.partial(self._first_stage_of, start, search.tasks)
        verbose = self.options.verbose
        self.ran_out_of_time |= steer(search, self.method, self.problem, verbose, values)

    def _first_stage_of(self, start: Result | None, tasks: Tasks) -> Array | None:
        if start is None:
            return None
        recorded = first_stage_of(start, tasks.program)
        values = tasks.recover(recorded) if recorded else None
        if values is None:
            self.problem.warn("The start's commitment does not fit this case, so it was not used.")
        return values

    def _with_schedule(self, search: Ledger, best: Schedule) -> Result:
        search.announce("verifying")
        try:
            dispatch = search.evaluations.priced(best)
        except (OutOfTime, SolverError):
            dispatch = best.dispatch
            self.problem.warn(
                "The run ended before prices could be refined. Where a store or a vehicle is idle "
                "under a surplus, they may be off."
            )
        self._warn_of_mishaps()
        known = {"out_of_time": self.ran_out_of_time, "search": search}
        with to_the_end("verifying", lambda phase: self.options.tell(phase, self.clock.elapsed_s)):
            solution = verified_solution(
                self.problem, search.tasks.program, dispatch, best.plan.values
            )
            return result_with(solution, self.options, self.clock, search.bound, **known)

    def _infeasible(self, proof: Ledger) -> Result:
        def searched(elastic: Program) -> Ledger:
            search = Ledger(Tasks(elastic, self.pool, self.solver, self.clock), GAP_OF_A_DIAGNOSIS)
            self._steer(search)
            return search

        self.options.tell("infeasible: looking for the cause", self.clock.elapsed_s)
        names = [family.name for family in self.problem.families]
        violations = least_violations(proof.tasks.program, names, searched)
        return self._result("infeasible", proof, violations=tuple(violations))

    def _result(self, status: str, search: Ledger | None = None, **known: Any) -> Result:
        self._warn_of_mishaps()
        if search is not None:
            known["bound"] = search.bound if math.isfinite(search.bound) else None
        problem, out_of_time = self.problem, self.ran_out_of_time
        return result_without(
            problem, self.options, self.clock, status, out_of_time, search, **known
        )

    def _warn_of_mishaps(self) -> None:
        for mishap in self.pool.mishaps:
            self.problem.warn(mishap)
