"""Reading a fleet's places, and the order in which its vehicles visit them."""

from collections.abc import Iterable

import attrs
import numpy as np

import ucev
from ucev_plugins.vehicles.travel.calendar import first_weekday
from ucev_plugins.vehicles.travel.fleet import FLEET_ROWS, Fleet, StayPattern
from ucev_plugins.vehicles.travel.listed_tours import listed_places
from ucev_plugins.vehicles.travel.places import (
    ALWAYS,
    ELSEWHERE,
    Place,
    PlaceKeys,
    PlugChance,
)
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.routine import Routine, Stop
from ucev_plugins.vehicles.travel.trips.diary import diary_of
from ucev_plugins.vehicles.travel.trips.reading import read_trips
from ucev_plugins.vehicles.travel.trips.trip_keys import HOME, TripKeys

_MOST_SHARED_PLACES = 4  # each doubles the stays of a cohort
_MEDIAN = np.array(0.5)


@ucev.rows(FLEET_ROWS, extension="carried-charge")
class Carrying:
    """The keys of a fleet's row for one battery through all of a vehicle's stays."""

    carries_charge: bool | None = None
    plug_chance: PlugChance = ALWAYS


@ucev.rows(FLEET_ROWS, extension="fleet-places")
class Places:
    """The key of a fleet's row that describes its places, by their names."""

    places: dict[str, PlaceKeys] = attrs.Factory(dict)


@ucev.rows(FLEET_ROWS, extension="fleet-trips")
class TripSource:
    """The key of a fleet's row that names a table of trips."""

    trips: TripKeys | None = None


ROUTINE_KEYS = (Carrying, Places, TripSource)


def with_routine(problem: ucev.Problem, fleet: Fleet, own_row: ucev.Row) -> Fleet:
    """The fleet with a routine, if it has places or carries its charge.

    `own_row` is the fleet's row without its type's defaults.
    """
    carrying, described = problem.read(Carrying, fleet.row), problem.read(Places, fleet.row).places
    trips = problem.read(TripSource, fleet.row).trips
    if trips and problem.window is not None and problem.window.period is not None:
        # Or each of a simulation's windows would read the file again.
        for known in (one for one in problem.window.period()[FLEETS] if one.name == fleet.name):
            return attrs.evolve(fleet, routine=known.routine)
    if trips and (others := {"log", "stays", "distance_km"} & own_row.values.keys()):
        raise fleet.row.error(
            f"its travel comes from trips, and also from {min(others)}. Keep one."
        )
    listed = listed_places(problem, fleet, bool(carrying.carries_charge))
    if listed is None and fleet.log is not None:
        _warn_of_unused_keys(problem, own_row, "a log does not say where a vehicle goes next")
        return fleet
    needs = _what_needs_carrying(carrying, described, trips) if listed is None else None
    if needs and carrying.carries_charge is False:
        raise fleet.row.error(f"{needs} needs carries_charge, which is false. Set it to true.")
    carries = bool(needs or carrying.carries_charge)
    has_targets = any(stay.soc_target is not None for stay in fleet.keys.stays)
    named = [
        one.place for stay in fleet.keys.stays for one in (stay, stay.at_weekends) if one.place
    ]
    if not (carries or described or listed or (listed is None and (named or has_targets))):
        return fleet

    def places(names: Iterable[str]) -> tuple[Place, ...]:
        fleets = (fleet.row, fleet.keys.discharge_kw, carrying.plug_chance)
        return tuple(Place.of(name, described.get(name, PlaceKeys()), *fleets) for name in names)

    if listed is not None:
        routine = Routine(places(_home_first(HOME, listed)), carries)
        _warn_of_habits_beside_listed_stays(problem, fleet, routine)
    elif trips is not None:
        read = read_trips(problem, trips, first_weekday(problem))
        wanted = {*described, *(trips.purposes or {}).values(), *named}
        names = _home_first(HOME, [one for one in wanted if read.go_to(one)])
        diary = diary_of(problem, read, names, fleet.keys.kwh_per_100km, fleet.keys.battery_kwh)
        routine = Routine(places(names), True, diary=diary, leaves_h=diary.typical_leaving_h)
        for name in sorted(described.keys() - {*names}):
            raise fleet.row.error(
                f"places has {name!r}, which no trip goes to. Name its code in trips.purposes. "
                f"{ucev.suggest(name, read.destinations)}"
            )
    else:
        names, stops, leaves_h = _day_of(fleet)
        routine = Routine(places(names), carries, stops, leaves_h=leaves_h)
    known = [*named, *(place.name for place in routine.places)]
    for name in sorted(described.keys() - {*known}):
        raise fleet.row.error(
            f"places has {name!r}, which is the place of no stay. {ucev.suggest(name, known)}"
        )
    if len(routine.shared_places) > _MOST_SHARED_PLACES and not fleet.is_each:
        raise fleet.row.error(
            f"{len(routine.shared_places)} places have an access between 0 and 1, past the limit "
            f'of {_MOST_SHARED_PLACES} for cohorts. Set cohorts = "each".'
        )
    return attrs.evolve(fleet, routine=routine)


