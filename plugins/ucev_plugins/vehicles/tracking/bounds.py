"""The bounds of a group's pools, from the sums of its vehicles' limits."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from ucev import Array
from ucev_plugins.vehicles.tracking import followed
from ucev_plugins.vehicles.tracking.blocks import (
    BASE,
    CEILING,
    FLOOR,
    GAIN,
    LATER,
    LOSS,
    ROOM,
    SURPLUS,
    TARGET,
    USEFUL_FLOOR,
    USEFUL_GAIN,
    Kind,
)
from ucev_plugins.vehicles.tracking.followed import Followed
from ucev_plugins.vehicles.tracking.pools import HERE, NEW, OLD, TO_COME, Pools
from ucev_plugins.vehicles.tracking.sharing import to_the_target_kwh

Bounds: TypeAlias = dict[str, Array]
"""By what a variable is: its lower bounds, and its upper ones."""
_SLACK = 1e-9  # as a share of a sum, for its rounding
_WIDENING = np.array([1 - _SLACK, 1 + _SLACK])[:, None, None, None]


def pooled_mwh(pools: Pools, first_step: int, blocks: Iterable[tuple[Kind, Array]]) -> Array:
    """From blocks' `sums_mwh`, to such sums by pool. The window begins with `first_step`."""
    total = np.zeros((ROOM + 1, *pools.shape))
    for kind, sums in blocks:
        start = kind.first_step - first_step
        pieces = slice(max(-start, 0), max(total.shape[-1] - start, 0))
        own, start = sums[:, pieces], max(start, 0)
        total[:, kind.place, pools.position(kind.band), start : start + own.shape[1]] += own
    return total


def bounds_of(pools: Pools, both: Array, step: int, group: Followed, present: int | None) -> Bounds:
    """From a step of the window on.

    Args:
        pools: The group's.
        both: The sums of the stays that have begun, and of those that are expected.
        step: The first that is open.
        group: As it stands at the beginning of that step.
        present: That step's number in the period, if its arrivals have been admitted.
    """
    keys, step_h = pools.fleet.keys, pools.step_h
    both = both * (pools.is_there & (np.arange(pools.shape[-1]) >= step))
    both[HERE, ROOM] = 0
    sums, gain_h = both.sum(axis=0), keys.charge_efficiency * step_h
    filling_mw, topping_mw, discharge_mw = np.zeros((3, 2, 2, *pools.shape))
    charge_mw, useful_mw = sums[GAIN] / gain_h, both[:, USEFUL_GAIN] / gain_h * (1 + _SLACK)
    filling_mw[1, OLD] = useful_mw[HERE]
    topping_mw[1, OLD] = (charge_mw - useful_mw.sum(axis=0)).clip(0)
    brought_mwh = both[:, BASE] - both[:, SURPLUS]
    brought_mwh[TO_COME] -= sums[BASE]  # which is counted as arriving
    discharge_mw[1, OLD] = sums[LOSS] * (keys.discharge_efficiency / step_h)
    bounds = {
        "filling": filling_mw,
        "expected_filling": np.array([0 * charge_mw, useful_mw[TO_COME]]),
        "topping": topping_mw,
        "discharge": discharge_mw,
        "arriving": np.array([sums[BASE], sums[BASE] + sums[ROOM] * pools.fleet.carries_charge]),
        "brought": np.array([brought_mwh] * 2),
        "held": sums[[FLOOR, CEILING]] * _WIDENING,
        "useful": both.swapaxes(0, 1)[[USEFUL_FLOOR, TARGET]] * _WIDENING[..., None] ** 2,
    }
    if pools.may_discharge:
        _give_back_in_time(bounds["held"][0], pools, sums[BASE].sum(axis=-1) * (1 - _SLACK))
    else:
        least_mwh = both[HERE, LATER] * (np.arange(pools.shape[-1]) > step) * (1 - _SLACK)
        most_mwh = least_mwh.max(axis=-1, keepdims=True) * (np.arange(pools.shape[-1]) > step)
        bounds["later"] = np.array([least_mwh, most_mwh * pools.is_there])
    if pools.fleet.carries_charge:
        bounds |= _of_the_road(pools, sums, step, group, is_exact=present is not None)
    for way, (most_mw, level) in enumerate(((-discharge_mw[1, OLD], FLOOR), (charge_mw, CEILING))):
        is_firm = pools.is_firm(way)
        is_held = np.arange(pools.shape[-1]) >= step
        bounds[f"reserve_{way}"] = np.array([0 * is_held, np.where(is_held, np.inf, 0)])
        for what, by_pool in (
            ("power", most_mw),
            ("energy", bounds["held"][level - FLOOR]),
        ):
            bounds[f"{what}_limit_{way}"] = np.tile((by_pool * is_firm).sum(axis=(0, 1)), (2, 1))
    if present is not None:
        _make_exact(bounds, pools, step, group, present)
    for way in (way for way, count in enumerate(pools.call_steps) if not count):
        del bounds[f"power_limit_{way}"], bounds[f"energy_limit_{way}"]
    return bounds


