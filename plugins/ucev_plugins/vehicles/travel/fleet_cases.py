"""The paper's fleet cases: every vehicle is of one type."""

import math
from collections.abc import Sequence

import attrs

import ucev
from ucev_plugins.vehicles.travel.fleet import EACH, Cars, Fleet, FleetKeys
from ucev_plugins.vehicles.travel.given import given_stays
from ucev_plugins.vehicles.travel.quantities import ONLY_TYPE
from ucev_plugins.vehicles.travel.routine_keys import ROUTINE_KEYS, with_routine
from ucev_plugins.vehicles.travel.stay_data import ENERGY_KWH, VEHICLES


class FleetCase(ucev.Family):
    """Treat every vehicle as this type, in numbers that keep the expected daily energy."""

    selected = "on-request"
    provides = (ONLY_TYPE,)

    def __init__(self, kind: str) -> None:
        self.name = f"all-{kind}"
        self._kind = kind

    def prepare(self, problem: ucev.Problem) -> None:
        problem.provide(ONLY_TYPE, self._kind)


def as_one_type(problem: ucev.Problem, fleets: list[Fleet], kind: str) -> list[Fleet]:
    """The fleets of that type (or a new one with its defaults), scaled to the energy of all."""
    if kind not in problem.vehicle_types:
        raise ucev.InputError(f"all-{kind} needs the type {kind}, which is removed. Drop one.")
    if not fleets:
        return []
    kept = [fleet for fleet in fleets if fleet.kind.name == kind]
    if not kept and given_stays(problem) is None:
        kept = [_in_place_of_largest(problem, fleets, kind)]
    own_kwh = sum(_expected_kwh(problem, fleet) for fleet in kept)
    if own_kwh <= 0:
        raise problem.table("").error(
            f"all-{kind} scales up the {kind} fleets, but they use no energy here. "
            f"Give such a fleet vehicles and travel, or drop all-{kind}."
        )
    scale = sum(_expected_kwh(problem, fleet) for fleet in fleets) / own_kwh
    return [attrs.evolve(fleet, scale=scale) for fleet in kept]


def _in_place_of_largest(problem: ucev.Problem, fleets: list[Fleet], kind: str) -> Fleet:
    """A fleet of the type's defaults.

    It keeps the cohorts, the daily effects, and other plugins' keys such as bus.
    """
    largest = max(fleets, key=lambda fleet: _expected_kwh(problem, fleet))
    built_in_keys = [key for cls in (FleetKeys, Cars, *ROUTINE_KEYS) for key in cls.__annotations__]
    values = {key: value for key, value in largest.row.values.items() if key not in built_in_keys}
    cohorts = EACH if largest.is_each else largest.keys.cohorts
    values |= {"name": kind, "type": kind, "cohorts": cohorts}
    row = attrs.evolve(largest.row, values=values)
    fleet = with_routine(problem, Fleet.read(row, problem.vehicle_types[kind]), row)
    return attrs.evolve(fleet, daily_effects=largest.daily_effects)


def _expected_kwh(problem: ucev.Problem, fleet: Fleet) -> float:
    """What a fleet's vehicles use together: in the listed stays, or else in a day."""
    given = given_stays(problem)
    if given is not None:
        table = given.tables[fleet.name]
        used_kwh = (table[..., VEHICLES] * table[..., ENERGY_KWH]).sum(axis=1)
        return float(given.scenarios.probabilities @ used_kwh)
    daily_factor = math.prod(effect.mean_factor() for effect in fleet.daily_effects)
    return daily_factor * _kwh_on_a_plain_day(fleet)


def _kwh_on_a_plain_day(fleet: Fleet) -> float:
    """The expected energy of a fleet's vehicles together, before any daily effect."""
    keys = fleet.keys
    if fleet.log is not None:
        return keys.vehicles * float(fleet.log.metered_kwh.mean()) * keys.charge_efficiency
    if fleet.routine is not None and fleet.routine.diary is not None:
        return keys.vehicles * fleet.routine.diary.mean_kwh
    each_kwh = keys.distance_km.mean_above_zero() * keys.kwh_per_100km / 100
    return keys.vehicles * each_kwh * sum(stay.share for stay in keys.stays)


@ucev.hookimpl
def ucev_families(vehicle_types: Sequence[ucev.VehicleType]) -> list[ucev.Family]:
    """Offer one fleet case for each vehicle type."""
    return [FleetCase(kind.name) for kind in vehicle_types]
