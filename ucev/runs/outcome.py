"""Making the result of a run."""

import math
from typing import Any

import attrs

from ucev.case.case import Case
from ucev.common.clock import Clock
from ucev.common.notes import logger
from ucev.contract.problem import Problem
from ucev.contract.solution import Solution
from ucev.preparation.prepared import prepared
from ucev.result.gathering import costs_of, fields_of, remarks_of
from ucev.result.result import SEARCH, Result
from ucev.runs.approximations import approximations_past
from ucev.runs.description import description_of, description_of_unread
from ucev.runs.options import Options
from ucev.selection.select import TopLevel
from ucev.solver.search.ledger import Ledger
from ucev.solver.search.progress import GAP_TOLERANCE, relative_gap


def result_with(
    solution: Solution, options: Options, clock: Clock, bound: float, **known: Any
) -> Result:
    """The result for a verified solution. `bound` is -inf if none is proven."""
    for warning in approximations_past(solution, options.gap):
        solution.problem.warn(warning)
    objective = solution.objective
    proven = min(bound, objective) if math.isfinite(bound) else None
    gap = None if proven is None else relative_gap(objective, proven)
    is_proven = gap is not None and gap <= options.gap + 10 * GAP_TOLERANCE
    return result_without(
        solution.problem,
        options,
        clock,
        "optimal" if is_proven else "feasible",
        objective=objective,
        bound=proven,
        gap=gap,
        cost=costs_of(solution),
        verified=True,
        fields=fields_of(solution),
        remarks=remarks_of(solution),
        source=solution,
        **known,
    )


def result_without(
    problem: Problem,
    options: Options,
    clock: Clock,
    status: str,
    out_of_time: bool = False,
    search: Ledger | None = None,
    **known: Any,
) -> Result:
    """A result with no schedule, but for the fields that are `known`."""
    state = prepared(problem)
    ending: dict[str, Any] = {"interrupted": clock.interrupted, "out_of_time": out_of_time}
    if search is not None:
        known["history"] = tuple(search.history)
        efforts = [attrs.asdict(effort) for effort in search.efforts.values() if effort.calls]
        ending |= {"bound_from": search.bound_from, SEARCH: efforts}
    return Result(
        status=status,
        plugins=tuple(state.plugin_names),
        mode=problem.mode,
        scenarios=state.scenario_count,
        step_h=problem.step_h,
        seconds=clock.elapsed_s,
        run=description_of(problem, options) | ending,
        warnings=tuple(state.notes.warnings),
        **(_no_figures() | known),
    )


def result_unread(case: Case, options: Options, clock: Clock) -> Result:
    """The result of a solve whose time ran out while its case was read."""
    warning = "The time ran out while the case was read."
    logger.warning(warning)
    mode = dict(case.changes).get("mode", case.data.get("mode", TopLevel().mode))
    return Result(
        status="no-schedule",
        plugins=(),
        mode=str(mode),
        scenarios=0,
        step_h=0.0,
        seconds=clock.elapsed_s,
        run=description_of_unread(case, options) | {"interrupted": False, "out_of_time": True},
        warnings=(warning,),
        **_no_figures(),
    )


def _no_figures() -> dict[str, Any]:
    return {
        "objective": None,
        "bound": None,
        "gap": None,
        "cost": {},
        "verified": False,
        "remarks": (),
        "violations": (),
        "history": (),
        "fields": {},
    }
