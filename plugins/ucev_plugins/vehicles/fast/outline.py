"""The outline of a fleet, which masters see: vehicles with like hours are pooled into one battery.

A pool's limits are the sums of its vehicles' limits, so it can do all that they can. It can do a
little more, as its vehicles seem to share their energy. The cost of the outline is thus a bound.
"""

import functools

import attrs
import numpy as np

import ucev
from ucev import Array, Axis, Expr
from ucev_plugins.chunks import chunks
from ucev_plugins.vehicles.fast.batches import Batch, FastFleet
from ucev_plugins.vehicles.stays.calls import most_held_kw
from ucev_plugins.vehicles.travel.stay_data import LENGTH_H, VEHICLES

# Departures matter most: in a pool, those who leave early can borrow the time of those who stay.
_ARRIVAL_BANDS_A_DAY, _DEPARTURE_BANDS = 2, 24
# After these come the charge and the discharge at each connection, and any reserve.
_EITHER_MW, _LEAST_MWH, _MOST_MWH, _LEAST_TAKEN, _MOST_TAKEN, _CHARGE_MW = range(6)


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
        (first, end), vehicles = fleet.spans(table), table[:, -1, VEHICLES]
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
    """Write the pools, and return their power in the shape of the subproblem's totals."""
    problem, keys, pools = model.problem, fleet.source.keys, _Pools.of(fleet)
    each = ucev.on_workers if fleet.source.is_worth_sending else map
    by_scenario = list(
        each(functools.partial(_pooled, fleet, pools), range(len(problem.scenarios)))
    )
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

    count = fleet.connection_count
    ways = [f"{way}{at or ''}" for way in ("charge", "discharge") for at in range(count)]
    power_mw = [variable(way, _CHARGE_MW + row) for row, way in enumerate(ways)]
    charge_mw, discharge_mw = (sum(own[1:], own[0]) for own in (power_mw[:count], power_mw[count:]))
    # What the vehicles that stay on have gained, and what those that leave take away.
    gained_mwh = variable("gained", _MOST_MWH, _LEAST_MWH)
    taken_mwh = variable("taken", _MOST_TAKEN, _LEAST_TAKEN)
    change_mw = keys.charge_efficiency * charge_mw - discharge_mw / keys.discharge_efficiency
    change_mwh = change_mw * problem.step_h - taken_mwh
    model.require(f"{name}_pools", gained_mwh == gained_mwh.shift(1) + change_mwh)

    if fleet.can_discharge:
        # No vehicle goes both ways at once, which limits how much energy a pool could burn.
        unused_mw = model.uncertain(limits[:, _EITHER_MW]) - charge_mw - discharge_mw
        model.require(f"{name}_one_way", unused_mw.scatter(step, [problem.steps]) >= 0)
    by_row = power_mw[: fleet.power_rows]
    if fleet.call_steps:
        most_mw = [limits[:, _CHARGE_MW + way * count :][:, :count].sum(axis=1) for way in range(2)]
        level_mwh = gained_mwh + taken_mwh
        rooms_mw = (
            charge_mw - discharge_mw + model.uncertain(most_mw[1]),
            model.uncertain(most_mw[0]) - charge_mw + discharge_mw,
        )
        spare_mwh = (
            level_mwh - model.uncertain(limits[:, _LEAST_MWH] + limits[:, _LEAST_TAKEN]),
            model.uncertain(limits[:, _MOST_MWH] + limits[:, _MOST_TAKEN]) - level_mwh,
        )
        for at, way in enumerate(("up", "down")):
            by_row.append(held_mw := variable(way, at - 2))
            needed_mwh = held_mw * (keys.charge_efficiency * problem.step_h)
            model.require(f"{name}_{way}_power", held_mw <= rooms_mw[at], held_mw.varies())
            model.require(f"{name}_{way}_energy", needed_mwh <= spare_mwh[at], held_mw.varies())
    names = [*ways[: fleet.power_rows], "up", "down"][: len(by_row)]
    totals = (Axis("direction", names), problem.steps)
    rows = [own.scatter((0 * step + row, step), totals) for row, own in enumerate(by_row)]
    return sum(rows[1:], rows[0])


def _limit_count(fleet: FastFleet) -> int:
    return _CHARGE_MW + 2 * fleet.connection_count + len(fleet.call_steps)


def _pooled(fleet: FastFleet, pools: _Pools, scenario: int) -> Array:
    """The limits by pool and piece."""
    table = fleet.sorted_stays(scenario)
    first, end = fleet.spans(table)
    pool = pools.of_stays(first, end)
    pool_first = np.repeat(pools.first_steps, _DEPARTURE_BANDS)
    width = int((end - pool_first[pool]).max(initial=1))
    limits = np.zeros((_limit_count(fleet), len(fleet.shares), pools.count, width))
    for batch in fleet.batches(table, fleet.batch_rows(table)):
        ucev.checkpoint()
        own_pools, position = np.unique(pool[batch.rows], return_inverse=True)
        thousands = np.zeros((len(position), len(own_pools)))
        thousands[np.arange(len(position)), position] = batch.thousands
        sums = thousands.T @ _limits(fleet, batch, table[batch.rows], end[batch.rows])
        for at, own in enumerate(own_pools):
            pieces = batch.first_step + np.arange(sums.shape[-1]) - pool_first[own]
            is_inside = (pieces >= 0) & (pieces < width)  # the rest are outside its stays
            limits[:, batch.share, own, pieces[is_inside]] += sums[:, at, is_inside]
    return limits.reshape(len(limits), -1, width)


def _limits(fleet: FastFleet, batch: Batch, table: Array, end: Array) -> Array:
    """Each of the limits of a pool, for one vehicle by row and step.

    A vehicle with several stays is in its pool from the first to the last.
    """
    steps = np.arange(batch.first_step, max(leg.first_step + leg.width for leg in batch.legs))
    limits = np.zeros((_limit_count(fleet), len(table), len(steps)))
    held_kwh, by_way = limits[_LEAST_MWH : _MOST_MWH + 1], limits[_CHARGE_MW:]
    for stays, leg in zip(table.swapaxes(0, 1), batch.legs, strict=True):
        start = leg.first_step - batch.first_step
        own, later = np.s_[..., start : start + leg.width], np.s_[..., start + leg.width :]
        power_kw = (leg.limits.max_charge_kw, leg.limits.max_discharge_kw)
        limits[_EITHER_MW][own] += np.maximum(*power_kw)
        for way, most_kw in enumerate(power_kw):
            for at, by_slot in zip(leg.is_at, leg.by_slot(most_kw), strict=True):
                by_way[way * fleet.connection_count + at][own] += by_slot.T
        for way, call_steps in enumerate(fleet.call_steps):
            limits[way - 2][own] += most_held_kw(leg.limits, call_steps)
        first = np.where(stays[:, LENGTH_H] > 0, fleet.spans_of_stays(stays)[0], steps[-1] + 1)
        has_begun = steps >= first[:, None]
        for held, gained_kwh in zip(held_kwh, leg.limits.tight_gained_kwh(), strict=True):
            gained_kwh = gained_kwh + leg.before_kwh
            np.copyto(held[own], gained_kwh, where=has_begun[own])
            np.copyto(held[later], gained_kwh[:, -1:], where=has_begun[later])
    limits[_LEAST_TAKEN : _MOST_TAKEN + 1] = held_kwh * (steps + 1 == end[:, None])
    held_kwh *= steps + 1 < end[:, None]
    return limits
