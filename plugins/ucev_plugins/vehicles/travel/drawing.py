"""From random numbers to a fleet's stays. Nothing here needs the problem, so workers can do it.

Where each vehicle travels alone, a scenario keeps one seed for the fleet and what its days do to
all vehicles. The stays are drawn again from those whenever they are needed, so stored results rely
on the order of the draws.
"""

import math

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.chunks import chunks
from ucev_plugins.vehicles.travel.calendar import Calendar
from ucev_plugins.vehicles.travel.daily import Days
from ucev_plugins.vehicles.travel.fleet import OWN_KEYS, Fleet, FleetKeys, StayPattern
from ucev_plugins.vehicles.travel.laws import Law
from ucev_plugins.vehicles.travel.logs.log import Log
from ucev_plugins.vehicles.travel.routine import Routine
from ucev_plugins.vehicles.travel.stay_data import WIDTHS
from ucev_plugins.vehicles.travel.tours import (
    Drivers,
    Tours,
    in_one_place_at_a_time,
    stays_on_tours,
)

_COHORTS_AT_ONCE = 20_000
_LEAST_SHARE_OF_THE_MEAN = 0.01  # for a drawn battery or charger, so that none is empty
_GOLDEN_RATIO = 0.6180339887498949


@attrs.frozen(eq=False)
class Habits:
    """What a fleet's stays are drawn from."""

    calendar: Calendar
    keys: FleetKeys
    log: Log | None
    laws: dict[str, Law]
    cohorts: int
    cohort_size: float
    stays_a_day: int
    routine: Routine | None
    is_each: bool

    @classmethod
    def of(cls, problem: ucev.Problem, fleet: Fleet) -> "Habits":
        """Those of a fleet that is sampled."""
        return cls.over(Calendar.of(problem), fleet)

    @classmethod
    def over(cls, calendar: Calendar, fleet: Fleet) -> "Habits":
        """The same for any days."""
        return cls(
            calendar=calendar,
            keys=fleet.keys,
            log=fleet.log,
            laws=dict(fleet.laws),
            cohorts=fleet.cohort_count,
            cohort_size=fleet.keys.vehicles * fleet.scale / fleet.cohort_count,
            stays_a_day=fleet.stays_a_day,
            routine=fleet.routine,
            is_each=fleet.is_each,
        )

    @property
    def stays_per_cohort(self) -> int:
        """In the whole horizon."""
        return self.calendar.days * self.stays_a_day

    @property
    def has_own_vehicles(self) -> bool:
        """Whether the vehicles differ in their batteries or chargers."""
        return bool(self.laws or (self.log is not None and self.log.own))

    @property
    def draws(self) -> list[tuple[str, int | None, int | None]]:
        """What a cohort draws, in order: the quantity, and the day and stay that it belongs to."""
        days, of_a_day = range(self.calendar.days), self._draws_of_a_day()
        travel = [(quantity, day, stay) for day in days for quantity, stay in of_a_day]
        return [*travel, *((key, None, None) for key in self.laws)]

    def stays(self, uniform: Array, days: Days, first: int = 0) -> Array:
        """Stay data from random numbers by sample, cohort and draw, from the cohort `first` on."""
        calendar, travel_count = self.calendar, uniform.shape[2] - len(self.laws)
        for_travel = uniform[..., :travel_count].reshape(*uniform.shape[:2], calendar.days, -1)
        for_laws = np.moveaxis(uniform[..., travel_count:, None, None], 2, 0)
        numbers = dict(zip(self.laws, for_laws, strict=True))
        if self.routine is not None:
            tours, drivers = self.tours(for_travel), self.drivers(for_travel, numbers, first)
            hours = in_one_place_at_a_time(self.routine, calendar, tours, days)
            return stays_on_tours(self.routine, self.keys, hours, tours, days, drivers)
        if self.log is None:
            drawn = _draw_from_laws(self.keys, for_travel, calendar.is_weekend)
        else:
            drawn = _draw_from_log(self.keys, self.log, for_travel)
        for_all_cohorts_and_stays = np.s_[:, None, :, None]
        midnight_h = 24 * np.arange(calendar.days)[:, None]
        clock_h = drawn.clock_h + midnight_h + days.shift_h[for_all_cohorts_and_stays]
        arrival_h = calendar.elapsed_h(clock_h)
        departure_h = calendar.elapsed_h(clock_h + drawn.length_h)
        length_h = np.where(drawn.ends_by_the_clock, departure_h - arrival_h, drawn.length_h)
        columns = [
            self.cohort_size * days.vehicles_factor[for_all_cohorts_and_stays],
            arrival_h % calendar.horizon_h,
            np.clip(length_h, 0, calendar.horizon_h),
            drawn.energy_kwh * days.energy_factor[for_all_cohorts_and_stays],
        ]
        if self.has_own_vehicles:
            columns += own_columns(self.keys, self.laws, numbers, drawn.own)
        table = np.stack(np.broadcast_arrays(*columns), axis=-1)
        return table.reshape(len(uniform), -1, len(columns))

    def stays_from_seeds(self, seeds: Array, cohorts: int | None = None) -> Array:
        """Stay data for rows of `seeds_of`. Fewer `cohorts` gives the first of the same stays."""
        cohorts, width = self.cohorts if cohorts is None else cohorts, len(self.draws)
        days = Days(*np.split(seeds[:, 1:], 3, axis=1))
        numbers = WIDTHS[-1] if self.routine else WIDTHS[self.has_own_vehicles]
        table = np.empty((len(seeds), cohorts * self.stays_per_cohort, numbers))
        for some in chunks(cohorts, 1, _COHORTS_AT_ONCE):
            first, count = some.start, some.stop - some.start
            uniform = np.array([numbers_from(seed, first, count, width) for seed in seeds[:, 0]])
            own = slice(first * self.stays_per_cohort, (first + count) * self.stays_per_cohort)
            table[:, own] = self.stays(uniform, days, first)
        return table

    def tours(self, uniform: Array) -> Tours:
        """For a fleet with places, from random numbers by sample, cohort, day and draw."""
        routine, calendar = self.routine, self.calendar
        assert routine is not None
        if routine.diary is not None:
            return Tours.from_diary(routine, self.keys, uniform[..., 0], calendar.first_day)
        drawn = _draw_from_laws(self.keys, uniform, calendar.is_weekend)
        stays = (drawn.clock_h, drawn.length_h, drawn.energy_kwh)
        return Tours.from_laws(routine, self.keys, *stays, calendar.is_weekend)

    def drivers(self, uniform: Array, for_laws: dict[str, Array], first: int) -> Drivers:
        """Those of the same cohorts, which begin with the cohort `first`."""
        routine = self.routine
        assert routine is not None
        if self.is_each:
            shares = np.ones(1)
            has_access = routine.access_of(first + np.arange(uniform.shape[1]))[:, None]
        else:
            shares, has_access = routine.access_groups()
        battery_kwh, charge_kw = own_columns(self.keys, self.laws, for_laws, {})
        return Drivers(
            vehicles=self.cohort_size * shares[:, None],
            battery_kwh=battery_kwh,
            charge_kw=charge_kw,
            has_access=has_access,
            seeds=uniform[..., 0, 0],
            first_number=first * self.stays_per_cohort,
        )

    def _draws_of_a_day(self) -> list[tuple[str, int | None]]:
        if self.routine is not None and self.routine.diary is not None:
            return [("diary_day", None)]
        if self.log is not None:
            return [("log_row", None)]
        draws: list[tuple[str, int | None]] = [("distance_km", None)]
        for number, stay in enumerate(self.keys.stays):
            end = "duration_h" if stay.departure_h is None else "departure_h"
            draws += [("arrival_h", number), (end, number)]
        return draws


