"""Thermal generators. The format's costs and ramps are per step, and a case's are per hour."""

import numpy as np

from ucev import Array
from ucev_plugins.formats.common.reading import LONG_H, Keys, Unmodelled, compact
from ucev_plugins.formats.common.units import warn_of_early_starts
from ucev_plugins.formats.ucjl.entries import Entry

_MW, _MONEY = "Production cost curve (MW)", "Production cost curve ($)"
_FREE = -1


def unit_keys(entry: Entry, step_h: float, unmodelled: Unmodelled) -> Keys:
    """The keys of a unit's row, other than its ramps."""
    keys = {"name": entry.name, "bus": entry.value("Bus")}
    keys |= _limits_and_costs(entry, step_h, unmodelled)
    keys |= {
        "initial_h": entry.number("Initial status (h)", -LONG_H),
        "min_up_h": entry.number("Minimum uptime (h)", 1),
        "min_down_h": entry.number("Minimum downtime (h)", 1),
        "start_costs": _start_costs(entry, step_h, unmodelled),
        "shutdown_cost": entry.number("Shutdown cost ($)", 0),
    }
    warn_of_early_starts(keys, step_h, unmodelled)
    return keys


def held_states(entry: Entry) -> Array:
    """By step: 1 if it must be on, 0 if off, and -1 if that is free."""
    given = entry.listed("Commitment status", [None] * entry.steps)
    states = entry.by_step("Commitment status", [_FREE if one is None else one for one in given])
    must_run = entry.series("Must run?", False) > 0
    if (must_run & (states == 0)).any():
        raise entry.error(
            "'Must run?' is true where 'Commitment status' is false, so no schedule exists. "
            "Change one of them."
        )
    return np.where(must_run, 1, states).astype(int)


def _limits_and_costs(entry: Entry, step_h: float, unmodelled: Unmodelled) -> Keys:
    mw, money = (
        np.array([entry.by_step(key, one) for one in entry.listed(key)]) for key in (_MW, _MONEY)
    )
    if not len(mw) or len(mw) != len(money):
        raise entry.error(f"{_MW!r} and {_MONEY!r} must have the same number of points.")
    keys: Keys = {"min_mw": float(mw[0].min()), "max_mw": float(mw[-1].max())}
    money = money / step_h
    if (mw == mw[:, :1]).all() and (money == money[:, :1]).all():
        return keys | {"cost_curve": _convex(entry, mw[:, 0], money[:, 0], unmodelled)}
    if len(mw) > 2:
        unmodelled.note(
            "curves of over two points that vary by step",
            entry.name,
            instead="a straight line joins the first point and the last",
        )
    width = mw[-1] - mw[0]
    slope = np.divide(money[-1] - money[0], width, out=np.zeros(entry.steps), where=width > 0)
    return keys | {
        "floor_mw": compact(mw[0]),
        "ceiling_mw": compact(mw[-1]),
        "extra_cost_per_mwh": compact(slope),
        "extra_cost_per_h": compact(money[0] - slope * mw[0]),
    }


def _convex(entry: Entry, mw: Array, money: Array, unmodelled: Unmodelled) -> list[list[float]]:
    """As UnitCommitment.jl repairs a curve: no piece is cheaper than the one before."""
    is_piece = np.diff(mw) != 0
    widths = np.diff(mw)[is_piece]
    slopes = np.diff(money)[is_piece] / widths
    if (np.diff(slopes) < -1e-5).any():
        unmodelled.warn(
            "as in UnitCommitment.jl, some cost curves ({}) are made convex.", entry.name
        )
    rises = np.maximum.accumulate(slopes) * widths
    points = [np.append(mw[0], mw[1:][is_piece]), money[0] + np.append(0, rises.cumsum())]
    return list(np.transpose(points).tolist())


def _start_costs(entry: Entry, step_h: float, unmodelled: Unmodelled) -> list[list[float]]:
    delays_h, costs = (
        entry.listed("Startup delays (h)", [1]),
        entry.listed("Startup costs ($)", [0]),
    )
    if len(delays_h) != len(costs) or not all(
        isinstance(one, int | float) for one in delays_h + costs
    ):
        raise entry.error(
            "give one number of 'Startup costs ($)' for each of 'Startup delays (h)'."
        )
    pairs: list[list[float]] = []
    for delay_h, cost in zip(delays_h, costs, strict=True):
        if pairs and (delay_h <= pairs[-1][0] or cost < pairs[-1][1]):
            unmodelled.warn(
                "as in UnitCommitment.jl, some start-up delays and costs ({}) are made to rise.",
                entry.name,
            )
            delay_h, cost = max(delay_h, pairs[-1][0] + step_h), max(cost, pairs[-1][1])
        pairs.append([delay_h, cost])
    return pairs
