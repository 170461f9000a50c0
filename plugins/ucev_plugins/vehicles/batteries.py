"""What charging and discharging do to the batteries, and to the grid."""

import functools
from collections.abc import Mapping, Sequence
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
    BULK_CHARGE_MW,
    BULK_DISCHARGE_MW,
    CHARGE_MW,
    CHARGING,
    DISCHARGE_MW,
    FLEET_CHARGE_MW,
    FLEET_DISCHARGE_MW,
    PIECES,
    STORED_MWH,
    by_fleet,
)
from ucev_plugins.vehicles.stays.routes import KnownToTheFastPath, Route, fleets_on
from ucev_plugins.vehicles.stays.stays import fleet_table, stays_in_rows
from ucev_plugins.vehicles.totals import totals_in_rows

if TYPE_CHECKING:
    import pandas as pd

_POWER_BY_FLEET = (FLEET_CHARGE_MW, FLEET_DISCHARGE_MW)
_POWER_IN_BULK = (BULK_CHARGE_MW, BULK_DISCHARGE_MW)


class Batteries(ucev.Family, KnownToTheFastPath):
    """A battery stays within its limits, and leaves with at least its target."""

    name = "batteries"
    selected = "always"
    provides = (STORED_MWH,)
    contributes = (
        INJECTION_MW,
        DEVICE_LOAD_MW,
        DEVICE_OUTPUT_MW,
        *_POWER_BY_FLEET,
        *_POWER_IN_BULK,
    )
    requires = (CHARGING, PIECES, CHARGE_MW, DISCHARGE_MW)

    def build(self, model: ucev.Model) -> None:
        _connect_to_buses(model, self)
        gained_mwh = _energy_balance(model)
        stays, pieces = stays_in_rows(model.problem), model[PIECES]
        on_arrival_mwh = stays.key("soc_target") * pieces.battery_mwh - pieces.needed_mwh
        model.provide(STORED_MWH, model.uncertain(on_arrival_mwh) + gained_mwh)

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

        power_mw = [stays.by_fleet(solution[way], steps) for way in (CHARGE_MW, DISCHARGE_MW)]
        if fleets_on(solution.problem, Route.FAST):
            power_mw = _with_bulk(solution, power_mw, check_fast_fleets(solution))
        rows, buses = [fleet.row for fleet in stays.fleets], solution[BUSES]
        connect(
            solution, feeds=buses.total(rows, power_mw[1]), draws=buses.total(rows, power_mw[0])
        )
        _add_by_fleet(solution, self, power_mw)

    def fields(self, solution: ucev.Solution) -> Mapping[str, Any]:
        def expected_mwh(*ways: ucev.Sum) -> float:
            total_mw = sum(solution.expected(solution[way]).sum() for way in ways)
            return float(total_mw * solution.problem.step_h)

        return {
            "charged_mwh": expected_mwh(CHARGE_MW, BULK_CHARGE_MW),
            "discharged_mwh": expected_mwh(DISCHARGE_MW, BULK_DISCHARGE_MW),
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


def _connect_to_buses(model: ucev.Model, family: ucev.Family) -> None:
    """Each fleet draws from its bus, and feeds it. A piece counts in the step that it falls in."""
    problem, stays = model.problem, stays_in_rows(model.problem)
    cell, over = (stays.fleet[:, None], stays.step), by_fleet(problem)
    power_mw = [model[way].scatter(cell, over) for way in (CHARGE_MW, DISCHARGE_MW)]
    if fleets_on(problem, Route.FAST):
        power_mw = _with_bulk(model, power_mw, build_fast_fleets(model))
    rows = [fleet.row for fleet in stays.fleets]
    is_spread = np.array([model[BUSES].is_spread(row) for row in rows], dtype=bool)[:, None]
    named = zip(("spread_charge_mw", "spread_discharge_mw"), power_mw, strict=True)
    totals_mw = [_as_one_variable(model, name, own, is_spread) for name, own in named]
    draws, feeds = (model[BUSES].gather(rows, own, problem.steps) for own in totals_mw)
    connect(model, feeds=feeds, draws=draws)
    _add_by_fleet(model, family, power_mw)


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


def _with_bulk(
    model: ucev.Model | ucev.Solution, in_rows_mw: Sequence[Any], in_bulk_mw: Sequence[Any]
) -> list[Any]:
    """The charge and the discharge of both kinds of fleet together."""
    for total, own_mw in zip(_POWER_IN_BULK, in_bulk_mw, strict=True):
        model.add(total, own_mw)
    return [one + other for one, other in zip(in_rows_mw, in_bulk_mw, strict=True)]


def _add_by_fleet(
    model: ucev.Model | ucev.Solution, family: ucev.Family, power_mw: Sequence[Any]
) -> None:
    for total, own_mw in zip(_POWER_BY_FLEET, power_mw, strict=True):
        if total in family.contributes:  # an older subclass may list sums of its own
            model.add(total, own_mw)


def _energy_balance(model: ucev.Model) -> Expr:
    """The energy gained since the arrival follows the charge and the discharge, piece by piece."""
    stays = stays_in_rows(model.problem)
    gain_h, loss_h = energy_per_mw(model.problem)
    change_mwh = gain_h * model[CHARGE_MW] - loss_h * model[DISCHARGE_MW]
    is_tracked = _needs_a_level(model, change_mwh)
    least_mwh, most_mwh = _limits_on_gain(model)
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


def _limits_on_gain(model: ucev.Model) -> tuple[Array, Array]:
    """The least and the most energy gained since the arrival, by scenario, stay and piece.

    The plain rule keeps the battery between soc_min and soc_max, and at its target in the end.
    The limits are also as tight as the charger allows, so that a mean of scenarios is tight too.
    """
    stays, pieces = stays_in_rows(model.problem), model[PIECES]
    below_target_mwh = (stays.key("soc_target") - stays.key("soc_min")) * pieces.battery_mwh
    above_target_mwh = (stays.key("soc_max") - stays.key("soc_target")) * pieces.battery_mwh

    gain_h, loss_h = energy_per_mw(model.problem)
    may_discharge = model[DISCHARGE_MW].varies().any(axis=1, keepdims=True)
    could_have_gained_mwh = np.cumsum(gain_h * pieces.max_charge_mw, axis=-1)
    could_have_lost_mwh = np.cumsum(loss_h * pieces.max_discharge_mw, axis=-1) * may_discharge
    could_still_gain_mwh = could_have_gained_mwh[..., -1:] - could_have_gained_mwh

    # In the last piece nothing more can be gained, so the least is the target.
    least_mwh = pieces.needed_mwh - np.minimum(below_target_mwh, could_still_gain_mwh)
    most_mwh = np.minimum(pieces.needed_mwh + above_target_mwh, could_have_gained_mwh)
    return np.clip(least_mwh, -could_have_lost_mwh, most_mwh), most_mwh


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
    """Offer this plugin's family to ucev."""
    return [Batteries()]
