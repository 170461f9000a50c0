"""How a fleet's stays are kept in the scenarios' data.

They are one array of scenarios by stays by four numbers: the vehicles, their arrival, the stay's
length, and the energy that each has used. Hours may run past the horizon's end, where they wrap
round. If the vehicles differ, there are two more numbers: their battery and their charger.

A fleet with places has ten numbers. If it carries its charge, each vehicle has the same number of
stays, some perhaps empty. They follow each other in the order of time, and the last is at home.

A fleet in which each vehicle travels alone keeps only what its stays are drawn from: see `drawing`.
Stored results rely on these layouts.
"""

from collections.abc import Sequence

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.chunks import chunks
from ucev_plugins.vehicles.travel.fleet import Fleet, FleetKeys
from ucev_plugins.vehicles.travel.quantities import FLEETS

VEHICLES, ARRIVAL_H, LENGTH_H, ENERGY_KWH, BATTERY_KWH, CHARGE_KW, NUMBER = range(7)
"""`NUMBER` is a stay's position among those of its fleet, as they were drawn or listed."""
PLACE, SOC_TARGET, TURN = range(7, 10)
"""The position among the fleet's places; the stay's target, or `NO_TARGET`; and how many stays of
the same battery come before it."""
WIDTHS = (ENERGY_KWH + 1, CHARGE_KW + 1, NUMBER + 1, TURN + 1)
NO_TARGET = -1.0
_MOST_HORIZONS = 3


def data_key(fleet: Fleet) -> str:
    """The key of a fleet's stays in `scenarios.data`."""
    return f"stays/{fleet.name}"


def seed_key(fleet: Fleet) -> str:
    """The key of the numbers that every vehicle's stays are drawn from."""
    return f"stay-seeds/{fleet.name}"


def has_places(table: Array) -> bool:
    """Whether stay data have all ten numbers."""
    return bool(table.shape[-1] > PLACE)


def stays_per_battery(table: Array) -> int:
    """So many stays in a row share their energy."""
    return int(table[..., -1, TURN].max()) + 1 if has_places(table) and table.size else 1


def with_places(keys: FleetKeys, table: Array) -> Array:
    """Stay data with ten numbers. Stays that had fewer are at home, and share no energy."""
    if has_places(table):
        return table
    full = in_full(keys, table)
    further = np.broadcast_to([0, keys.soc_target, 0], (*full.shape[:-1], 3))
    return np.concatenate([full, further], axis=-1)


def in_full(keys: FleetKeys, table: Array) -> Array:
    """A copy with at least seven numbers. Any axes may come before that of the stays."""
    full = np.empty((*table.shape[:-1], max(NUMBER + 1, table.shape[-1])))
    full[..., BATTERY_KWH], full[..., CHARGE_KW] = keys.battery_kwh, keys.charge_kw
    full[..., NUMBER] = np.arange(table.shape[-2])
    full[..., : table.shape[-1]] = table
    return full


def padded(values: Array, by_scenario: Sequence[Sequence[int] | Array], fill: float = 0.0) -> Array:
    """Each scenario's rows of `values`. A scenario with fewer is filled up."""
    table = np.full((len(by_scenario), max(map(len, by_scenario)), *values.shape[1:]), fill)
    for own, rows in zip(table, by_scenario, strict=True):
        own[: len(rows)] = values[np.asarray(rows, dtype=int)]
    return table


def check_stay_data(problem: ucev.Problem, scenarios: ucev.Scenarios) -> list[str]:
    """Raise unless every fleet's stays are there, laid out as above. Returns their keys."""
    keys = {data_key(one): one for one in problem[FLEETS] if not is_seeded(one, scenarios)}
    layout = "scenarios by stays by (vehicles, arrival_h, length_h, energy_kwh)"
    horizon_h = len(problem.steps) * problem.step_h
    for key, fleet in keys.items():
        if key not in scenarios.data:
            raise ucev.InputError(f"the scenarios have no data {key!r}. Give {layout}.")
        table = scenarios.data[key]
        if table.ndim != 3 or table.shape[2] not in WIDTHS:
            raise ucev.InputError(
                f"the scenario data {key!r} have the shape {table.shape}. Give {layout}."
            )
        least = np.where(np.arange(table.shape[2]) == SOC_TARGET, NO_TARGET, 0)
        if table.dtype.kind not in "fiu" or not (np.isfinite(table) & (table >= least)).all():
            raise ucev.InputError(f"the scenario data {key!r} must be finite numbers, 0 or more.")
        if (table[..., LENGTH_H] > horizon_h + 1e-9).any():
            raise ucev.InputError(
                f"the scenario data {key!r} have a stay of {table[..., LENGTH_H].max():g} h. "
                f"Keep each within the horizon of {horizon_h:g} h."
            )
        if has_places(table) and not _fits_the_places(fleet, table):
            raise ucev.InputError(
                f"the scenario data {key!r} are of a fleet with other places, or another "
                "carries_charge. Take scenarios that were made for this fleet."
            )
        # `arranged` may move an arrival one horizon on. One much later is likely in other units.
        if (table[..., ARRIVAL_H] > _MOST_HORIZONS * horizon_h).any():
            raise ucev.InputError(
                f"the scenario data {key!r} have an arrival at {table[..., ARRIVAL_H].max():g} h, "
                f"far past the horizon of {horizon_h:g} h. Give hours from the horizon's start."
            )
    return [
        *keys,
        *(_checked_seeds(problem, one, scenarios) for one in _seeded(problem, scenarios)),
    ]


