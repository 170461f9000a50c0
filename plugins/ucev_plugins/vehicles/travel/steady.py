"""Fleets that travel alike on every day."""

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.daily import DAILY_DRAWS, drawn_days
from ucev_plugins.vehicles.travel.drawing import Habits
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.laws import Law


def is_steady(fleet: Fleet) -> bool:
    """Whether nothing in its travel is left to chance."""
    keys, log = fleet.keys, fleet.log
    if fleet.is_replayed:
        return False
    if keys.vehicles == 0:
        return True
    if fleet.laws or not all(effect.is_constant for effect in fleet.daily_effects):
        return False
    if any(stay.weekend for stay in keys.stays):
        return False
    if routine := fleet.routine:
        if any({*place.plug_chance.chances} not in ({0}, {1}) for place in routine.places):
            return False
        if routine.diary is not None:
            return len(routine.diary.weight) == 1
    if log is not None:
        columns = [log.clock_h, log.length_h, log.metered_kwh, *log.own.values()]
        return not np.ptp(columns, axis=1).any()
    laws: list[Law | None] = []
    for stay in keys.stays:
        laws += [stay.arrival_h, stay.departure_h, stay.duration_h]
    if keys.kwh_per_100km and any(stay.share for stay in keys.stays):
        laws.append(keys.distance_km)
    return all(law.is_constant for law in laws if law is not None)


def steady_stays(problem: ucev.Problem, fleet: Fleet) -> Array:
    """Its stay data in one scenario. Any random numbers give the same."""
    habits = Habits.of(problem, fleet)
    shape = (1, habits.calendar.days)
    daily = {one.name: np.full((*shape, len(DAILY_DRAWS)), 0.5) for one in fleet.daily_effects}
    uniform = np.full((1, habits.cohorts, len(habits.draws)), 0.5)
    return habits.stays(uniform, drawn_days(problem, fleet.daily_effects, daily, shape))