def numbers_from(seed: float, first: int, count: int, width: int) -> Array:
    """The random numbers of `count` cohorts, from the cohort `first` on."""
    stream = np.random.PCG64(int(seed * 2**53)).advance(first * width)
    # NumPy promises the same raw bits in every version, but not the same `random`.
    return np.asarray(((stream.random_raw((count, width)) >> np.uint64(12)) + 0.5) / 2**52)


def seeds_of(uniform: Array, days: Days) -> Array:
    """The scenario data of a fleet whose vehicles travel alone, from a random number a sample."""
    return np.column_stack([uniform, days.energy_factor, days.vehicles_factor, days.shift_h])


def own_columns(
    keys: FleetKeys, laws: dict[str, Law], uniform: dict[str, Array], known: dict[str, Array]
) -> list[Array]:
    """The stays' batteries and chargers: what is `known` and not NaN, or else the fleet's."""
    columns = []
    for key in OWN_KEYS:
        values = getattr(keys, key)
        if key in laws:
            values = laws[key].quantile(uniform[key]).clip(_LEAST_SHARE_OF_THE_MEAN * values)
        columns.append(np.where(np.isnan(known.get(key, np.nan)), values, known.get(key, 0)))
    return columns


def with_own_columns(fleet: Fleet, table: Array, known: dict[str, Array]) -> Array:
    """Listed stays with batteries and chargers, if those differ. Laws are spread over the stays."""
    if not fleet.laws and not known:
        return table
    positions = np.arange(table.shape[1]) + 0.5
    steps = dict(zip(OWN_KEYS, (_GOLDEN_RATIO, math.sqrt(2)), strict=True))
    uniform = {key: positions * steps[key] % 1 for key in fleet.laws}
    columns = own_columns(fleet.keys, dict(fleet.laws), uniform, known)
    return np.dstack([table, *(np.broadcast_to(one, table.shape[:2]) for one in columns)])


