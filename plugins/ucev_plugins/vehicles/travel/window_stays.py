"""Taking the stays that belong to a simulation's window, or to some of its steps."""

from collections.abc import Mapping

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS, IS_TRACKED
from ucev_plugins.vehicles.travel.single_days import plugged_in_at
from ucev_plugins.vehicles.travel.source import StaySource
from ucev_plugins.vehicles.travel.stay_data import (
    ARRIVAL_H,
    ENERGY_KWH,
    LENGTH_H,
    VEHICLES,
    data_key,
    has_places,
    in_full,
    seed_key,
    stays_per_battery,
    with_places,
)

_INSTANT_H = 1e-9
Data = Mapping[str, Array]


def is_tracked(problem: ucev.Problem, fleet: Fleet) -> bool:
    """Whether a tracker follows its vehicles, in place of rows."""
    return problem[IS_TRACKED](problem, fleet)


def tables_of(problem: ucev.Problem, data: Data) -> dict[Fleet, Array]:
    """A copy of the stays of each fleet that has data, with arrivals inside the horizon."""
    tables = {}
    count = len(next(iter(data.values()), ()))
    scenarios = ucev.Scenarios(("",) * count, np.ones(count), data)
    for fleet in problem[FLEETS]:
        if data_key(fleet) in data:
            tables[fleet] = in_full(fleet.keys, data[data_key(fleet)])
        elif seed_key(fleet) in data and not is_tracked(problem, fleet):
            source = StaySource.of(problem, fleet, scenarios)
            tables[fleet] = np.array([source.table(scenario) for scenario in range(count)])
    horizon_h = len(problem.steps) * problem.step_h
    for fleet, table in tables.items():
        if fleet.routine is not None:
            table = tables[fleet] = with_places(fleet.keys, table)
        table[..., ARRIVAL_H] -= _first_arrival_h(table) // horizon_h * horizon_h
    return tables


def _first_arrival_h(table: Array) -> Array:
    """For each stay: that of its battery."""
    count = stays_per_battery(table)
    return table[..., ::count, ARRIVAL_H].repeat(count, axis=-1)


def arrival_step(problem: ucev.Problem, table: Array) -> Array:
    """For each stay: the step in which its battery first plugs in."""
    return np.floor((_first_arrival_h(table) + _INSTANT_H) / problem.step_h)


def arriving_in(problem: ucev.Problem, table: Array, steps: range) -> Array:
    """The others are emptied, and left out where no scenario has a stay at that position."""
    arrival = arrival_step(problem, table)
    is_kept = (arrival >= steps.start) & (arrival < steps.stop)
    if has_places(table):  # a battery is known by its position, and those of other days are dropped
        table[..., VEHICLES] *= is_kept
        return table
    is_kept &= (table[..., VEHICLES] > 0) & (table[..., LENGTH_H] > 0)
    table[..., VEHICLES] *= is_kept
    return np.asarray(table[:, is_kept.any(axis=0)])


def cut_at_the_end(problem: ucev.Problem, table: Array) -> Array:
    """Only the last windows end before a stay does, so their end is the period's."""
    assert problem.window is not None
    length_h = np.minimum(table[..., LENGTH_H], max(problem.window.reach_h, 24))
    inside_h = np.minimum(length_h, len(problem.steps) * problem.step_h - table[..., ARRIVAL_H])
    table[..., ENERGY_KWH] *= np.divide(
        inside_h, length_h, out=np.ones_like(length_h), where=length_h > 0
    )
    table[..., LENGTH_H] = inside_h
    return table


def under_way(fleet: Fleet, table: Array, at_h: float) -> Array:
    """The stays that are under way at this hour, as if it were the hour 0."""
    table = table.copy()
    table[..., VEHICLES] *= table[..., ARRIVAL_H] < at_h
    table[..., ARRIVAL_H] -= at_h
    return plugged_in_at(fleet.keys, table, 0)
