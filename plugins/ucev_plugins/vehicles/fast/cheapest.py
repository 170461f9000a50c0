"""The cheapest schedules of many vehicles at once, where each step's cost is convex.

Start from the most discharge in every step. Each step then has two *segments* that raise the
energy: discharging less, and charging. A cheapest schedule uses segments from the cheap end where
the lower limit demands it, gives up those at the dear end where the upper limit forbids them, and
in the end uses what is left of those that pay.

To find those amounts, follow the battery once for each number r, using the r cheapest segments and
keeping it within its limits. That gives the *level* in the end, and how much the lower limits have
*forced* out of the other segments. The differences from r to r + 1 belong to one segment.
A trip between two stays only moves the limits, so the sweep goes on from leg to leg.

Stored results are rebuilt by this function, so ties must always be broken alike.
"""

from collections.abc import Iterator

import numpy as np

from ucev import Array
from ucev_plugins.vehicles.fast.room import Room


def cheapest_change_kwh(room: Room, gain_cost: Array, loss_value: Array) -> Array:
    """Steps by vehicles: the change in each battery. It is NaN where the room allows no schedule.

    Args:
        room: What the vehicles may do.
        gain_cost: The cost of a kWh gained, by step, or by step and vehicle.
        loss_value: What a kWh lost earns, likewise. Where a vehicle can both gain and lose, it
            must not be above `gain_cost`.
    """
    steps, vehicles = room.gain_kwh.shape
    is_by_steps = gain_cost.ndim == 2 or room.floor_kwh is not None
    can_lose = is_by_steps or room.loss_kwh.any()
    slopes = np.stack([loss_value, gain_cost] if can_lose else [gain_cost], axis=1)
    flat_slopes = slopes.reshape(-1, *slopes.shape[2:])
    order = np.argsort(flat_slopes, axis=0, kind="stable")
    ranks = np.argsort(order, axis=0).reshape(slopes.shape)
    settled = 0
    if is_by_steps:
        level, forced = _sweep_by_steps(room, ranks)
    else:
        if can_lose and (room.needed_kwh[-1] >= room.needed_kwh.max(axis=0).clip(0) - 1e-9).all():
            # All that is fed must be bought back, so nobody feeds below the cheapest charge.
            settled = int(np.count_nonzero(loss_value < gain_cost.min()))
        level, forced = _sweep_by_runs(room, ranks, settled)

    pays = np.take_along_axis(flat_slopes, order, axis=0).reshape(len(order), -1)[settled:] < 0
    used_by_rank = np.empty((len(order), vehicles))
    np.subtract(forced[:-1], forced[1:], out=used_by_rank[settled:])
    if pays.any():
        used_by_rank[settled:] += np.diff(level, axis=0) * pays
    if settled:
        used_by_rank[:settled] = room.loss_kwh[order[:settled] // 2]
    if slopes.ndim == 2:
        used = used_by_rank[ranks.ravel()]
    else:
        used = np.take_along_axis(used_by_rank, ranks.reshape(-1, vehicles), axis=0)
    change_kwh = used.reshape(steps, -1, vehicles).sum(axis=1) - room.loss_kwh
    change_kwh = np.clip(change_kwh, -room.loss_kwh, room.gain_kwh)
    change_kwh[:, forced[-1] > 1e-7] = np.nan
    return np.asarray(change_kwh)


def _sweep_by_runs(room: Room, ranks: Array, least_count: int) -> tuple[Array, Array]:
    """The levels and forced amounts from `least_count` on, where all rank the segments alike."""
    counts = np.array([least_count])
    level, forced = np.zeros((2, 1, room.count))
    for leg, slots in enumerate(room.legs):
        # Until a segment's leg has come, it makes no difference whether it is used.
        before, counts = counts, np.union1d(counts, ranks[slots][ranks[slots] >= least_count] + 1)
        rows = np.searchsorted(before, counts, side="right") - 1
        level, forced = level[rows], forced[rows]
        lengths_kwh = np.vstack([room.gain_kwh[slots], room.loss_kwh[slots]][: ranks.shape[1]])
        for own, signs in _runs(ranks[slots], counts[:, None]):
            moving = np.flatnonzero(signs.any(axis=0))
            level[own] += signs[:, moving] @ lengths_kwh[moving]
            _keep_within(level[own], forced[own], room.least_kwh[leg], room.most_kwh[leg])
        _keep_within(level, forced, room.needed_kwh[leg], room.most_kwh[leg])
    return level, forced


def _runs(ranks: Array, counts: Array) -> Iterator[tuple[slice, Array]]:
    """The counts that have a first run, a second and so on; and by segment, the way that it goes.

    While a battery only fills or only drains, it is enough to apply its limits at the end. A stay
    has few such runs, whatever the length of a step.
    """
    gains = ranks[:, -1] < counts
    loses = ranks[:, 0] >= counts if ranks.shape[1] == 2 else np.zeros_like(gains)
    # A step that does both goes one way in each vehicle, and must be a run of its own.
    way = np.where(gains & loses, 2 + np.arange(len(ranks)), gains.astype(int) - loses)
    last_move = np.maximum.accumulate(np.where(way != 0, np.arange(len(ranks)), 0), axis=1)
    way = np.take_along_axis(way, last_move, axis=1)
    run = np.zeros(way.shape, dtype=int)
    np.cumsum((way[:, 1:] != way[:, :-1]) & (way[:, :-1] != 0), axis=1, out=run[:, 1:])
    run = np.tile(run, ranks.shape[1])
    signs = np.hstack([gains, -1.0 * loses][: ranks.shape[1]]).astype(float)
    for number in range(run.max() + 1):
        having = np.flatnonzero(run[:, -1] >= number)
        rows = slice(having[0], having[-1] + 1)
        yield rows, signs[rows] * (run[rows] == number)


def _sweep_by_steps(room: Room, ranks: Array) -> tuple[Array, Array]:
    """The same, where each vehicle has ranks of its own, or the least energy varies."""
    counts = np.arange(2 * len(ranks) + 1)[:, None]
    level, forced = np.zeros((2, len(counts), room.count))
    for leg, slots in enumerate(room.legs):
        for slot in range(slots.start, slots.stop):
            loss_rank, gain_rank = ranks[slot]
            level += (gain_rank < counts) * room.gain_kwh[slot]
            level -= (loss_rank >= counts) * room.loss_kwh[slot]
            least_kwh = room.least_kwh[leg] if room.floor_kwh is None else room.floor_kwh[slot]
            _keep_within(level, forced, least_kwh, room.most_kwh[leg])
        _keep_within(level, forced, room.needed_kwh[leg], room.most_kwh[leg])
    return level, forced


def _keep_within(level: Array, forced: Array, least_kwh: Array, most_kwh: Array) -> None:
    if (level < least_kwh).any():
        forced -= level
        np.maximum(level, least_kwh, out=level)
        forced += level
    np.minimum(level, most_kwh, out=level)
