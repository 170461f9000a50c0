"""What a day does to the travel of all vehicles at once, as cold weather or a holiday does."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.key_types import Series
from ucev_plugins.vehicles.travel.calendar import Calendar
from ucev_plugins.vehicles.travel.laws import Law
from ucev_plugins.vehicles.travel.logs.log_keys import weekday_number

_HOTTEST_C = 60
DAILY_ROWS = "daily_travel"
DAILY_DRAWS = ("occurs", "energy_factor", "vehicles_factor", "shift_h")
"""What each row draws each day. A constant takes its number too, so that a seed gives the same
draws to the rest, whatever the laws are."""


@ucev.rows(DAILY_ROWS, extension="daily-calendar")
class Season:
    """The keys of a `[[daily_travel]]` row by which it follows the calendar and the weather."""

    weekdays: tuple[str, ...] | None = None
    energy_series: Series = ucev.key(default=1.0, at_least=0)
    """A further factor on the energy. A day has the mean of its steps."""
    temperature_c: Series | None = None
    energy_by_temperature: tuple[tuple[float, float], ...] = ()
    """Points (°C, factor), between which it runs straight."""

    def __attrs_post_init__(self) -> None:
        for name in self.weekdays or ():
            weekday_number(name)
        if (self.temperature_c is None) == bool(self.energy_by_temperature):
            raise ValueError(
                "temperature_c and energy_by_temperature go together. Give both, the latter as "
                "points such as [[-10, 1.4], [20, 1], [35, 1.15]]."
            )
        if any(factor < 0 for _, factor in self.energy_by_temperature):
            raise ValueError("energy_by_temperature has a factor below 0. Write [°C, factor].")


@ucev.rows(DAILY_ROWS)
class DailyEffect:
    """The keys of a `[[daily_travel]]` row. Its laws are drawn once a day, for all its fleets."""

    name: str
    fleets: tuple[str, ...] | None = None
    """By default, all."""
    chance: float = ucev.key(default=1.0, at_least=0, at_most=1)
    """That the row applies on a day."""
    energy_factor: Law = ucev.key(default=Law.from_case(1))
    vehicles_factor: Law = ucev.key(default=Law.from_case(1))
    shift_h: Law = ucev.key(default=Law.from_case(0))

    def __attrs_post_init__(self) -> None:
        factors = {"energy_factor": self.energy_factor, "vehicles_factor": self.vehicles_factor}
        for key, law in factors.items():
            if law.quantile(np.array(0.5)) < 0:
                raise ValueError(f"{key} is typically below 0. For a fifth less, write 0.8.")
        if self.fleets == ():
            raise ValueError("fleets is empty. Name some, or leave the key out to mean all.")

    @property
    def is_constant(self) -> bool:
        """Whether it does the same on every day."""
        laws = (self.energy_factor, self.vehicles_factor, self.shift_h)
        is_sure = self.chance == 1 and all(law.is_constant for law in laws)
        return self.chance == 0 or (is_sure and not isinstance(self, SeasonalEffect))

    def applies_to(self, fleet_name: str) -> bool:
        """Whether a fleet of the case shares its draws."""
        return self.fleets is None or fleet_name in self.fleets

    def mean_factor(self) -> float:
        """What it multiplies a fleet's expected energy by."""
        if_it_occurs = self.energy_factor.mean_above_zero() * self.vehicles_factor.mean_above_zero()
        return 1 - self.chance + self.chance * if_it_occurs


class SeasonalEffect(DailyEffect):
    """One whose row has keys of `Season`."""


DAILY_EFFECTS: ucev.Fact[tuple[DailyEffect, ...]] = ucev.Fact("ucev.daily_travel", default=())
"""The case's `[[daily_travel]]` rows, in the order of their names."""


@attrs.frozen(eq=False)
class Days:
    """What the days do to one fleet. Each array is of samples by days."""

    energy_factor: Array
    vehicles_factor: Array
    shift_h: Array

    def of(self, samples: slice) -> "Days":
        """Those of some of the samples."""
        return Days(*(values[samples] for values in attrs.astuple(self, recurse=False)))


