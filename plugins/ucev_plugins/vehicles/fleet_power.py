"""From the power of stays to that of fleets, and on to the buses.

A fleet draws at its first connection, but for what its places draw at *further* connections.
"""

import itertools

import numpy as np

import ucev
from ucev import Array, Axis, Expr
from ucev_plugins.network.injection import connect
from ucev_plugins.network.quantities import BUSES
from ucev_plugins.vehicles.quantities import (
    CHARGE_MW,
    DISCHARGE_MW,
    FLEET_CHARGE_MW,
    FLEET_DISCHARGE_MW,
)
from ucev_plugins.vehicles.stays.in_rows import in_mw, limits_in_rows
from ucev_plugins.vehicles.stays.limits import VehicleRule
from ucev_plugins.vehicles.stays.sections import Connection, connections_of, sections_of
from ucev_plugins.vehicles.stays.stays import gather_by_fleet, stays_in_rows
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS


def connections(problem: ucev.Problem) -> dict[tuple[int, int], Connection]:
    """By the fleet's position and their own: each fleet's first, and then all the further ones."""
    return problem.derived(_connections)


def by_connection(problem: ucev.Problem) -> tuple[Axis, ...]:
    """The axes of an array of `connections` by steps."""
    names = [fleet.name for fleet in problem[FLEETS]]
    labels = [
        f"{names[fleet]}#{at + 1}" if at else names[fleet] for fleet, at in connections(problem)
    ]
    return (Axis("fleet", labels), problem.steps)


FURTHER_CHARGE_MW = ucev.Sum("ucev.further_charge_mw", by_connection)
FURTHER_DISCHARGE_MW = ucev.Sum("ucev.further_discharge_mw", by_connection)
"""The parts of the fleets' power that are at further connections. They are 0 at the first ones."""
POWER_BY_FLEET = (FLEET_CHARGE_MW, FLEET_DISCHARGE_MW)
FURTHER_POWER = (FURTHER_CHARGE_MW, FURTHER_DISCHARGE_MW)
_POWER_BY_PIECE = (CHARGE_MW, DISCHARGE_MW)


class FleetPower(VehicleRule):
    """A fleet's power is the sum over its stays, whichever families decide those."""

    name = "fleet-power"
    selected = "always"
    contributes = (*POWER_BY_FLEET, *FURTHER_POWER)
    requires = _POWER_BY_PIECE
    gives_way = True

    def build(self, model: ucev.Model) -> None:
        problem = model.problem
        if not _has_fleets(problem):
            return
        for by_piece, total in zip(_POWER_BY_PIECE, POWER_BY_FLEET, strict=True):
            model.add(total, gather_by_fleet(problem, model[by_piece]))
        if _has_further(problem):
            limits = limits_in_rows(problem)
            most_kw = (limits.max_charge_kw, limits.max_discharge_kw)
            for by_piece, total, kw in zip(_POWER_BY_PIECE, FURTHER_POWER, most_kw, strict=True):
                model.add(total, _at_further(model, by_piece, in_mw(problem, kw)))

    def check(self, solution: ucev.Solution) -> None:
        problem = solution.problem
        if not _has_fleets(problem):
            return
        stays, steps = stays_in_rows(problem), len(problem.steps)
        for by_piece, total in zip(_POWER_BY_PIECE, POWER_BY_FLEET, strict=True):
            solution.add(total, stays.by_fleet(solution[by_piece], steps))
        if _has_further(problem):
            for by_piece, total in zip(_POWER_BY_PIECE, FURTHER_POWER, strict=True):
                by_section = stays.by_section(solution[by_piece], len(sections_of(problem)), steps)
                solution.add(total, at_further_connections(problem, by_section))


def at_further_connections(problem: ucev.Problem, by_section_mw: Array) -> Array:
    """From scenarios by sections by steps, to the shape of `FURTHER_POWER`."""
    own = [(one.fleet, one.connection) for one in sections_of(problem)]
    is_at = [[key == other and key[1] > 0 for other in own] for key in connections(problem)]
    return np.asarray(np.reshape(is_at, (len(is_at), len(own))) @ by_section_mw)


def validate_buses(problem: ucev.Problem, fleet: Fleet) -> None:
    """Raise `InputError` unless each of a fleet's places is at known buses."""
    for connection in connections_of(problem, fleet):
        problem[BUSES].validate([row for row, _ in connection.buses])


