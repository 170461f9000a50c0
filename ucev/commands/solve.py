"""`ucev solve`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ucev.common.clock import Clock, OutOfTime
from ucev.contract.problem import Problem
from ucev.errors import InputError
from ucev.preparation.loading import CaseLike
from ucev.preparation.prepared import changed, prepared, problem_for
from ucev.preparation.request import Request
from ucev.result.result import Result
from ucev.runs.fresh import start_workers_for_fresh, with_fresh
from ucev.runs.given_commitment import CommitmentLike, held_keys
from ucev.runs.options import FreshCount, Options
from ucev.runs.outcome import result_unread
from ucev.runs.run import run
from ucev.solver.search.progress import Progress
from ucev.solver.search.tasks import GRACE_S
from ucev.solver.workers.child import start_one_early


def solve(
    case: CaseLike | Problem,
    *,
    mode: str | None = None,
    add: Iterable[object] = (),
    remove: Iterable[str] = (),
    gap: float = 0.005,
    time_limit: float = 600.0,
    method: str = "auto",
    solver: str = "cbc",
    workers: int | None = None,
    cluster: str | None = None,
    start: Result | None = None,
    progress: Callable[[Progress], None] | None = None,
    verbose: bool = False,
    commitment: CommitmentLike | None = None,
    fresh: FreshCount = 0,
) -> Result:
    """Find a verified schedule whose cost is proven to be within `gap` of the least.

    Args:
        case: A `Case`, a path, the name of a shipped case, or a `Problem` from `prepare`.
        mode: The charging mode, in place of the case's.
        add: Plugins to add, as in `prepare`.
        remove: Names of families and vehicle types to leave out.
        gap: The relative gap to prove. 0.005 is 0.5 %.
        time_limit: In seconds, for the whole run. It and Ctrl-C return the best schedule so far.
        method: `auto`, `partition`, `extensive`, or a plugin's.
        solver: `cbc`, `highs`, or a plugin's.
        workers: How many local processes to use. Any number gives the same answer.
        cluster: The address of a Dask scheduler, whose workers are used instead.
        start: An earlier result, whose commitment is tried first.
        progress: Called with a `Progress` at each new phase, schedule and bound.
        verbose: Lets the solver print its log to standard error.
        commitment: Holds some or all units to a schedule: a dict as in `Result.commitment`, a
            frame, a file, or an earlier result or its folder. None or NaN leaves a step free.
        fresh: How many fresh scenarios to run the schedule on at the end, for `Result.fresh`.
            `"auto"` does as the command does: up to 1,000, by the case's size.

    Returns:
        The result. If there is no schedule, its `objective` is None and its `status` says why.

    Raises:
        InputError: If the case or an argument is wrong.
        PluginError: If a plugin is broken, or the plugins do not fit together.
        SolverError: If the solver fails before there is a schedule.

    Example::

        result = ucev.solve("starter", mode="v2g", gap=0.01)
        print(result.objective, result.commitment)
    """
    options = Options(gap, time_limit, method, solver, workers, cluster, progress, verbose, fresh)
    if not isinstance(start, Result | None):
        raise InputError(f"start is a {type(start).__name__}. Give the Result of an earlier solve.")
    clock = Clock(time_limit)
    if cluster is None:
        start_one_early(solver)
    changes = {} if commitment is None else held_keys(commitment)
    try:
        # Reading gets a little longer, so that a short limit still shows what is wrong in a case.
        with Clock(clock.left_s + GRACE_S).enforced():
            problem = as_problem(case, mode, add, remove, changes)
    except OutOfTime:
        asked = prepared(case).request if isinstance(case, Problem) else Request.of(case, mode)
        return result_unread(asked.case, options, clock)
    start_workers_for_fresh(problem, options)
    return with_fresh(run(problem, options, clock, start=start), problem, options, clock)


def as_problem(
    case: CaseLike | Problem,
    mode: str | None,
    add: Iterable[object],
    remove: Iterable[str],
    changes: Mapping[str, Any],
) -> Problem:
    """Prepare a case with these keys changed. One that is prepared already needs no more."""
    if not isinstance(case, Problem):
        return problem_for(Request.of(case, mode, add, remove).changed(changes, (), ()))
    if mode or add or remove:
        raise InputError("this problem is already prepared. Pass mode, add and remove there.")
    return changed(case, changes) if changes else case
