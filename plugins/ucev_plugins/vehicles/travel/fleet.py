"""The table of fleets."""

import math
from collections.abc import Mapping
from typing import Any, cast

import attrs
import numpy as np

import ucev
from ucev_plugins.vehicles.travel.daily import DAILY_EFFECTS, DailyEffect
from ucev_plugins.vehicles.travel.laws import Law
from ucev_plugins.vehicles.travel.logs.log import Log, cached_log, read_log
from ucev_plugins.vehicles.travel.logs.log_keys import LogKeys
from ucev_plugins.vehicles.travel.routine import Routine

FLEET_ROWS = "fleet"
EACH = "each"
OWN_KEYS = ("battery_kwh", "charge_kw")
"""The keys in which the vehicles of one fleet may differ."""
LONGEST_STAY_H = 72.0
"""In a simulation, of those from laws and logs. Each day of it adds two days to every window."""
_MOST_BELOW_ZERO = 0.05  # as a share of a law's draws, which are then raised
_PLAUSIBLE = {"battery_kwh": 2000, "charge_kw": 1000}  # for the median of a lognormal law


@attrs.frozen(kw_only=True)
class Weekend:
    """The keys of a stay that differ on Saturdays and Sundays."""

    arrival_h: Law | None = None
    departure_h: Law | None = None
    duration_h: Law | None = None
    share: float | None = ucev.key(default=None, at_least=0)
    place: str | None = None


@attrs.frozen(kw_only=True)
class StayPattern:
    """One entry of a fleet's `stays`: when it begins and ends, and its share of the distance."""

    arrival_h: Law
    departure_h: Law | None = None
    duration_h: Law | None = None
    share: float = ucev.key(default=1.0, at_least=0)
    place: str | None = None
    soc_target: float | None = ucev.key(default=None, at_least=0, at_most=1)
    weekend: Weekend | None = None

    @property
    def at_weekends(self) -> "StayPattern":
        """What it is on those days."""
        if self.weekend is None:
            return self
        keys = attrs.asdict(self.weekend, recurse=False, filter=lambda _, one: one is not None)
        if keys.keys() & {"departure_h", "duration_h"}:
            keys = {"departure_h": None, "duration_h": None} | keys
        return attrs.evolve(self, **keys, weekend=None)

    def __attrs_post_init__(self) -> None:
        _ = self.at_weekends  # which validates that too
        if (self.departure_h is None) == (self.duration_h is None):
            raise ValueError("a stay needs one end. Give either departure_h or duration_h.")
        if self.duration_h is not None and not self.duration_h.can_be_above_zero:
            raise ValueError("duration_h is never above 0. Give the hours plugged in.")


@ucev.rows(FLEET_ROWS)
class FleetKeys:
    """The built-in keys of a fleet's row. Its vehicle type supplies those that it leaves out."""

    name: str
    type: str
    vehicles: float = ucev.key(at_least=0)
    cohorts: int = ucev.key(default=1, at_least=1, at_most=100_000)
    battery_kwh: float = ucev.key(above=0)
    kwh_per_100km: float = ucev.key(at_least=0)
    charge_kw: float = ucev.key(at_least=0)
    discharge_kw: float = ucev.key(default=0.0, at_least=0)
    charge_efficiency: float = ucev.key(default=0.9, above=0, at_most=1)
    discharge_efficiency: float = ucev.key(default=0.9, above=0, at_most=1)
    soc_min: float = ucev.key(default=0.2, at_least=0, at_most=1)
    soc_max: float = ucev.key(default=1.0, at_least=0, at_most=1)
    soc_target: float = ucev.key(default=0.9, at_least=0, at_most=1)
    distance_km: Law
    stays: tuple[StayPattern, ...]
    log: LogKeys | None = None

    def __attrs_post_init__(self) -> None:
        if not self.soc_min <= self.soc_target <= self.soc_max:
            raise ValueError(
                f"soc_min ({self.soc_min:g}), soc_target ({self.soc_target:g}) and soc_max "
                f"({self.soc_max:g}) are out of order. Keep soc_min <= soc_target <= soc_max."
            )
        if not self.stays:
            raise ValueError("stays is empty. List at least one, or leave the key out.")


