"""The cheapest schedules of many vehicles at once, where each step's cost is convex.

Start from the most discharge in every step. Each step then has two *segments* that raise the
energy: discharging less, and charging. A cheapest schedule uses segments from the cheap end where
the lower limit demands it, gives up those at the dear end where the upper limit forbids them, and
in the end uses what is left of those that pay.

To find those amounts, follow the battery once for each number r, using the r cheapest segments and
keeping it within its limits. That gives the *level* in the end, and how much the lower limits have
*forced* out of the other segments. The differences from r to r + 1 belong to one segment.

Stored results are rebuilt by this function, so ties must always be broken alike.
"""

import numpy as np

from ucev import Array
from ucev_plugins.vehicles.fast.batches import Room


def cheapest_change_kwh(room: Room, gain_cost: Array, loss_value: Array) -> Array:
    """Steps by vehicles: the change in each battery. It is NaN where the room allows no schedule.

    Args:
        room: What the vehicles may do.
        gain_cost: The cost of a kWh gained, by step, or by step and vehicle.
        loss_value: What a kWh lost earns, likewise. Where a vehicle can both gain and lose, it
            must not be above `gain_cost`.
    """
    steps, vehicles = room.gain_kwh.shape
    is_by_steps = gain_cost.ndim == 2 or room.least_kwh.ndim == 2
    can_lose = is_by_steps or room.loss_kwh.any()
    slopes = np.stack([loss_value, gain_cost] if can_lose else [gain_cost], axis=1)
    flat_slopes = slopes.reshape(-1, *slopes.shape[2:])
    order = np.argsort(flat_slopes, axis=0, kind="stable")
    ranks = np.argsort(order, axis=0).reshape(slopes.shape)
    level, forced = (_sweep_by_steps if is_by_steps else _sweep_by_runs)(room, ranks)

    pays = np.take_along_axis(flat_slopes, order, axis=0).reshape(len(order), -1) < 0
    used_by_rank = forced[:-1] - forced[1:] + np.diff(level, axis=0) * pays
    if slopes.ndim == 2:
        used = used_by_rank[ranks.ravel()]
    else:
        used = np.take_along_axis(used_by_rank, ranks.reshape(-1, vehicles), axis=0)
    change_kwh = used.reshape(steps, -1, vehicles).sum(axis=1) - room.loss_kwh
    change_kwh = np.clip(change_kwh, -room.loss_kwh, room.gain_kwh)
    change_kwh[:, forced[-1] > 1e-7] = np.nan
    return np.asarray(change_kwh)


def _sweep_by_runs(room: Room, ranks: Array) -> tuple[Array, Array]:
    """The levels and the forced amounts, where all vehicles rank the segments alike.

    While a battery only fills or only drains, it is enough to apply its limits at the end. A day
    has few such runs, whatever the length of a step.
    """
    counts = np.arange(ranks.size + 1)[:, None]
    gains = ranks[:, -1] < counts
    loses = ranks[:, 0] >= counts if ranks.shape[1] == 2 else np.zeros_like(gains)
    # A step that does both goes one way in each vehicle, and must be a run of its own.
    way = np.where(gains & loses, 2 + np.arange(len(ranks)), gains.astype(int) - loses)
    last_move = np.maximum.accumulate(np.where(way != 0, np.arange(len(ranks)), 0), axis=1)
    way = np.take_along_axis(way, last_move, axis=1)
    run = np.cumsum((way[:, 1:] != way[:, :-1]) & (way[:, :-1] != 0), axis=1)
    run = np.tile(np.pad(run, ((0, 0), (1, 0))), ranks.shape[1])
    signs = np.hstack([gains, -1.0 * loses][: ranks.shape[1]]).astype(float)
    lengths_kwh = np.vstack([room.gain_kwh, room.loss_kwh][: ranks.shape[1]])

    level = np.zeros((len(counts), len(room.needed_kwh)))
    forced = np.zeros_like(level)
    for number in range(run.max() + 1):
        having = np.flatnonzero(run[:, -1] >= number)
        rows = slice(having[0], having[-1] + 1)
        own_signs = signs[rows] * (run[rows] == number)
        moving = np.flatnonzero(own_signs.any(axis=0))
        level[rows] += own_signs[:, moving] @ lengths_kwh[moving]
        _keep_within(level[rows], forced[rows], room.least_kwh, room.most_kwh)
    _keep_within(level, forced, room.needed_kwh, room.most_kwh)
    return level, forced


def _sweep_by_steps(room: Room, ranks: Array) -> tuple[Array, Array]:
    """The same, where each vehicle has ranks of its own, or the least energy varies."""
    counts = np.arange(2 * len(ranks) + 1)[:, None]
    level = np.zeros((len(counts), len(room.needed_kwh)))
    forced = np.zeros_like(level)
    by_step = (room.loss_kwh, room.gain_kwh, np.broadcast_to(room.least_kwh, room.gain_kwh.shape))
    for (loss_rank, gain_rank), loss_kwh, gain_kwh, least_kwh in zip(ranks, *by_step, strict=True):
        level += (gain_rank < counts) * gain_kwh
        level -= (loss_rank >= counts) * loss_kwh
        _keep_within(level, forced, least_kwh, room.most_kwh)
    _keep_within(level, forced, room.needed_kwh, room.most_kwh)
    return level, forced


def _keep_within(level: Array, forced: Array, least_kwh: Array, most_kwh: Array) -> None:
    if (level < least_kwh).any():
        forced -= level
        np.maximum(level, least_kwh, out=level)
        forced += level
    np.minimum(level, most_kwh, out=level)
