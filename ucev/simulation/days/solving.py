"""Solving a window's program, and saying why there is no schedule if there is none."""

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.common.clock import Clock, OutOfTime
from ucev.contract.components import Method
from ucev.contract.problem import Problem, objective_of
from ucev.contract.solution import Violation
from ucev.program.program import Affine, Program
from ucev.runs.infeasibility import least_violations
from ucev.runs.options import Options
from ucev.runs.steering import GAP_OF_A_DIAGNOSIS, steer, tasks_for
from ucev.simulation.days.known_breaches import KnownBreaches
from ucev.solver.calling.packing import PackedSolver
from ucev.solver.dispatch.dispatch import GAP_SHARE_OF_A_SCENARIO, Depth, Dispatch
from ucev.solver.dispatch.second_stage import KeyedBasis
from ucev.solver.search.ledger import Ledger
from ucev.solver.search.tasks import Tasks
from ucev.solver.workers.pool import InlinePool, Pool

_GAP_SHARE_OF_REVISIONS = 0.5
Dispatched = tuple[Dispatch, Array]
"""A dispatch, and the values of all its columns."""


class NoSchedule(Exception):
    """A day cannot be run. Its message is the end of a sentence."""

    def __init__(
        self, cause: str, violations: Sequence[Violation] = (), *, is_out_of_time: bool = False
    ) -> None:
        super().__init__(cause)
        self.violations, self.is_out_of_time = violations, is_out_of_time

    def at(self, place: str) -> "NoSchedule":
        """The same, with words before its message that say where it came up."""
        return NoSchedule(f"{place}, {self}", self.violations, is_out_of_time=self.is_out_of_time)


@attrs.frozen
class Solving:
    """Each solve has the options' time limit. Ctrl-C on the `clock` raises `OutOfTime`."""

    options: Options
    method: Method
    solver: PackedSolver
    pool: Pool
    clock: Clock

    @property
    def is_apart(self) -> bool:
        """Whether solvers run in other processes, so that this one can work meanwhile."""
        return not isinstance(self.pool, InlinePool)

    def search(self, problem: Problem, program: Program, method: Method | None = None) -> Ledger:
        """Search for a commitment, until the gap is proven or the time is up."""
        objective = functools.partial(objective_of, problem)
        options, tasks = self.options, self._tasks(program)
        search = Ledger(tasks, options.gap, objective)
        return self._steered(search, method or self.method, problem)

    def dispatch(
        self, program: Program, start: KeyedBasis, known: KnownBreaches
    ) -> Dispatched | None:
        """The cheapest way to run a program of one scenario, and its columns; None if none."""
        tasks, width = self._tasks(_in_one_stage(known.taken_into(program))), len(program.integer)
        share = _GAP_SHARE_OF_REVISIONS if program.integer.any() else GAP_SHARE_OF_A_SCENARIO
        gap, only_scenario = share * self.options.gap, [np.zeros(1, dtype=int)]
        try:
            found = tasks.dispatch(np.zeros(0), only_scenario, Depth.PRICED, gap, start=start)
        except OutOfTime:
            self._stop_if_interrupted()
            raise self._out_of_time() from None
        known.learn_from(tasks)
        if not math.isfinite(found.costs[0]):
            return None
        records, x = np.split(found.records, [found.records.shape[1] - width], axis=1)
        return attrs.evolve(found, records=records), x[0]

    def failure(self, problem: Problem, program: Program, is_infeasible: bool) -> NoSchedule:
        """Why a program has no schedule, with the steps counted from the period's start."""
        if not is_infeasible:
            return self._out_of_time()
        names = list(dict.fromkeys(block.family for block in program.row_blocks))

        def searched(elastic: Program) -> Ledger:
            search = Ledger(self._tasks(elastic), GAP_OF_A_DIAGNOSIS)
            return self._steered(search, self.method, problem)

        violations = least_violations(program, names, searched)
        moved = [_in_the_period(one, problem) for one in violations]
        return NoSchedule("no schedule meets every rule", moved)

    def _out_of_time(self) -> NoSchedule:
        cause = f"no schedule was found within the time limit of {self.options.time_limit:g} s"
        return NoSchedule(cause, is_out_of_time=True)

    def _tasks(self, program: Program) -> Tasks:
        clock = Clock(self.options.time_limit, self.clock)
        return tasks_for(program, self.options, self.pool, self.solver, clock)

    def _steered(self, search: Ledger, method: Method, problem: Problem) -> Ledger:
        steer(search, method, problem, self.options.verbose)
        self._stop_if_interrupted()  # a schedule that was cut short would differ on resuming
        return search

    def _stop_if_interrupted(self) -> None:
        if self.clock.interrupted:
            raise OutOfTime


def _in_one_stage(program: Program) -> Program:
    """With no first stage, and with every column at the end of its records."""
    columns = Affine.certain(sp.eye_array(len(program.integer), format="csr"), scenario_count=1)
    records = program.records.followed_by(columns)
    return attrs.evolve(program, first_columns=0, first_rows=0, records=records)


def _in_the_period(violation: Violation, problem: Problem) -> Violation:
    assert problem.window is not None
    where, first_step = dict(violation.where), problem.window.first_step
    if len(problem.scenarios) == 1:
        where.pop("scenario", None)
    if where.get("step", "").isdecimal():
        where["step"] = str(first_step + int(where["step"]))
    return attrs.evolve(violation, where=where)
