"""What each piece of each stay allows and needs: once for the rows, and again for the checks."""

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.stays.arrays import Run, Stays
from ucev_plugins.vehicles.stays.in_rows import in_mw, is_narrowed, limits_in_rows
from ucev_plugins.vehicles.stays.stays import stays_in_rows


@attrs.frozen(eq=False)
class Pieces:
    """What each piece of each stay allows and needs, as `model[PIECES]` gives it.

    A piece is the part of a stay that falls in one step. Each array is of scenarios by stays by
    pieces, or by 1 where it is of the whole stay. Energy and power are totals over the stay's
    vehicles. Power is at the meter, as a mean over the piece's whole step. In `build`, pass an
    array through `model.uncertain` to use it in a row.

    Attributes:
        stays: The `Stays` that these are the pieces of. Fleets on the fast path are not among them.
        hours: How long the vehicles are plugged in during the piece; 0 outside the stay.
        battery_mwh: The capacity of the batteries. Of the whole stay.
        max_charge_mw: The most that the chargers can draw, and that any `VehicleRule` allows.
        max_discharge_mw: The most that they can feed; 0 if the vehicles cannot be scheduled, or
            take no part in V2G. Rules narrow `DISCHARGE_ROOM_MW` instead.
        on_arrival_mw: What they draw if they charge at full power from their arrival until they
            reach their target.
        needed_mwh: What the batteries must gain to reach their target: the energy used, less the
            two amounts below. For vehicles that carry their charge, it is what they gain here if
            nobody manages them, which serves all their trips. Of the whole stay.
        off_grid_mwh: The energy used beyond what the batteries hold between `soc_target` and
            `soc_min`, or that no stay is there to refill. It is taken to be charged on the road. Of
            the whole stay.
        unreachable_mwh: The energy that the stay is too short to refill, even at full power. Of
            the whole stay.
    """

    stays: Stays
    hours: Array
    battery_mwh: Array
    max_charge_mw: Array
    max_discharge_mw: Array
    on_arrival_mw: Array
    needed_mwh: Array
    off_grid_mwh: Array
    unreachable_mwh: Array


def pieces_for_build(problem: ucev.Problem) -> Pieces:
    """The pieces of a problem's stays, from their vehicles' limits."""
    stays, limits = stays_in_rows(problem), limits_in_rows(problem)
    gained_kwh = np.minimum(limits.gain_kwh.cumsum(axis=-1), limits.needed_kwh)
    on_arrival_kw = np.diff(gained_kwh, prepend=0) / (limits.charge_efficiency * limits.step_h)
    discharger_kw = stays.key("discharge_kw") * (stays.controllable & stays.in_v2g)
    off_grid_kwh = stays.energy_kwh[..., None] - limits.used_kwh
    unreachable_kwh = limits.used_kwh - limits.needed_kwh
    if limits.carried:
        off_grid_kwh, unreachable_kwh = limits.carried.off_grid_kwh, limits.carried.unreachable_kwh
    return Pieces(
        stays=stays,
        hours=limits.hours,
        battery_mwh=in_mw(problem, limits.battery_kwh),
        max_charge_mw=in_mw(problem, limits.max_charge_kw),
        max_discharge_mw=in_mw(problem, discharger_kw / limits.step_h) * limits.hours,
        on_arrival_mw=in_mw(problem, on_arrival_kw),
        needed_mwh=in_mw(problem, limits.needed_kwh),
        off_grid_mwh=in_mw(problem, off_grid_kwh),
        unreachable_mwh=in_mw(problem, unreachable_kwh),
    )


