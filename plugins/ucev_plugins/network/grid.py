"""The buses and lines of a case."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.network.angles import Angles
from ucev_plugins.network.buses import Buses
from ucev_plugins.network.keys import (
    LINE_ROWS,
    AtBus,
    Bus,
    Line,
    LineOptions,
    Link,
    NetworkOptions,
    NetworkSettings,
)
from ucev_plugins.network.topology import Topology, topology_of

_BY_LOAD = "*"
_MOST_NAMED = 10


@attrs.frozen(eq=False)
class LineLimits:
    """Each array is by line and step."""

    lowest_mw: Array
    highest_mw: Array
    """These two keep to both the rating and the limits on the angle."""
    emergency_mw: Array
    overload_cost_per_mwh: Array
    """It is inf where the limits are hard."""
    is_soft: Array
    shift: Array
    """The phase shift, in the unit of reactance times MW."""


def read_limits(problem: ucev.Problem) -> LineLimits:
    """Raises `InputError` if a line's limits leave it no flow."""
    per_degree = np.radians(problem.settings(NetworkOptions).base_mva)
    rating_mw, reactance = problem.series(Line, "limit_mw"), problem.column(Line, "reactance")
    shift = problem.series(LineOptions, "phase_shift_deg") * per_degree
    by_angle_mw = [
        (problem.column(LineOptions, key) * per_degree - shift) / reactance
        for key in ("min_angle_deg", "max_angle_deg")
    ]
    lowest_mw = np.maximum(-rating_mw, np.where(reactance > 0, *by_angle_mw))
    highest_mw = np.minimum(rating_mw, np.where(reactance < 0, *by_angle_mw))
    if len(crossed := np.flatnonzero((lowest_mw > highest_mw).any(axis=1))):
        raise problem.raw_rows(LINE_ROWS)[crossed[0]].error(
            "no flow keeps to both limit_mw and the limits on its angle. Widen one of them."
        )
    emergency_mw = problem.series(LineOptions, "emergency_mw")
    emergency_mw = np.where(np.isnan(emergency_mw), rating_mw, emergency_mw)
    cost = problem.series(LineOptions, "overload_cost_per_mwh")
    has_a_limit = np.isfinite([lowest_mw, highest_mw, emergency_mw]).any(axis=0)
    is_soft = np.isfinite(cost) & has_a_limit
    return LineLimits(
        lowest_mw, highest_mw, emergency_mw, np.where(is_soft, cost, np.inf), is_soft, shift
    )


@attrs.frozen(eq=False)
class Grid:
    """The buses, the lines, and how the lines join the buses."""

    buses: Buses
    lines: ucev.Axis
    ends: Array
    """Lines by (from, to), as positions on the bus axis."""
    topology: Topology
    limits: LineLimits
    angles: Angles


GRID: ucev.Fact[Grid] = ucev.Fact("grid")


def read_grid(problem: ucev.Problem) -> Grid:
    """The case's network. Raises `InputError` if its flows are undetermined."""
    table, lines = problem.table("network"), problem.rows(Line)
    shares = problem.settings(NetworkSettings).load_share
    if not shares:
        raise table.error(
            "load_share is missing. Say where the load is: load_share = { A = 0.4, B = 0.6 }."
        )
    meant = [name for link in problem.rows(Link) for name in (link.from_, link.to)]
    meant += [bus.name for bus in problem.rows(Bus)]
    reached = [name for line in lines for name in (line.from_, line.to)]
    names = list(dict.fromkeys(reached + meant)) or list(shares)
    position = {name: at for at, name in enumerate(names)}
    buses = Buses(
        axis=ucev.Axis("bus", names),
        load_share=_load_share(problem, shares, position),
        locate=functools.partial(_bus_of_device, position),
        is_spread=functools.partial(_is_spread, position),
    )
    pairs = [(position[line.from_], position[line.to]) for line in lines]
    ends = np.array(pairs, dtype=int).reshape(-1, 2)
    topology, reactance = topology_of(len(names), ends), problem.column(Line, "reactance")[:, 0]
    angles = Angles(ends, 1 / reactance, topology.island)
    grid = Grid(buses, _line_axis(lines), ends, topology, read_limits(problem), angles)
    _warn_of_islands(problem, grid, [position[name] for name in meant])
    _refuse_cancelling_reactances(table, grid, reactance)
    return grid