@ucev.rows(FLEET_ROWS, extension="fleet-cars")
class Cars:
    """The key of a fleet's row for its number of cars, where `vehicles` counts plug-ins."""

    cars: float | None = ucev.key(default=None, above=0)


@attrs.frozen(eq=False)
class Fleet:
    """Many vehicles of one type: a `[[fleet]]` row of the case, filled in from its type.

    `problem[FLEETS]` holds one for each fleet.

    Attributes:
        keys: The built-in keys as attributes, such as `keys.battery_kwh` and `keys.charge_kw`.
        kind: The fleet's `VehicleType`.
        row: The fleet's row, with the type's defaults in it. `row.read(YourKeys)` reads keys of
            your own.
        scale: What a fleet case, such as `all-bus`, multiplies `keys.vehicles` by. Otherwise 1.
        log: The usable stays of the fleet's charging log, or None if its travel has no log.
        daily_effects: The `[[daily_travel]]` rows that apply to the fleet.
        is_each: Whether every vehicle travels alone. `keys.cohorts` is then their number.
        laws: Those for `battery_kwh` and `charge_kw`, by key, if the row gives any. `keys` and
            `row` then hold the law's mean.
        stated_cars: What `cars` is before the `scale`.
        routine: For ucev's own use: its places, and the order of its stays.
    """

    keys: FleetKeys
    kind: ucev.VehicleType
    row: ucev.Row
    scale: float = 1.0
    log: Log | None = None
    daily_effects: tuple[DailyEffect, ...] = attrs.field(default=(), kw_only=True)
    is_each: bool = attrs.field(default=False, kw_only=True)
    laws: Mapping[str, Law] = attrs.field(factory=dict, kw_only=True)
    stated_cars: float | None = attrs.field(default=None, kw_only=True)
    routine: Routine | None = attrs.field(default=None, kw_only=True)

    @property
    def name(self) -> str:
        """The fleet's name in the case."""
        return self.keys.name

    @property
    def cohort_count(self) -> int:
        """How many cohorts travel, with the `scale` taken into account."""
        return max(round(self.keys.vehicles * self.scale), 1) if self.is_each else self.keys.cohorts

    @property
    def cars(self) -> float | None:
        """For figures per car. None if `vehicles` counts plug-ins, and the case gives no `cars`."""
        return None if self.stated_cars is None else self.stated_cars * self.scale

    @property
    def carries_charge(self) -> bool:
        """Whether each vehicle has one battery through all its stays."""
        return self.routine is not None and self.routine.carries_charge

    @property
    def places(self) -> tuple[str, ...]:
        """The names of the places of its stays, with home first. There may be none."""
        return () if self.routine is None else tuple(one.name for one in self.routine.places)

    @property
    def discharge_kw_by_place(self) -> list[float]:
        """One number for each of `places`, or just one if it has none."""
        if self.routine is None:
            return [self.keys.discharge_kw]
        return [place.discharge_kw for place in self.routine.places]

    @property
    def stays_a_day(self) -> int:
        """Those that are drawn for one cohort, empty ones included."""
        if self.routine is None:
            return len(self.keys.stays) if self.log is None else 1
        return self.routine.stays_a_day * (
            1 if self.is_each else 2 ** len(self.routine.shared_places)
        )

    @property
    def is_replayed(self) -> bool:
        """Whether its scenarios are the days of its log."""
        return self.keys.log is not None and self.keys.log.replay

    @classmethod
    def read(cls, row: ucev.Row, kind: ucev.VehicleType) -> "Fleet":
        """Make a fleet from a row of the case. Its log, if it names one, is not read.

        Args:
            row: A `[[fleet]]` row.
            kind: The type whose defaults fill in the keys that the row leaves out.

        Returns:
            The fleet, with a `scale` of 1.

        Raises:
            InputError: If a key is missing or has a wrong value.
        """
        values = {**kind.defaults, **row.values}
        laws = {key: _law(row, key, values[key]) for key in OWN_KEYS if _is_a_law(values.get(key))}
        values |= {key: law.mean_above_zero() for key, law in laws.items()}
        is_each = _says_each(row, values.get("cohorts"))
        filled = attrs.evolve(row, values=values | {"cohorts": 1} if is_each else values)
        keys = filled.read(FleetKeys)
        if is_each:
            keys = _changed(keys, cohorts=max(round(keys.vehicles), 1))
        laws = {key: law for key, law in laws.items() if not law.is_constant}
        return cls(keys, kind, filled, is_each=is_each, laws=laws, stated_cars=keys.vehicles)


