"""Letting a solve method steer a search, until either ends it."""

from collections.abc import Callable

from ucev.common.clock import Clock, OutOfTime
from ucev.contract.components import Method
from ucev.contract.search import Search
from ucev.errors import SolverError, blaming
from ucev.program.program import Program
from ucev.runs.options import Options
from ucev.solver.packing import PackedSolver
from ucev.solver.search.search_state import Finished, SearchState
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
    search: SearchState,
    method: Method,
    warn: Callable[[str], None],
    begin: Callable[[], None] = lambda: None,
) -> bool:
    """Call `begin`, and then the method. Returns whether the time ran out."""
    ran_out_of_time = False
    try:
        begin()
        search.dispatch_if_nothing_is_to_commit()
        with blaming(f"method {method.name!r}"):
            method.run(Search(search))
    except Finished:
        pass
    except OutOfTime:
        ran_out_of_time = True
    except SolverError as error:
        if search.best is None:
            raise
        warn(f"The search ended early, as {error}")
    search.wind_up(is_cut_short=ran_out_of_time)
    return ran_out_of_time
