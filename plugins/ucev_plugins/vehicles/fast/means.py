"""A large fleet as far fewer vehicles, each the mean of some that are nearly alike.

The mean of their schedules keeps the mean of their limits, so the means can do all that the fleet
can. They can do very little more, and they answer prices many times sooner.
"""

import itertools
from collections.abc import Callable, Iterable

import attrs
import numpy as np
import scipy.sparse as sp

from ucev import Array
from ucev_plugins.vehicles.fast.batches import Batch
from ucev_plugins.vehicles.fast.room import Room

_FAR = 2**20  # beyond any step and any connection


@attrs.frozen(eq=False)
class Means:
    """Those of vehicles that arrive in about the same step. The arrays are as in a `Batch`."""

    cells: Array
    slots: Array
    """Numbers that rise with the leg, the connection and the step, and are alike in all batches."""
    parts: Array
    thousands: Array
    room: Room


def means_of(
    batches: Iterable[Batch], parts_of: Callable[[Batch], Array], size: int
) -> list[Means]:
    """Each is of up to `size` vehicles, all of one part."""
    by_first_step = itertools.groupby(batches, lambda batch: batch.first_step)
    return [_joined([_means(one, parts_of(one), size) for one in own]) for _, own in by_first_step]


def _means(batch: Batch, parts: Array, size: int) -> Means:
    room, count = batch.room, len(parts)
    by_leg = [room.gain_kwh[slots] > 0 for slots in room.legs]
    hours = [own.argmax(axis=0) for is_plugged in by_leg for own in (is_plugged[::-1], is_plugged)]
    kinds = np.array([*hours, parts])
    order = np.lexsort((room.needed_kwh[-1], *kinds))
    is_first = np.count_nonzero(np.diff(kinds[:, order], prepend=-1), axis=0) > 0
    is_first[::size] = True
    starts = np.flatnonzero(is_first)
    thousands = np.add.reduceat(batch.thousands[order], starts)
    shares = batch.thousands[order] / thousands[np.cumsum(is_first) - 1]
    weights = sp.csr_array((shares, order, np.append(starts, count)), (len(starts), count))
    slots = [
        (turn * _FAR + connection) * _FAR + leg.first_step + np.arange(leg.width)
        for turn, leg in enumerate(batch.legs)
        for connection in leg.is_at
    ]
    room = room.changed(lambda values: (weights @ values.T).T)
    return Means(batch.cells, np.concatenate(slots), parts[starts], thousands, room)


def _joined(some: list[Means]) -> Means:
    """Each is idle in the slots that only others have."""
    slots, firsts = np.unique(np.concatenate([one.slots for one in some]), return_index=True)
    leg = slots // _FAR**2

    def by_leg(name: str) -> Array:
        return np.hstack([getattr(one.room, name) for one in some])

    def by_slot(name: str, elsewhere: Array) -> Array:
        edges = np.cumsum([one.room.count for one in some])
        for one, own in zip(some, np.split(elsewhere, edges[:-1], axis=1), strict=True):
            if (values := getattr(one.room, name)) is not None:
                own[np.searchsorted(slots, one.slots)] = values
        return elsewhere

    def idle() -> Array:
        return np.zeros((len(slots), least_kwh.shape[1]))

    least_kwh, holds_reserve = by_leg("least_kwh"), some[0].room.up_kw is not None
    has_floors = any(one.room.floor_kwh is not None for one in some)
    room = Room(
        gain_kwh=by_slot("gain_kwh", idle()),
        loss_kwh=by_slot("loss_kwh", idle()),
        least_kwh=least_kwh,
        most_kwh=by_leg("most_kwh"),
        needed_kwh=by_leg("needed_kwh"),
        ends=tuple(np.cumsum(np.bincount(leg)).tolist()),
        floor_kwh=by_slot("floor_kwh", least_kwh[leg]) if has_floors else None,
        up_kw=by_slot("up_kw", idle()) if holds_reserve else None,
        down_kw=by_slot("down_kw", idle()) if holds_reserve else None,
    )
    cells, parts, thousands = (
        np.concatenate([getattr(one, name) for one in some])
        for name in ("cells", "parts", "thousands")
    )
    return Means(cells[firsts], slots, parts, thousands, room)
