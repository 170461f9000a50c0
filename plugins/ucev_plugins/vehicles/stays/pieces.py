"""What each piece of each stay allows and needs: once for the rows, and again for the checks."""

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.stays.stays import stays_in_rows

_INSTANT_H = 1e-9


@attrs.frozen(eq=False)
class Pieces:
    """What each piece of each stay allows and needs, as `model[PIECES]` gives it.

    A piece is the part of a stay that falls in one step. Each array is of scenarios by stays by
    pieces, or by 1 where it is of the whole stay. Energy and power are totals over the stay's
    vehicles. Power is at the meter, as a mean over the piece's whole step. In `build`, pass an
    array through `model.uncertain` to use it in a row.

    Attributes:
        hours: How long the vehicles are plugged in during the piece; 0 outside the stay.
        battery_mwh: The capacity of the batteries. Of the whole stay.
        max_charge_mw: The most that the chargers can draw.
        max_discharge_mw: The most that they can feed; 0 if the vehicles cannot be scheduled, or
            take no part in V2G.
        on_arrival_mw: What they draw if they charge at full power from their arrival until they
            reach their target.
        needed_mwh: What the batteries must gain to reach their target: the energy used, less the
            two amounts below. Of the whole stay.
        off_grid_mwh: The energy used beyond what the batteries hold between `soc_target` and
            `soc_min`. It is taken to be charged on the road. Of the whole stay.
        unreachable_mwh: The energy that the stay is too short to refill, even at full power. Of
            the whole stay.
    """

    hours: Array
    battery_mwh: Array
    max_charge_mw: Array
    max_discharge_mw: Array
    on_arrival_mw: Array
    needed_mwh: Array
    off_grid_mwh: Array
    unreachable_mwh: Array


def pieces_for_build(problem: ucev.Problem) -> Pieces:
    """The pieces of a problem's stays, from the overlap of each stay with each step."""
    stays, step_h = stays_in_rows(problem), problem.step_h
    thousands = stays.vehicles[..., None] / 1000  # turns one vehicle's kW into the stay's MW
    arrival_h, length_h = stays.arrival_h[..., None], stays.length_h[..., None]
    piece_start_h = (stays.first_step[:, None] + np.arange(len(stays.axes[1]))) * step_h
    plugged_in_from_h = np.maximum(piece_start_h, arrival_h)

    def hours_in_each_piece(duration_h: Array) -> Array:
        """Of a spell that begins at the arrival."""
        hours: Array = np.minimum(piece_start_h + step_h, arrival_h + duration_h)
        hours -= plugged_in_from_h  # in place, as there may be tens of millions
        hours[hours <= _INSTANT_H] = 0
        return hours

    gain_kw = stays.key("charge_kw") * stays.key("charge_efficiency")
    usable_kwh = (stays.key("soc_target") - stays.key("soc_min")) * stays.key("battery_kwh")
    used_kwh = stays.energy_kwh[..., None]
    carried_kwh = np.minimum(used_kwh, usable_kwh)
    hours = hours_in_each_piece(length_h)
    needed_kwh = np.minimum(carried_kwh, gain_kw * hours.sum(axis=-1, keepdims=True))
    charging_h = needed_kwh / np.maximum(gain_kw, 1e-300)  # a charger may have no power
    mw_per_hour_charged = thousands * stays.key("charge_kw") / step_h
    discharger_mw = thousands * stays.key("discharge_kw") * (stays.controllable & stays.in_v2g)
    return Pieces(
        hours=hours,
        battery_mwh=thousands * stays.key("battery_kwh"),
        max_charge_mw=mw_per_hour_charged * hours,
        max_discharge_mw=discharger_mw * hours / step_h,
        on_arrival_mw=mw_per_hour_charged * hours_in_each_piece(charging_h),
        needed_mwh=thousands * needed_kwh,
        off_grid_mwh=thousands * (used_kwh - carried_kwh),
        unreachable_mwh=thousands * (carried_kwh - needed_kwh),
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
    refillable_mwh = charger_mw * efficiency * stays.length_h[..., None]
    unreachable_mwh = np.maximum(used_mwh - off_grid_mwh - refillable_mwh, 0)
    needed_mwh = used_mwh - off_grid_mwh - unreachable_mwh
    discharger_mw = np.where(
        stays.controllable & stays.in_v2g, count * stays.key("discharge_kw") / 1000, 0
    )
    drawn_so_far_mwh = np.minimum(charger_mw * plugged_so_far_h, needed_mwh / efficiency)
    return Pieces(
        hours=np.diff(plugged_so_far_h),
        battery_mwh=battery_mwh,
        max_charge_mw=np.diff(charger_mw * plugged_so_far_h) / step_h,
        max_discharge_mw=np.diff(discharger_mw * plugged_so_far_h) / step_h,
        on_arrival_mw=np.diff(drawn_so_far_mwh) / step_h,
        needed_mwh=needed_mwh,
        off_grid_mwh=off_grid_mwh,
        unreachable_mwh=unreachable_mwh,
    )
