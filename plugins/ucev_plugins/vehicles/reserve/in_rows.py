"""The reserve that single stays can deliver: once as rows, and again for the check.

A call moves a vehicle's power by the same amount in each of its steps. At the end of each, the
battery must be within its limits, and able to reach every later target at full power. In a call's
later steps, a vehicle that may feed counts each MWh as if it were discharged.
"""

import numpy as np

import ucev
from ucev import Array, Expr
from ucev_plugins.vehicles.quantities import (
    CHARGE_MW,
    DISCHARGE_MW,
    DISCHARGE_ROOM_MW,
    PIECES,
    STORED_MWH,
)
from ucev_plugins.vehicles.stays.calls import most_held_kw
from ucev_plugins.vehicles.stays.in_rows import in_mw, is_narrowed, limits_in_rows
from ucev_plugins.vehicles.stays.limits import INSTANT_H
from ucev_plugins.vehicles.stays.quantities import CALL_STEPS, CAN_DISCHARGE
from ucev_plugins.vehicles.stays.stays import stays_in_rows


def _steps_and_feeding(problem: ucev.Problem) -> tuple[Array, Array, Array]:
    """With a row for each stay: the steps of a call up and of one down, and whether it may feed."""
    stays = stays_in_rows(problem)
    up, down = (
        stays.spread([problem[CALL_STEPS].get(one.name, (0, 0))[way] for one in stays.fleets])
        for way in range(2)
    )
    has_chargers = stays.spread([any(fleet.discharge_kw_by_place) for fleet in stays.fleets]) > 0
    may_feed = has_chargers & stays.in_v2g & stays.scheduled & problem[CAN_DISCHARGE]
    return (up * stays.scheduled).astype(int), (down * stays.scheduled).astype(int), may_feed


def deliverable_mw(model: ucev.Model) -> tuple[Expr, Expr]:
    """Up and down, by stay and piece. It adds the rows it needs."""
    problem, stays = model.problem, stays_in_rows(model.problem)
    up_steps, down_steps, may_feed = _steps_and_feeding(problem)
    limits = limits_in_rows(problem).narrowed(max_discharge_kw=np.where(may_feed, np.inf, 0))

    def data(one_vehicle: Array) -> Expr:
        return model.uncertain(in_mw(problem, one_vehicle))

    def variable(way: str, steps: Array) -> Expr:
        most_kw = sum(
            most_held_kw(limits, one) * (steps == one) for one in np.unique(steps).tolist()
        )
        upper = data(most_kw + np.zeros(limits.hours.shape))
        return model.variable(f"deliverable_{way}_mw", stays.axes, upper=upper, auxiliary=True)

    up_mw, down_mw = variable("up", up_steps), variable("down", down_steps)
    holds_up, holds_down = up_mw.varies(), down_mw.varies()
    least_kwh, most_kwh = limits.gained_kwh()
    still_kwh = limits.gain_kwh.sum(axis=-1, keepdims=True) - limits.gain_kwh.cumsum(axis=-1)
    floor_kwh = np.maximum(least_kwh, limits.least_final_gain_kwh - still_kwh)
    above_mwh = model[STORED_MWH] - data(limits.arrival_kwh + floor_kwh)
    below_mwh = data(limits.arrival_kwh + most_kwh) - model[STORED_MWH]
    charge_mw, discharge_mw = model[CHARGE_MW], model[DISCHARGE_MW]
    gain_h = stays.key("charge_efficiency") * problem.step_h
    loss_h = np.where(may_feed, problem.step_h / stays.key("discharge_efficiency"), gain_h)
    drawn_mw, extra_h = charge_mw - discharge_mw, loss_h - gain_h

    # In the first step: whether the called power charges or discharges, the level is the lower.
    model.require("up_charging", gain_h * up_mw <= above_mwh + extra_h * discharge_mw, holds_up)
    is_enough = loss_h * up_mw <= above_mwh + extra_h * charge_mw
    model.require("up_feeding", is_enough, holds_up & may_feed)
    model.require(
        "down_charging", gain_h * down_mw <= below_mwh - extra_h * discharge_mw, holds_down
    )

    up_rooms = {"power": drawn_mw + data(limits.max_discharge_kw)}
    if may_feed.any():
        up_rooms["discharge_room"] = drawn_mw + model[DISCHARGE_ROOM_MW]
    down_room_mw = data(limits.max_charge_kw) - drawn_mw
    for way, held_mw, steps, rooms, spare_mwh in (
        ("up", up_mw, up_steps, up_rooms, above_mwh),
        ("down", down_mw, down_steps, {"power": down_room_mw}, below_mwh),
    ):
        for later in range(steps.max(initial=0)):
            where = held_mw.varies() & (steps > later)
            at = np.minimum(np.arange(len(stays.axes[1])) + later, len(stays.axes[1]) - 1)
            for name, room_mw in rooms.items():
                is_within = held_mw <= room_mw[:, at].over(*stays.axes)
                model.require(
                    f"{way}_{name}_{later}", is_within, where & (may_feed | (name == "power"))
                )
            if later:
                lasts = (later + 1) * loss_h * held_mw <= spare_mwh[:, at].over(*stays.axes)
                model.require(f"{way}_energy_{later}", lasts, where)
    return up_mw, down_mw


