"""What the grid sees of the vehicles in each scenario, by which reducers compare scenarios."""

from collections.abc import Iterator

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.chunks import chunks
from ucev_plugins.vehicles.travel.drawing import Habits
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.stay_data import (
    ENERGY_KWH,
    VEHICLES,
    data_key,
    is_seeded,
    seed_key,
)

_BATCH_ENTRIES = 15_000  # stays or steps, few enough for the processor's cache
_MOST_STAYS_DRAWN, _LEAST_VEHICLES_DRAWN, _TYPICAL_VEHICLES = 400_000, 8, 32
_ON_ARRIVAL, _CAN_BE_SCHEDULED = range(2)


def footprint_mw(problem: ucev.Problem, scenarios: ucev.Scenarios) -> Array:
    """Scenarios by 2 by steps: the charging on arrival, and the chargers that can be scheduled.

    It is the same in every mode, so all modes keep the same scenarios.
    """
    footprint = np.zeros((len(scenarios), 2, len(problem.steps)))
    for fleet in problem[FLEETS]:
        keys = fleet.keys
        for batch, table in _in_batches(problem, fleet, scenarios):
            columns = np.moveaxis(table, -1, 0)
            vehicles, arrival_h, length_h, energy_kwh = columns[:4]
            battery_kwh, charge_kw = keys.battery_kwh, keys.charge_kw
            if len(columns) > 4:
                battery_kwh, charge_kw = columns[4:6]
            usable_kwh = (keys.soc_target - keys.soc_min) * battery_kwh
            gain_kw = np.where(charge_kw > 0, charge_kw * keys.charge_efficiency, 1)
            mw = vehicles * charge_kw / 1000
            charging_h = np.minimum(np.minimum(energy_kwh, usable_kwh) / gain_kw, length_h)
            footprint[batch, _ON_ARRIVAL] += _profile_mw(problem, mw, arrival_h, charging_h)
            if fleet.kind.controllable:
                footprint[batch, _CAN_BE_SCHEDULED] += _profile_mw(problem, mw, arrival_h, length_h)
    return footprint


def energy_mwh(problem: ucev.Problem, fleet: Fleet, scenarios: ucev.Scenarios) -> Array:
    """By scenario: what a fleet's vehicles have used before their stays."""
    mwh = np.zeros(len(scenarios))
    for batch, table in _in_batches(problem, fleet, scenarios, in_full=True):
        mwh[batch] += (table[..., VEHICLES] * table[..., ENERGY_KWH]).sum(axis=1) / 1000
    return mwh


def _in_batches(
    problem: ucev.Problem, fleet: Fleet, scenarios: ucev.Scenarios, *, in_full: bool = False
) -> Iterator[tuple[slice, Array]]:
    """Some scenarios at a time, and stays that show what the fleet does in them.

    Unless they are asked for `in_full`, they may leave out what all scenarios have alike.
    """
    if not is_seeded(fleet, scenarios):
        table = scenarios.data[data_key(fleet)]
        for batch in chunks(len(table), max(table.shape[1], len(problem.steps)), _BATCH_ENTRIES):
            yield batch, table[batch]
        return
    # To draw every vehicle of every sample may take minutes, and their differences cancel out. So
    # those past the first are counted as typical ones, which feel only the day's effects.
    habits, seeds = Habits.of(problem, fleet), scenarios.data[seed_key(fleet)]
    affordable = _MOST_STAYS_DRAWN // (len(seeds) * habits.stays_per_cohort)
    drawn = min(max(affordable, _LEAST_VEHICLES_DRAWN), habits.cohorts)
    entries_each = max(drawn * habits.stays_per_cohort, len(problem.steps))
    for batch in chunks(len(seeds), entries_each, _BATCH_ENTRIES):
        yield batch, habits.stays_from_seeds(seeds[batch], drawn)
        if drawn < habits.cohorts and (in_full or fleet.daily_effects):
            same_seed = seeds[batch].copy()
            same_seed[:, 0] = 0.5
            typical = habits.stays_from_seeds(same_seed, _TYPICAL_VEHICLES)
            typical[..., VEHICLES] *= (habits.cohorts - drawn) / _TYPICAL_VEHICLES
            yield batch, typical


def _profile_mw(problem: ucev.Problem, mw: Array, start_h: Array, length_h: Array) -> Array:
    """Scenarios by steps: the mean power of loads that are switched on for a while.

    Each switching is noted as a change of power, and the changes are summed along time. One that
    comes late in its step counts partly in that step, and for the rest from the next.
    """
    scenarios, steps = len(mw), len(problem.steps)
    laps = 4  # a stay ends within three horizons
    first_cell = np.arange(scenarios)[:, None] * laps * steps
    change_mw = np.zeros(scenarios * laps * steps)
    for at_h, by_mw in ((start_h, mw), (start_h + length_h, -mw)):
        step, lateness = np.divmod(at_h / problem.step_h, 1)
        cell = (first_cell + step.astype(int)).ravel()
        change_mw += np.bincount(cell, (by_mw * (1 - lateness)).ravel(), minlength=len(change_mw))
        change_mw[1:] += np.bincount(cell, (by_mw * lateness).ravel(), minlength=len(change_mw))[
            :-1
        ]
    power_mw = change_mw.reshape(scenarios, laps * steps).cumsum(axis=1)
    return np.asarray(power_mw.reshape(scenarios, laps, steps).sum(axis=1))  # time wraps round
