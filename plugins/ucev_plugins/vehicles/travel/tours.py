"""From the days that a fleet with places has drawn to its stay data.

A *tour* is one vehicle's day: it leaves home, stops here and there, and stays at home again.
Stored results rely on what is made of the same random numbers.
"""

import math

import attrs
import numpy as np

from ucev import Array
from ucev_plugins.vehicles.travel import stay_data
from ucev_plugins.vehicles.travel.calendar import Calendar
from ucev_plugins.vehicles.travel.daily import Days
from ucev_plugins.vehicles.travel.fleet import FleetKeys
from ucev_plugins.vehicles.travel.routine import Routine
from ucev_plugins.vehicles.travel.stay_data import NO_TARGET


@attrs.frozen(eq=False)
class Tours:
    """Arrays that broadcast to samples by cohorts by days by stays, in hours of their own day."""

    arrival_h: Array
    departure_h: Array
    energy_kwh: Array
    place: Array
    soc_target: Array

    @classmethod
    def from_laws(
        cls,
        routine: Routine,
        keys: FleetKeys,
        clock_h: Array,
        length_h: Array,
        energy_kwh: Array,
        is_weekend: Array,
    ) -> "Tours":
        """From stays that are in the order of the fleet's `stays`."""
        stops = routine.stops
        order, typical_h = (
            [one.pattern for one in stops],
            np.array([one.arrival_h for one in stops]),
        )
        arrival_h = clock_h[..., order]
        arrival_h -= 24 * np.round((arrival_h - typical_h) / 24)
        targets = np.array(
            [NO_TARGET if one.soc_target is None else one.soc_target for one in stops]
        )
        needs_one = (np.arange(len(stops)) == len(stops) - 1) | (not routine.carries_charge)
        targets[needs_one & (targets == NO_TARGET)] = keys.soc_target
        departure_h = arrival_h + length_h[..., order].clip(0)
        places = np.array([(one.place, one.weekend_place) for one in stops])
        place = places.T[is_weekend.astype(int)]
        return cls(arrival_h, departure_h, energy_kwh[..., order], place, targets)

    @classmethod
    def from_diary(
        cls, routine: Routine, keys: FleetKeys, uniform: Array, first_day: int
    ) -> "Tours":
        """From a random number for each sample, cohort and day."""
        diary = routine.diary
        assert diary is not None
        drawn = diary.drawn(uniform, first_day)
        departure_h = diary.departure_h[drawn]
        departure_h[..., -1] = 24 + np.roll(diary.leaves_h[drawn], -1, axis=-1)
        targets = np.append(np.full(routine.stays_a_day - 1, NO_TARGET), keys.soc_target)
        return cls(
            diary.arrival_h[drawn],
            departure_h,
            diary.energy_kwh[drawn],
            diary.place[drawn],
            targets,
        )


@attrs.frozen(eq=False)
class Drivers:
    """Those of some cohorts. The arrays broadcast to samples by cohorts by groups by stays."""

    vehicles: Array
    battery_kwh: Array
    charge_kw: Array
    has_access: Array
    """With the place in place of the stay."""
    seeds: Array
    """By sample and cohort: a random number, from which those for plugging in are made."""
    first_number: int


def stays_on_tours(
    routine: Routine,
    keys: FleetKeys,
    hours: tuple[Array, Array],
    tours: Tours,
    days: Days,
    drivers: Drivers,
    soc: Array | None = None,
) -> Array:
    """Stay data with ten numbers, by sample: cohort after cohort, and group after group.

    `hours` are the arrivals and the departures. If further days follow, `soc` is what unmanaged
    batteries begin with, by sample, cohort and group. It is changed to what they end with.
    """
    shape = tours.arrival_h.shape

    def by_stay(values: Array) -> Array:
        return np.broadcast_to(values, shape).reshape(*shape[:2], 1, -1)

    arrival_h, departure_h = map(by_stay, hours)
    energy_factor, vehicles_factor = days.energy_factor, days.vehicles_factor
    if routine.carries_charge:  # a vehicle is there on all days, so its driving makes up for that
        mean = vehicles_factor.mean(axis=1, keepdims=True)
        energy_factor = energy_factor * vehicles_factor / np.where(mean > 0, mean, 1)
        vehicles_factor = mean
    place = by_stay(tours.place)
    is_open = np.ones(1, dtype=bool)
    charge_kw = drivers.charge_kw
    for at, own in enumerate(routine.places):
        if own.access < 1:
            is_open = is_open & ((place != at) | drivers.has_access[..., [at]])
        if own.charge_kw is not None:
            charge_kw = np.where(place == at, own.charge_kw, charge_kw)

    count = arrival_h.shape[-1]
    table = np.empty((*shape[:2], drivers.has_access.shape[-2], count, stay_data.TURN + 1))
    for column, values in {
        stay_data.VEHICLES: drivers.vehicles * by_stay(vehicles_factor[:, None, :, None]),
        stay_data.ARRIVAL_H: arrival_h,
        stay_data.LENGTH_H: (departure_h - arrival_h) * is_open,
        stay_data.ENERGY_KWH: by_stay(tours.energy_kwh * energy_factor[:, None, :, None]),
        stay_data.BATTERY_KWH: drivers.battery_kwh,
        stay_data.CHARGE_KW: charge_kw,
        stay_data.PLACE: place,
        stay_data.SOC_TARGET: by_stay(tours.soc_target),
        stay_data.TURN: np.arange(count) * routine.carries_charge,
    }.items():
        table[..., column] = values
    if not all(own.plug_chance.is_sure for own in routine.places):
        _leave_out_skipped(routine, keys, table, _further_numbers(drivers.seeds, count), soc)
    _pass_on_energy(table, routine.carries_charge)
    table = table.reshape(shape[0], -1, table.shape[-1])
    table[..., stay_data.NUMBER] = drivers.first_number + np.arange(table.shape[1])
    return table


