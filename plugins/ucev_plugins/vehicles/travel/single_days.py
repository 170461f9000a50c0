"""A fleet's stays on one day of a simulation, where each day has a seed of its own.

Stored simulations rely on what is made of the same seeds.
"""

import attrs
import numpy as np

from ucev import Array
from ucev_plugins.vehicles.travel import stay_data
from ucev_plugins.vehicles.travel.daily import Days
from ucev_plugins.vehicles.travel.drawing import Habits
from ucev_plugins.vehicles.travel.fleet import FleetKeys
from ucev_plugins.vehicles.travel.routine import even_lots
from ucev_plugins.vehicles.travel.stay_data import ARRIVAL_H, ENERGY_KWH, LENGTH_H, VEHICLES
from ucev_plugins.vehicles.travel.tours import Tours, stays_on_tours

TYPICAL = -1.0
"""In place of a seed: the stays that are to be expected."""
_LAST_H = 48.0  # a tour ends before the day after tomorrow
_FIRST_LOT_OF_LAWS = 6


def days_in(seeds: Array) -> Array:
    """From scenario data, to scenarios by (energy factor, vehicles factor, shift) by days."""
    return seeds[:, 1:].reshape(len(seeds), 3, -1)


def with_days(seeds: Array, days: Array) -> Array:
    """The reverse. One scenario holds in all."""
    count = max(len(seeds), len(days))
    both = (seeds[:, :1], days.reshape(len(days), -1))
    return np.hstack([np.broadcast_to(one, (count, one.shape[1])) for one in both])


def seed_for(seed: float, days_later: int) -> float:
    """For a day that has no seed of its own, such as one before the period."""
    if seed == TYPICAL or not days_later:
        return seed
    entropy = [int(seed * 2**53), days_later % 2**32]
    return float(np.random.SeedSequence(entropy).generate_state(1)[0] / 2**32)


def plugged_in_at(keys: FleetKeys, table: Array, start_h: float) -> Array:
    """Of stays that share no energy: what is left from this hour on, after charging on arrival."""
    table = table.copy()
    arrival_h, length_h = table[..., ARRIVAL_H].copy(), table[..., LENGTH_H].copy()
    before_h = np.clip(start_h - arrival_h, 0, length_h)
    target = table[..., stay_data.SOC_TARGET] if stay_data.has_places(table) else keys.soc_target
    gain_kw = table[..., stay_data.CHARGE_KW] * keys.charge_efficiency
    most_kwh = np.minimum(
        (target - keys.soc_min) * table[..., stay_data.BATTERY_KWH], gain_kw * length_h
    )
    left_kwh = (np.minimum(table[..., ENERGY_KWH], most_kwh) - gain_kw * before_h).clip(0)
    table[..., ENERGY_KWH] = np.where(arrival_h < start_h, left_kwh, table[..., ENERGY_KWH])
    table[..., ARRIVAL_H], table[..., LENGTH_H] = (
        np.maximum(arrival_h, start_h),
        length_h - before_h,
    )
    table[..., VEHICLES] *= table[..., LENGTH_H] > 0
    return table


@attrs.define(eq=False)
class Wanderers:
    """Some cohorts of a fleet with places, whose days are drawn one after another."""

    first: int
    count: int
    _leaves_h: Array | float = 0.0
    _soc: Array | None = None
    _diary_lots: Array | None = None

    def next_day(self, habits: Habits, uniform: Array, days: Days) -> Array:
        """Stay data by battery, stay and number, in hours on the clock from the day's midnight."""
        routine, keys = habits.routine, habits.keys
        assert routine is not None
        for_travel = uniform[None, :, None, : uniform.shape[1] - len(habits.laws)]
        tours = self._tours(habits, for_travel)
        later_h = days.shift_h.item() - 24 * (routine.leaves_h // 24)
        hours = np.stack([tours.arrival_h, tours.departure_h], axis=-1)[0, :, 0] + later_h
        hours[:, :-1] = np.minimum(hours[:, :-1], hours[:, -1:, :1])
        hours = hours.reshape(self.count, -1)
        hours[:, 0] = np.maximum(hours[:, 0], np.maximum(self._leaves_h, 0))
        for column in range(1, hours.shape[1]):
            hours[:, column] = np.maximum(hours[:, column], hours[:, column - 1])
        hours = np.minimum(hours, _LAST_H)[None, :, None]
        self._leaves_h = hours[0, :, 0, -1] - 24

        cohorts = self.first + np.arange(self.count)
        for_laws = {  # a vehicle keeps its battery and its charger
            key: even_lots(cohorts, _FIRST_LOT_OF_LAWS + at)[None, :, None, None]
            for at, key in enumerate(habits.laws)
        }
        drivers = habits.drivers(for_travel, for_laws, self.first)
        if self._soc is None:
            self._soc = np.full((1, self.count, drivers.has_access.shape[-2]), tours.soc_target[-1])
        if routine.carries_charge:  # all are there on every day, so their driving makes up for it
            days = Days(days.energy_factor * days.vehicles_factor, np.ones((1, 1)), days.shift_h)
        both = (hours[..., 0::2], hours[..., 1::2])
        table = stays_on_tours(routine, keys, both, tours, days, drivers, self._soc)
        return table.reshape(-1, routine.stays_a_day, table.shape[-1])

    def _tours(self, habits: Habits, uniform: Array) -> Tours:
        assert habits.routine is not None
        if habits.routine.diary is None:
            return habits.tours(uniform)
        # A night ends when the next day of the diary begins, so that one is drawn a day early.
        today = (uniform * 2**20) % 1 if self._diary_lots is None else self._diary_lots
        self._diary_lots, both = uniform, habits.tours(np.concatenate([today, uniform], axis=2))
        arrays = attrs.astuple(both, recurse=False)
        arrival_h, departure_h, energy_kwh, place = (one[:, :, :1] for one in arrays[:4])
        return Tours(arrival_h, departure_h, energy_kwh, place, both.soc_target)
