"""Listed stays that say whose they are, and where."""

import itertools
from collections import defaultdict

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.places import ELSEWHERE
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
    TURN,
    VEHICLES,
    with_places,
)
from ucev_plugins.vehicles.travel.trips.trip_keys import HOME

STAY_ROWS = "scenarios.stay"
_INSTANT_H = 1e-6


@ucev.rows(STAY_ROWS, extension="listed-places")
class StayOfVehicle:
    """The keys of a listed stay for its vehicle, its place and its own target."""

    vehicle: str | None = None
    place: str | None = None
    soc_target: float | None = ucev.key(default=None, at_least=0, at_most=1)


def listed_places(problem: ucev.Problem, fleet: Fleet, carries_charge: bool) -> list[str] | None:
    """The places that a fleet's listed stays call for, or None if the case lists no stays."""
    rows = problem.raw_rows(STAY_ROWS)
    if not rows:
        return None
    own = [
        keys
        for row, keys in zip(rows, problem.rows(StayOfVehicle), strict=True)
        if str(row.values.get("fleet")).casefold() == fleet.name.casefold()
    ]
    names = [keys.place for keys in own if keys.place]
    names += [HOME for keys in own if keys.soc_target is not None]
    return names + [ELSEWHERE for keys in own if keys.vehicle and not keys.place and carries_charge]


def listed_tours(
    problem: ucev.Problem, fleet: Fleet, table: Array, by_scenario: list[list[int]]
) -> Array:
    """Stay data with places, from those of the rows at these positions."""
    assert fleet.routine is not None
    table, tours = with_places(fleet.keys, table), []
    rows, keys = problem.raw_rows(STAY_ROWS), problem.rows(StayOfVehicle)
    for stays, positions in zip(table, by_scenario, strict=True):
        by_vehicle: dict[str | int, list[_Stay]] = defaultdict(list)
        for numbers, at in zip(stays, positions, strict=False):
            vehicle = keys[at].vehicle if fleet.carries_charge else None
            by_vehicle[vehicle or at].append(_Stay(numbers, rows[at], keys[at]))
        own = [_tour(problem, fleet, one) for one in by_vehicle.values()]
        tours.append(sorted(own, key=lambda tour: tour[::-1, :NUMBER].ravel().tolist()))
    count = max((len(tour) for own in tours for tour in own), default=1)
    empty = with_places(fleet.keys, np.zeros((1, ENERGY_KWH + 1)))[0]
    table = np.tile(empty, (len(tours), max(map(len, tours)), count, 1))
    table[:, :, :-1, SOC_TARGET] = NO_TARGET
    for of_scenario, own in zip(table, tours, strict=True):
        for of_vehicle, tour in zip(of_scenario, own, strict=False):
            for column in (VEHICLES, ARRIVAL_H, BATTERY_KWH):
                of_vehicle[:, column] = tour[0, column]
            of_vehicle[-len(tour) :] = tour
    table[..., TURN] = np.arange(count)
    table = table.reshape(len(tours), -1, TURN + 1)
    table[..., NUMBER] = np.arange(table.shape[1])
    return table


@attrs.frozen(eq=False)
class _Stay:
    numbers: Array
    row: ucev.Row
    keys: StayOfVehicle

    @property
    def end_h(self) -> float:
        return float(self.numbers[ARRIVAL_H] + self.numbers[LENGTH_H])


def _tour(problem: ucev.Problem, fleet: Fleet, stays: list[_Stay]) -> Array:
    """One vehicle's stays, from its first departure from home round to that again."""
    assert fleet.routine is not None
    horizon_h = len(problem.steps) * problem.step_h
    nights = _nights(stays, horizon_h)
    leaves_h = nights[0].end_h % horizon_h
    for stay in stays:
        _complete(fleet, stay, nights)
        since_h = (stay.numbers[ARRIVAL_H] - leaves_h + _INSTANT_H) % horizon_h - _INSTANT_H
        stay.numbers[ARRIVAL_H] = leaves_h + max(since_h, 0)
    stays = sorted(stays, key=lambda stay: (stay is nights[0], stay.numbers[ARRIVAL_H]))
    for before, stay in itertools.pairwise(stays):
        if before.end_h > stay.numbers[ARRIVAL_H] + _INSTANT_H:
            raise stay.row.error(
                f"the vehicle {stay.keys.vehicle!r} is then still in the stay at "
                f"{before.row.place}. Give times that keep its stays apart."
            )
    return np.array([stay.numbers for stay in stays])


def _nights(stays: list[_Stay], horizon_h: float) -> list[_Stay]:
    """For each day on which it leaves home, its longest stay there."""
    at_home = [stay for stay in stays if stay.keys.place == HOME]
    at_home = at_home or [stay for stay in stays if stay.keys.place is None] or stays
    by_day: dict[int, _Stay] = {}
    for stay in sorted(at_home, key=lambda one: (-one.numbers[LENGTH_H], one.end_h % horizon_h)):
        day = int(stay.end_h % horizon_h // 24) % max(round(horizon_h / 24), 1)
        by_day.setdefault(day, stay)
    return [by_day[day] for day in sorted(by_day)]


def _complete(fleet: Fleet, stay: _Stay, nights: list[_Stay]) -> None:
    """Fill in a stay's place, charger and target."""
    assert fleet.routine is not None
    keys, numbers, home = fleet.keys, stay.numbers, nights[0]
    for key, column in (("vehicles", VEHICLES), ("battery_kwh", BATTERY_KWH)):
        if key in stay.row.values and numbers[column] != home.numbers[column]:
            raise stay.row.error(
                f"{key} is {numbers[column]:g}, but {home.numbers[column]:g} at {home.row.place}, "
                f"for the same vehicle {stay.keys.vehicle!r}. Give all its stays the same."
            )
        numbers[column] = home.numbers[column]
    name = stay.keys.place or (HOME if stay in nights else ELSEWHERE)
    numbers[PLACE] = position = fleet.places.index(name)
    charge_kw = fleet.routine.places[position].charge_kw
    if charge_kw is not None and stay.row.values.get("charge_kw") is None:
        numbers[CHARGE_KW] = charge_kw
    target = stay.keys.soc_target
    if target is None:
        numbers[SOC_TARGET] = keys.soc_target if stay in nights else NO_TARGET
    elif keys.soc_min <= target <= keys.soc_max:
        numbers[SOC_TARGET] = target
    else:
        raise stay.row.error(
            f"soc_target is {target:g}. Keep it between the fleet's soc_min ({keys.soc_min:g}) and "
            f"soc_max ({keys.soc_max:g})."
        )
