"""Reserve from plugged-in vehicles.

Upward they can charge less or discharge more, and downward the reverse. If it is called for the
whole of a piece, the battery must still be within its limits at that piece's end. The folder
`reserve` has the stricter rule, under which a vehicle also keeps its target.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import attrs
import numpy as np

import ucev
from ucev import Array, Expr
from ucev_plugins.figures.series import panels
from ucev_plugins.reserves.quantities import PRODUCTS
from ucev_plugins.system.quantities import DOWN_RESERVE_MW, UP_RESERVE_MW
from ucev_plugins.vehicles.batteries import energy_per_mw
from ucev_plugins.vehicles.quantities import (
    CHARGE_MW,
    DELIVERABLE_MW,
    DISCHARGE_MW,
    DISCHARGE_ROOM_MW,
    FLEET_DOWN_MW,
    FLEET_UP_MW,
    PIECES,
    STORED_MWH,
)
from ucev_plugins.vehicles.reserve import in_rows
from ucev_plugins.vehicles.reserve.offers import FirmOffer, Offer, call_steps, offering
from ucev_plugins.vehicles.reserve.selling import FleetReserve
from ucev_plugins.vehicles.stays.in_rows import in_mw, limits_in_rows
from ucev_plugins.vehicles.stays.limits import VehicleRule
from ucev_plugins.vehicles.stays.quantities import (
    CALL_STEPS,
    CAN_DISCHARGE,
    CAN_SCHEDULE,
    IS_POOLED,
    MODE_SHARES,
    V2G_SHARES,
)
from ucev_plugins.vehicles.stays.stays import fleet_table, gather_by_fleet, stays_in_rows
from ucev_plugins.vehicles.travel.quantities import FLEETS

if TYPE_CHECKING:
    import pandas as pd


def _offering(problem: ucev.Problem) -> Array:
    """Whether each stay's vehicles hold reserve by this file's rule, with one row for each stay."""
    stays, fleets = stays_in_rows(problem), offering(problem)[0]
    is_willing = stays.spread([fleet in fleets for fleet in problem[FLEETS]]) > 0
    return np.asarray(is_willing & stays.scheduled)


class VehicleReserve(VehicleRule):
    """Scheduled vehicles hold reserve, as far as both their charger and their battery back it."""

    name = "ev-reserve"
    settings = (Offer, FirmOffer)
    provides = (CALL_STEPS,)
    contributes = (UP_RESERVE_MW, DOWN_RESERVE_MW, FLEET_UP_MW, FLEET_DOWN_MW, *DELIVERABLE_MW)
    requires = (
        *(FLEETS, PRODUCTS, MODE_SHARES, V2G_SHARES, CAN_SCHEDULE, CAN_DISCHARGE),
        *(PIECES, CHARGE_MW, DISCHARGE_MW, DISCHARGE_ROOM_MW, STORED_MWH),
    )

    def prepare(self, problem: ucev.Problem) -> None:
        steps = {fleet.name: call_steps(problem, fleet) for fleet in offering(problem)[1]}
        problem.provide(CALL_STEPS, steps)

    def why_rows(self, problem: ucev.Problem) -> str | None:
        if problem[IS_POOLED] or offering(problem)[0]:
            return "unless each fleet that offers reserve has reserve_keeps_target = true"
        return super().why_rows(problem)

    def build(self, model: ucev.Model) -> None:
        problem = model.problem
        if offering(problem)[0]:
            _hold_for_one_piece(model)
        if problem[CALL_STEPS]:
            for total, own_mw in zip(DELIVERABLE_MW, in_rows.deliverable_mw(model), strict=True):
                model.add(total, gather_by_fleet(problem, own_mw))

    def check(self, solution: ucev.Solution) -> None:
        problem, stays = solution.problem, stays_in_rows(solution.problem)
        if offering(problem)[0]:
            _check_for_one_piece(solution)
        if problem[CALL_STEPS]:
            for total, own_mw in zip(DELIVERABLE_MW, in_rows.checked_mw(solution), strict=True):
                solution.add(total, stays.by_fleet(own_mw, len(problem.steps)))

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        held = {"up_mw": solution[FLEET_UP_MW], "down_mw": solution[FLEET_DOWN_MW]}
        return {"ev_reserve": fleet_table(solution, **held)}


def _hold_for_one_piece(model: ucev.Model) -> None:
    problem, pieces = model.problem, model[PIECES]
    max_charge_mw = pieces.max_charge_mw * _offering(problem)
    max_discharge_mw = pieces.max_discharge_mw * _offering(problem) * problem[CAN_DISCHARGE]
    held = _add_variables(model, max_charge_mw, max_discharge_mw)

    _within_charging_power(model, held, max_charge_mw)
    _within_discharging_power(model, held, max_discharge_mw)
    _within_battery(model, held, where=max_charge_mw.any(axis=0) | max_discharge_mw.any(axis=0))

    up_mw = gather_by_fleet(problem, held.less_charge_mw + held.more_discharge_mw)
    down_mw = gather_by_fleet(problem, held.less_discharge_mw + held.more_charge_mw)
    model.add(FLEET_UP_MW, up_mw)
    model.add(FLEET_DOWN_MW, down_mw)
    model.add(UP_RESERVE_MW, up_mw.sum(axis=0))
    model.add(DOWN_RESERVE_MW, down_mw.sum(axis=0))


def _check_for_one_piece(solution: ucev.Solution) -> None:
    problem, stays, pieces = solution.problem, stays_in_rows(solution.problem), solution[PIECES]
    charge, discharge = solution[CHARGE_MW], solution[DISCHARGE_MW]
    max_discharge = np.minimum(pieces.max_discharge_mw, solution[DISCHARGE_ROOM_MW])
    max_discharge = max_discharge * problem[CAN_DISCHARGE]
    less_charge = _checked_mw(solution, "less_charge", charge)
    more_discharge = _checked_mw(solution, "more_discharge", max_discharge - discharge)
    less_discharge = _checked_mw(solution, "less_discharge", discharge)
    more_charge = _checked_mw(solution, "more_charge", pieces.max_charge_mw - charge)

    efficiency_in = stays.key("charge_efficiency")
    efficiency_out = stays.key("discharge_efficiency")
    lost_mwh = (less_charge * efficiency_in + more_discharge / efficiency_out) * problem.step_h
    won_mwh = (more_charge * efficiency_in + less_discharge / efficiency_out) * problem.step_h
    above_min_mwh = solution[STORED_MWH] - stays.key("soc_min") * pieces.battery_mwh
    below_max_mwh = stays.key("soc_max") * pieces.battery_mwh - solution[STORED_MWH]
    solution.at_most("soc_min", lost_mwh, above_min_mwh, stays.axes)
    solution.at_most("soc_max", won_mwh, below_max_mwh, stays.axes)

    up_mw = stays.by_fleet(less_charge + more_discharge, len(problem.steps))
    down_mw = stays.by_fleet(less_discharge + more_charge, len(problem.steps))
    solution.add(FLEET_UP_MW, up_mw)
    solution.add(FLEET_DOWN_MW, down_mw)
    solution.add(UP_RESERVE_MW, up_mw.sum(axis=1))
    solution.add(DOWN_RESERVE_MW, down_mw.sum(axis=1))


@attrs.frozen(eq=False)
class _Held:
    """The four ways to hold reserve, by stay and piece. The first two are upward."""

    less_charge_mw: Expr
    more_discharge_mw: Expr
    less_discharge_mw: Expr
    more_charge_mw: Expr


def _add_variables(model: ucev.Model, max_charge_mw: Array, max_discharge_mw: Array) -> _Held:
    def variable(name: str, most_mw: Array) -> Expr:
        return model.variable(
            name, stays_in_rows(model.problem).axes, upper=model.uncertain(most_mw)
        )

    return _Held(
        less_charge_mw=variable("reserve_less_charge_mw", max_charge_mw),
        more_discharge_mw=variable("reserve_more_discharge_mw", max_discharge_mw),
        less_discharge_mw=variable("reserve_less_discharge_mw", max_discharge_mw),
        more_charge_mw=variable("reserve_more_charge_mw", max_charge_mw),
    )


def _within_charging_power(model: ucev.Model, held: _Held, max_charge_mw: Array) -> None:
    """With the reserve called, the charge stays between 0 and the charger's power."""
    charge_mw, can_charge = model[CHARGE_MW], max_charge_mw.any(axis=0)
    model.require("less_charge", held.less_charge_mw <= charge_mw, where=can_charge)
    called_mw = charge_mw + held.more_charge_mw
    model.require("more_charge", called_mw <= model.uncertain(max_charge_mw), where=can_charge)