def _fits_the_places(fleet: Fleet, table: Array) -> bool:
    count, turn = stays_per_battery(table), table[..., TURN]
    return bool(
        (table[..., PLACE] < len(fleet.places)).all()
        and (count == 1 or fleet.carries_charge)
        and (turn == np.arange(turn.shape[1]) % count).all()
        and (table[:, count - 1 :: count, SOC_TARGET] >= 0).all()
    )


def is_seeded(fleet: Fleet, scenarios: ucev.Scenarios) -> bool:
    """Whether the scenarios hold a fleet's seeds in place of its stays."""
    return data_key(fleet) not in scenarios.data and seed_key(fleet) in scenarios.data


def _seeded(problem: ucev.Problem, scenarios: ucev.Scenarios) -> list[Fleet]:
    return [fleet for fleet in problem[FLEETS] if is_seeded(fleet, scenarios)]


def _checked_seeds(problem: ucev.Problem, fleet: Fleet, scenarios: ucev.Scenarios) -> str:
    seeds, days = scenarios.data[seed_key(fleet)], round(len(problem.steps) * problem.step_h / 24)
    is_usable = seeds.shape[1:] == (1 + 3 * days,) and seeds.dtype.kind == "f"
    if not (is_usable and fleet.is_each and np.isfinite(seeds).all() and (seeds[:, 0] >= 0).all()):
        raise ucev.InputError(
            f"the scenario data {seed_key(fleet)!r} do not fit the case. They need a fleet with "
            f'cohorts = "each" and the same horizon. Or give the stays, as {data_key(fleet)!r}.'
        )
    return seed_key(fleet)


def arranged(table: Array, horizon_h: float) -> Array:
    """Order each scenario's stays, so that one position holds like hours in every scenario.

    That keeps the pieces of a stay few, and the mean of several scenarios close to each of them.
    The stays are cut into bands by their arrival, and ordered by departure within each band.
    Arrivals in `table` may be moved a whole horizon later, which is the same time.
    """
    if not table.size or has_places(table):  # those are in the order of a vehicle's day
        return table
    vehicles = table[..., VEHICLES] * (table[..., LENGTH_H] > 0)
    # Who comes home just after midnight belongs with the evening's arrivals.
    quietest_h = _quietest_h(table[..., ARRIVAL_H], vehicles, horizon_h)
    table[..., ARRIVAL_H] += horizon_h * (table[..., ARRIVAL_H] < quietest_h)

    ordered, stays_per_band = np.empty_like(table), max(round(table.shape[1] ** 0.5), 1)
    for some in chunks(*vehicles.shape):
        own = table[some]
        arrival_h = np.where(vehicles[some] > 0, own[..., ARRIVAL_H], np.inf)  # empty ones go last
        rank_by_arrival = np.argsort(np.argsort(arrival_h, axis=1, kind="stable"), axis=1)
        departure_h = arrival_h + own[..., LENGTH_H]
        order = np.lexsort((departure_h, rank_by_arrival // stays_per_band), axis=1)
        ordered[some] = np.take_along_axis(own, order[..., None], axis=1)
    return ordered


def _quietest_h(arrival_h: Array, vehicles: Array, horizon_h: float) -> float:
    """The hour that lies opposite the mean arrival, on the face of a one-day clock."""
    day_h = horizon_h / max(round(horizon_h / 24), 1)
    direction = sum(
        (vehicles[some] * np.exp(2j * np.pi * arrival_h[some] / day_h)).sum()
        for some in chunks(*vehicles.shape)
    )
    return float((np.angle(direction) / (2 * np.pi) + 0.5) % 1 * day_h)