@attrs.frozen(eq=False)
class _Drawn:
    """Arrays of samples by cohorts by days by the stays of a day."""

    clock_h: Array
    """The arrival, as a time of day."""
    length_h: Array
    energy_kwh: Array
    ends_by_the_clock: Array | bool
    """Whether a stay ends at a time of day, so that a clock change alters its length."""
    own: dict[str, Array] = attrs.Factory(dict)
    """The batteries and chargers that a log gives."""


def _draw_from_log(keys: FleetKeys, log: Log, uniform: Array) -> _Drawn:
    row = (uniform * len(log.clock_h)).astype(int)
    return _Drawn(
        clock_h=log.clock_h[row],
        length_h=log.length_h[row],
        energy_kwh=log.metered_kwh[row] * keys.charge_efficiency,
        ends_by_the_clock=False,
        own={key: values[row] for key, values in log.own.items()},
    )


def _draw_from_laws(keys: FleetKeys, uniform: Array, is_weekend: Array) -> _Drawn:
    kinds = {True: [stay.at_weekends for stay in keys.stays], False: list(keys.stays)}
    if kinds[True] == kinds[False] or len(set(is_weekend.tolist())) == 1:
        return _draw_stays(keys, kinds[bool(is_weekend[0])], uniform)
    pairs = zip(
        *(
            attrs.astuple(_draw_stays(keys, one, uniform), recurse=False)[:4]
            for one in kinds.values()
        ),
        strict=True,
    )
    clock_h, length_h, energy_kwh, by_the_clock = (
        np.where(is_weekend[:, None], *pair) for pair in pairs
    )
    return _Drawn(clock_h, length_h, energy_kwh, by_the_clock)


def _draw_stays(keys: FleetKeys, stays: list[StayPattern], uniform: Array) -> _Drawn:
    distance_km = np.maximum(keys.distance_km.quantile(uniform[..., 0]), 0)
    arrivals_h, lengths_h, energies_kwh = [], [], []
    for number, stay in enumerate(stays):
        for_arrival, for_end = uniform[..., 1 + 2 * number], uniform[..., 2 + 2 * number]
        arrival_h = stay.arrival_h.quantile(for_arrival) % 24
        if stay.departure_h is not None:
            # Until that time of day next comes: above 0, and at most 24 hours.
            length_h = 24 - (arrival_h - stay.departure_h.quantile(for_end)) % 24
        else:
            assert stay.duration_h is not None
            length_h = stay.duration_h.quantile(for_end)
        arrivals_h.append(arrival_h)
        lengths_h.append(length_h)
        energies_kwh.append(stay.share * distance_km * keys.kwh_per_100km / 100)
    return _Drawn(
        clock_h=np.stack(arrivals_h, axis=-1),
        length_h=np.stack(lengths_h, axis=-1),
        energy_kwh=np.stack(energies_kwh, axis=-1),
        ends_by_the_clock=np.array([stay.departure_h is not None for stay in stays]),
    )
