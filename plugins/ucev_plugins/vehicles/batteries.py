"""What charging and discharging do to the batteries, and to the grid."""

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev import Array, Expr
from ucev_plugins.network.injection import connect
from ucev_plugins.network.quantities import (
    BUSES,
    DEVICE_LOAD_MW,
    DEVICE_OUTPUT_MW,
    INJECTION_MW,
)
from ucev_plugins.vehicles import stay_tables
from ucev_plugins.vehicles.fast_path import build_fast_fleets, bulk_totals, check_fast_fleets
from ucev_plugins.vehicles.quantities import (
    CHARGE_MW,
    CHARGING,
    DISCHARGE_MW,
    FLEET_CHARGE_MW,
    FLEET_DISCHARGE_MW,
    PIECES,
    STORED_MWH,
    by_fleet,
)
from ucev_plugins.vehicles.stays.limits import VehicleRule
from ucev_plugins.vehicles.stays.pieces import in_mw, limits_in_rows
from ucev_plugins.vehicles.stays.routes import FastPathKeys, Route, fleets_on
from ucev_plugins.vehicles.stays.stays import fleet_table, stays_in_rows
from ucev_plugins.vehicles.totals import FleetPower, totals_in_rows

if TYPE_CHECKING:
    import pandas as pd

_POWER_BY_FLEET = (FLEET_CHARGE_MW, FLEET_DISCHARGE_MW)


class Batteries(VehicleRule):
    """A battery stays within its limits, and leaves with at least its target."""

    name = "batteries"
    selected = "always"
    settings = (FastPathKeys,)
    provides = (STORED_MWH,)
    contributes = (INJECTION_MW, DEVICE_LOAD_MW, DEVICE_OUTPUT_MW, *_POWER_BY_FLEET)
    requires = (CHARGING, PIECES, CHARGE_MW, DISCHARGE_MW, FleetPower.name, *_POWER_BY_FLEET)

    def build(self, model: ucev.Model) -> None:
        problem = model.problem
        if fleets_on(problem, Route.FAST):
            for total, own_mw in zip(_POWER_BY_FLEET, build_fast_fleets(model), strict=True):
                model.add(total, own_mw)
        _connect_to_buses(model)
        on_arrival_mwh = in_mw(problem, limits_in_rows(problem).arrival_kwh)
        model.provide(STORED_MWH, model.uncertain(on_arrival_mwh) + _energy_balance(model))

    def check(self, solution: ucev.Solution) -> None:
        stays, battery_mwh = stays_in_rows(solution.problem), solution[PIECES].battery_mwh
        held_mwh = _held_mwh(solution)
        solution.provide(STORED_MWH, held_mwh)
        solution.at_least("soc_min", held_mwh, stays.key("soc_min") * battery_mwh, stays.axes)
        solution.at_most("soc_max", held_mwh, stays.key("soc_max") * battery_mwh, stays.axes)
        target_mwh = stays.key("soc_target") * battery_mwh
        steps = len(solution.problem.steps)
        has_left = stays.arrival_h + stays.length_h <= steps * solution.problem.step_h + 1e-6
        wanted_mwh = target_mwh[..., 0] * (stays.wraps | has_left)
        solution.at_least("soc_target", held_mwh[..., -1], wanted_mwh, stays.axes[:1])

        if fleets_on(solution.problem, Route.FAST):
            for total, own_mw in zip(_POWER_BY_FLEET, check_fast_fleets(solution), strict=True):
                solution.add(total, own_mw)
        rows, buses = [fleet.row for fleet in stays.fleets], solution[BUSES]
        draws, feeds = (buses.total(rows, solution[total]) for total in _POWER_BY_FLEET)
        connect(solution, feeds=feeds, draws=draws)

    def fields(self, solution: ucev.Solution) -> Mapping[str, Any]:
        return {
            name: float(solution.expected(solution[total]).sum() * solution.problem.step_h)
            for name, total in zip(("charged_mwh", "discharged_mwh"), _POWER_BY_FLEET, strict=True)
        }

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        totals = totals_in_rows(solution)
        if (bulk := bulk_totals(solution)) is not None:
            totals += bulk
        with np.errstate(invalid="ignore"):
            soc = totals.stored_mwh / totals.battery_mwh
        power = {"charge_mw": totals.charge_mw, "discharge_mw": totals.discharge_mw}
        is_small = totals.piece_count.sum() <= stay_tables.MOST_ROWS_SAVED
        by_piece = functools.partial(stay_tables.stay_charging, solution)
        return {
            "charging": fleet_table(solution, **power, plugged_in=totals.plugged_in, soc=soc),
            "stay_charging": stay_tables.made_if(is_small, by_piece),
            "vehicle_schedules": functools.partial(stay_tables.vehicle_schedules, solution),
        }


