"""A fleet in one scenario, as the subproblem that the core asks for schedules.

Its totals are the fleet's charge by step, and below that its discharge if it can feed the grid.
"""

from collections.abc import Iterator

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.fast.batches import Batch, FastFleet, Room
from ucev_plugins.vehicles.fast.cheapest import cheapest_change_kwh
from ucev_plugins.vehicles.fast.one_way import one_way_change_kwh
from ucev_plugins.vehicles.travel.stay_data import VEHICLES

# Each part gets its own mix of the answers. More parts take fewer rounds.
_PARTS_A_DAY = 24
# Stored results rely on the figures below.
_NODES_IN_ALL, _LEAST_NODES, _MOST_NODES = 2_000_000, 16, 4096
_IDLE_KWH = 1e-9
_GOLDEN_RATIO = 0.6180339887498949


class FleetSubproblem(ucev.Subproblem):
    """Every vehicle of a fleet in one scenario. Parts are runs of the sorted stays."""

    def __init__(self, fleet: FastFleet, scenario: int, part_count: int | None = None) -> None:
        self.fleet, self.table = fleet, fleet.sorted_stays(scenario)
        self.rows = fleet.batch_rows(self.table)
        self.part_count = part_count or _PARTS_A_DAY * fleet.days
        self._thousands = max(float(self.table[:, VEHICLES].sum()) / 1000, 1e-9)
        nodes = _NODES_IN_ALL // max(len(self.table), 1)
        self._most_nodes = min(max(nodes, _LEAST_NODES), _MOST_NODES)

    def cheapest(self, prices: Array, tolerance: float) -> ucev.Offer:
        totals, may_miss = self.no_totals(), 0.0
        for batch in self.batches():
            change_kwh, each_may_miss = self._answer(batch, batch.room, prices, tolerance)
            self.add_to(totals, batch, change_kwh)
            may_miss += float(batch.thousands @ each_may_miss)
        return ucev.Offer(totals, float((totals * prices).sum()) - may_miss)

    def narrowed(self, mix: ucev.Mix) -> tuple[ucev.Subproblem, Array] | None:
        if not self.fleet.can_discharge:
            return None
        totals, may_charge = self.no_totals(), []
        for batch in self.batches():
            change_kwh = self._one_way_mix(batch, mix)
            self.add_to(totals, batch, change_kwh)
            may_charge.append(self._may_charge(batch, mix, change_kwh))
        return _Narrowed(self, may_charge), totals

    def schedule_kwh(self, batch: Batch, mixes: list[ucev.Mix]) -> Array:
        """Steps by vehicles: the change in each battery that the final mixes stand for."""
        change_kwh = self._one_way_mix(batch, mixes[0])
        if len(mixes) == 1:
            return change_kwh
        room = _held(batch.room, self._may_charge(batch, mixes[0], change_kwh))
        answers, weights = self._answers(batch, room, mixes[1])
        return np.asarray(change_kwh * (1 - weights.sum(axis=0)) + _mean(answers, weights))

    def batches(self, rows: list[slice] | None = None) -> Iterator[Batch]:
        """All of them, or those of some of `self.rows`."""
        return self.fleet.batches(self.table, self.rows if rows is None else rows)

    def no_totals(self) -> Array:
        """Zeros, by part, direction and step."""
        return np.zeros((self.part_count, 1 + self.fleet.can_discharge, self.fleet.step_count))

    def add_to(self, totals: Array, batch: Batch, change_kwh: Array) -> None:
        """Add a batch's power to the totals."""
        parts = self._parts(batch)
        starts = np.flatnonzero(np.diff(parts, prepend=-1))
        for direction, power_kw in enumerate(self.fleet.power_kw(change_kwh)[: totals.shape[1]]):
            by_part = np.add.reduceat(power_kw * batch.thousands, starts, axis=1)
            np.add.at(totals[:, direction], (parts[starts], batch.steps[:, None]), by_part)

    def costs_per_kwh(self, prices: Array) -> tuple[Array, Array]:
        """By step: the cost of a kWh that a battery gains, and what one that it loses earns."""
        keys, step_h = self.fleet.source.keys, self.fleet.step_h
        gain_cost = prices[..., 0, :] / (keys.charge_efficiency * step_h)
        if not self.fleet.can_discharge:
            return gain_cost, gain_cost
        return gain_cost, -prices[..., 1, :] * keys.discharge_efficiency / step_h

    def _parts(self, batch: Batch) -> Array:
        positions = np.arange(batch.rows.start, batch.rows.stop)
        return np.asarray(positions * self.part_count // len(self.table))

    def _answer(
        self, batch: Batch, room: Room, prices: Array, tolerance: float
    ) -> tuple[Array, Array]:
        gain_cost, loss_value = (costs[batch.steps] for costs in self.costs_per_kwh(prices))
        each = tolerance / self._thousands
        return one_way_change_kwh(room, gain_cost, loss_value, each, self._most_nodes)

    def _answers(self, batch: Batch, room: Room, mix: ucev.Mix) -> tuple[Array, Array]:
        """Those that a batch uses, by answer, step and vehicle; and their weights by vehicle."""
        weights = mix.weights[:, self._parts(batch)]
        used = np.flatnonzero(weights.any(axis=1))
        answers = [self._answer(batch, room, mix.prices[at], mix.tolerances[at])[0] for at in used]
        return np.array(answers).reshape(len(used), *room.gain_kwh.shape), weights[used]

    def _one_way_mix(self, batch: Batch, mix: ucev.Mix) -> Array:
        """Each vehicle's mean of the answers, in which charging and discharging cancel out.

        Where burning energy pays, that would lose what the answers gained by it. Such vehicles
        each follow a single answer instead, in numbers that match the weights.
        """
        answers, weights = self._answers(batch, batch.room, mix)
        change_kwh = _mean(answers, weights)
        gain_cost, loss_value = self.costs_per_kwh(_main_prices(mix))
        would_burn = (loss_value > gain_cost)[batch.steps]
        if would_burn.any():
            burning = answers[:, would_burn] * (weights[:, None] > 0)
            goes_both_ways = (burning.max(axis=0) > _IDLE_KWH) & (burning.min(axis=0) < -_IDLE_KWH)
            vehicles = np.flatnonzero(goes_both_ways.any(axis=0))
            lots = (batch.rows.start + vehicles + 0.5) * _GOLDEN_RATIO % 1
            followed = (np.cumsum(weights[:-1, vehicles], axis=0) <= lots).sum(axis=0)
            change_kwh[:, vehicles] = answers[followed, :, vehicles].T
        return np.where(np.abs(change_kwh) > _IDLE_KWH, change_kwh, 0)

    def _may_charge(self, batch: Batch, mix: ucev.Mix, change_kwh: Array) -> Array:
        """A vehicle keeps its direction. An idle one may feed in dear steps, and else charge."""
        prices = _main_prices(mix)[0]
        is_cheap = (prices <= np.median(prices))[batch.steps, None] | (batch.room.loss_kwh == 0)
        return np.where(change_kwh == 0, is_cheap, change_kwh > 0)


@attrs.frozen(eq=False)
class _Narrowed(ucev.Subproblem):
    """The fleet with one direction for each vehicle and step, so that any mix is a schedule."""

    whole: FleetSubproblem
    may_charge: list[Array]

    def cheapest(self, prices: Array, tolerance: float) -> ucev.Offer:
        totals, costs = self.whole.no_totals(), self.whole.costs_per_kwh(prices)
        for batch, may_charge in zip(self.whole.batches(), self.may_charge, strict=True):
            gain_cost, loss_value = (own[batch.steps] for own in costs)
            change_kwh = cheapest_change_kwh(_held(batch.room, may_charge), gain_cost, loss_value)
            self.whole.add_to(totals, batch, change_kwh)
        return ucev.Offer(totals)


def _held(room: Room, may_charge: Array) -> Room:
    gain_kwh, loss_kwh = room.gain_kwh * may_charge, room.loss_kwh * ~may_charge
    return attrs.evolve(room, gain_kwh=gain_kwh, loss_kwh=loss_kwh)


def _mean(answers: Array, weights: Array) -> Array:
    return np.asarray((answers * weights[:, None]).sum(axis=0))


def _main_prices(mix: ucev.Mix) -> Array:
    """Those of the answer with the most weight. Their mean could be swayed by extreme ones."""
    heaviest = int(mix.weights.sum(axis=1).round(9).argmax())
    return np.asarray(mix.prices[heaviest])