def _what_needs_carrying(
    carrying: Carrying, described: dict[str, PlaceKeys], trips: TripKeys | None
) -> str | None:
    """A vehicle that does not plug in takes its energy from another stay."""
    chances = [carrying.plug_chance, *(one.plug_chance or ALWAYS for one in described.values())]
    if trips is not None:
        return "trips"
    if not all(chance.is_sure for chance in chances):
        return "plug_chance"
    return "access" if any(one.access < 1 for one in described.values()) else None


def _day_of(fleet: Fleet) -> tuple[list[str], tuple[Stop, ...], float]:
    """The names of the places, the stops from home round to home, and the hour of leaving it."""
    keys, stays = fleet.keys, fleet.keys.stays
    for stay in stays:
        if stay.soc_target is not None and not keys.soc_min <= stay.soc_target <= keys.soc_max:
            raise fleet.row.error(
                f"a stay's soc_target is {stay.soc_target:g}. Keep it between soc_min "
                f"({keys.soc_min:g}) and soc_max ({keys.soc_max:g})."
            )
    hours = [_typical_hours(stay) for stay in stays]
    home = max(range(len(stays)), key=lambda at: (stays[at].place == HOME, hours[at][1]))
    names = [stay.place or (HOME if at == home else ELSEWHERE) for at, stay in enumerate(stays)]
    others = [stay.at_weekends.place or name for stay, name in zip(stays, names, strict=True)]
    places, leaves_h = _home_first(names[home], names + others), sum(hours[home]) - 24
    stops = []
    for at, (stay, (arrival_h, _)) in enumerate(zip(stays, hours, strict=True)):
        arrival_h = arrival_h if at == home else leaves_h + (arrival_h - leaves_h) % 24
        place, other = places.index(names[at]), places.index(others[at])
        stops.append(Stop(at, place, other, arrival_h, stay.soc_target))
    stops.sort(key=lambda stop: (stop.pattern == home, stop.arrival_h))
    return places, tuple(stops), leaves_h


def _typical_hours(stay: StayPattern) -> tuple[float, float]:
    """The arrival on the clock, and the length."""
    arrival_h = float(stay.arrival_h.quantile(_MEDIAN)) % 24
    if stay.departure_h is not None:
        return arrival_h, 24 - (arrival_h - float(stay.departure_h.quantile(_MEDIAN))) % 24
    assert stay.duration_h is not None
    return arrival_h, float(np.clip(stay.duration_h.quantile(_MEDIAN), 0, 24))


def _home_first(home: str, names: Iterable[str]) -> list[str]:
    return [home, *sorted({*names} - {home})]


def _warn_of_unused_keys(problem: ucev.Problem, own_row: ucev.Row, why: str) -> None:
    carrying, described = problem.read(Carrying, own_row), problem.read(Places, own_row).places
    given = {
        "carries_charge": carrying.carries_charge,
        "plug_chance": not carrying.plug_chance.is_sure,
        "places": described,
    }
    for key in filter(given.get, given):
        problem.warn(f"{own_row.place}: {key} has no effect, as {why}.")


def _warn_of_habits_beside_listed_stays(
    problem: ucev.Problem, fleet: Fleet, routine: Routine
) -> None:
    if any(place.access < 1 or not place.plug_chance.is_sure for place in routine.places):
        problem.warn(
            f"{fleet.row.place}: the case lists its stays, so access and plug_chance have no "
            "effect."
        )
