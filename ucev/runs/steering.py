"""Letting a solve method steer a search, until either ends it."""

import math
from collections.abc import Callable

import attrs

from ucev.case.keys.schema import home_of
from ucev.common.arrays import Array
from ucev.common.clock import Clock, OutOfTime
from ucev.contract.components import Method
from ucev.contract.problem import Problem
from ucev.contract.search.parts import SearchPart, SearchSettings
from ucev.contract.search.search import Search
from ucev.errors import SolverError, blaming
from ucev.preparation.prepared import prepared
from ucev.program.program import Program
from ucev.runs.options import Options
from ucev.selection.registry import settings_of
from ucev.solver.calling.packing import PackedSolver
from ucev.solver.search.ledger import Finished, Ledger
from ucev.solver.search.masters import Masters
from ucev.solver.search.progress import Plan
from ucev.solver.search.tasks import Tasks
from ucev.solver.workers.pool import Pool

GAP_OF_A_DIAGNOSIS = 0.01
_ROWS_FOR_A_SECOND_WORKER = 1_500


def tasks_for(
    program: Program, options: Options, pool: Pool, solver: PackedSolver, clock: Clock
) -> Tasks:
    """Masters run side by side if there are two cores, and they take long enough to gain."""
    is_large = len(program.is_equality) > _ROWS_FOR_A_SECOND_WORKER
    return Tasks(program, pool, solver, clock, side_by_side=is_large and options.tasks_at_once > 1)


def steer(
    ledger: Ledger,
    method: Method,
    problem: Problem,
    verbose: bool = False,
    start: Callable[[], Array | None] = lambda: None,
) -> bool:
    """Try the first stage that `start` gives, and run the method. Returns if the time ran out."""
    masters, ran_out_of_time = Masters(ledger, verbose), False
    parts = [_with_parameters(problem, part) for part in prepared(problem).selection.search_parts]
    search = Search(masters, parts, problem.settings(SearchSettings))
    with ledger.turn(method.name, "method"):
        try:
            if (values := start()) is not None:
                with ledger.turn("start", "core"):
                    ledger.try_plan(Plan(values, math.nan, is_whole=True))
                ledger.must_try_a_plan = True
            ledger.dispatch_if_nothing_is_to_commit()
            with blaming(f"method {method.name!r}"):
                method.run(search)
        except Finished:
            pass
        except OutOfTime:
            ran_out_of_time = True
        except SolverError as error:
            if ledger.best is None:
                raise
            problem.warn(f"The search ended early, as {error}")
        masters.wind_up(is_cut_short=ran_out_of_time)
    for name in sorted(ledger.broken_plans_from):
        problem.warn(
            f"{name} gave a plan that has fractions, or breaks a rule of the first stage such as "
            "a minimum up time. It was not used."
        )
    return ran_out_of_time


def _with_parameters(problem: Problem, part: SearchPart) -> SearchPart:
    """The case's keys win over the values that the instance was made with."""
    for cls in settings_of(part):
        if cls not in prepared(problem).selection.set_aside:
            own = attrs.asdict(part, recurse=False)  # type: ignore[arg-type]
            return problem.table(home_of(cls).path).read(cls, own)
    return part
