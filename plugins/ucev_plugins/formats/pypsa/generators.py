"""PyPSA's generators as units, renewables and price-sensitive loads."""

import attrs
import numpy as np

from ucev import Array
from ucev_plugins.formats.common.reading import LONG_H, Keys, compact
from ucev_plugins.formats.pypsa.components import Components
from ucev_plugins.formats.pypsa.snapshots import Steps

_NO_LIMIT_MW = 1e6  # a case has no unit without a maximum


@attrs.frozen
class Generators:
    """Rows of a case, and the units that cannot stop in the first step."""

    units: list[Keys] = attrs.Factory(list)
    renewables: list[Keys] = attrs.Factory(list)
    loads: list[Keys] = attrs.Factory(list)
    held_on: list[str] = attrs.Factory(list)


def read_generators(given: Components, steps: Steps) -> Generators:
    """One that is not committable is a unit that must run, or a renewable if its limits vary."""
    nominal_mw = np.minimum(given.numbers("p_nom"), _NO_LIMIT_MW)
    least_mw, most_mw = (
        given.series(key) * nominal_mw[:, None] for key in ("p_min_pu", "p_max_pu")
    )
    set_mw, sign = given.series("p_set"), given.numbers("sign")[:, None]
    is_committable = given.numbers("committable") > 0
    given.note("p_set of a committable one", is_committable & ~np.isnan(set_mw).all(axis=1))
    is_set = ~np.isnan(set_mw) & ~is_committable[:, None]
    limits_mw = [sign * np.where(is_set, set_mw, own) for own in (least_mw, most_mw)]
    least_mw, most_mw = np.where(sign > 0, *limits_mw), np.where(sign < 0, *limits_mw)
    cost = given.series("marginal_cost") * steps.cost_factor / sign
    quadratic = given.constant("marginal_cost_quadratic") / sign[:, 0] ** 2
    given.note(
        "marginal_cost_quadratic under uneven weightings",
        (quadratic != 0) & (np.ptp(steps.cost_factor) > 0),
    )

    dynamics = _Dynamics(given, np.abs(sign[:, 0]) * nominal_mw, steps)
    needs_a_unit = is_committable | dynamics.has_ramps | (quadratic != 0)
    draws: Array = least_mw.min(axis=1) < 0
    given.note("output below 0 with commitment, ramps or a quadratic cost", needs_a_unit & draws)
    varies = (np.ptp(least_mw, axis=1) > 0) | (np.ptp(most_mw, axis=1) > 0)
    is_unit = ~draws & (needs_a_unit | ~varies)

    found = Generators()
    for at, (name, bus) in enumerate(zip(given.names, given.texts("bus"), strict=True)):
        head, least, most = {"name": name, "bus": bus}, least_mw[at], most_mw[at]
        if is_unit[at]:
            keys = (
                head | _limits(least, most) | _costs("cost_linear", "extra_cost_per_mwh", cost[at])
            )
            keys["cost_quadratic"] = float(quadratic[at] * steps.cost_factor[0])
            found.units.append(keys | dynamics.keys(at, keys, is_committable[at], found.held_on))
            continue
        if (most > 0).any():
            limits = {"min_mw": compact(least.clip(0)), "max_mw": compact(most.clip(0))}
            capacity_mw = max(float(most.max()), float(nominal_mw[at]))
            found.renewables.append(
                head | limits | {"capacity_mw": capacity_mw, "cost_per_mwh": compact(cost[at])}
            )
        if draws[at]:
            limits = {"min_mw": compact((-most).clip(0)), "max_mw": compact((-least).clip(0))}
            found.loads.append(head | limits | {"value_per_mwh": compact(cost[at])})
    return found


def _limits(least_mw: Array, most_mw: Array) -> Keys:
    keys: Keys = {"min_mw": float(least_mw.min()), "max_mw": float(most_mw.max())}
    if keys["min_mw"] > keys["max_mw"] or np.ptp(least_mw) or np.ptp(most_mw):
        keys |= {"floor_mw": compact(least_mw), "ceiling_mw": compact(most_mw)}
        keys["min_mw"] = min(keys["min_mw"], keys["max_mw"])
    return keys


