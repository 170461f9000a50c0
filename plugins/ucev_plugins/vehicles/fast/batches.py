"""A fleet's vehicles in one scenario, in batches that are plugged in at about the same hours."""

from collections.abc import Iterator

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.chunks import chunks
from ucev_plugins.vehicles.stays.limits import Narrowing, VehicleLimits, narrowing_of, plain_limits
from ucev_plugins.vehicles.stays.quantities import CAN_DISCHARGE
from ucev_plugins.vehicles.stays.stays import v2g_shares
from ucev_plugins.vehicles.travel import stay_data
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.source import StaySource

_ENTRIES_IN_THE_CACHE = 50_000
_WIDEST_ARRIVALS_H = 6


@attrs.frozen(eq=False)
class Room:
    """Some vehicles' limits as the sweeps need them: in kWh gained, with the vehicle last."""

    gain_kwh: Array
    """By step: the most that it can gain."""
    loss_kwh: Array
    """By step: the most that it can lose."""
    least_kwh: Array
    most_kwh: Array
    """What it has gained since its arrival always lies between these two. The least may be
    by step."""
    needed_kwh: Array
    """In the end it must have gained at least this."""

    @classmethod
    def within(cls, limits: VehicleLimits) -> "Room":
        """From limits that are by stay and piece."""
        least_kwh, most_kwh = limits.gained_kwh()
        return cls(
            np.ascontiguousarray(limits.gain_kwh.T),
            np.ascontiguousarray(limits.loss_kwh.T),
            np.ascontiguousarray(least_kwh.T) if least_kwh.shape[1] > 1 else least_kwh[:, 0],
            most_kwh[:, 0],
            limits.needed_kwh[:, 0],
        )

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
    limits: VehicleLimits
    room: Room


@attrs.frozen(eq=False)
class FastFleet:
    """All that is needed to schedule a fleet in any scenario. It can be sent to a worker."""

    source: StaySource
    step_h: float
    step_count: int
    shares: list[tuple[float, bool]]
    """Each stay's shares, and whether each may discharge."""
    narrow: Narrowing | None

    @classmethod
    def of(cls, problem: ucev.Problem, fleet: Fleet, *, may_feed: bool = True) -> "FastFleet":
        """With the rules of the problem's families."""
        can_feed = may_feed and problem[CAN_DISCHARGE] and fleet.keys.discharge_kw > 0
        shares = [
            (share, takes_part and can_feed) for share, takes_part in v2g_shares(problem, fleet)
        ]
        source, narrow = StaySource.of(problem, fleet), narrowing_of(problem, fleet)
        return cls(source, problem.step_h, len(problem.steps), shares, narrow)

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
        for own_rows in rows:
            first, end = self.spans(table[own_rows])
            steps = np.arange(first[0], end.max())
            for number, (share, may_discharge) in enumerate(self.shares):
                limits = self._limits(table[own_rows], steps, may_discharge)
                thousands = table[own_rows, stay_data.VEHICLES] * (share / 1000)
                room = Room.within(limits)
                yield Batch(own_rows, number, int(first[0]), limits.step, thousands, limits, room)

    def _limits(self, stays: Array, steps: Array, may_discharge: bool) -> VehicleLimits:
        columns = stays.T[..., None]
        own = {"battery_kwh": columns[stay_data.BATTERY_KWH]}
        own["charge_kw"] = columns[stay_data.CHARGE_KW]
        own["discharge_kw"] = np.array(self.source.keys.discharge_kw * may_discharge)

        def key(name: str) -> Array:
            return own[name] if name in own else np.array(getattr(self.source.keys, name))

        stay = columns[stay_data.ARRIVAL_H : stay_data.ENERGY_KWH + 1]
        limits = plain_limits(key, stay, steps, self.step_h, self.step_count)
        return limits if self.narrow is None else self.narrow(limits)

    def power_kw(self, change_kwh: Array) -> tuple[Array, Array]:
        """The charge and the discharge at the meter, for a change in a battery's energy."""
        keys = self.source.keys
        charge_kw = np.maximum(change_kwh, 0) / (keys.charge_efficiency * self.step_h)
        return charge_kw, np.maximum(-change_kwh, 0) * (keys.discharge_efficiency / self.step_h)