def connect_to_buses(model: ucev.Model) -> None:
    """Each fleet draws from its buses, and feeds them."""
    problem, buses = model.problem, model[BUSES]
    rows, owners, shares = _bus_rows(problem)
    by_load = np.bincount(owners, [buses.is_spread(row) for row in rows], len(connections(problem)))
    is_spread = (by_load > 0) | (np.bincount(owners, minlength=len(by_load)) > 1)
    names, at_buses = ("spread_charge_mw", "spread_discharge_mw"), []
    for name, total, further in zip(names, POWER_BY_FLEET, FURTHER_POWER, strict=True):
        power_mw = model[total]
        if _has_further(problem):
            over, steps = by_connection(problem), np.arange(len(problem.steps))
            fleets = np.array([fleet for fleet, _ in connections(problem)])[:, None]
            at_first_mw = power_mw.scatter((fleets[: power_mw.shape[0]], steps), over)
            power_mw = at_first_mw + model[further] - model[further].scatter((fleets, steps), over)
        power_mw = _as_one_variable(model, name, power_mw, is_spread[:, None])
        at_buses.append(buses.gather(rows, power_mw[owners] * shares, problem.steps))
    connect(model, draws=at_buses[0], feeds=at_buses[1])


def check_connections(solution: ucev.Solution) -> None:
    """The same for `check`."""
    draws_mw, feeds_mw = power_at_buses_mw(solution)
    connect(solution, draws=draws_mw, feeds=feeds_mw)


def power_at_buses_mw(solution: ucev.Solution) -> list[Array]:
    """What all fleets draw, and what they feed, by scenario, bus and step."""
    problem, at_buses = solution.problem, []
    rows, owners, shares = _bus_rows(problem)
    for total, further in zip(POWER_BY_FLEET, FURTHER_POWER, strict=True):
        power_mw = solution[further].copy()
        power_mw[:, : len(problem[FLEETS])] = solution[total]
        for position, (fleet, at) in enumerate(connections(problem)):
            if at:
                power_mw[:, fleet] -= power_mw[:, position]
        at_buses.append(solution[BUSES].total(rows, power_mw[:, owners] * shares))
    return at_buses


def _connections(problem: ucev.Problem) -> dict[tuple[int, int], Connection]:
    found = {
        (position, at): connection
        for position, fleet in enumerate(problem[FLEETS])
        for at, connection in enumerate(connections_of(problem, fleet))
    }
    return dict(sorted(found.items(), key=lambda item: item[0][1] > 0))


def _has_fleets(problem: ucev.Problem) -> bool:
    """There is nothing to add up if the family of the fleets is removed."""
    return any(FLEETS in family.provides for family in problem.families)


def _has_further(problem: ucev.Problem) -> bool:
    return len(connections(problem)) > len(problem[FLEETS])


def _bus_rows(problem: ucev.Problem) -> tuple[list[ucev.Row], Array, Array]:
    """The rows that name buses, and for each its connection and its share of that."""
    buses = [one.buses for one in connections(problem).values()]
    owners = np.repeat(np.arange(len(buses)), [len(own) for own in buses]).astype(int)
    pairs = list(itertools.chain(*buses))
    return [row for row, _ in pairs], owners, np.array([share for _, share in pairs])[:, None]


def _at_further(model: ucev.Model, by_piece: ucev.Sum, most_mw: Array) -> Expr:
    """A stay may be at one place in this scenario, and at another in the next.

    Scenarios may differ only in limits, so such a stay has a variable for each connection.
    """
    problem, stays, power_mw = model.problem, stays_in_rows(model.problem), model[by_piece]
    sections, positions = sections_of(problem), list(connections(problem))
    section = stays.of_runs([run.section for run in stays.runs])[:, 0] + stays.place
    connection = np.array([one.connection for one in sections], dtype=int)[section]
    total_mw = model.constant(np.zeros((len(positions), len(problem.steps))))
    for at in range(1, connection.max(initial=0) + 1):
        here_mw, elsewhere_mw = (
            most_mw * is_so[..., None] for is_so in (connection == at, connection != at)
        )
        is_ever_here = here_mw.any(axis=0)
        is_open = is_ever_here & elsewhere_mw.any(axis=0)
        name = f"ucev_{by_piece.name}_at_{at}"
        own_mw = model.variable(
            name, stays.axes, upper=model.uncertain(here_mw * is_open), auxiliary=True
        )
        model.require(f"{name}_part", own_mw <= power_mw, where=is_open)
        model.require(
            f"{name}_rest", power_mw - own_mw <= model.uncertain(elsewhere_mw), where=is_open
        )
        target = [
            positions.index((fleet, at)) if (fleet, at) in positions else fleet
            for fleet in range(len(stays.fleets))
        ]
        cell = (np.array(target)[stays.fleet, None], stays.step)
        own_mw = own_mw + power_mw * (is_ever_here & ~is_open)
        total_mw = total_mw + own_mw.scatter(cell, by_connection(problem))
    return total_mw


def _as_one_variable(model: ucev.Model, name: str, power_mw: Expr, where: Array) -> Expr:
    """Or every bus that a fleet is spread over would have a term for each of its stays."""
    where = where & power_mw.varies()
    if not where.any():
        return power_mw
    upper, over = np.where(where, np.inf, 0), by_connection(model.problem)
    total_mw = model.variable(name, over, lower=-upper, upper=upper, auxiliary=True)
    model.require(name, total_mw == power_mw, where=where)
    return total_mw + power_mw * ~where
