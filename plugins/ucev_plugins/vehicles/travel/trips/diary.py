"""Trips as whole days of stays, for vehicles to draw."""

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.logs.log_keys import WEEKDAYS
from ucev_plugins.vehicles.travel.trips.trips import Trips

MOST_STAYS_A_DAY = 6
"""Every vehicle gets as many stays as the busiest day has, so that day's shortest are left out."""
_NIGHT_H = 4.0
_SATURDAY = 5


@attrs.frozen(eq=False)
class Diary:
    """Arrays of days by stays, sorted by energy so that no draw depends on the file's order.

    A day's last stay is at home. A day with fewer stays than others begins with empty ones.
    """

    trips: Trips
    leaves_h: Array
    """By day: when it leaves home."""
    arrival_h: Array
    departure_h: Array
    energy_kwh: Array
    place: Array
    weight: Array
    weekday: Array
    """These two are by day."""

    @property
    def typical_leaving_h(self) -> float:
        """The median."""
        return float(np.median(self.leaves_h))

    @property
    def mean_kwh(self) -> float:
        """What a vehicle is expected to use on the horizon's first day."""
        days = self.days_for(0)
        return float(np.average(self.energy_kwh[days].sum(axis=1), weights=self.weight[days]))

    def days_for(self, day: int) -> Array:
        """Those of the weekday of this day of the horizon; or else those most like it."""
        if (first := self.trips.first_weekday) is not None:
            weekday = (first + day) % 7
            is_alike = (self.weekday >= 0) & ((self.weekday < _SATURDAY) == (weekday < _SATURDAY))
            for fits in (self.weekday == weekday, is_alike):
                if fits.any():
                    return np.flatnonzero(fits)
        return np.arange(len(self.weight))

    def drawn(self, uniform: Array, first_day: int) -> Array:
        """Positions of days, from random numbers whose last axis is the day of the horizon."""
        drawn = np.empty(uniform.shape, dtype=int)
        for day in range(uniform.shape[-1]):
            days = self.days_for(first_day + day)
            running = np.cumsum(self.weight[days])
            at = np.searchsorted(running[:-1], uniform[..., day] * running[-1], side="right")
            drawn[..., day] = days[at]
        return drawn


def diary_of(
    problem: ucev.Problem, trips: Trips, places: list[str], kwh_per_100km: float, battery_kwh: float
) -> Diary:
    """Vehicles plug in only at these places, of which the first is home."""
    per_amount = {"distance": kwh_per_100km / 100, "energy": 1, "soc_used": battery_kwh}
    place = np.full(len(trips.day), -1)
    for at, name in enumerate(places):
        place[trips.destination == name.casefold()] = at
    order = np.lexsort((place, trips.amount, trips.length_h, trips.start_h % 24, trips.day))
    ordered, place = trips.only(order), place[order]
    firsts = np.flatnonzero(np.diff(ordered.day, prepend=-1))
    day = np.repeat(np.arange(len(firsts)), np.diff(firsts, append=len(order)))
    lasts = np.append(firsts[1:], len(order)) - 1

    # Each trip is followed by a stay. A day is a circle, so the last stay ends with the first trip.
    start_h = ordered.start_h % 24
    arrival_h, departure_h = start_h + ordered.length_h, np.roll(start_h, -1)
    departure_h[lasts] = start_h[firsts] + 24
    arrival_h = np.minimum(arrival_h, departure_h)
    is_overnight = (_NIGHT_H - arrival_h) % 24 < departure_h - arrival_h
    is_home = place == 0
    nights = np.lexsort((departure_h - arrival_h, is_home & is_overnight, is_home, day))[lasts]
    days_away = int((~is_home[nights]).sum())
    place[nights] = 0

    # The day is turned until it ends with that night.
    is_after = np.arange(len(order)) > nights[day]
    leaves_h = departure_h[nights] % 24
    later_h = (leaves_h + 24 - departure_h[nights])[day] - 24 * is_after
    turned = np.lexsort((~is_after, day))
    stays = np.array([arrival_h + later_h, departure_h + later_h, place])[:, turned]
    used_kwh = (ordered.amount * per_amount[trips.measure])[turned]
    table, left_out = _by_day(stays, used_kwh, day, lasts, leaves_h)

    weight = np.add.reduceat(ordered.weight, firsts) / (lasts + 1 - firsts)
    weekday = ordered.weekday[firsts]
    keys = [weight, weekday, leaves_h, *table.transpose(0, 2, 1).reshape(-1, len(firsts))]
    by_energy = np.lexsort(np.round([*keys, table[3].sum(axis=1)], 9))
    summary = {"days_with_no_trip_home": days_away, "short_stays_left_out": left_out}
    summary = {**trips.summary, **{name: count for name, count in summary.items() if count}}
    diary = Diary(
        trips=attrs.evolve(trips, summary=summary),
        leaves_h=leaves_h[by_energy],
        arrival_h=table[0, by_energy],
        departure_h=table[1, by_energy],
        place=table[2, by_energy].astype(int),
        energy_kwh=table[3, by_energy],
        weight=weight[by_energy],
        weekday=weekday[by_energy],
    )
    _warn_of_missing_weekdays(problem, diary)
    return diary


def _by_day(
    stays: Array, used_kwh: Array, day: Array, lasts: Array, leaves_h: Array
) -> tuple[Array, int]:
    """The arrival, departure, place and energy by day and stay; and how many stays do not fit."""
    arrival_h, departure_h, place = stays
    length_h = np.where(place >= 0, departure_h - arrival_h, 0)
    length_h[lasts] = np.inf
    rank = np.empty(len(day), dtype=int)
    rank[np.lexsort((length_h, day))] = lasts[day] - np.arange(len(day))
    kept = np.flatnonzero((length_h > 0) & (rank < MOST_STAYS_A_DAY))
    from_the_end = np.searchsorted(kept, lasts)[day[kept]] - np.arange(len(kept))
    table = np.zeros((4, len(lasts), from_the_end.max() + 1))
    table[:2] = leaves_h[:, None]
    since_kwh = np.add.reduceat(used_kwh, np.append(0, kept[:-1] + 1))
    table[:, day[kept], -1 - from_the_end] = [*stays[:, kept], since_kwh]
    return table, int((length_h > 0).sum()) - len(kept)


def _warn_of_missing_weekdays(problem: ucev.Problem, diary: Diary) -> None:
    first, days = diary.trips.first_weekday, round(len(problem.steps) * problem.step_h / 24)
    if first is None or (diary.weekday < 0).all():
        return
    wanted = [(first + day) % 7 for day in range(min(days, 7))]
    if missing := [WEEKDAYS[one].capitalize() for one in wanted if one not in diary.weekday]:
        problem.warn(
            f"{diary.trips.path}: it has no {' or '.join(missing)}, so other days stand in."
        )