def pieces_for_check(problem: ucev.Problem) -> Pieces:
    """The same pieces from running totals, so that a mistake in either function shows."""
    stays, step_h = stays_in_rows(problem), problem.step_h
    count = stays.vehicles[..., None]
    edges_h = (stays.first_step[:, None] + np.arange(len(stays.axes[1]) + 1)) * step_h
    plugged_so_far_h = np.clip(edges_h - stays.arrival_h[..., None], 0, stays.length_h[..., None])
    battery_mwh = count * stays.key("battery_kwh") / 1000
    charger_mw = count * stays.key("charge_kw") / 1000
    efficiency = stays.key("charge_efficiency")
    used_mwh = count * stays.energy_kwh[..., None] / 1000
    depth = stays.key("soc_target") - stays.key("soc_min")
    off_grid_mwh = np.maximum(used_mwh - depth * battery_mwh, 0)
    could_draw_mwh = charger_mw * plugged_so_far_h
    if is_narrowed(problem):  # a rule's own check tests what it makes of the chargers
        allowed_mwh = in_mw(problem, limits_in_rows(problem).max_charge_kw) * step_h
        could_draw_mwh[..., 1:] = np.minimum(np.diff(could_draw_mwh), allowed_mwh).cumsum(axis=-1)
    refillable_mwh = efficiency * could_draw_mwh[..., -1:]
    unreachable_mwh = np.maximum(used_mwh - off_grid_mwh - refillable_mwh, 0)
    needed_mwh = used_mwh - off_grid_mwh - unreachable_mwh
    for run in (run for run in stays.runs if run.fleet.places):
        amounts_mwh = _through_the_day(problem, run, battery_mwh, used_mwh, refillable_mwh)
        for whole, own in zip(
            (needed_mwh, off_grid_mwh, unreachable_mwh), amounts_mwh, strict=True
        ):
            whole[:, run.stays, 0] = own.reshape(len(own), -1)
    discharger_mw = np.where(
        stays.controllable & stays.in_v2g, count * stays.key("discharge_kw") / 1000, 0
    )
    drawn_so_far_mwh = np.minimum(could_draw_mwh, needed_mwh / efficiency)
    return Pieces(
        stays=stays,
        hours=np.diff(plugged_so_far_h),
        battery_mwh=battery_mwh,
        max_charge_mw=np.diff(could_draw_mwh) / step_h,
        max_discharge_mw=np.diff(discharger_mw * plugged_so_far_h) / step_h,
        on_arrival_mw=np.diff(drawn_so_far_mwh) / step_h,
        needed_mwh=needed_mwh,
        off_grid_mwh=off_grid_mwh,
        unreachable_mwh=unreachable_mwh,
    )


def _through_the_day(
    problem: ucev.Problem, run: Run, battery_mwh: Array, used_mwh: Array, refillable_mwh: Array
) -> tuple[Array, Array, Array]:
    """What is needed, off-grid and unreachable, by scenario, battery and stay."""
    stays = stays_in_rows(problem)
    most_mwh = stays.key("soc_max") * battery_mwh
    if is_narrowed(problem):
        most_mwh = in_mw(problem, limits_in_rows(problem).max_kwh)
    levels_mwh = (
        stays.key("soc_min") * battery_mwh,
        stays.key("soc_target") * battery_mwh,
        most_mwh,
    )
    least, target, most, used, refillable = map(
        run.by_battery, (*levels_mwh, used_mwh, refillable_mwh)
    )
    floor = np.where(run.by_battery(stays.has_target[..., None]), target, least)

    # How far below full a battery is that takes all it can get.
    lack, on_the_road, at_the_end = (most - target)[..., -1], *np.zeros((2, *used.shape))
    for turn in range(run.stays_per_battery):
        at = np.s_[..., turn]
        on_the_road[at] = np.maximum(lack + used[at] - (most - least)[at], 0)
        lack = np.maximum(lack + used[at] - on_the_road[at] - refillable[at], 0)
        at_the_end[at] = np.maximum(lack - (most - floor)[at], 0)
        lack = lack - at_the_end[at]

    # What an unmanaged vehicle must have gained in all, by the end of each stay.
    used = used - on_the_road - at_the_end
    deficit, could_have = used.cumsum(axis=-1) - target[..., -1:], refillable.cumsum(axis=-1)
    floor[..., :-1] = np.maximum(floor[..., :-1], (least + used)[..., 1:])
    ahead = np.maximum.accumulate((floor + deficit - could_have)[..., ::-1], axis=-1)[..., ::-1]
    in_all, needed = np.maximum(ahead + could_have, target + deficit), np.zeros_like(used)
    for turn in range(run.stays_per_battery):
        at = np.s_[..., turn]
        needed[at] = np.clip(in_all[at] - needed.sum(axis=-1), 0, refillable[at])
    is_plugged_in = run.by_battery(stays.length_h[..., None]) > 0
    return needed, on_the_road + at_the_end * ~is_plugged_in, at_the_end * is_plugged_in
