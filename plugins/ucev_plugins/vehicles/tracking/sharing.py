"""Sharing out a pool's power among its vehicles.

Vehicles first move towards their targets, and only then beyond. Below its target, the one with the
least time to spare is served first and feeds last. Above it, the batteries are evened out. Either
way they come to one level, which is found on a sample, and what that misses is spread over all.
A vehicle's power then follows from four numbers, so any part of a fleet can be run again alone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ucev import Array
from ucev_plugins.vehicles.tracking.blocks import Block

_SAMPLE = 400  # of each block
_NOTHING_MWH = 1e-9


class Order(NamedTuple):
    """What a pool's vehicles are told."""

    way: float = 0.0
    """1 to charge more than they must, and -1 to feed."""
    goes_beyond: bool = False
    """Whether all go as far towards their targets as they can, and the level is for the rest."""
    level_h: float = 0.0
    blend: float = 1.0
    """How far to go from that level's amounts towards all that they can do; below 0, to none."""


def order_for(blocks: Sequence[Block], mwh: float) -> Order:
    """By which the batteries gain this much more than they must, or lose it if it is below 0."""
    if abs(mwh) <= _NOTHING_MWH:
        return Order()
    order, wanted_mwh = Order(float(np.sign(mwh))), abs(mwh)
    rooms_kwh = [to_the_target_kwh(block, order.way) for block in blocks]
    if wanted_mwh > (most_mwh := _total_mwh(blocks, rooms_kwh)) + _NOTHING_MWH:
        order, wanted_mwh = order._replace(goes_beyond=True), wanted_mwh - most_mwh
        rooms_kwh = [
            _whole_room_kwh(one, order.way) - kwh
            for one, kwh in zip(blocks, rooms_kwh, strict=True)
        ]
        most_mwh = _total_mwh(blocks, rooms_kwh)
    if wanted_mwh >= most_mwh - _NOTHING_MWH:
        return order
    order = order._replace(level_h=_level_h(blocks, rooms_kwh, order, wanted_mwh / most_mwh))
    given_kwh = [_amounts_kwh(one, kwh, order) for one, kwh in zip(blocks, rooms_kwh, strict=True)]
    given_mwh = _total_mwh(blocks, given_kwh)
    rest_mwh = most_mwh - given_mwh if given_mwh < wanted_mwh else given_mwh
    return order._replace(blend=(wanted_mwh - given_mwh) / rest_mwh)


def changes_kwh(block: Block, order: Order) -> Array:
    """What each battery gains in the present step."""
    if not order.way:
        return block.forced_kwh
    change_kwh, room_kwh = block.forced_kwh, to_the_target_kwh(block, order.way)
    if order.goes_beyond:
        change_kwh = change_kwh + order.way * room_kwh
        room_kwh = _whole_room_kwh(block, order.way) - room_kwh
    if order.blend == 1:
        return change_kwh + order.way * room_kwh
    kwh = _amounts_kwh(block, room_kwh, order)
    kwh += order.blend * (room_kwh - kwh if order.blend > 0 else kwh)
    return np.asarray(change_kwh + order.way * kwh)


def to_the_target_kwh(block: Block, way: float) -> Array:
    """What each can gain, or with a `way` of -1 lose, without passing its target."""
    kwh = np.maximum(way * block.lacking_kwh, 0)
    return np.asarray(np.minimum(kwh, _whole_room_kwh(block, way), out=kwh))


def _whole_room_kwh(block: Block, way: float) -> Array:
    return block.extra_kwh if way > 0 else block.feed_kwh


def _total_mwh(blocks: Sequence[Block], kwh: Sequence[Array]) -> float:
    return sum(float(own @ block.thousands) for block, own in zip(blocks, kwh, strict=True))


def _claims_kwh(block: Block, order: Order, some: slice = slice(None)) -> Array:
    """Whoever has the highest, in hours of charging, moves first."""
    claims_kwh = order.way * block.lacking_kwh[some]
    if order.goes_beyond:
        claims_kwh = np.minimum(claims_kwh, 0)
    is_below_the_target = order.goes_beyond == (order.way < 0)
    return claims_kwh + order.way * block.missed_kwh[some] if is_below_the_target else claims_kwh


def _amounts_kwh(block: Block, room_kwh: Array, order: Order) -> Array:
    kwh = np.maximum(_claims_kwh(block, order) + order.level_h * block.rate_kw, 0)
    return np.asarray(np.minimum(kwh, room_kwh, out=kwh))


def _level_h(
    blocks: Sequence[Block], rooms_kwh: Sequence[Array], order: Order, share: float
) -> float:
    """At which a sample does this share of all that it can. That rises in straight pieces."""
    hours, slopes = [], []
    for block, room_kwh in zip(blocks, rooms_kwh, strict=True):
        some = slice(None, None, -(-len(block.thousands) // _SAMPLE))
        rate_kw = block.rate_kw[some]
        begins_h = -_claims_kwh(block, order, some) / rate_kw
        slope = block.thousands[some] * rate_kw * some.step
        hours += [begins_h, begins_h + room_kwh[some] / rate_kw]
        slopes += [slope, -slope]
    rising = np.argsort(at_h := np.concatenate(hours), kind="stable")
    rises = np.concatenate(slopes)[rising].cumsum()[:-1].clip(0) * np.diff(at_h[rising])
    done = np.append(0, rises.cumsum())
    return float(np.interp(share * done[-1], done, at_h[rising]))