def _give_back_in_time(least_mwh: Array, pools: Pools, brought_mwh: Array) -> None:
    """A pool that outlasts the window ends it with what it brought, or feeding would seem free."""
    last = np.flatnonzero(pools.is_there[-1])[-1]
    outlasts = ~pools.is_last.any(axis=1)
    least_mwh[:, outlasts, last] = np.maximum(least_mwh[..., last], brought_mwh)[:, outlasts]


def _of_the_road(pools: Pools, sums: Array, step: int, group: Followed, is_exact: bool) -> Bounds:
    road = group.on_the_road
    spare_mwh, room_mwh = road[: followed.THOUSANDS] @ road[followed.THOUSANDS]
    leaving_mwh, could_leave_mwh = (sums[[FLOOR, CEILING]] * pools.is_last).sum(axis=(1, 2))
    driven_mwh = sums[BASE].sum(axis=(0, 1)) - leaving_mwh * (1 - 2 * _SLACK)
    driven_mwh[step] += max(spare_mwh, 0)
    # Those that have plugged in again count in two pools, until the one that they left ends.
    ends = step + np.flatnonzero(pools.is_last[:, step:].any(axis=0))[:1]
    driven_mwh[ends] -= group.handed_on_mwh * is_exact
    room_mwh = room_mwh + np.cumsum(could_leave_mwh - leaving_mwh - sums[ROOM].sum(axis=(0, 1)))
    room_mwh = room_mwh.clip(0) * (np.arange(len(room_mwh)) >= step)
    return {"driven": np.array([driven_mwh] * 2), "road": np.array([0 * room_mwh, room_mwh])}


def _make_exact(bounds: Bounds, pools: Pools, step: int, group: Followed, present: int) -> None:
    """In the present step, a pool's limits are the sums of what its vehicles can do now."""
    keys, step_h = pools.fleet.keys, pools.step_h
    filling_mw, topping_mw, discharge_mw = (
        bounds[what][..., step] for what in ("filling", "topping", "discharge")
    )
    filling_mw[:] = topping_mw[:] = discharge_mw[:] = 0
    called_mw, gain_h = np.zeros(2), keys.charge_efficiency * step_h
    for block in group.blocks:
        age = NEW if block.kind.first_step == present else OLD
        at = (age, block.kind.place, pools.position(block.kind.band))
        forced, extra, feed = (
            kwh @ block.thousands for kwh in (block.forced_kwh, block.extra_kwh, block.feed_kwh)
        )
        useful = to_the_target_kwh(block, 1) @ block.thousands
        filling_mw[:, *at] += np.array([forced, forced + useful]) / gain_h
        topping_mw[1, *at] += max(extra - useful, 0) / gain_h
        discharge_mw[1, *at] += feed * keys.discharge_efficiency / step_h
        for way, count in enumerate(pools.call_steps):
            if count and age == OLD and pools.is_firm(way)[at[2], step]:
                called_mw[way] += block.called_kw(present, count, way) @ block.thousands
    for way, sign in enumerate((1, -1)):
        bounds[f"power_limit_{way}"][:, step] = called_mw[way] - sign * _SLACK * abs(called_mw[way])
        # Those powers can be kept up, so the energy needs no limit.
        bounds[f"energy_limit_{way}"][:, step] = -np.inf, np.inf