def drawn_days(
    problem: ucev.Problem,
    effects: Sequence[DailyEffect],
    uniform: Mapping[str, Array],
    shape: tuple[int, int],
) -> Days:
    """A fleet's `effects` together, for a `shape` of samples by days.

    `uniform` has each row's random numbers under its name, by sample, day and draw.
    """
    energy_factor, vehicles_factor, shift_h = np.ones(shape), np.ones(shape), np.zeros(shape)
    for effect in effects:
        for_chance, for_energy, for_vehicles, for_shift = np.moveaxis(uniform[effect.name], -1, 0)
        occurs = for_chance > 1 - effect.chance
        if isinstance(effect, SeasonalEffect):
            is_its_day, factor = _by_the_calendar(problem, effect.name)
            occurs = occurs & is_its_day
            energy_factor *= np.where(occurs, factor, 1)
        energy_factor *= np.where(occurs, effect.energy_factor.quantile(for_energy).clip(0), 1)
        vehicles_factor *= np.where(
            occurs, effect.vehicles_factor.quantile(for_vehicles).clip(0), 1
        )
        shift_h += np.where(occurs, effect.shift_h.quantile(for_shift), 0)
    return Days(energy_factor, vehicles_factor, shift_h)


def _by_the_calendar(problem: ucev.Problem, name: str) -> tuple[Array, Array]:
    """By day: whether a row can apply, and what its series multiply the energy by."""
    at, calendar = problem.names(DAILY_ROWS, "effect").labels.index(name), Calendar.of(problem)
    season = problem.rows(Season)[at]

    def by_day(key: str) -> Array:
        days = np.array_split(problem.series(Season, key)[at], calendar.days)
        return np.array([own.mean() for own in days])

    factor = by_day("energy_series")
    if season.energy_by_temperature:
        points = np.transpose(sorted(season.energy_by_temperature))
        factor *= np.interp(by_day("temperature_c"), *points)
    wanted = range(7) if season.weekdays is None else list(map(weekday_number, season.weekdays))
    return np.isin(calendar.weekdays, wanted), factor


def _refuse_other_scales(problem: ucev.Problem) -> None:
    by_row = zip(problem.raw_rows(DAILY_ROWS), problem.series(Season, "temperature_c"), strict=True)
    for row, temperatures_c in by_row:
        if (temperatures_c > _HOTTEST_C).any():
            raise row.error(
                f"temperature_c reaches {temperatures_c.max():g}, which is no air temperature in "
                "°C. Convert it from kelvin or °F."
            )


class DailyTravel(ucev.Family):
    """All vehicles share what a day does to their travel, such as cold weather or a holiday."""

    name = "daily-travel"
    settings = (DailyEffect, Season)
    provides = (DAILY_EFFECTS,)
    gives_way = True

    def prepare(self, problem: ucev.Problem) -> None:
        effects = [
            effect if season == Season() else SeasonalEffect(**attrs.asdict(effect, recurse=False))  # type: ignore[arg-type]
            for effect, season in zip(problem.rows(DailyEffect), problem.rows(Season), strict=True)
        ]
        if effects:
            problem.series(Season, "energy_series")  # which refuses a list of the wrong length
            _refuse_other_scales(problem)
            problem.names(DAILY_ROWS, "effect")  # which refuses a repeated name
            _refuse_unknown_fleets(problem)
        problem.provide(DAILY_EFFECTS, tuple(sorted(effects, key=lambda effect: effect.name)))


def _refuse_unknown_fleets(problem: ucev.Problem) -> None:
    known = problem.names("fleet", "fleet").labels
    for row, effect in zip(problem.raw_rows(DAILY_ROWS), problem.rows(DailyEffect), strict=True):
        for name in effect.fleets or ():
            if name not in known:
                raise row.error(f"unknown fleet {name!r}. {ucev.suggest(name, known)}")
