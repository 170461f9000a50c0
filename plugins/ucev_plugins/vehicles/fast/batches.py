"""A fleet's vehicles in one scenario, in batches that are plugged in at about the same hours."""

from collections.abc import Iterator

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.chunks import chunks
from ucev_plugins.vehicles.stays.quantities import CAN_DISCHARGE
from ucev_plugins.vehicles.stays.routes import known_families
from ucev_plugins.vehicles.stays.stays import v2g_shares
from ucev_plugins.vehicles.travel import stay_data
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.source import StaySource

_INSTANT_H = 1e-9
_ENTRIES_IN_THE_CACHE = 50_000
_WIDEST_ARRIVALS_H = 6


@attrs.frozen(eq=False)
class Room:
    """What some vehicles may do, in kWh of one vehicle's battery. Arrays end with the vehicle."""

    gain_kwh: Array
    """By step: the most that it can gain."""
    loss_kwh: Array
    """By step: the most that it can lose."""
    least_kwh: Array
    most_kwh: Array
    """What it has gained since its arrival always lies between these two."""
    needed_kwh: Array
    """In the end it must have gained at least this."""

    def of(self, vehicles: Array) -> "Room":
        """That of the vehicles at these positions."""
        return Room(*(values[..., vehicles] for values in attrs.astuple(self, recurse=False)))


@attrs.frozen(eq=False)
class Batch:
    """Neighbouring rows of a sorted table of stays, or their share that does or does not feed."""

    rows: slice
    share: int
    """Which of the fleet's `shares` it is."""
    first_step: int
    steps: Array
    """The step of the horizon for each step of `room`. Those go on from `first_step`."""
    thousands: Array
    """The vehicles in each stay, in thousands, which turns one vehicle's kW into the stay's MW."""
    room: Room


@attrs.frozen(eq=False)
class FastFleet:
    """All that is needed to schedule a fleet in any scenario. It can be sent to a worker."""

    source: StaySource
    step_h: float
    step_count: int
    shares: list[tuple[float, bool]]
    """Each stay's shares, and whether each may discharge."""
    most_depth_per_h: float

    @classmethod
    def of(cls, problem: ucev.Problem, fleet: Fleet) -> "FastFleet":
        """With the rules of the problem's families."""
        depth = min(family.most_depth_per_h(fleet) for family in known_families(problem))
        can_feed = problem[CAN_DISCHARGE] and fleet.keys.discharge_kw > 0 and depth > 0
        shares = [
            (share, takes_part and can_feed) for share, takes_part in v2g_shares(problem, fleet)
        ]
        return cls(StaySource.of(problem, fleet), problem.step_h, len(problem.steps), shares, depth)

    @property
    def can_discharge(self) -> bool:
        """Whether any of its vehicles may."""
        return any(may_discharge for _, may_discharge in self.shares)

    @property
    def days(self) -> int:
        """About how many the horizon has."""
        return max(round(self.step_count * self.step_h / 24), 1)

    def sorted_stays(self, scenario: int) -> Array:
        """The stays with vehicles, by first and last step. Stored results rely on the order."""
        table, ends = self.source.table(scenario), 2 * self.step_count + 2
        # NumPy sorts small integers much faster.
        rank = np.empty(len(table), np.min_scalar_type((self.step_count + 2) * ends))
        for some in chunks(*table.shape):
            table[some, stay_data.ARRIVAL_H] %= self.step_count * self.step_h
            first, end = self.spans(table[some])
            rank[some] = first * ends + end
        order = np.argsort(rank, kind="stable")
        order = order[(table[:, stay_data.VEHICLES] > 0)[order]]
        ordered = np.empty((len(order), table.shape[1]))
        for some in chunks(*ordered.shape):
            ordered[some] = table[order[some]]
        return ordered

    def spans(self, table: Array) -> tuple[Array, Array]:
        """Each stay's first step, and the step after its last. Neither is wrapped round."""
        arrival_h, length_h = table[:, stay_data.ARRIVAL_H], table[:, stay_data.LENGTH_H]
        first = np.floor(arrival_h / self.step_h).astype(int)
        return first, np.maximum(
            np.ceil((arrival_h + length_h) / self.step_h).astype(int), first + 1
        )

    def batch_rows(self, table: Array) -> list[slice]:
        """Batches small enough for the processor's cache. No schedule depends on them."""
        ucev.checkpoint()
        first, end = self.spans(table)
        widest, found, start = max(round(_WIDEST_ARRIVALS_H / self.step_h), 1), [], 0
        while start < len(table):
            size = max(_ENTRIES_IN_THE_CACHE // (2 * int(end[start] - first[start]) + 8), 64)
            stop = min(start + size, int(np.searchsorted(first, first[start] + widest)))
            found.append(slice(start, stop))
            start = stop
        return found

    def batches(self, table: Array, rows: list[slice]) -> Iterator[Batch]:
        """For each of the `batch_rows`, one batch for each share."""
        keys = self.source.keys
        for own_rows in rows:
            vehicles, arrival_h, length_h, used_kwh, battery_kwh, charge_kw, _ = table[own_rows].T
            first, end = self.spans(table[own_rows])
            steps = np.arange(first[0], end.max())
            start_h = steps[:, None] * self.step_h
            hours = np.minimum(start_h + self.step_h, arrival_h + length_h)
            hours -= np.maximum(start_h, arrival_h)
            hours[hours <= _INSTANT_H] = 0
            gain_kwh = hours * (charge_kw * keys.charge_efficiency)
            loss_kw = np.full(len(vehicles), keys.discharge_kw / keys.discharge_efficiency)
            if np.isfinite(self.most_depth_per_h):
                loss_kw = np.minimum(loss_kw, self.most_depth_per_h * battery_kwh)
            usable_kwh = (keys.soc_target - keys.soc_min) * battery_kwh
            needed_kwh = np.minimum(np.minimum(used_kwh, usable_kwh), gain_kwh.sum(axis=0))
            most_kwh = needed_kwh + (keys.soc_max - keys.soc_target) * battery_kwh
            for number, (share, may_discharge) in enumerate(self.shares):
                loss_kwh = hours * (loss_kw * may_discharge)
                room = Room(gain_kwh, loss_kwh, needed_kwh - usable_kwh, most_kwh, needed_kwh)
                thousands = vehicles * (share / 1000)
                yield Batch(
                    own_rows, number, int(first[0]), steps % self.step_count, thousands, room
                )

    def power_kw(self, change_kwh: Array) -> tuple[Array, Array]:
        """The charge and the discharge at the meter, for a change in a battery's energy."""
        keys = self.source.keys
        charge_kw = np.maximum(change_kwh, 0) / (keys.charge_efficiency * self.step_h)
        return charge_kw, np.maximum(-change_kwh, 0) * (keys.discharge_efficiency / self.step_h)
