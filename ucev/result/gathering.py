"""What the families add to a result: costs, fields, tables and remarks."""

import json
from typing import TYPE_CHECKING, Any

from ucev.common.nested_data import plain
from ucev.contract.family import Family
from ucev.contract.solution import Solution, shortfalls_of
from ucev.errors import PluginError, blaming
from ucev.preparation.prepared import prepared
from ucev.result.duals import dual_tables

if TYPE_CHECKING:
    import pandas as pd

CORE_FIELDS = (
    *("format", "status", "objective", "bound", "gap", "cost", "verified", "plugins", "mode"),
    *("scenarios", "step_h", "seconds", "run", "warnings", "remarks", "violations", "history"),
    *("files", "tables"),
)
"""The names in result.json that no family may take."""
IN_EVERY_RESULT = ("exact_cost", "commitment", "prices")
"""The fields that programs can count on. Only one family may give each."""


def costs_of(solution: Solution) -> dict[str, float]:
    """The expected value of each part of the cost."""
    return {name: float(solution.expected(part)) for name, part in solution.costs.items()}


def fields_of(solution: Solution) -> dict[str, Any]:
    """The families' fields, as plain data."""
    return dict(plain(_gathered(solution, "fields", CORE_FIELDS)))


def tables_of(solution: Solution) -> dict[str, "pd.DataFrame"]:
    """The tables that a result holds and saves."""
    return {name: table for name, table in offered_tables(solution).items() if not callable(table)}


def made(table: Any) -> "pd.DataFrame":
    """One of the `offered_tables`, as a frame."""
    return table() if callable(table) else table


def offered_tables(solution: Solution) -> dict[str, Any]:
    """The table of each scenario's costs, the families' tables, and those of the duals.

    In place of a table that is too large to make unasked stands a function that makes it.
    """
    scenarios = solution.problem.scenarios
    costs = solution.frame(
        [scenarios.axis],
        probability=scenarios.probabilities,
        cost=solution.scenario_costs,
        **{f"{name}_cost": part for name, part in solution.costs.items()},
    )
    tables = {"scenario_costs": costs} | _gathered(solution, "tables", ("scenario_costs",))
    for name, table in dual_tables(solution).items():
        # A family's table wins. Names become files, and some file systems ignore case.
        if name.lower() not in map(str.lower, tables):
            tables[name] = table
    return tables


def remarks_of(solution: Solution) -> tuple[str, ...]:
    """The families' sentences for the summary."""
    remarks: list[str] = []
    for family in solution.problem.families:
        with blaming(f"family {family.name!r}, in remarks"):
            remarks += family.remarks(solution)
        if type(family).shortfalls is Family.shortfalls:  # or else it speaks for itself
            for name, missed_mw in shortfalls_of(solution, family).items():
                mwh = solution.expected(missed_mw).sum() * solution.problem.step_h
                if mwh > 1e-6:
                    remarks.append(f"{family.name} is missed by {mwh:,.6g} MWh expected ({name}).")
    return tuple(remarks)


def _gathered(solution: Solution, method: str, taken: tuple[str, ...]) -> dict[str, Any]:
    """What each family's `method` returns, by name."""
    registry = prepared(solution.problem).registry
    found: dict[str, Any] = {}
    giving_way: set[str] = set()  # a name that we add never displaces a third party's
    for family in solution.problem.families:
        gives_way = registry.gives_way(family)
        with blaming(f"family {family.name!r}, in {method}"):
            for name, value in getattr(family, method)(solution).items():
                may_give_way = gives_way and (method == "tables" or name not in IN_EVERY_RESULT)
                if may_give_way and name in found:
                    continue
                is_taken = name in taken or (name in found and name not in giving_way)
                if is_taken or not name.replace("-", "_").isidentifier():
                    raise PluginError(
                        f"the name {name!r} is taken, or not a plain word. Rename it."
                    )
                if method == "fields":
                    json.dumps(plain(value))  # so that the family is blamed, and not the saving
                found[name] = value
                giving_way = giving_way | {name} if may_give_way else giving_way - {name}
    return found
