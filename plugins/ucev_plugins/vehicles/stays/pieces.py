"""What each piece of each stay allows and needs: once for the rows, and again for the checks."""

from typing import Any

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.stays.limits import VehicleLimits, narrowing_of, plain_limits
from ucev_plugins.vehicles.stays.stays import Stays, stays_in_rows

_NARROWED = ("max_charge_kw", "max_discharge_kw", "min_kwh", "max_kwh")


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
            two amounts below. Of the whole stay.
        off_grid_mwh: The energy used beyond what the batteries hold between `soc_target` and
            `soc_min`. It is taken to be charged on the road. Of the whole stay.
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


def limits_in_rows(problem: ucev.Problem) -> VehicleLimits:
    """Those of the stays that have rows, by scenario, stay and piece, as the rules narrow them."""
    return problem.derived(_limits_in_rows)


def is_narrowed(problem: ucev.Problem) -> bool:
    """Whether any rule narrows the limits of any fleet."""
    return any(narrowing_of(problem, fleet) for fleet in stays_in_rows(problem).fleets)


def _limits_in_rows(problem: ucev.Problem) -> VehicleLimits:
    stays = stays_in_rows(problem)
    stay = np.array([stays.arrival_h, stays.length_h, stays.energy_kwh])[..., None]

    def of_stays(own: slice) -> VehicleLimits:
        def key(name: str) -> Array:
            may_feed = stays.controllable & stays.in_v2g if name == "discharge_kw" else 1
            return np.asarray(stays.key(name) * may_feed)[..., own, :]

        steps = stays.unwrapped_step[own]
        return plain_limits(key, stay[:, :, own], steps, problem.step_h, len(problem.steps))

    limits = of_stays(slice(None))
    for position in np.unique(stays.fleet).tolist():
        if narrow := narrowing_of(problem, stays.fleets[position]):
            own = slice(*np.searchsorted(stays.fleet, [position, position + 1]))
            plain = limits if own.stop - own.start == len(stays.fleet) else of_stays(own)
            limits = _with_some_stays(limits, own, plain, narrow(plain))
    return limits


def _with_some_stays(
    limits: VehicleLimits, own: slice, plain: VehicleLimits, narrowed: VehicleLimits
) -> VehicleLimits:
    """`limits`, with what a rule has made of the `plain` ones of some of its stays."""
    changes: dict[str, Any] = {}
    for name in _NARROWED:
        if (values := getattr(narrowed, name)) is not getattr(plain, name):
            before = getattr(limits, name)
            pieces = max(before.shape[-1], values.shape[-1])
            changes[name] = np.broadcast_to(before, (*limits.hours.shape[:2], pieces)).copy()
            changes[name][:, own] = values
    return attrs.evolve(limits, **changes)


def in_mw(problem: ucev.Problem, one_vehicle_kw: Array) -> Array:
    """From one vehicle's kW or kWh to its stay's MW or MWh."""
    return np.asarray(stays_in_rows(problem).vehicles[..., None] / 1000 * one_vehicle_kw)


def pieces_for_build(problem: ucev.Problem) -> Pieces:
    """The pieces of a problem's stays, from their vehicles' limits."""
    stays, limits = stays_in_rows(problem), limits_in_rows(problem)
    gained_kwh = np.minimum(limits.gain_kwh.cumsum(axis=-1), limits.needed_kwh)
    on_arrival_kw = np.diff(gained_kwh, prepend=0) / (limits.charge_efficiency * limits.step_h)
    discharger_kw = stays.key("discharge_kw") * (stays.controllable & stays.in_v2g)
    return Pieces(
        stays=stays,
        hours=limits.hours,
        battery_mwh=in_mw(problem, limits.battery_kwh),
        max_charge_mw=in_mw(problem, limits.max_charge_kw),
        max_discharge_mw=in_mw(problem, discharger_kw / limits.step_h) * limits.hours,
        on_arrival_mw=in_mw(problem, on_arrival_kw),
        needed_mwh=in_mw(problem, limits.needed_kwh),
        off_grid_mwh=in_mw(problem, stays.energy_kwh[..., None] - limits.used_kwh),
        unreachable_mwh=in_mw(problem, limits.used_kwh - limits.needed_kwh),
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
