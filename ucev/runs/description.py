"""What reproduces a run: the field `run` of a result."""

import contextlib
import functools
import importlib.metadata
import platform
from typing import Any

from ucev.case.case import Case
from ucev.contract.problem import Problem
from ucev.contract.rule import Rule
from ucev.preparation.prepared import prepared
from ucev.preparation.sample_size import NO_REDUCER
from ucev.runs.options import Options
from ucev.solver.calling.interface import Solver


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