def _is_spread(position: dict[str, int], row: ucev.Row) -> bool:
    return row.values.get("bus") == _BY_LOAD and _BY_LOAD not in position


def _bus_of_device(position: dict[str, int], row: ucev.Row) -> int:
    bus = row.read(AtBus).bus
    if bus is None:
        raise row.error(
            f'bus is missing. With a network, give one, as in bus = "{next(iter(position))}". '
            f'Or bus = "{_BY_LOAD}" spreads it over the buses in proportion to their load.'
        )
    if _is_spread(position, row):
        raise row.error("it is spread over the buses, but a plugin needs it at one. Name a bus.")
    return _find_bus(position, bus, row)


def _find_bus(position: dict[str, int], bus: str, row: ucev.Row) -> int:
    # A table of numbers is often saved with 7.0 for the bus 7.
    for spelling in (bus, f"{bus}.0", bus.removesuffix(".0")):
        if spelling in position:
            return position[spelling]
    raise row.error(f"unknown bus {bus!r}: no line reaches it. {ucev.suggest(bus, position)}")


def _load_share(
    problem: ucev.Problem, shares: dict[str, float | tuple[float, ...]], position: dict[str, int]
) -> Array:
    """Buses by steps. Shares that were rounded are scaled to sum to 1."""
    table, steps = problem.table("network"), len(problem.steps)
    share = np.zeros((len(position), steps))
    for bus, given in shares.items():
        if isinstance(given, tuple) and len(given) != steps:
            raise table.error(f"load_share.{bus} has {len(given)} values. Give one, or one a step.")
        share[_find_bus(position, bus, table)] += given
    total = share.sum(axis=0)
    worst = total[np.abs(total - 1).argmax()]
    if abs(worst - 1) > 2e-3:
        raise table.error(f"load_share sums to {worst:g}. Make it sum to 1.")
    return np.asarray(share / total)


def _line_axis(lines: Sequence[Line]) -> ucev.Axis:
    """Parallel lines would share a name, so the later ones also get their number."""
    labels, seen = [], set()
    for number, line in enumerate(lines, start=1):
        label = line.name or f"{line.from_}-{line.to}"
        if label in seen:
            label = f"{label} #{number}"
        labels.append(label)
        seen.add(label)
    return ucev.Axis("line", labels)


def _warn_of_islands(problem: ucev.Problem, grid: Grid, meant: list[int]) -> None:
    """An island is more likely a lost line, unless a link or a bus's own row shows it is meant."""
    island, names = grid.topology.island, grid.buses.axis.labels
    cut_off = [names[at] for at in np.flatnonzero(~np.isin(island, [0, *island[meant]]))]
    if cut_off:
        listed = ", ".join(cut_off[:_MOST_NAMED]) + (", ..." if cut_off[_MOST_NAMED:] else "")
        problem.warn(
            f"{problem.table('network').place}: there is an island: no lines join {listed} to "
            f"{names[0]}. It must meet its own load."
        )


def _refuse_cancelling_reactances(table: ucev.Row, grid: Grid, reactance: Array) -> None:
    """If the reactances round a loop sum to 0, any flow can circle it."""
    negative = np.flatnonzero(reactance < 0)
    if not len(negative):
        return
    # Where all reactances are positive, a transfer along each of these lines takes these shares
    # of them. Turning their signs makes the network singular just if an eigenvalue is a half.
    factors = Angles(grid.ends, 1 / abs(reactance), grid.topology.island).shift_factors(negative)
    shares = factors[:, grid.ends[negative, 0]] - factors[:, grid.ends[negative, 1]]
    values, vectors = np.linalg.eig(shares)
    weakest = np.abs(values - 0.5).argmin()
    if abs(values[weakest] - 0.5) < 1e-9:
        angles = (vectors[:, weakest].real * reactance[negative]) @ factors
        circling = np.abs((angles[grid.ends[:, 0]] - angles[grid.ends[:, 1]]) / reactance)
        names = grid.lines[np.flatnonzero(circling > 1e-6 * circling.max())[:_MOST_NAMED]].labels
        raise table.error(
            f"the reactances of the lines {', '.join(names)} cancel round a loop, so the network "
            "is singular and its flows are not determined. Check the negative ones."
        )