def _costs(constant_key: str, varying_key: str, by_step: Array) -> Keys:
    return {varying_key: by_step.tolist()} if np.ptp(by_step) else {constant_key: float(by_step[0])}


class _Dynamics:
    """Ramps, which are per unit and per snapshot; and times, which are in snapshots."""

    def __init__(self, given: Components, nominal_mw: Array, steps: Steps) -> None:
        self._given, self._step_h = given, steps.step_h
        up, down = (given.constant(f"ramp_limit_{way}") for way in ("up", "down"))
        start, stop = (given.numbers(f"ramp_limit_{way}") for way in ("start_up", "shut_down"))
        self._limits_rise: Array = ~(np.isnan(up) & np.isnan(start))
        self._limits_fall: Array = ~(np.isnan(down) & np.isnan(stop))
        self.has_ramps = self._limits_rise | self._limits_fall
        # Where one limit of a pair is given, PyPSA takes the other to be the whole capacity.
        self._ramps_mw = np.nan_to_num([up, down, start, stop], nan=1).T * nominal_mw[:, None]
        self._initial_mw = given.numbers("p_init")
        self._start_cost, self._stop_cost = (
            given.constant(f"{way}_cost") for way in ("start_up", "shut_down")
        )
        self._stand_by_cost = given.series("stand_by_cost") * steps.cost_factor
        keys = ("min_up_time", "min_down_time", "up_time_before", "down_time_before")
        self._times_h = np.transpose([given.numbers(key) for key in keys]) * steps.step_h

    def keys(self, at: int, unit: Keys, is_committable: bool, held_on: list[str]) -> Keys:
        """For the unit at this position. It may join those that are `held_on` at first."""
        keys: Keys = {"must_run": True, "initial_h": LONG_H}
        if is_committable:
            min_up_h, min_down_h, up_h, down_h = self._times_h[at].tolist()
            keys = {
                "initial_h": -down_h or up_h or -LONG_H,
                "min_up_h": min_up_h,
                "min_down_h": min_down_h,
                "hot_start_cost": float(self._start_cost[at]),
                "shutdown_cost": float(self._stop_cost[at]),
                **_costs("cost_fixed", "extra_cost_per_h", self._stand_by_cost[at]),
            }
        if not self.has_ramps[at]:
            return keys
        initial_mw = float(self._initial_mw[at]) if keys["initial_h"] > 0 else np.nan
        if unit["min_mw"] <= initial_mw <= unit["max_mw"]:
            keys["initial_mw"] = initial_mw
        elif not np.isnan(initial_mw):
            self._given.note("p_init outside the limits", np.arange(len(self._given)) == at)
        up_mw, down_mw, start_mw, stop_mw = self._ramps_mw[at].tolist()
        if self._limits_rise[at]:
            keys["ramp_up_mw_per_h"] = up_mw / self._step_h
        if self._limits_fall[at]:
            keys["ramp_down_mw_per_h"] = down_mw / self._step_h
        # PyPSA's row for rising also holds at a stop, and that for falling at a start.
        if is_committable and self._limits_rise[at]:
            keys |= {"startup_mw": max(start_mw, unit["min_mw"])}
            if start_mw - up_mw > unit["min_mw"]:
                keys["stop_floor_mw"] = start_mw - up_mw
            if start_mw < unit["min_mw"]:
                keys["min_down_h"] = 2 * LONG_H  # it can never start
            if initial_mw < start_mw - up_mw:
                held_on.append(unit["name"])
        if is_committable and self._limits_fall[at]:
            keys |= {"shutdown_mw": max(stop_mw, unit["min_mw"])}
            if stop_mw - down_mw > unit["min_mw"]:
                keys["start_floor_mw"] = stop_mw - down_mw
            if stop_mw < unit["min_mw"]:
                self._given.note(
                    "ramp_limit_shut_down below the minimum", np.arange(len(self._given)) == at
                )
        return keys
