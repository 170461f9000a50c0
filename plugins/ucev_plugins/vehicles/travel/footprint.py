"""What the grid sees of the vehicles in each scenario, by which reducers compare scenarios."""

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.stay_data import data_key

_BATCH_ENTRIES = 15_000  # stays or steps, few enough for the processor's cache
_ON_ARRIVAL, _CAN_BE_SCHEDULED = range(2)


def footprint_mw(problem: ucev.Problem, scenarios: ucev.Scenarios) -> Array:
    """Scenarios by 2 by steps: the charging on arrival, and the chargers that can be scheduled.

    It is the same in every mode, so all modes keep the same scenarios.
    """
    footprint = np.zeros((len(scenarios), 2, len(problem.steps)))
    for fleet in problem[FLEETS]:
        keys, table = fleet.keys, scenarios.data[data_key(fleet)]
        usable_kwh = (keys.soc_target - keys.soc_min) * keys.battery_kwh
        gain_kw = keys.charge_kw * keys.charge_efficiency or 1  # a charger may have no power
        batch_size = max(_BATCH_ENTRIES // max(table.shape[1], len(problem.steps)), 1)
        for first in range(0, len(table), batch_size):
            ucev.checkpoint()
            batch = slice(first, first + batch_size)
            vehicles, arrival_h, length_h, energy_kwh = np.moveaxis(table[batch], -1, 0)
            mw = vehicles * keys.charge_kw / 1000
            charging_h = np.minimum(np.minimum(energy_kwh, usable_kwh) / gain_kw, length_h)
            footprint[batch, _ON_ARRIVAL] += _profile_mw(problem, mw, arrival_h, charging_h)
            if fleet.kind.controllable:
                footprint[batch, _CAN_BE_SCHEDULED] += _profile_mw(problem, mw, arrival_h, length_h)
    return footprint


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