def in_one_place_at_a_time(
    routine: Routine, calendar: Calendar, tours: Tours, days: Days
) -> tuple[Array, Array]:
    """Arrivals and departures in hours of the horizon, where no stay overlaps another.

    The stays at home keep their hours. Any other waits for the one before it to end.
    """
    whole_h = 24 * calendar.days
    later_h = 24 * np.arange(calendar.days)[:, None] + days.shift_h[:, None, :, None]
    hours = np.stack([tours.arrival_h + later_h, tours.departure_h + later_h], axis=-1)
    hours[..., :-1, :] = np.minimum(hours[..., :-1, :], hours[..., -1:, :1])
    in_order = hours.reshape(*hours.shape[:2], -1)
    end_h = in_order[..., -1:].copy()
    in_order = np.clip(np.maximum.accumulate(in_order, axis=-1), end_h - whole_h, end_h)
    # Time wraps round. All vehicles are moved to the same lap of it, and none is left below 0.
    earliest_h = routine.leaves_h - whole_h / 2
    laps = np.floor((end_h - whole_h - earliest_h) / whole_h) + math.floor(earliest_h / whole_h)
    in_order = in_order - laps * whole_h
    if calendar.horizon_h != whole_h:
        in_order = calendar.elapsed_h(in_order)
    hours = in_order.reshape(hours.shape)
    return hours[..., 0], hours[..., 1]


def _leave_out_skipped(
    routine: Routine, keys: FleetKeys, table: Array, uniform: Array, held: Array | None
) -> None:
    """Follow each battery under unmanaged charging, and empty the stays that drivers skip.

    A driver who skips a stay does without its target, but for the horizon's last.
    """
    usual_soc = table[..., -1, stay_data.SOC_TARGET].copy()
    soc = usual_soc if held is None else held
    for turn in range(table.shape[-2]):
        stay = np.moveaxis(table[..., turn, :], -1, 0)
        battery_kwh, target = stay[stay_data.BATTERY_KWH], stay[stay_data.SOC_TARGET]
        soc = np.maximum(soc - stay[stay_data.ENERGY_KWH] / battery_kwh, keys.soc_min)
        chances = [place.plug_chance.at(soc) for place in routine.places]
        is_here = [stay[stay_data.PLACE] == at for at in range(len(chances))]
        skips = uniform[..., None, turn] >= np.select(is_here, chances)
        skips &= stay[stay_data.LENGTH_H] > 0
        stay[stay_data.LENGTH_H][skips] = 0
        if turn < table.shape[-2] - 1 or held is not None:
            target[skips] = NO_TARGET
        gain_kwh = stay[stay_data.LENGTH_H] * stay[stay_data.CHARGE_KW] * keys.charge_efficiency
        reached = np.minimum(soc + gain_kwh / battery_kwh, usual_soc)
        soc = np.maximum(soc, np.where(target == NO_TARGET, reached, target))
    if held is not None:
        held[:] = soc


def _pass_on_energy(table: Array, carries_charge: bool) -> None:
    """What was used before an empty stay counts before the next, unless a target lies between."""
    for turn in range(table.shape[-2] - 1):
        stay = np.moveaxis(table[..., turn, :], -1, 0)
        is_free = (stay[stay_data.SOC_TARGET] == NO_TARGET) | (not carries_charge)
        passed_kwh = stay[stay_data.ENERGY_KWH] * ((stay[stay_data.LENGTH_H] == 0) & is_free)
        stay[stay_data.ENERGY_KWH] -= passed_kwh
        table[..., turn + 1, stay_data.ENERGY_KWH] += passed_kwh


def _further_numbers(seeds: Array, count: int) -> Array:
    """`count` random numbers from each seed, by the generator SplitMix64.

    They take none from the sampler, so a `plug_chance` leaves all other draws as they were.
    """
    bits = np.ascontiguousarray(seeds, dtype=float).view(np.uint64)[..., None]
    bits = bits + np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray((bits >> np.uint64(11)) / 2**53)
