"""Keys of units that several formats need."""

import math

import numpy as np

from ucev import Array
from ucev_plugins.formats.common.reading import Keys, Unmodelled, compact

_ROUNDING_MW = 1e-6


def extended_curve(points: Array, min_mw: float, max_mw: float) -> Array:
    """Two or more points (MW, cost), whose first and last piece go on as far as the unit does."""
    mw, cost = points.T
    slopes = np.diff(cost) / np.diff(mw)
    before = [[min_mw, cost[0] + slopes[0] * (min_mw - mw[0])]]
    after = [[max_mw, cost[-1] + slopes[-1] * (max_mw - mw[-1])]]
    is_short_before, is_short_after = min_mw < mw[0] - _ROUNDING_MW, max_mw > mw[-1] + _ROUNDING_MW
    return np.array(
        [*(before if is_short_before else []), *points, *(after if is_short_after else [])]
    )


def initial_output(unit: Keys, initial_mw: float, step_h: float, steps: int) -> Keys:
    """The keys that make a running unit ramp from this output, given its limits and ramps.

    `initial_mw` must lie within a unit's limits. From outside, the ramps become limits of the
    first step, and the caller must see to it that the unit stops then only if it may.
    """
    min_mw, max_mw = unit["min_mw"], unit["max_mw"]
    if min_mw - _ROUNDING_MW <= initial_mw <= max_mw + _ROUNDING_MW:
        return {"initial_mw": min(max(initial_mw, min_mw), max_mw)}
    floor_mw = np.full(steps, unit.get("floor_mw", min_mw), dtype=float)
    ceiling_mw = np.full(steps, unit.get("ceiling_mw", max_mw), dtype=float)
    rise_mw, fall_mw = (
        unit.get(f"ramp_{way}_mw_per_h", math.inf) * step_h for way in ("up", "down")
    )
    floor_mw[0] = max(floor_mw[0], initial_mw - fall_mw)
    ceiling_mw[0] = min(ceiling_mw[0], max(initial_mw + rise_mw, 0))
    return {"floor_mw": compact(floor_mw), "ceiling_mw": compact(ceiling_mw)}


def fuel_name(written: str) -> str:
    """In small letters, and with the usual short form of natural gas spelt out."""
    name = written.strip().lower()
    return "gas" if name == "ng" else name


def on_at_first(steps: int) -> list[int]:
    """For `held_commitment.on`: a unit that cannot stop in the first step."""
    return [1] + [-1] * (steps - 1)


def warn_of_early_starts(unit: Keys, step_h: float, unmodelled: Unmodelled) -> None:
    """pglib-uc and UnitCommitment.jl charge the coldest cost for a start before the first delay."""
    starts = unit["start_costs"]
    if starts and starts[0][0] > max(unit["min_down_h"], step_h) and starts[0][1] < starts[-1][1]:
        unmodelled.warn(
            "some units ({}) may start again before their first start-up delay. ucev charges the "
            "hottest start for that, and the format's own model the coldest.",
            unit["name"],
        )