def _connect_to_buses(model: ucev.Model) -> None:
    """Each fleet draws from its bus, and feeds it."""
    problem, power_mw = model.problem, [model[total] for total in _POWER_BY_FLEET]
    rows = [fleet.row for fleet in stays_in_rows(problem).fleets]
    is_spread = np.array([model[BUSES].is_spread(row) for row in rows], dtype=bool)[:, None]
    named = zip(("spread_charge_mw", "spread_discharge_mw"), power_mw, strict=True)
    totals_mw = [_as_one_variable(model, name, own, is_spread) for name, own in named]
    draws, feeds = (model[BUSES].gather(rows, own, problem.steps) for own in totals_mw)
    connect(model, feeds=feeds, draws=draws)


def _as_one_variable(
    model: ucev.Model, name: str, by_fleet_mw: ucev.Expr, where: ucev.Array
) -> ucev.Expr:
    """Or every bus that a fleet is spread over would have a term for each of its stays."""
    where = where & by_fleet_mw.varies()
    if not where.any():
        return by_fleet_mw
    upper = np.where(where, np.inf, 0)
    total_mw = model.variable(
        name, by_fleet(model.problem), lower=-upper, upper=upper, auxiliary=True
    )
    model.require(name, total_mw == by_fleet_mw, where=where)
    return total_mw + by_fleet_mw * ~where


def _energy_balance(model: ucev.Model) -> Expr:
    """The energy gained since the arrival follows the charge and the discharge, piece by piece."""
    stays = stays_in_rows(model.problem)
    gain_h, loss_h = energy_per_mw(model.problem)
    change_mwh = gain_h * model[CHARGE_MW] - loss_h * model[DISCHARGE_MW]
    is_tracked = _needs_a_level(model, change_mwh)
    limits = limits_in_rows(model.problem)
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
    model.require("battery_mwh", gained_mwh == gained_mwh.shift(1) + change_mwh, where=is_tracked)
    return gained_mwh


def _needs_a_level(model: ucev.Model, change_mwh: Expr) -> Array:
    """By stay and piece: a stay in which anything is decided, to its last piece in any scenario."""
    hours = model[PIECES].hours.sum(axis=0)
    hours_left = np.flip(np.flip(hours, axis=1).cumsum(axis=1), axis=1)
    is_decided = change_mwh.varies().any(axis=1, keepdims=True)
    return np.asarray(is_decided & (hours_left > 0))


def energy_per_mw(problem: ucev.Problem) -> tuple[Array, Array]:
    """For `build`, by stay: the MWh gained by a MW of charge, and lost by a MW of discharge."""
    stays = stays_in_rows(problem)
    gain_h = stays.key("charge_efficiency") * problem.step_h
    loss_h = problem.step_h / stays.key("discharge_efficiency")
    return gain_h, loss_h


def _held_mwh(solution: ucev.Solution) -> Array:
    """For `check`: what the batteries hold at the end of each piece."""
    stays, pieces = stays_in_rows(solution.problem), solution[PIECES]
    gained = solution[CHARGE_MW] * stays.key("charge_efficiency")
    lost = solution[DISCHARGE_MW] / stays.key("discharge_efficiency")
    on_arrival = stays.key("soc_target") * pieces.battery_mwh - pieces.needed_mwh
    return np.asarray(on_arrival + np.cumsum(gained - lost, axis=-1) * solution.problem.step_h)


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Batteries(), FleetPower()]
