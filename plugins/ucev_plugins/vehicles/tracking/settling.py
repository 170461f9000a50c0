"""What each of a day's stays begins with, and what it must end with.

A vehicle that carries its charge must end each day with what it would hold if nobody managed it.
That is its target, or more if tomorrow's trips need more. All its later trips are then as safe as
an unmanaged vehicle's. What it holds beyond that is its *spare* energy, which it takes along.
"""

import attrs
import numpy as np

from ucev import Array
from ucev_plugins.chunks import chunks
from ucev_plugins.vehicles.stays.carried import Carried, Tour, highest_allowed_kwh
from ucev_plugins.vehicles.stays.limits import Narrowing, VehicleLimits, plain_limits
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.single_days import plugged_in_at
from ucev_plugins.vehicles.travel.stay_data import (
    ARRIVAL_H,
    BATTERY_KWH,
    CHARGE_KW,
    ENERGY_KWH,
    LENGTH_H,
    NO_TARGET,
    NUMBER,
    PLACE,
    SOC_TARGET,
    VEHICLES,
)

_PIECES_AT_ONCE = 200_000


@attrs.frozen(eq=False)
class Rules:
    """What limits one group of a fleet's vehicles, in the steps of one window."""

    fleet: Fleet
    may_discharge: bool
    narrow: Narrowing | None
    step_h: float
    step_count: int

    def limits(self, stays: Array, steps: Array) -> VehicleLimits:
        """From stay data by number and stay. Every stay must have a target."""
        by_place = np.array(self.fleet.discharge_kw_by_place) * self.may_discharge
        own = {
            "battery_kwh": stays[BATTERY_KWH],
            "charge_kw": stays[CHARGE_KW],
            "discharge_kw": by_place[stays[PLACE].astype(int)],
            "soc_target": stays[SOC_TARGET],
        }

        def key(name: str) -> Array:
            return own[name][:, None] if name in own else np.array(getattr(self.fleet.keys, name))

        hours = stays[ARRIVAL_H : ENERGY_KWH + 1, :, None]
        limits = plain_limits(key, hours, steps, self.step_h, self.step_count)
        return limits if self.narrow is None else self.narrow(limits)

    def room_kwh(self, stays: Array) -> tuple[Array, Array]:
        """By turn and battery: the most that a stay can add, and the most that it may hold."""
        keys = self.fleet.keys
        gain_kwh = stays[LENGTH_H] * stays[CHARGE_KW] * keys.charge_efficiency
        max_kwh = keys.soc_max * stays[BATTERY_KWH]
        for turn in range(stays.shape[1] if self.narrow else 0):
            for some in chunks(stays.shape[2], round(24 / self.step_h), _PIECES_AT_ONCE):
                own = stays[:, turn, some].copy()
                own[SOC_TARGET] = np.where(own[SOC_TARGET] < 0, keys.soc_target, own[SOC_TARGET])
                first = int(own[ARRIVAL_H].min() // self.step_h)
                end = int((own[ARRIVAL_H] + own[LENGTH_H]).max() // self.step_h) + 1
                limits = self.limits(own, np.arange(first, end))
                gain_kwh[turn, some] = limits.gain_kwh.sum(axis=1)
                max_kwh[turn, some] = limits.max_kwh[:, 0]
        return gain_kwh, max_kwh


@attrs.frozen(eq=False)
class Settled:
    """Some batteries' day. Arrays are by turn and battery, and `stays` has the number first."""

    stays: Array
    """As a horizon of its own, which each battery begins and ends with its last stay's target."""
    carried: Carried
    trip_kwh: Array
    """What is really taken from the battery before each stay."""
    max_kwh: Array


def settled(
    rules: Rules, stays: Array, level_kwh: Array | None, need_kwh: Array | float
) -> Settled:
    """If the vehicles carry their charge, `level_kwh` is changed to that at the end of the day.

    Args:
        rules: Their group's.
        stays: By number, turn and battery.
        level_kwh: What an unmanaged vehicle begins the day with. None if stays share no energy.
        need_kwh: What tomorrow needs it to end with.
    """
    stays, battery_kwh = stays.copy(), stays[BATTERY_KWH, -1]
    gain_kwh, max_kwh = rules.room_kwh(stays)
    min_kwh, shift_kwh = rules.fleet.keys.soc_min * battery_kwh, np.zeros(1)
    must_kwh = np.maximum(stays[SOC_TARGET] * battery_kwh, min_kwh)
    max_kwh = highest_allowed_kwh(max_kwh, must_kwh)
    if level_kwh is not None:
        fullest_kwh = level_kwh
        for used_kwh, gain, must in zip(stays[ENERGY_KWH], gain_kwh, must_kwh, strict=True):
            fullest_kwh = np.maximum(fullest_kwh - used_kwh, min_kwh) + gain
            fullest_kwh = np.maximum(np.minimum(fullest_kwh, max_kwh), must)
        end_kwh = unmanaged_kwh(rules.fleet, stays, level_kwh, gain_kwh)
        end_kwh = np.minimum(np.maximum(end_kwh, need_kwh), fullest_kwh)
        shift_kwh, level_kwh[:] = end_kwh - level_kwh, end_kwh
        stays[ENERGY_KWH, 0] += shift_kwh
        stays[SOC_TARGET, -1] = end_kwh / battery_kwh
    has_target = stays[SOC_TARGET] >= 0
    carried = Tour(
        used_kwh=stays[ENERGY_KWH],
        gain_kwh=gain_kwh,
        loss_kwh=np.zeros((len(gain_kwh), 1)),
        target_kwh=np.where(has_target, stays[SOC_TARGET], stays[SOC_TARGET, -1]) * battery_kwh,
        has_target=has_target,
        is_plugged_in=stays[LENGTH_H] > 0,
        min_kwh=min_kwh,
        max_kwh=max_kwh,
    ).carried()
    trip_kwh = stays[ENERGY_KWH] - carried.off_grid_kwh - carried.unreachable_kwh
    trip_kwh[0] -= shift_kwh
    return Settled(stays, carried, trip_kwh, max_kwh)


def usual_soc(fleet: Fleet) -> float:
    """The target at home, up to which an unmanaged vehicle charges anywhere."""
    stops = fleet.routine.stops if fleet.routine else ()
    own = stops[-1].soc_target if stops else None
    return fleet.keys.soc_target if own is None else own


def unmanaged_kwh(fleet: Fleet, stays: Array, level_kwh: Array, gain_kwh: Array) -> Array:
    """What a battery holds after these stays, if it is charged on arrival up to its target."""
    battery_kwh = stays[BATTERY_KWH, -1]
    for used_kwh, target, gain in zip(stays[ENERGY_KWH], stays[SOC_TARGET], gain_kwh, strict=True):
        level_kwh = np.maximum(level_kwh - used_kwh, fleet.keys.soc_min * battery_kwh)
        wanted_kwh = np.where(target >= 0, target, usual_soc(fleet)) * battery_kwh
        level_kwh = np.maximum(level_kwh, np.minimum(level_kwh + gain, wanted_kwh))
        level_kwh = np.maximum(level_kwh, target * battery_kwh)
    return level_kwh


def need_kwh(fleet: Fleet, stays: Array) -> Array:
    """What a battery must begin these stays with, so that it lacks nothing in them."""
    keys, battery_kwh = fleet.keys, stays[BATTERY_KWH, -1]
    needed_kwh = min_kwh = keys.soc_min * battery_kwh
    for stay in stays.swapaxes(0, 1)[::-1]:
        needed_kwh = np.maximum(needed_kwh, stay[SOC_TARGET] * battery_kwh)
        needed_kwh -= stay[LENGTH_H] * stay[CHARGE_KW] * keys.charge_efficiency
        needed_kwh = np.maximum(needed_kwh, min_kwh) + stay[ENERGY_KWH]
        needed_kwh = np.minimum(needed_kwh, keys.soc_max * battery_kwh)
    return np.asarray(needed_kwh * (stays[VEHICLES, -1] > 0))


def from_hour(fleet: Fleet, stays: Array, start_h: float, level_kwh: Array | None) -> Array:
    """Without what lies before the run's start. `level_kwh` is changed to the level then."""
    if level_kwh is None:
        return np.moveaxis(plugged_in_at(fleet.keys, np.moveaxis(stays, 0, -1), start_h), -1, 0)
    before, after = until_hour(fleet, stays, start_h), stays.copy()
    gain_kwh = before[LENGTH_H] * before[CHARGE_KW] * fleet.keys.charge_efficiency
    level_kwh[:] = unmanaged_kwh(fleet, before, level_kwh, gain_kwh)
    after[ENERGY_KWH] -= before[ENERGY_KWH]
    after[LENGTH_H] -= before[LENGTH_H]
    after[SOC_TARGET][stays[ARRIVAL_H] + stays[LENGTH_H] <= start_h] = NO_TARGET
    after[ARRIVAL_H] = np.maximum(stays[ARRIVAL_H], start_h)
    return after


def until_hour(fleet: Fleet, stays: Array, end_h: float) -> Array:
    """Without what lies after an hour. A stay that shares no energy is cut in proportion."""
    cut = stays.copy()
    cut[LENGTH_H] = np.clip(end_h - stays[ARRIVAL_H], 0, stays[LENGTH_H])
    if fleet.carries_charge:
        cut[ENERGY_KWH] *= stays[ARRIVAL_H] < end_h
        cut[SOC_TARGET][stays[ARRIVAL_H] + stays[LENGTH_H] > end_h] = NO_TARGET
    else:
        cut[ENERGY_KWH] *= cut[LENGTH_H] / np.maximum(stays[LENGTH_H], 1e-12)
    return cut


def by_number(fleet: Fleet, table: Array) -> Array:
    """From batteries by turns by numbers, to the layout here. What nobody drives is emptied."""
    table = table if fleet.carries_charge else table.reshape(-1, 1, table.shape[-1])
    stays = np.ascontiguousarray(table.transpose(2, 1, 0))
    if (is_idle := stays[VEHICLES] <= 0).any():
        stays[LENGTH_H][is_idle] = stays[ENERGY_KWH][is_idle] = 0
        stays[SOC_TARGET][is_idle & fleet.carries_charge] = NO_TARGET
    return stays


# Stays that are plugged in, each as a stay of its own, have these numbers after those of stay data.
# Their `ENERGY_KWH` leads from the least that they can arrive with, to `SOC_TARGET`.
BATTERY, MAX_KWH, TRIP_KWH, MUST_KWH, IS_FOLLOWED = range(NUMBER + 4, NUMBER + 9)
"""Which one it is; the most that it may hold; what the trips since its last stay have taken; the
stay's true target; and whether the vehicle plugs in again within the stay's last step."""


def last_steps(stays: Array, step_h: float) -> Array:
    """The last in which each is plugged in."""
    return np.asarray(np.ceil((stays[ARRIVAL_H] + stays[LENGTH_H]) / step_h - 1e-9) - 1)


def first_steps(arrival_h: Array, step_h: float) -> Array:
    """Those in which they become known."""
    return np.asarray(np.floor(arrival_h / step_h + 1e-9))


def single_stays(
    day: Settled, true_targets: Array, least_kwh: Array, next_arrival_h: Array, step_h: float
) -> list[Array]:
    """For each turn, its stays by those numbers, empty ones too.

    Args:
        day: The batteries' day.
        true_targets: By turn and battery, as the day was drawn.
        least_kwh: Two rows: the least that each begins with, and the trips since it was plugged
            in. They are changed to those at the end.
        next_arrival_h: When each first plugs in after this day.
        step_h: The length of a step.
    """
    stays, battery_kwh, found = day.stays, day.stays[BATTERY_KWH, -1], []
    for turn, leaving_kwh in enumerate(day.carried.leaving_kwh):
        own = np.empty((IS_FOLLOWED + 1, stays.shape[2]))
        own[: len(stays)], is_real = stays[:, turn], stays[LENGTH_H, turn] > 0
        base_kwh, trip_kwh = least_kwh[0] - day.trip_kwh[turn], least_kwh[1] + day.trip_kwh[turn]
        own[ENERGY_KWH], own[SOC_TARGET] = leaving_kwh - base_kwh, leaving_kwh / battery_kwh
        own[MAX_KWH], own[TRIP_KWH] = day.max_kwh, trip_kwh
        own[MUST_KWH] = true_targets[turn] * battery_kwh
        least_kwh[0], least_kwh[1] = np.where(is_real, leaving_kwh, base_kwh), trip_kwh * ~is_real
        found.append(own)
    for own in reversed(found):
        own[IS_FOLLOWED] = first_steps(next_arrival_h, step_h) <= last_steps(own, step_h)
        next_arrival_h = np.where(own[LENGTH_H] > 0, own[ARRIVAL_H], next_arrival_h)
    return found