def _within_discharging_power(model: ucev.Model, held: _Held, max_discharge_mw: Array) -> None:
    """Likewise the discharge, which also keeps to the limits that other families set."""
    discharge_mw, can_feed = model[DISCHARGE_MW], max_discharge_mw.any(axis=0)
    model.require("less_discharge", held.less_discharge_mw <= discharge_mw, where=can_feed)
    called_mw = discharge_mw + held.more_discharge_mw
    model.require("more_discharge", called_mw <= model.uncertain(max_discharge_mw), where=can_feed)
    model.require("discharge_room", called_mw <= model[DISCHARGE_ROOM_MW], where=can_feed)


def _within_battery(model: ucev.Model, held: _Held, where: Array) -> None:
    """With the reserve called for a whole piece, the battery ends it within its limits."""
    problem, stored_mwh, limits = model.problem, model[STORED_MWH], limits_in_rows(model.problem)
    gain_h, loss_h = energy_per_mw(problem)
    least_mwh, most_mwh = (
        model.uncertain(in_mw(problem, limits.arrival_kwh + kwh)) for kwh in limits.gained_kwh()
    )
    after_up_mwh = stored_mwh - gain_h * held.less_charge_mw - loss_h * held.more_discharge_mw
    after_down_mwh = stored_mwh + loss_h * held.less_discharge_mw + gain_h * held.more_charge_mw
    model.require("soc_min", after_up_mwh >= least_mwh, where=where)
    model.require("soc_max", after_down_mwh <= most_mwh, where=where)


def _checked_mw(solution: ucev.Solution, way: str, room_mw: Array) -> Array:
    """For `check`: the reserve that is held in one way, checked against the room for it."""
    held_mw, over = solution.value(f"reserve_{way}_mw"), stays_in_rows(solution.problem).axes
    solution.at_least(way, held_mw, 0, over)
    solution.at_most(way, held_mw, room_mw * _offering(solution.problem), over)
    return held_mw


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [VehicleReserve(), FleetReserve()]


@ucev.hookimpl
def ucev_figures() -> list[ucev.Figure]:
    title = "Expected reserve that vehicles hold"
    return [panels("ev-reserve", title, "ev_reserve", {"Reserve (MW)": ("up_mw", "down_mw")})]
