"""The commitment, the ramps and the initial state of PyPSA's generators."""

import numpy as np

from ucev import Array
from ucev_plugins.formats.common.reading import LONG_H, Keys, none_if_huge
from ucev_plugins.formats.common.units import initial_output
from ucev_plugins.formats.pypsa.components import Components, scaled
from ucev_plugins.formats.pypsa.snapshots import Steps

_ROUNDING_MW = 1e-6
_FROM_RESULTS = (
    "as in PyPSA, some units ({}) begin in the state that its stored results give for the "
    "snapshots before the chosen ones."
)


def costs(constant_key: str, varying_key: str, by_step: Array) -> Keys:
    """A unit's cost, under the key that suits it."""
    return {varying_key: by_step.tolist()} if np.ptp(by_step) else {constant_key: float(by_step[0])}


class Dynamics:
    """Ramps, which are per unit and per snapshot; and times, which are in snapshots."""

    def __init__(self, given: Components, nominal_mw: Array, steps: Steps) -> None:
        self._given, self._steps = given, steps
        up, down = (given.constant(f"ramp_limit_{way}") for way in ("up", "down"))
        start, stop = (given.numbers(f"ramp_limit_{way}") for way in ("start_up", "shut_down"))
        is_turned = given.numbers("sign") < 0  # its output rises as PyPSA's variable falls
        up, down = np.where(is_turned, [down, up], [up, down])
        self._limits_rise: Array = ~(np.isnan(up) & np.isnan(start))
        self._limits_fall: Array = ~(np.isnan(down) & np.isnan(stop))
        self.has_ramps = self._limits_rise | self._limits_fall
        # Where one limit of a pair is given, PyPSA takes the other to be the whole capacity.
        shares = np.array([up, down, start, stop]).T
        self._ramps_mw = none_if_huge(
            scaled(np.where(np.isnan(shares), 1, shares), nominal_mw[:, None])
        )
        self._initial_h = _initial_snapshots(given) * steps.step_h
        self._initial_mw = _initial_output(given) * given.numbers("sign")
        self._start_cost, self._stop_cost = (
            given.constant(f"{way}_cost") for way in ("start_up", "shut_down")
        )
        self._stand_by_cost = given.series("stand_by_cost") * steps.cost_factor
        self._min_up_h, self._min_down_h = (
            given.numbers(f"min_{way}_time") * steps.step_h for way in ("up", "down")
        )

    def keys(self, at: int, unit: Keys, is_committable: bool, held_on: list[str]) -> Keys:
        """For the unit at this position. It may join those that are `held_on` at first."""
        keys = self._commitment(at) if is_committable else {"must_run": True, "initial_h": LONG_H}
        if not self.has_ramps[at]:
            return keys
        up_mw, down_mw, start_mw, stop_mw = self._ramps_mw[at].tolist()
        step_h, steps = self._steps.step_h, len(self._steps.snapshots)
        if self._limits_rise[at]:
            keys["ramp_up_mw_per_h"] = up_mw / step_h
        if self._limits_fall[at]:
            keys["ramp_down_mw_per_h"] = down_mw / step_h
        initial_mw = float(self._initial_mw[at]) if keys["initial_h"] > 0 else np.nan
        if not np.isnan(initial_mw):
            keys |= initial_output(unit | keys, initial_mw, step_h, steps)
        if not is_committable:
            return keys
        is_too_low = self._limits_rise[at] and initial_mw < start_mw - up_mw - _ROUNDING_MW
        is_too_high = self._limits_fall[at] and initial_mw > stop_mw + _ROUNDING_MW
        if is_too_low or (is_too_high and "initial_mw" not in keys):
            held_on.append(unit["name"])
        return keys | self._start_and_stop_limits(at, unit["min_mw"])

    def _commitment(self, at: int) -> Keys:
        return {
            "initial_h": float(self._initial_h[at].clip(-LONG_H, LONG_H)),
            "min_up_h": float(self._min_up_h[at]),
            "min_down_h": float(self._min_down_h[at]),
            "hot_start_cost": float(self._start_cost[at]),
            "shutdown_cost": float(self._stop_cost[at]),
            **costs("cost_fixed", "extra_cost_per_h", self._stand_by_cost[at]),
        }

    def _start_and_stop_limits(self, at: int, min_mw: float) -> Keys:
        """PyPSA's row for rising also holds at a stop, and that for falling at a start."""
        up_mw, down_mw, start_mw, stop_mw = self._ramps_mw[at].tolist()
        keys: Keys = {}
        if self._limits_rise[at]:
            keys["startup_mw"] = max(start_mw, min_mw)
            if start_mw - up_mw > min_mw:
                keys["stop_floor_mw"] = start_mw - up_mw
            if start_mw < min_mw - _ROUNDING_MW:
                keys["min_down_h"] = 2 * LONG_H  # it can never start
        if self._limits_fall[at]:
            keys["shutdown_mw"] = max(stop_mw, min_mw)
            if stop_mw - down_mw > min_mw:
                keys["start_floor_mw"] = stop_mw - down_mw
            if stop_mw < min_mw - _ROUNDING_MW:
                self._given.note(
                    "ramp_limit_shut_down below the minimum",
                    np.arange(len(self._given)) == at,
                    "it may stop from its minimum, where PyPSA would keep it on",
                )
        return keys


def _initial_snapshots(given: Components) -> Array:
    """For how many each has been on (above 0) or off. As in PyPSA, earlier results count."""
    up, down = given.numbers("up_time_before"), given.numbers("down_time_before")
    count = np.select([down > 0, up > 0], [-down, up], default=-np.inf)
    if (status := given.earlier_results("status")) is None:
        return count
    has_results = ~np.isnan(status[:, -1])
    given.warn(_FROM_RESULTS, has_results & (given.numbers("committable") > 0))
    later = count
    for is_on in ~(status.T < 0.5):
        later = np.where(is_on == (later > 0), later, 0) + np.where(is_on, 1, -1)
    return np.where(has_results, later, count)


def _initial_output(given: Components) -> Array:
    """Before any sign. It is NaN where the first snapshot's ramp is free."""
    stated, earlier = given.numbers("p_init"), given.earlier_results("p")
    if earlier is None:
        return stated
    ramps = [given.series(f"ramp_limit_{way}")[:, 0] for way in ("up", "down")]
    given.warn(_FROM_RESULTS, ~np.isnan(ramps).all(axis=0))
    return earlier[:, -1]
