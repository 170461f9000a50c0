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
from ucev_plugins.vehicles.travel.daily import Days
from ucev_plugins.vehicles.travel.fleet import OWN_KEYS, Fleet, FleetKeys
from ucev_plugins.vehicles.travel.laws import Law
from ucev_plugins.vehicles.travel.logs.log import Log
from ucev_plugins.vehicles.travel.stay_data import WIDTHS

_COHORTS_AT_ONCE = 20_000
_LEAST_SHARE_OF_THE_MEAN = 0.01  # for a drawn battery or charger, so that none is empty
_GOLDEN_RATIO = 0.6180339887498949


@attrs.frozen
class Calendar:
    """The days of a horizon, of which one may have 23 or 25 hours."""

    horizon_h: float
    days: int
    clock_change_h: float

    @classmethod
    def of(cls, problem: ucev.Problem) -> "Calendar":
        """Raises `InputError` unless the horizon is of whole days."""
        steps, horizon_h = len(problem.steps), len(problem.steps) * problem.step_h
        days = round(horizon_h / 24)
        if days < 1 or round(horizon_h - 24 * days, 6) not in (-1, 0, 1):
            raise problem.table("load").error(
                f"the horizon is {horizon_h:g} h, but sampled fleets need whole days. It has "
                f"{steps} steps of {60 * problem.step_h:g} minutes. Give the load for whole days, "
                "or list the stays under [[scenarios.stay]]."
            )
        return cls(horizon_h, days, problem.clock_change_h)

    def elapsed_h(self, clock_h: Array) -> Array:
        """Hours since the horizon began."""
        laps, clock_h = np.divmod(clock_h, 24 * self.days)
        extra_h, change_h = self.horizon_h - 24 * self.days, self.clock_change_h
        after_h = np.maximum(clock_h + extra_h, change_h)  # a skipped time waits for the change
        return np.asarray(laps * self.horizon_h + np.where(clock_h >= change_h, after_h, clock_h))


@attrs.frozen(eq=False)
class Habits:
    """What a fleet's stays are drawn from."""

    calendar: Calendar
    keys: FleetKeys
    log: Log | None
    laws: dict[str, Law]
    cohorts: int
    cohort_size: float

    @classmethod
    def of(cls, problem: ucev.Problem, fleet: Fleet) -> "Habits":
        """Those of a fleet that is sampled."""
        size = fleet.keys.vehicles * fleet.scale / fleet.cohort_count
        calendar, laws = Calendar.of(problem), dict(fleet.laws)
        return cls(calendar, fleet.keys, fleet.log, laws, fleet.cohort_count, size)

    @property
    def stays_per_cohort(self) -> int:
        """In the whole horizon."""
        return self.calendar.days * (len(self.keys.stays) if self.log is None else 1)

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

    def stays(self, uniform: Array, days: Days) -> Array:
        """Stay data, cohort after cohort, from random numbers by sample, cohort and draw."""
        calendar, travel_count = self.calendar, uniform.shape[2] - len(self.laws)
        for_travel = uniform[..., :travel_count].reshape(*uniform.shape[:2], calendar.days, -1)
        if self.log is None:
            drawn = _draw_from_laws(self.keys, for_travel)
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
            for_laws = np.moveaxis(uniform[..., travel_count:, None, None], 2, 0)
            numbers = dict(zip(self.laws, for_laws, strict=True))
            columns += own_columns(self.keys, self.laws, numbers, drawn.own)
        table = np.stack(np.broadcast_arrays(*columns), axis=-1)
        return table.reshape(len(uniform), -1, len(columns))

    def stays_from_seeds(self, seeds: Array, cohorts: int | None = None) -> Array:
        """Stay data for rows of `seeds_of`. Fewer `cohorts` gives the first of the same stays."""
        cohorts, width = self.cohorts if cohorts is None else cohorts, len(self.draws)
        streams = [np.random.PCG64(int(seed * 2**53)) for seed in seeds[:, 0]]
        days = Days(*np.split(seeds[:, 1:], 3, axis=1))
        table = np.empty(
            (len(seeds), cohorts * self.stays_per_cohort, WIDTHS[self.has_own_vehicles])
        )
        for some in chunks(cohorts, 1, _COHORTS_AT_ONCE):
            first, count = some.start, some.stop - some.start
            # NumPy promises the same raw bits in every version, but not the same `random`.
            bits = np.array([stream.random_raw((count, width)) for stream in streams])
            own = slice(first * self.stays_per_cohort, (first + count) * self.stays_per_cohort)
            table[:, own] = self.stays(((bits >> np.uint64(12)) + 0.5) / 2**52, days)
        return table

    def _draws_of_a_day(self) -> list[tuple[str, int | None]]:
        if self.log is not None:
            return [("log_row", None)]
        draws: list[tuple[str, int | None]] = [("distance_km", None)]
        for number, stay in enumerate(self.keys.stays):
            end = "duration_h" if stay.departure_h is None else "departure_h"
            draws += [("arrival_h", number), (end, number)]
        return draws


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


def _draw_from_laws(keys: FleetKeys, uniform: Array) -> _Drawn:
    distance_km = np.maximum(keys.distance_km.quantile(uniform[..., 0]), 0)
    arrivals_h, lengths_h, energies_kwh = [], [], []
    for number, stay in enumerate(keys.stays):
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
        ends_by_the_clock=np.array([stay.departure_h is not None for stay in keys.stays]),
    )
