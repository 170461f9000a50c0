"""The limits of the stays that have rows, as the rules narrow them."""

import itertools
from typing import Any

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.stays.arrays import Stays
from ucev_plugins.vehicles.stays.carried import Carried, Tour, highest_allowed_kwh
from ucev_plugins.vehicles.stays.limits import VehicleLimits, narrowing_of, plain_limits
from ucev_plugins.vehicles.stays.stays import stays_in_rows

_NARROWED = ("max_charge_kw", "max_discharge_kw", "min_kwh", "max_kwh")


def limits_in_rows(problem: ucev.Problem) -> VehicleLimits:
    """Those of the stays that have rows, by scenario, stay and piece, as the rules narrow them."""
    return problem.derived(_limits_in_rows)


def is_narrowed(problem: ucev.Problem) -> bool:
    """Whether any rule narrows the limits of any fleet."""
    pairs = itertools.product(stays_in_rows(problem).fleets, problem.modes)
    return any(narrowing_of(problem, fleet, mode) for fleet, mode in pairs)


def _limits_in_rows(problem: ucev.Problem) -> VehicleLimits:
    stays = stays_in_rows(problem)
    stay = np.array([stays.arrival_h, stays.length_h, stays.energy_kwh])[..., None]

    def of_stays(own: slice) -> VehicleLimits:
        def key(name: str) -> Array:
            may_feed = stays.controllable & stays.in_v2g if name == "discharge_kw" else 1
            return np.asarray(stays.key(name) * may_feed)[..., own, :]

        steps = stays.unwrapped_step[own]
        return plain_limits(key, stay[:, :, own], steps, problem.step_h, len(problem.steps))

    limits = of_stays(slice(None))
    for run in stays.runs:
        if narrow := narrowing_of(problem, run.fleet, run.group.mode):
            plain = limits if len(stays.runs) == 1 else of_stays(run.stays)
            limits = _with_some_stays(limits, run.stays, plain, narrow(plain))
    return _linked(stays, limits) if any(run.fleet.places for run in stays.runs) else limits


def _linked(stays: Stays, limits: VehicleLimits) -> VehicleLimits:
    """With what each battery carries from stay to stay."""
    shape = (*limits.hours.shape[:2], 1)
    carried, max_kwh = np.empty((len(attrs.fields(Carried)), *shape)), np.empty(shape)
    by_stay = {
        "used_kwh": stays.energy_kwh[..., None],
        "gain_kwh": limits.gain_kwh.sum(axis=-1, keepdims=True),
        "loss_kwh": limits.loss_kwh.sum(axis=-1, keepdims=True),
        "target_kwh": limits.target_kwh,
        "has_target": stays.has_target[..., None],
        "is_plugged_in": stays.length_h[..., None] > 0,
        "min_kwh": stays.key("soc_min") * limits.battery_kwh,
        "max_kwh": limits.max_kwh,
    }
    for run in stays.runs:
        own = {
            name: np.moveaxis(run.by_battery(np.broadcast_to(values, shape)), -1, 0)
            for name, values in by_stay.items()
        }
        own["is_plugged_in"] = own["is_plugged_in"] | (not run.fleet.places)
        own["min_kwh"] = own["min_kwh"][-1]
        own["max_kwh"] = highest_allowed_kwh(own["max_kwh"], own["target_kwh"])
        by_turn = np.array(Tour(**own).carried().arrays())
        carried[:, :, run.stays, 0] = np.moveaxis(by_turn, 1, -1).reshape(*carried.shape[:2], -1)
        max_kwh[:, run.stays, 0] = own["max_kwh"].repeat(run.stays_per_battery, axis=1)
    return attrs.evolve(limits, max_kwh=max_kwh, carried=Carried(*carried))


def _with_some_stays(
    limits: VehicleLimits, own: slice, plain: VehicleLimits, narrowed: VehicleLimits
) -> VehicleLimits:
    """`limits`, with what a rule has made of the `plain` ones of some of its stays."""
    changes: dict[str, Any] = {}
    for name in _NARROWED:
        if (values := getattr(narrowed, name)) is not getattr(plain, name):
            before = getattr(limits, name)
            pieces = max(before.shape[-1], values.shape[-1])
            changes[name] = np.broadcast_to(before, (*limits.hours.shape[:2], pieces)).copy()
            changes[name][:, own] = values
    return attrs.evolve(limits, **changes)


def in_mw(problem: ucev.Problem, one_vehicle_kw: Array) -> Array:
    """From one vehicle's kW or kWh to its stay's MW or MWh."""
    return np.asarray(stays_in_rows(problem).vehicles[..., None] / 1000 * one_vehicle_kw)
