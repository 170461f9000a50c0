"""What charging and discharging do to the batteries, and to the grid."""

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev import Array, Expr
from ucev_plugins.network.quantities import DEVICE_LOAD_MW, DEVICE_OUTPUT_MW, INJECTION_MW
from ucev_plugins.system.quantities import EXTRA_LOAD_MW
from ucev_plugins.system.shortfall import rounded
from ucev_plugins.vehicles import stay_tables
from ucev_plugins.vehicles.fast_path import all_totals, build_fast_fleets, check_fast_fleets
from ucev_plugins.vehicles.fleet_power import (
    FURTHER_POWER,
    POWER_BY_FLEET,
    FleetPower,
    check_connections,
    connect_to_buses,
)
from ucev_plugins.vehicles.fleet_tables import charge_mw_by_place, fleet_tables, per_car
from ucev_plugins.vehicles.quantities import (
    CHARGE_MW,
    CHARGING,
    DELIVERABLE_MW,
    DISCHARGE_MW,
    PIECES,
    STORED_MWH,
)
from ucev_plugins.vehicles.stays.arrays import Run
from ucev_plugins.vehicles.stays.in_rows import in_mw, limits_in_rows
from ucev_plugins.vehicles.stays.limits import VehicleRule
from ucev_plugins.vehicles.stays.routes import FastPathKeys, Route, fleets_on
from ucev_plugins.vehicles.stays.stays import stays_in_rows

if TYPE_CHECKING:
    import pandas as pd

_POWER = (*POWER_BY_FLEET, *FURTHER_POWER)


class Batteries(VehicleRule):
    """A battery stays within its limits, and leaves with at least its target."""

    name = "batteries"
    selected = "always"
    settings = (FastPathKeys,)
    provides = (STORED_MWH,)
    contributes = (INJECTION_MW, DEVICE_LOAD_MW, DEVICE_OUTPUT_MW, *_POWER, *DELIVERABLE_MW)
    requires = (CHARGING, PIECES, CHARGE_MW, DISCHARGE_MW, FleetPower.name, *_POWER)

    def build(self, model: ucev.Model) -> None:
        problem = model.problem
        if fleets_on(problem, Route.FAST):
            build_fast_fleets(model)
        connect_to_buses(model)
        on_arrival_mwh = in_mw(problem, limits_in_rows(problem).arrival_kwh)
        model.provide(STORED_MWH, model.uncertain(on_arrival_mwh) + _energy_balance(model))

    def check(self, solution: ucev.Solution) -> None:
        stays, battery_mwh = stays_in_rows(solution.problem), solution[PIECES].battery_mwh
        arrival_mwh, held_mwh = _held_mwh(solution)
        solution.provide(STORED_MWH, held_mwh)
        least_mwh = stays.key("soc_min") * battery_mwh
        solution.at_least("soc_min", held_mwh, least_mwh, stays.axes)
        solution.at_most("soc_max", held_mwh, stays.key("soc_max") * battery_mwh, stays.axes)
        target_mwh = stays.key("soc_target") * battery_mwh
        steps = len(solution.problem.steps)
        has_left = stays.arrival_h + stays.length_h <= steps * solution.problem.step_h + 1e-6
        wanted_mwh = target_mwh[..., 0] * (stays.has_target & (stays.wraps | has_left))
        solution.at_least("soc_target", held_mwh[..., -1], wanted_mwh, stays.axes[:1])
        for run in (run for run in stays.runs if run.stays_per_battery > 1):
            _check_the_road(solution, run, arrival_mwh - least_mwh)

        if fleets_on(solution.problem, Route.FAST):
            check_fast_fleets(solution)
        check_connections(solution)

    def fields(self, solution: ucev.Solution) -> Mapping[str, Any]:
        fields: dict[str, Any] = {
            name: float(solution.expected(solution[total]).sum() * solution.problem.step_h)
            for name, total in zip(("charged_mwh", "discharged_mwh"), POWER_BY_FLEET, strict=True)
        }
        if by_place := charge_mw_by_place(solution):
            fields["charged_mwh_by_place"] = {
                place: mw.sum() * solution.problem.step_h for place, mw in by_place.items()
            }
        return fields

    def tallies_by_step(
        self, solution: ucev.Solution, cost_by_step: ucev.Array
    ) -> Mapping[str, Any]:
        step_h = solution.problem.step_h
        charge_mw, discharge_mw = (solution[total][0].sum(axis=0) for total in POWER_BY_FLEET)
        load_mw = solution.problem.load_mw + solution[EXTRA_LOAD_MW][0] + charge_mw - discharge_mw
        return {
            "charged_mwh": ucev.Tally(charge_mw * step_h, column="charged_mwh"),
            "discharged_mwh": ucev.Tally(discharge_mw * step_h, column="discharged_mwh"),
            "charged_mwh_by_place": {
                place: ucev.Tally(mw * step_h, column=f"{place}_charged_mwh")
                for place, mw in charge_mw_by_place(solution).items()
            },
            "peak_with_vehicles_mw": ucev.Tally(load_mw, "max", "peak_with_vehicles_mw"),
        }

    def tables_over_steps(
        self, solution: ucev.Solution, weights: ucev.Array, costs: Mapping[str, float]
    ) -> Mapping[str, Any]:
        table = per_car(solution, weights)
        return {"per_car": table.set_index(list(table.columns[:3]))}

    def state_by_step(self, solution: ucev.Solution) -> Mapping[str, ucev.Array]:
        stored_mwh = all_totals(solution).stored_mwh[0]
        return {"vehicles_mwh": stored_mwh} if len(stored_mwh) else {}

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        is_small = all_totals(solution).piece_count.sum() <= stay_tables.MOST_ROWS_SAVED
        is_small = is_small and not fleets_on(solution.problem, Route.TRACKED)
        by_piece = functools.partial(stay_tables.stay_charging, solution)
        return fleet_tables(solution) | {
            "stay_charging": stay_tables.made_if(is_small, by_piece),
            "vehicle_schedules": functools.partial(stay_tables.vehicle_schedules, solution),
        }

    def remarks(self, solution: ucev.Solution) -> list[str]:
        by_place = [
            f"{place} {rounded(mw.sum() * solution.problem.step_h)}"
            for place, mw in charge_mw_by_place(solution).items()
        ]
        return (
            [f"Expected charging by place, in MWh: {', '.join(by_place)}."] if by_place[1:] else []
        )