def _changed(keys: FleetKeys, **changes: float) -> FleetKeys:
    return cast(FleetKeys, attrs.evolve(cast(Any, keys), **changes))


def _is_a_law(value: Any) -> bool:
    return isinstance(value, Mapping | list | tuple) or (
        isinstance(value, str) and value.lstrip()[:1] == "{"
    )


def _law(row: ucev.Row, key: str, value: Any) -> Law:
    if isinstance(value, list | tuple):
        raise row.error(
            f"{key} is a list. Write a number, or a law: {{ uniform = {list(value)} }}."
        )
    try:
        law = Law.from_case(value)
    except ValueError as error:
        raise row.error(f"{key}: {error}") from None
    if law.quantile(np.array(_MOST_BELOW_ZERO)) < 0:
        raise row.error(
            f"{key} is below 0 in over {100 * _MOST_BELOW_ZERO:g} % of its draws. Narrow the law, "
            "or use a lognormal one."
        )
    if law.kind == "lognormal" and (median := math.exp(law.first)) > _PLAUSIBLE[key]:
        raise row.error(
            f"{key} is typically {median:,.0f}, which is implausible. A lognormal law is of the "
            f"logarithm, so for about {law.first:g}, write [{math.log(law.first):.2f}, 0.3]."
        )
    return law


def _says_each(row: ucev.Row, cohorts: Any) -> bool:
    if not isinstance(cohorts, str) or any(character.isdigit() for character in cohorts):
        return False
    if cohorts.strip().lower() != EACH:
        raise row.error(f'cohorts is {cohorts!r}. Write a number, or "{EACH}".')
    return True


@attrs.frozen
class _Typed:
    """The one key that must be read before the type's defaults are known."""

    type: str


def read_fleets(problem: ucev.Problem) -> list[Fleet]:
    """The fleets whose types have not been removed."""
    fleets = []
    names = problem.names(FLEET_ROWS, "fleet").labels
    for name, row in zip(names, problem.raw_rows(FLEET_ROWS), strict=True):
        kind = problem.component(ucev.VehicleType, row.read(_Typed).type, row.place)
        if kind.name in problem.vehicle_types:
            fleet = _with_log(problem, row, Fleet.read(row, kind))
            effects = tuple(one for one in problem[DAILY_EFFECTS] if one.applies_to(name))
            if effects and fleet.is_replayed:
                problem.warn(
                    f"{row.place}: its log is replayed, so [[daily_travel]] has no effect."
                )
                effects = ()
            cars = _cars(problem, row, fleet)
            fleets.append(attrs.evolve(fleet, daily_effects=effects, stated_cars=cars))
        else:
            problem.warn(f"The fleet {name!r} is dropped, as its type {kind.name} is removed.")
    return fleets


def _cars(problem: ucev.Problem, row: ucev.Row, fleet: Fleet) -> float | None:
    cars = problem.read(Cars, row).cars
    if fleet.log is not None or problem.raw_rows("scenarios.stay"):
        return cars
    if cars is not None and cars != fleet.keys.vehicles:
        raise row.error(
            f"cars is for a fleet whose vehicles counts plug-ins, as with a log. Here, write "
            f"vehicles = {cars:.10g} instead."
        )
    return fleet.keys.vehicles


def _with_log(problem: ucev.Problem, row: ucev.Row, fleet: Fleet) -> Fleet:
    """The fleet with its log read, if it has one."""
    keys = fleet.keys
    if keys.log is None:
        return fleet
    if "stays" in row.values or "distance_km" in row.values:
        raise row.error("its travel comes from log, and also from stays or distance_km. Keep one.")
    log = read_log(problem, keys.log) if problem.window is None else cached_log(problem, keys.log)
    if fleet.is_replayed and "vehicles" not in row.values:
        fleet = attrs.evolve(fleet, keys=_changed(keys, vehicles=log.stays_a_day))
    return attrs.evolve(fleet, log=log)