def checked_mw(solution: ucev.Solution) -> tuple[Array, Array]:
    """The most that the schedule can deliver, up and down, by scenario, stay and piece."""
    problem, stays, pieces = solution.problem, stays_in_rows(solution.problem), solution[PIECES]
    up_steps, down_steps, may_feed = _steps_and_feeding(problem)
    step_h, after_mwh = problem.step_h, solution[STORED_MWH]
    into, out_of = stays.key("charge_efficiency"), stays.key("discharge_efficiency")
    charge_mw, discharge_mw = solution[CHARGE_MW], solution[DISCHARGE_MW]
    drawn_mw = charge_mw - discharge_mw
    before_mwh = after_mwh - (charge_mw * into - discharge_mw / out_of) * step_h
    floor_mwh, ceiling_mwh = _safe_levels_mwh(solution)
    feeding_mw = np.minimum(pieces.max_discharge_mw, solution[DISCHARGE_ROOM_MW]) * may_feed

    must_gain_mw = (floor_mwh - before_mwh) / step_h
    least_drawn_mw = np.where(must_gain_mw > 0, must_gain_mw / into, must_gain_mw * out_of)
    most_drawn_mw = (ceiling_mwh - before_mwh) / step_h / into
    is_there = pieces.hours > step_h - INSTANT_H
    mwh_per_mw = np.where(may_feed, 1 / out_of, into) * step_h
    found = []
    for steps, most_mw, room_mw, spare_mwh in (
        (up_steps, drawn_mw - least_drawn_mw, drawn_mw + feeding_mw, after_mwh - floor_mwh),
        (
            down_steps,
            most_drawn_mw - drawn_mw,
            pieces.max_charge_mw - drawn_mw,
            ceiling_mwh - after_mwh,
        ),
    ):
        held_mw = np.minimum(most_mw, room_mw) * is_there * (steps > 0)
        for later in range(1, steps.max(initial=0)):
            then_mw = np.minimum(room_mw, spare_mwh / (mwh_per_mw * (later + 1))) * is_there
            then_mw = np.pad(then_mw, [(0, 0), (0, 0), (0, later)])[..., later:]
            held_mw = np.where(steps > later, np.minimum(held_mw, then_mw), held_mw)
        found.append(np.maximum(held_mw, 0))
    return found[0], found[1]


def _safe_levels_mwh(solution: ucev.Solution) -> tuple[Array, Array]:
    """At the end of each piece: the least from which all that follows is in reach, and the most."""
    problem, stays, pieces = solution.problem, stays_in_rows(solution.problem), solution[PIECES]
    least_mwh, target_mwh, most_mwh = (
        stays.key(key) * pieces.battery_mwh for key in ("soc_min", "soc_target", "soc_max")
    )
    gain_mwh = pieces.max_charge_mw * stays.key("charge_efficiency") * problem.step_h
    in_all_mwh = gain_mwh.sum(axis=-1, keepdims=True)
    driven_mwh = (stays.vehicles * stays.energy_kwh / 1000)[..., None]
    used_mwh = driven_mwh - pieces.off_grid_mwh - pieces.unreachable_mwh
    leaving_mwh = np.where(stays.has_target[..., None], target_mwh, least_mwh)
    for run in (run for run in stays.runs if run.stays_per_battery > 1):
        leaving, least, in_all, used = map(
            run.by_battery, (leaving_mwh, least_mwh, in_all_mwh, used_mwh)
        )
        for turn in range(run.stays_per_battery - 1, 0, -1):
            arriving = np.maximum(leaving[..., turn] - in_all[..., turn], least[..., turn])
            leaving[..., turn - 1] = np.maximum(leaving[..., turn - 1], arriving + used[..., turn])
        leaving_mwh[:, run.stays, 0] = leaving.reshape(len(leaving), -1)
    if is_narrowed(problem):  # a rule's own check tests what it makes of the limits
        limits = limits_in_rows(problem)
        least_mwh, most_mwh = (
            in_mw(problem, limits.arrival_kwh + one) for one in limits.gained_kwh()
        )
    return np.maximum(least_mwh, leaving_mwh - in_all_mwh + gain_mwh.cumsum(axis=-1)), most_mwh
