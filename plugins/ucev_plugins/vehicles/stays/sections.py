"""The finest parts of the fleets that results tell apart, and where they meet the grid."""

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.network.quantities import BUSES
from ucev_plugins.vehicles.stays.groups import mode_shares
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS


@attrs.frozen
class Section:
    """The vehicles of one fleet that follow one mode, at one place. A fleet may have no places."""

    fleet: int
    mode: str
    place: str
    connection: int
    """Its position among the fleet's `connections_of`."""


@attrs.frozen(eq=False)
class Connection:
    """Where some of a fleet's places meet the grid."""

    buses: tuple[tuple[ucev.Row, float], ...]
    """Rows that each name a bus, with its share."""
    places: list[int]


def sections_of(problem: ucev.Problem) -> list[Section]:
    """By fleet, mode and place, in that order."""
    return problem.derived(_sections)


def connections_of(problem: ucev.Problem, fleet: Fleet) -> list[Connection]:
    """Places at the same buses share one. Without a network, there is only one."""
    own = ((fleet.row, 1.0),)
    if fleet.routine is None or len(problem[BUSES].axis) == 1:
        return [Connection(own, list(range(max(len(fleet.places), 1))))]
    by_buses: dict[frozenset[tuple[str, float]], Connection] = {}
    for at, place in enumerate(fleet.routine.places):
        buses = place.buses or own
        key = frozenset((str(row.values.get("bus")), share) for row, share in buses)
        by_buses.setdefault(key, Connection(buses, [])).places.append(at)
    return list(by_buses.values())


def connection_by_place(problem: ucev.Problem, fleet: Fleet) -> Array:
    """For each of a fleet's places, the position of its connection."""
    positions = np.zeros(max(len(fleet.places), 1), dtype=int)
    for at, connection in enumerate(connections_of(problem, fleet)):
        positions[connection.places] = at
    return positions


def _sections(problem: ucev.Problem) -> list[Section]:
    return [
        Section(position, mode, place, connection)
        for position, fleet in enumerate(problem[FLEETS])
        for mode in mode_shares(problem, fleet)
        for place, connection in zip(
            fleet.places or [""], connection_by_place(problem, fleet).tolist(), strict=True
        )
    ]
