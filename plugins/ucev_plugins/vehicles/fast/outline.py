"""The outline of a fleet, which masters see: vehicles with like hours are pooled into one battery.

A pool's limits are the sums of its vehicles' limits, so it can do all that they can. It can do a
little more, as its vehicles seem to share their energy. The cost of the outline is thus a bound.
"""

import attrs
import numpy as np

import ucev
from ucev import Array, Axis, Expr
from ucev_plugins.chunks import chunks
from ucev_plugins.vehicles.fast.batches import FastFleet
from ucev_plugins.vehicles.stays.limits import VehicleLimits
from ucev_plugins.vehicles.travel.stay_data import VEHICLES

# Departures matter most: in a pool, those who leave early can borrow the time of those who stay.
_ARRIVAL_BANDS_A_DAY, _DEPARTURE_BANDS = 2, 24
_CHARGE_MW, _DISCHARGE_MW, _EITHER_MW, _LEAST_MWH, _MOST_MWH, _LEAST_TAKEN, _MOST_TAKEN = range(7)


@attrs.frozen(eq=False)
class _Pools:
    """Bands of first steps, each divided by the last step. Each share has pools of its own."""

    first_steps: Array
    """Where each band of arrivals begins."""
    end_steps: Array
    """By band: where its later bands of departures begin."""

    @classmethod
    def of(cls, fleet: FastFleet) -> "_Pools":
        """Bands that suit the fleet's first few scenarios. Any bands give a valid bound."""
        scenarios = range(min(len(fleet.source.data), 1 + 10_000 // max(fleet.source.count, 1)))
        table = np.concatenate([fleet.sorted_stays(scenario) for scenario in scenarios])
        (first, end), vehicles = fleet.spans(table), table[:, VEHICLES]
        count = _ARRIVAL_BANDS_A_DAY * fleet.days
        first_steps = np.unique([0, *_edges(first, vehicles, count)])
        band = np.searchsorted(first_steps, first, side="right") - 1
        end_steps = [
            _edges(end[band == own], vehicles[band == own], _DEPARTURE_BANDS)
            for own in range(len(first_steps))
        ]
        return cls(first_steps, np.array(end_steps))

    @property
    def count(self) -> int:
        return len(self.first_steps) * _DEPARTURE_BANDS

    def of_stays(self, first: Array, end: Array) -> Array:
        pool = np.empty_like(first)
        for some in chunks(len(first), _DEPARTURE_BANDS):
            band = np.searchsorted(self.first_steps, first[some], side="right") - 1
            later = (end[some, None] >= self.end_steps[band]).sum(axis=1)
            pool[some] = band * _DEPARTURE_BANDS + later
        return pool


def _edges(steps: Array, vehicles: Array, count: int) -> Array:
    """Where all but the first of `count` bands begin. They are narrower where more vehicles are."""
    running = np.cumsum(np.sqrt(np.bincount(steps, vehicles, minlength=1)))
    return np.asarray(np.searchsorted(running, running[-1] * np.arange(1, count) / count) + 1)


def outline_of(model: ucev.Model, name: str, fleet: FastFleet) -> Expr:
    """Write the pools, and return their charge by step, and their discharge if they can feed."""
    problem, keys, pools = model.problem, fleet.source.keys, _Pools.of(fleet)
    by_scenario = [_pooled(fleet, pools, scenario) for scenario in range(len(problem.scenarios))]
    width = max(own.shape[-1] for own in by_scenario)
    limits = np.array(
        [np.pad(own, [(0, 0), (0, 0), (0, width - own.shape[-1])]) for own in by_scenario]
    )
    over = (Axis("pool", range(limits.shape[2])), Axis("piece", range(width)))
    first_step = np.tile(np.repeat(pools.first_steps, _DEPARTURE_BANDS), len(fleet.shares))
    step = (first_step[:, None] + np.arange(width)) % len(problem.steps)

    def variable(what: str, most: int, least: int | None = None) -> Expr:
        upper = limits[:, most]
        lower = 0.0 if least is None else model.uncertain(np.minimum(limits[:, least], upper))
        return model.variable(
            f"{name}_{what}", over, lower=lower, upper=model.uncertain(upper), auxiliary=True
        )

    charge_mw, discharge_mw = variable("charge", _CHARGE_MW), variable("discharge", _DISCHARGE_MW)
    # What the vehicles that stay on have gained, and what those that leave take away.
    gained_mwh = variable("gained", _MOST_MWH, _LEAST_MWH)
    taken_mwh = variable("taken", _MOST_TAKEN, _LEAST_TAKEN)
    change_mw = keys.charge_efficiency * charge_mw - discharge_mw / keys.discharge_efficiency
    change_mwh = change_mw * problem.step_h - taken_mwh
    model.require(f"{name}_pools", gained_mwh == gained_mwh.shift(1) + change_mwh)

    totals = (Axis("direction", ["charge", "discharge"][: 1 + fleet.can_discharge]), problem.steps)
    outline = charge_mw.scatter((np.zeros_like(step), step), totals)
    if not fleet.can_discharge:
        return outline
    # No vehicle goes both ways at once, which limits how much energy a pool could burn.
    unused_mw = model.uncertain(limits[:, _EITHER_MW]) - charge_mw - discharge_mw
    model.require(f"{name}_one_way", unused_mw.scatter(step, [problem.steps]) >= 0)
    return outline + discharge_mw.scatter((np.ones_like(step), step), totals)


def _pooled(fleet: FastFleet, pools: _Pools, scenario: int) -> Array:
    """The limits by pool and piece."""
    table = fleet.sorted_stays(scenario)
    first, end = fleet.spans(table)
    pool = pools.of_stays(first, end)
    pool_first = np.repeat(pools.first_steps, _DEPARTURE_BANDS)
    width = int((end - pool_first[pool]).max(initial=1))
    limits = np.zeros((_MOST_TAKEN + 1, len(fleet.shares), pools.count, width))
    for batch in fleet.batches(table, fleet.batch_rows(table)):
        ucev.checkpoint()
        own_pools, position = np.unique(pool[batch.rows], return_inverse=True)
        thousands = np.zeros((len(position), len(own_pools)))
        thousands[np.arange(len(position)), position] = batch.thousands
        sums = thousands.T @ _limits(batch.limits, end[batch.rows] - batch.first_step)
        for at, own in enumerate(own_pools):
            pieces = batch.first_step + np.arange(len(batch.steps)) - pool_first[own]
            is_inside = (pieces >= 0) & (pieces < width)  # the rest are outside its stays
            limits[:, batch.share, own, pieces[is_inside]] += sums[:, at, is_inside]
    return limits.reshape(len(limits), -1, width)


def _limits(limits: VehicleLimits, step_counts: Array) -> Array:
    """Each of the limits of a pool, for one vehicle by stay and piece."""
    charge_kw, discharge_kw = limits.max_charge_kw, limits.max_discharge_kw
    least_kwh, most_kwh = limits.tight_gained_kwh()
    steps_left = step_counts[:, None] - np.arange(1, charge_kw.shape[1] + 1)
    stays_on, leaves = steps_left > 0, steps_left == 0
    power_kw = (charge_kw, discharge_kw, np.maximum(charge_kw, discharge_kw))
    held_kwh, taken_kwh = ([least_kwh * some, most_kwh * some] for some in (stays_on, leaves))
    return np.array([*power_kw, *held_kwh, *taken_kwh])
