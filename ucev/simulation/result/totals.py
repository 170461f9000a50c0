"""The figures and tables of a verified period."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ucev.common.arrays import Array
from ucev.contract.solution import Solution
from ucev.errors import blaming
from ucev.result.gathering import costs_of, fields_of, tables_of
from ucev.simulation.days.stitching import Stitched

if TYPE_CHECKING:
    import pandas as pd

_DAYS_A_WEEK = 7


def totals_of(whole: Stitched) -> dict[str, Any]:
    """The fields of a `Simulation` that follow from its schedule."""
    solution, cost = whole.solution, costs_of(whole.solution)
    by_name, step_h = shortfalls_mw(solution), solution.problem.step_h
    return {
        "realised_cost": sum(cost.values()),
        "cost": cost,
        "planned_cost": float(whole.planned_costs.sum()),
        "shortfall_mwh": {name: float(mw.sum() * step_h) for name, mw in by_name.items()},
        "fields": fields_of(solution),
    }


def tables_by_time(whole: Stitched) -> dict[str, "pd.DataFrame"]:
    """By day, week and step, and the families' tables without their one scenario."""
    by_step = _by_step(whole)
    by_day = _by_day(whole, by_step)
    tables = {"by_day": by_day, "by_week": _by_week(by_day), "by_step": by_step}
    for name, table in tables_of(whole.solution).items():
        if name != "scenario_costs":
            own = f"family_{name}" if name.lower() in tables else name
            tables[own] = table.drop(columns="scenario", errors="ignore")
    return tables


def shortfalls_mw(solution: Solution) -> dict[str, Array]:
    """By name and step."""
    found: dict[str, Array] = {}
    for family in solution.problem.families:
        with blaming(f"family {family.name!r}, in shortfalls"):
            for name, mw in family.shortfalls(solution).items():
                found[name] = found.get(name, 0) + mw[0].round(9)
    return found


def _by_step(whole: Stitched) -> "pd.DataFrame":
    problem = whole.solution.problem
    assert problem.window is not None
    return whole.solution.frame(
        [problem.steps],
        day=np.searchsorted(problem.window.day_starts, range(len(problem.steps)), "right"),
        clock_h=problem.window.clock_h,
        realised_cost=sum(whole.costs.values()),
        **{f"{part}_cost": money for part, money in whole.costs.items()},
        **{f"{name}_mw": mw for name, mw in shortfalls_mw(whole.solution).items()},
    )


def _by_day(whole: Stitched, by_step: "pd.DataFrame") -> "pd.DataFrame":
    step_h, days = whole.solution.problem.step_h, by_step.groupby("day")
    table = days.sum().drop(columns=["step", "clock_h"])
    in_mw = [name for name in table if name.endswith("_mw")]
    table[in_mw] *= step_h
    table.insert(0, "length_h", days.size() * step_h)
    table.insert(1, "planned_cost", whole.planned_costs)
    table["commitment_gap"] = whole.gaps
    return table.rename(columns={name: f"{name}h" for name in in_mw}).reset_index()


def _by_week(by_day: "pd.DataFrame") -> "pd.DataFrame":
    weeks = by_day.groupby(((by_day["day"] - 1) // _DAYS_A_WEEK + 1).rename("week"))
    table = weeks.sum().drop(columns=["day", "length_h", "commitment_gap"])
    table.insert(0, "days", weeks.size())
    return table.reset_index()
