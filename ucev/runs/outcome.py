"""Making the result of a run, with all that reproduces it."""

import contextlib
import functools
import importlib.metadata
import math
import platform
from collections.abc import Iterator
from typing import Any

import attrs

from ucev.case.case import Case
from ucev.common.clock import Clock
from ucev.common.notes import logger
from ucev.contract.problem import Problem
from ucev.contract.rule import Rule
from ucev.contract.solution import Solution, checked
from ucev.preparation.prepared import prepared
from ucev.preparation.sample_size import NO_REDUCER
from ucev.report.words import money, percent
from ucev.result.gathering import costs_of, fields_of, remarks_of
from ucev.result.record import SEARCH
from ucev.result.result import Result
from ucev.runs.options import Options
from ucev.selection.select import TopLevel
from ucev.solver.calling.interface import Solver
from ucev.solver.search.ledger import Ledger
from ucev.solver.search.progress import GAP_TOLERANCE, relative_gap

_FINEST_SHARE = 1e-5  # no approximation meets a gap of 0
_LEAST_LEFT = 0.1


def result_with(
    solution: Solution, options: Options, clock: Clock, bound: float, **known: Any
) -> Result:
    """The result for a verified solution. `bound` is -inf if none is proven."""
    for warning in approximations_past(solution, options.gap) if math.isfinite(bound) else ():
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
        ending |= {"bound_from": search.bound_from, "schedule_from": search.schedule_from}
        ending[SEARCH] = efforts
        ending["cuts_from"] = sorted(search.cuts_from)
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


def approximations_past(solution: Solution, gap: float) -> Iterator[str]:
    """A sentence for each approximation that may put the least cost off by more than the gap."""
    for what, off_by, remedy in checked(solution).approximations:
        size, share = max(abs(solution.objective), 1.0), max(gap, _FINEST_SHARE)
        if off_by > share * size:
            allowed = share * max(size - off_by, _LEAST_LEFT * size)  # the true cost may be lower
            yield (
                f"The gap is proven for {what}, so the true least cost may be a further "
                f"{money(off_by)} away ({percent(off_by / size)}). {remedy(allowed)}"
            )


def description_of(problem: Problem, options: Options) -> dict[str, Any]:
    """The case's name and changes, the options, where the scenarios came from, and versions."""
    state = prepared(problem)
    maker = state.scenario_maker
    description = {
        **_as_asked(state.document.case, options),
        "sampler": maker.settings.sampler if maker.is_random else None,
        "seed": maker.settings.seed,
        "samples": maker.count,
        "reducer": maker.reducer_name,
        "kept": state.scenario_count,
        "own_scenarios": state.has_own_scenarios,
        "allows_subproblems": problem.allows_subproblems,
        "checked_by_own_rows": [
            family.name
            for family in problem.families
            if isinstance(family, Rule) and not family.has_its_own_check
        ],
        "removed": sorted(state.selection.left_out),
        "versions": versions_for(problem),
    }
    if state.has_own_scenarios:
        description |= {"sampler": None, "samples": state.scenario_count, "reducer": NO_REDUCER}
    return description


def description_of_unread(case: Case, options: Options) -> dict[str, Any]:
    """Likewise for a case that was not read to its end, and so has no scenarios."""
    nothing = {"sampler": None, "seed": 0, "samples": 0, "reducer": NO_REDUCER, "kept": 0}
    return {**_as_asked(case, options), **nothing, "versions": dict(_versions(("ucev",)))}


def _as_asked(case: Case, options: Options) -> dict[str, Any]:
    return {
        "case": case.source,
        "changes": [[key, str(value)[:200]] for key, value in case.changes],
        "gap": options.gap,
        "time_limit": options.time_limit,
        "method": options.method,
        "solver": options.solver,
    }


def versions_for(problem: Problem) -> dict[str, str]:
    """Those of Python, ucev, the solvers that are installed, numpy and scipy."""
    of_solvers = [name for solver in problem.components(Solver) for name in solver.packages]
    return dict(_versions(("ucev", *of_solvers, "numpy", "scipy")))


@functools.cache
def _versions(packages: tuple[str, ...]) -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in packages:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            found[package] = importlib.metadata.version(package)
    return found
