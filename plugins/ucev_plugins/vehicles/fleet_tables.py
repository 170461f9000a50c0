"""A schedule's tables by fleet, by place, by mode and per car."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev_plugins.vehicles.fast_path import all_totals
from ucev_plugins.vehicles.stays.groups import groups_of
from ucev_plugins.vehicles.stays.sections import Section, sections_of
from ucev_plugins.vehicles.stays.stays import fleet_table, stays_in_rows
from ucev_plugins.vehicles.totals import FleetTotals
from ucev_plugins.vehicles.travel.quantities import FLEETS

if TYPE_CHECKING:
    import pandas as pd


def fleet_tables(solution: ucev.Solution) -> dict[str, "pd.DataFrame"]:
    """Those by place and by mode are made only if the case has places, or several modes."""
    problem, totals = solution.problem, all_totals(solution)
    by_fleet = totals.by_fleet(problem)
    tables = {"charging": fleet_table(solution, **_columns(by_fleet))}
    if any(fleet.cars for fleet in problem[FLEETS]):
        tables["per_car"] = per_car(solution)
    if any(fleet.places for fleet in problem[FLEETS]):
        tables["charging_by_place"] = _divided(solution, totals, "place", lambda one: one.place)
    if len(problem.modes) > 1:
        tables["charging_by_mode"] = _divided(solution, totals, "mode", lambda one: one.mode)
    return tables


def charge_mw_by_place(solution: ucev.Solution) -> dict[str, ucev.Array]:
    """Expected in each step, over all fleets that have places."""
    problem = solution.problem
    places = list(dict.fromkeys(place for fleet in problem[FLEETS] for place in fleet.places))
    if not places:
        return {}
    charge_mw = all_totals(solution).summed(problem, places, lambda one: one.place).charge_mw
    return dict(zip(places, solution.expected(charge_mw), strict=True))


def _columns(totals: FleetTotals) -> dict[str, ucev.Array]:
    with np.errstate(invalid="ignore"):
        soc = totals.stored_mwh / totals.battery_mwh
    power = {"charge_mw": totals.charge_mw, "discharge_mw": totals.discharge_mw}
    return power | {"plugged_in": totals.plugged_in, "soc": soc}


def _divided(
    solution: ucev.Solution, totals: FleetTotals, column: str, name_of: Callable[[Section], str]
) -> "pd.DataFrame":
    """Like `charging`, with one more column that divides each fleet."""
    problem = solution.problem
    kinds = list(dict.fromkeys((one.fleet, name_of(one)) for one in sections_of(problem)))
    own = totals.summed(problem, kinds, lambda one: (one.fleet, name_of(one)))
    over = (problem.scenarios.axis, ucev.Axis("kind", range(len(kinds))), problem.steps)
    table = solution.frame(over, **_columns(own))
    kind = table.pop("kind").cat.codes.to_numpy()
    table.insert(1, "fleet", np.array([problem[FLEETS][at].name for at, _ in kinds], object)[kind])
    table.insert(2, column, np.array([name for _, name in kinds], object)[kind])
    return table


def per_car(solution: ucev.Solution, weights: ucev.Array | float = 1.0) -> "pd.DataFrame":
    """Expected, over the steps by their weights. A fleet whose cars are not known has NaN."""
    problem, by_fleet = solution.problem, all_totals(solution).by_fleet(solution.problem)
    cars = np.array([fleet.cars or np.nan for fleet in problem[FLEETS]])
    managed = [
        sum(group.share for group in groups_of(problem, fleet) if group.is_scheduled)
        for fleet in problem[FLEETS]
    ]

    def kwh_each(mwh: ucev.Array) -> ucev.Array:
        return np.asarray(1000 * solution.expected(mwh * weights).sum(axis=1) / cars)

    return solution.frame(
        [stays_in_rows(problem).fleet_axis],
        cars=cars,
        managed_cars=cars * managed,
        charged_kwh=kwh_each(by_fleet.charge_mw * problem.step_h),
        discharged_kwh=kwh_each(by_fleet.discharge_mw * problem.step_h),
        off_grid_kwh=kwh_each(by_fleet.off_grid_mwh),
        unreachable_kwh=kwh_each(by_fleet.unreachable_mwh),
    )
