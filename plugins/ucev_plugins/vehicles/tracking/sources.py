"""Where a tracked fleet's stays come from, day after day.

A day's stays are stay data with ten numbers, by battery, turn and number. They come in parts, so
that each can be freed once it is used.
"""

import functools
from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.chunks import chunks
from ucev_plugins.vehicles.travel.calendar import Calendar, midnight_h
from ucev_plugins.vehicles.travel.daily import Days
from ucev_plugins.vehicles.travel.drawing import Habits, numbers_from
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.single_days import TYPICAL, Wanderers, seed_for
from ucev_plugins.vehicles.travel.stay_data import (
    ARRIVAL_H,
    LENGTH_H,
    NUMBER,
    stays_per_battery,
    with_places,
)

DataOfDay: TypeAlias = Callable[[int], Array]
"""From a day of the period to the fleet's data: a row of seeds, or a table of stays."""
_COHORTS_AT_ONCE = 16_000
_TYPICAL_COHORTS = 8_192
_DAYS_TO_SETTLE = 6  # after which batteries that are not charged daily are as full as usual


class _Packed:
    """A table that waits for a day. Most of its numbers are the same for all batteries."""

    def __init__(self, table: Array) -> None:
        self._first, self._differs = table[0].copy(), (table != table[0]).any(axis=0)
        self._own = table[:, self._differs]

    def whole(self) -> Array:
        table = np.tile(self._first, (len(self._own), 1, 1))
        table[:, self._differs] = self._own
        return table


class Drawn:
    """The stays of some of a fleet's cohorts. Days must be asked for in their order."""

    def __init__(
        self,
        fleet: Fleet,
        first_day: int,
        share: int = 0,
        shares: int = 1,
        *,
        is_typical: bool = False,
    ) -> None:
        self._fleet, self._first_day, self._is_typical = fleet, first_day, is_typical
        self._count = _TYPICAL_COHORTS if is_typical else fleet.cohort_count
        first, end = (self._count * at // shares for at in (share, share + 1))
        self._parts = [
            Wanderers(first + some.start, some.stop - some.start)
            for some in chunks(end - first, 1, _COHORTS_AT_ONCE)
        ]
        self.part_count = len(self._parts)
        self._drawn: dict[tuple[int, int], _Packed] = {}

    @property
    def days_before(self) -> int:
        """How many days before the first one matter."""
        places = self._fleet.routine.places if self._fleet.routine else ()
        return 1 if all(place.plug_chance.is_sure for place in places) else _DAYS_TO_SETTLE

    def stays(self, problem: ucev.Problem, day: int, data: DataOfDay, part: int) -> Array:
        """In the hours of the problem's window. The caller may change them."""
        table = self.peek(problem, day, data, part)
        del self._drawn[day, part]
        if self._fleet.routine is not None:
            calendar = Calendar.from_day(problem, day, 2)
            if calendar.horizon_h != 48:
                departure_h = calendar.elapsed_h(table[..., ARRIVAL_H] + table[..., LENGTH_H])
                table[..., ARRIVAL_H] = calendar.elapsed_h(table[..., ARRIVAL_H])
                table[..., LENGTH_H] = departure_h - table[..., ARRIVAL_H]
        table[..., ARRIVAL_H] += midnight_h(problem, day)
        return table

    def peek(self, problem: ucev.Problem, day: int, data: DataOfDay, part: int) -> Array:
        """A day's stays before their turn, in hours from its own midnight."""
        if (day, part) in self._drawn:
            return self._drawn[day, part].whole()
        table = self._draw(problem, day, data(max(day, self._first_day)), self._parts[part])
        self._drawn[day, part] = _Packed(table)
        return table

    def _draw(self, problem: ucev.Problem, day: int, row: Array, part: Wanderers) -> Array:
        fleet, habits = self._fleet, Habits.over(Calendar.from_day(problem, day), self._fleet)
        if self._is_typical:
            size = habits.cohort_size * habits.cohorts / self._count
            habits = attrs.evolve(habits, cohorts=self._count, cohort_size=size, is_each=True)
        seed, days = seed_for(row[0], min(day - self._first_day, 0)), Days(*row[1:, None, None])
        if seed == TYPICAL:
            uniform = _latin_hypercube(day % 7, part.count, len(habits.draws))
        else:
            uniform = numbers_from(seed, part.first, part.count, len(habits.draws))
        if fleet.routine is not None:
            return part.next_day(habits, uniform, days)
        table = with_places(fleet.keys, habits.stays(uniform[None], days)[0])
        table[:, NUMBER] += part.first * habits.stays_a_day
        return table[:, None]


@functools.cache
def _latin_hypercube(seed: int, count: int, width: int) -> Array:
    ranks = numbers_from(seed / 8, 0, count, width).argsort(axis=0)
    return np.asarray((ranks + 0.5) / count)


class Listed:
    """The same for a fleet whose scenario data are stays."""

    part_count = 1

    def __init__(self, fleet: Fleet, first_day: int, share: int = 0, shares: int = 1) -> None:
        self._fleet, self._first_day, self._share, self._shares = fleet, first_day, share, shares

    @property
    def days_before(self) -> int:
        """Without places, the first day's data hold the stays that are under way."""
        return int(self._fleet.routine is not None)

    def stays(self, problem: ucev.Problem, day: int, data: DataOfDay, part: int) -> Array:
        """As for `Drawn`."""
        table = self.peek(problem, day, data, part)
        table[..., ARRIVAL_H] += midnight_h(problem, day)
        return table

    def peek(self, problem: ucev.Problem, day: int, data: DataOfDay, part: int) -> Array:
        """As for `Drawn`."""
        table = by_battery(self._fleet, data(max(day, self._first_day)))
        first, end = (len(table) * at // self._shares for at in (self._share, self._share + 1))
        return table[first:end]


def by_battery(fleet: Fleet, stays: Array) -> Array:
    """A copy of one scenario's stay data, in the layout of this module."""
    table = np.array(with_places(fleet.keys, stays), dtype=float)
    table[:, NUMBER] = np.arange(len(table))
    return table.reshape(-1, stays_per_battery(table), table.shape[-1])