def _energy_balance(model: ucev.Model) -> Expr:
    """The energy gained follows the charge and the discharge, piece by piece.

    It counts from what an unmanaged vehicle arrives with. One that carries its charge brings along
    what it has gained in its last stay beyond an unmanaged one.
    """
    stays = stays_in_rows(model.problem)
    gain_h, loss_h = energy_per_mw(model.problem)
    change_mwh = gain_h * model[CHARGE_MW] - loss_h * model[DISCHARGE_MW]
    is_tracked = _needs_a_level(model, change_mwh)
    limits = limits_in_rows(model.problem)
    needed_mwh = in_mw(model.problem, limits.needed_kwh)
    if not (may_discharge := model[DISCHARGE_MW].varies().any(axis=1, keepdims=True)).all():
        limits = limits.narrowed(max_discharge_kw=np.where(may_discharge, np.inf, 0))
    least_mwh, most_mwh = (in_mw(model.problem, kwh) for kwh in limits.tight_gained_kwh())
    gained_mwh = model.variable(
        "gained_mwh",
        stays.axes,
        lower=model.uncertain(least_mwh * is_tracked),
        upper=model.uncertain(most_mwh * is_tracked),
        auxiliary=True,
    )
    before_mwh = gained_mwh.shift(1)
    if len(last := np.flatnonzero(stays.follows & is_tracked[:, 0]) - 1):
        at_the_end_mwh = gained_mwh[last, is_tracked[last].sum(axis=1) - 1]
        brought_mwh = at_the_end_mwh - model.uncertain(needed_mwh[:, last, 0])
        before_mwh = before_mwh + brought_mwh.scatter((last + 1, 0 * last), stays.axes)
    model.require("battery_mwh", gained_mwh == before_mwh + change_mwh, where=is_tracked)
    return gained_mwh


def _needs_a_level(model: ucev.Model, change_mwh: Expr) -> Array:
    """By stay and piece: a battery for which anything is decided, to each stay's last piece."""
    hours, follows = model[PIECES].hours.sum(axis=0), stays_in_rows(model.problem).follows
    has_hours_left = np.flip(np.flip(hours, axis=1).cumsum(axis=1), axis=1) > 0
    has_hours_left[:, 0] |= follows | np.roll(follows, -1)  # even an empty stay passes energy on
    battery = np.cumsum(~follows)
    is_decided = np.isin(battery, battery[change_mwh.varies().any(axis=1)])
    return np.asarray(is_decided[:, None] & has_hours_left)


def energy_per_mw(problem: ucev.Problem) -> tuple[Array, Array]:
    """For `build`, by stay: the MWh gained by a MW of charge, and lost by a MW of discharge."""
    stays = stays_in_rows(problem)
    gain_h = stays.key("charge_efficiency") * problem.step_h
    loss_h = problem.step_h / stays.key("discharge_efficiency")
    return gain_h, loss_h


def _held_mwh(solution: ucev.Solution) -> tuple[Array, Array]:
    """For `check`: what the batteries hold on arrival, and at the end of each piece."""
    stays, pieces = stays_in_rows(solution.problem), solution[PIECES]
    gained = solution[CHARGE_MW] * stays.key("charge_efficiency")
    lost = solution[DISCHARGE_MW] / stays.key("discharge_efficiency")
    so_far = np.cumsum(gained - lost, axis=-1) * solution.problem.step_h
    target = stays.key("soc_target") * pieces.battery_mwh
    on_arrival = target - pieces.needed_mwh
    for run in (run for run in stays.runs if run.fleet.places):
        driven = (stays.vehicles * stays.energy_kwh / 1000)[..., None]
        used = run.by_battery(driven - pieces.off_grid_mwh - pieces.unreachable_mwh)
        in_stays = run.by_battery(so_far[..., -1:])
        leaving = run.by_battery(target)[..., -1:] + np.cumsum(in_stays - used, axis=-1)
        on_arrival[:, run.stays, 0] = (leaving - in_stays).reshape(len(leaving), -1)
    return on_arrival, on_arrival + so_far


def _check_the_road(solution: ucev.Solution, run: Run, spare_mwh: Array) -> None:
    """Between its stays, a vehicle keeps `soc_min`, and it is never in two of them at once."""
    problem, stays = solution.problem, stays_in_rows(solution.problem)
    over = [stays.axes[0][run.stays]]
    solution.at_least("soc_min on the road", spare_mwh[:, run.stays, 0], 0, over)
    arrival_h, length_h = (
        run.by_battery(one[..., None]) for one in (stays.arrival_h, stays.length_h)
    )
    next_h = np.roll(arrival_h, -1, axis=-1)
    next_h[..., -1] += len(problem.steps) * problem.step_h
    overlap_h = (arrival_h + length_h - next_h).reshape(len(next_h), -1)
    solution.at_most("one place at a time", overlap_h, 0, over)


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Batteries(), FleetPower()]
