"""A fleet in one scenario, as the subproblem that the core asks for schedules.

Its totals are the fleet's charge by connection and step, and below that its discharge if it can
feed the grid. Last comes any reserve that it can deliver, up and down.
"""

import functools
from collections.abc import Iterable, Iterator

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.fast.batches import Batch, FastFleet
from ucev_plugins.vehicles.fast.means import Means, means_of
from ucev_plugins.vehicles.fast.one_way import one_way_change_kwh
from ucev_plugins.vehicles.fast.reserve import Calls
from ucev_plugins.vehicles.fast.room import Room
from ucev_plugins.vehicles.travel.stay_data import VEHICLES

# Each part gets its own mix of the answers. More parts take fewer rounds.
_PARTS_A_DAY, _PARTS_A_DAY_OF_MANY = 24, 72
_MANY_STAYS, _MEANS = 100_000, 25_000  # from so many stays, prices are found on so many means
# Stored results rely on the figures below.
_NODES_IN_ALL, _LEAST_NODES, _MOST_NODES = 2_000_000, 16, 4096
_IDLE_KWH = 1e-9
_GOLDEN_RATIO = 0.6180339887498949


class FleetSubproblem(ucev.Subproblem):
    """Every vehicle of a fleet in one scenario. Parts are runs of the sorted stays."""

    def __init__(self, fleet: FastFleet, scenario: int, part_count: int | None = None) -> None:
        self.fleet, self.table = fleet, fleet.sorted_stays(scenario)
        self.rows = fleet.batch_rows(self.table)
        self._has_many = fleet.source.count >= _MANY_STAYS
        parts_a_day = _PARTS_A_DAY_OF_MANY if self._has_many else _PARTS_A_DAY
        self.part_count = part_count or parts_a_day * fleet.days
        self._thousands = max(float(self.table[:, -1, VEHICLES].sum()) / 1000, 1e-9)
        nodes = _NODES_IN_ALL // max(len(self.table), 1)
        self._most_nodes = min(max(nodes, _LEAST_NODES), _MOST_NODES)

    def cheapest(self, prices: Array, tolerance: float) -> ucev.Offer:
        return self.offer(((batch, batch.room) for batch in self.batches()), prices, tolerance)

    def offer(
        self, allowed: Iterable[tuple[Batch | Means, Room]], prices: Array, tolerance: float
    ) -> ucev.Offer:
        """The answer of these vehicles, each within the room that stands beside it."""
        totals, may_miss = self.no_totals(), 0.0
        for batch, room in allowed:
            change_kwh, each_may_miss = self._answer(batch, room, prices, tolerance)
            self.add_to(totals, batch, change_kwh)
            may_miss += float(batch.thousands @ each_may_miss)
        totals[:, self.fleet.power_rows :] *= prices[self.fleet.power_rows :] <= 0
        return ucev.Offer(totals, float((totals * prices).sum()) - may_miss)

    def quick_relaxation(self) -> ucev.Subproblem | None:
        if not self._has_many:
            return None
        size = max(self.fleet.source.count // self.table.shape[1] // _MEANS, 1)
        return _OfMeans(self, means_of(self.batches(), self._parts, size))

    def narrowed(self, mix: ucev.Mix) -> tuple[ucev.Subproblem, Array] | None:
        if not (self.fleet.can_discharge or self._has_many):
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
        if len(mixes) == 1 or not mixes[1].weights[:, self._parts(batch)].any():
            return change_kwh
        room = _held(batch.room, self._may_charge(batch, mixes[0], change_kwh))
        answers, weights = self._answers(batch, room, mixes[1])
        return np.asarray(change_kwh * (1 - weights.sum(axis=0)) + _mean(answers, weights))

    def batches(self) -> Iterator[Batch]:
        """All of them."""
        return self.fleet.batches(self.table, self.rows)

    def no_totals(self) -> Array:
        """Zeros, by part, row and step."""
        rows = self.fleet.power_rows + len(self.fleet.call_steps)
        return np.zeros((self.part_count, rows, self.fleet.step_count))

    def add_to(self, totals: Array, batch: Batch | Means, change_kwh: Array) -> None:
        """Add a batch's power to the totals."""
        parts = batch.parts if isinstance(batch, Means) else self._parts(batch)
        starts = np.flatnonzero(np.diff(parts, prepend=-1))
        fleet, totals = self.fleet, totals.reshape(len(totals), -1)
        by_direction = fleet.power_kw(change_kwh)[: 1 + fleet.can_discharge]
        size = fleet.connection_count * fleet.step_count
        by_cell = [(way * size + batch.cells, kw) for way, kw in enumerate(by_direction)]
        if fleet.call_steps:
            for row, kw in enumerate(
                self._calls(batch).deliverable_kw(change_kwh), fleet.power_rows
            ):
                by_cell.append((row * fleet.step_count + batch.cells % fleet.step_count, kw))
        for cells, kw in by_cell:
            by_part = np.add.reduceat(kw * batch.thousands, starts, axis=1)
            np.add.at(totals, (parts[starts], cells[:, None]), by_part)

    def costs_per_kwh(self, prices: Array) -> tuple[Array, Array]:
        """By cell: the cost of a kWh that a battery gains, and what one that it loses earns."""
        keys, step_h = self.fleet.source.keys, self.fleet.step_h
        prices = prices[: self.fleet.power_rows].reshape(1 + self.fleet.can_discharge, -1)
        gain_cost = prices[0] / (keys.charge_efficiency * step_h)
        if not self.fleet.can_discharge:
            return gain_cost, gain_cost
        return gain_cost, -prices[1] * keys.discharge_efficiency / step_h

    def _parts(self, batch: Batch) -> Array:
        positions = np.arange(batch.rows.start, batch.rows.stop)
        return np.asarray(positions * self.part_count // len(self.table))

    def _calls(self, batch: Batch | Means) -> Calls:
        fleet, keys = self.fleet, self.fleet.source.keys
        return Calls(
            batch.room,
            fleet.call_steps,
            gain_h=keys.charge_efficiency * fleet.step_h,
            loss_h=fleet.step_h / keys.discharge_efficiency,
            may_feed=isinstance(batch, Batch) and fleet.shares[batch.share].may_discharge,
        )

    def _answer(
        self, batch: Batch | Means, room: Room, prices: Array, tolerance: float
    ) -> tuple[Array, Array]:
        gain_cost, loss_value = (costs[batch.cells] for costs in self.costs_per_kwh(prices))
        solve = functools.partial(
            one_way_change_kwh, tolerance=tolerance / self._thousands, most_nodes=self._most_nodes
        )
        pay = np.maximum(-prices[self.fleet.power_rows :, batch.cells % self.fleet.step_count], 0)
        if pay.any():
            return self._calls(batch).cheapest(solve, room, (gain_cost, loss_value), pay)
        return solve(room, gain_cost, loss_value)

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
        would_burn = (loss_value > gain_cost)[batch.cells]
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
        prices = _main_prices(mix)[: self.fleet.connection_count].ravel()
        is_cheap = (prices <= np.median(prices))[batch.cells, None] | (batch.room.loss_kwh == 0)
        return np.where(change_kwh == 0, is_cheap, change_kwh > 0)


@attrs.frozen(eq=False)
class _OfMeans(ucev.Subproblem):
    whole: FleetSubproblem
    means: list[Means]

    def cheapest(self, prices: Array, tolerance: float) -> ucev.Offer:
        gain_cost, loss_value = self.whole.costs_per_kwh(prices)
        if (loss_value > gain_cost).any():  # a mean that goes one way at a time could do less
            return self.whole.cheapest(prices, tolerance)
        return self.whole.offer(((some, some.room) for some in self.means), prices, tolerance)


@attrs.frozen(eq=False)
class _Narrowed(ucev.Subproblem):
    """The fleet with one direction for each vehicle and step, so that any mix is a schedule."""

    whole: FleetSubproblem
    may_charge: list[Array]

    def cheapest(self, prices: Array, tolerance: float) -> ucev.Offer:
        pairs = zip(self.whole.batches(), self.may_charge, strict=True)
        allowed = ((batch, _held(batch.room, may_charge)) for batch, may_charge in pairs)
        return self.whole.offer(allowed, prices, tolerance)


def _held(room: Room, may_charge: Array) -> Room:
    gain_kwh, loss_kwh = room.gain_kwh * may_charge, room.loss_kwh * ~may_charge
    return attrs.evolve(room, gain_kwh=gain_kwh, loss_kwh=loss_kwh)


def _mean(answers: Array, weights: Array) -> Array:
    return np.asarray((answers * weights[:, None]).sum(axis=0))


def _main_prices(mix: ucev.Mix) -> Array:
    """Those of the answer with the most weight. Their mean could be swayed by extreme ones."""
    heaviest = int(mix.weights.sum(axis=1).round(9).argmax())
    return np.asarray(mix.prices[heaviest])
