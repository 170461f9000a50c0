"""A thermal generator's ramps, as the default formulation of UnitCommitment.jl has them.

They act on the output above the minimum, so they also narrow the start-up and shut-down limits.
That is not so in a step in which the minimum changes, nor at a start in the first step.
"""

import math

import numpy as np

from ucev import Array
from ucev_plugins.formats.common.reading import LONG_H, Keys, Unmodelled, compact, none_if_huge
from ucev_plugins.formats.common.units import initial_output
from ucev_plugins.formats.ucjl.entries import Entry

_ROUNDING_MW = 1e-6


class Ramps:
    """The limits of one generator, whose other keys are `unit`.

    Args:
        is_version_5: From version 0.5 on, the shut-down limit also bounds reserve, the ramp down
            does not, and an initial output below the minimum is raised.
    """

    def __init__(
        self, entry: Entry, unit: Keys, step_h: float, unmodelled: Unmodelled, is_version_5: bool
    ) -> None:
        self._unit, self._step_h, self._unmodelled = unit, step_h, unmodelled
        self._is_version_5 = is_version_5
        self._up_mw, self._down_mw, self._start_mw, self._stop_mw = (
            float(none_if_huge(entry.number(f"{name} limit (MW)", math.inf)))
            for name in ("Ramp up", "Ramp down", "Startup", "Shutdown")
        )
        self._least_mw = np.full(entry.steps, unit.get("floor_mw", unit["min_mw"]))
        self._least_changes = np.abs(np.diff(self._least_mw)) >= 1e-7
        self._initial_mw = self._initial_output_mw(entry)

    def keys(self) -> Keys:
        """For the unit's row."""
        keys: Keys = {
            "ramp_up_mw_per_h": self._up_mw / self._step_h,
            "ramp_down_mw_per_h": self._down_mw / self._step_h,
        }
        if not math.isnan(self._initial_mw):
            steps = len(self._least_mw)
            keys |= initial_output(self._unit | keys, self._initial_mw, self._step_h, steps)
        return keys | self._start_limits() | self._stop_limits()

    def must_be_held_on_at_first(self) -> bool:
        """Whether its initial output forbids a stop in the first step, and `keys` may allow one."""
        is_plain = self._unit["min_mw"] <= self._initial_mw <= self._unit["max_mw"]
        is_plain = is_plain and not self._least_changes.any()
        most_mw = min(self._stop_mw, self._least_mw[0] + self._down_mw)
        return bool(not is_plain and self._initial_mw > most_mw + _ROUNDING_MW)

    def reserve_may_count_against_ramp_down(self) -> bool:
        """Whether the format has a rule for this unit's reserve that a case does not."""
        return (
            not self._is_version_5 and self._down_mw < self._unit["max_mw"] - self._unit["min_mw"]
        )

    def _initial_output_mw(self, entry: Entry) -> float:
        """NaN if the unit is off, or the file does not say."""
        initial_mw = entry.number("Initial power (MW)", 0)
        if self._unit["initial_h"] <= 0 or not entry.has("Initial power (MW)"):
            return math.nan
        # Before version 0.5, only a file with no solution has one that cannot reach the minimum.
        reached_mw = initial_mw if self._is_version_5 else initial_mw + self._up_mw
        if reached_mw < self._least_mw[0] - _ROUNDING_MW:
            self._unmodelled.warn(
                "some initial outputs ({}) are raised to the minimum.", entry.name
            )
            return float(self._least_mw[0])
        return initial_mw

    def _start_limits(self) -> Keys:
        if self._start_mw < self._least_mw.max() - _ROUNDING_MW:
            self._unmodelled.warn(
                "as in UnitCommitment.jl, some start-up limits ({}) are raised to the minimum.",
                self._unit["name"],
            )
        is_free = np.append(self._unit["initial_h"] < 0, self._least_changes)
        by_ramp_mw = np.where(is_free, np.inf, self._least_mw + self._up_mw)
        most_mw = np.minimum(by_ramp_mw, max(self._start_mw, self._least_mw.max()))
        return self._limit("startup_mw", "start_ceiling_mw", most_mw)

    def _stop_limits(self) -> Keys:
        """By the last step of a run. The horizon's own last step stands for that before it."""
        min_mw = self._unit["min_mw"]
        by_ramp_mw = np.where(
            self._least_changes, self._stop_mw, self._least_mw[:-1] + self._down_mw
        )
        by_ramp_mw = np.append(by_ramp_mw, self._least_mw[0] + self._down_mw).clip(min=min_mw)
        stop_mw = max(self._stop_mw, min_mw)
        if self._is_version_5:  # whose default formulation has no minimum that varies
            keys = {"shutdown_mw": stop_mw}
            stop_mw = float(by_ramp_mw.max())
        else:
            keys = self._limit("shutdown_mw", "stop_ceiling_mw", by_ramp_mw)
        if stop_mw < min(keys["shutdown_mw"], self._unit["max_mw"]):
            keys["shutdown_output_mw"] = stop_mw
        if self._stop_mw < min_mw - _ROUNDING_MW:
            keys["min_up_h"] = 2 * LONG_H  # it can never stop
        return keys

    def _limit(self, key: str, key_by_step: str, most_mw: Array) -> Keys:
        keys: Keys = {key: float(most_mw.max())}
        within_reach_mw = most_mw.clip(max=self._unit["max_mw"])
        return keys | ({key_by_step: compact(within_reach_mw)} if np.ptp(within_reach_mw) else {})
