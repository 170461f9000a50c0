"""A fleet's vehicles in one scenario, in batches that are plugged in at about the same hours.

Stay data are here by row, stay and number. A row is the stays that share a battery.
"""

from collections.abc import Callable, Iterable, Iterator

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.chunks import chunks
from ucev_plugins.vehicles.fast.room import Leg, Room
from ucev_plugins.vehicles.stays.carried import Carried, Tour, highest_allowed_kwh
from ucev_plugins.vehicles.stays.groups import Group, groups_of
from ucev_plugins.vehicles.stays.limits import Narrowing, VehicleLimits, narrowing_of, plain_limits
from ucev_plugins.vehicles.stays.quantities import CALL_STEPS, CAN_DISCHARGE
from ucev_plugins.vehicles.stays.sections import connection_by_place
from ucev_plugins.vehicles.travel import stay_data
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.source import StaySource

_ENTRIES_IN_THE_CACHE = 50_000
_ENTRIES_OF_TOURS = 200_000  # they are worked on a stay at a time, in many more calls
_WIDEST_ARRIVALS_H = 6
_LARGEST_RANK = 2**50


@attrs.frozen(eq=False)
class Share:
    """One of a fleet's groups that is scheduled."""

    group: Group
    may_discharge: bool
    narrow: Narrowing | None


@attrs.frozen(eq=False)
class Batch:
    """One share of some neighbouring vehicles of a sorted table."""

    rows: slice
    share: int
    """Which of the fleet's `shares` it is."""
    first_step: int
    cells: Array
    """For each slot of `room`, its position in an array of connections by the horizon's steps."""
    thousands: Array
    """The vehicles in each row, in thousands, which turns one vehicle's kW into the row's MW."""
    legs: list[Leg]
    room: Room


@attrs.frozen(eq=False)
class FastFleet:
    """All that is needed to schedule a fleet in any scenario. It can be sent to a worker."""

    source: StaySource
    step_h: float
    step_count: int
    shares: list[Share]
    connection_by_place: Array
    call_steps: tuple[int, ...]
    """How long a call on its reserve lasts, up and down. Empty if it holds none."""

    @classmethod
    def of(cls, problem: ucev.Problem, fleet: Fleet, *, may_feed: bool = True) -> "FastFleet":
        """With the rules of the problem's families."""
        can_feed = may_feed and problem[CAN_DISCHARGE] and any(fleet.discharge_kw_by_place)
        shares = [
            Share(group, group.in_v2g and can_feed, narrowing_of(problem, fleet, group.mode))
            for group in groups_of(problem, fleet)
            if group.is_scheduled
        ]
        source, connections = StaySource.of(problem, fleet), connection_by_place(problem, fleet)
        steps = problem[CALL_STEPS].get(fleet.name, ())
        steps = steps if any(steps) else ()
        return cls(source, problem.step_h, len(problem.steps), shares, connections, steps)

    @property
    def can_discharge(self) -> bool:
        """Whether any of its vehicles may."""
        return any(share.may_discharge for share in self.shares)

    @property
    def connection_count(self) -> int:
        """At how many it meets the grid."""
        return int(self.connection_by_place.max()) + 1

    @property
    def power_rows(self) -> int:
        """How many of its totals are charge and discharge. Those of reserve follow."""
        return (1 + self.can_discharge) * self.connection_count

    @property
    def days(self) -> int:
        """About how many the horizon has."""
        return max(round(self.step_count * self.step_h / 24), 1)

    def sorted_stays(self, scenario: int) -> Array:
        """The rows with vehicles, by first and last step. Stored results rely on the order."""
        table = self.source.table(scenario)
        table = table.reshape(-1, self.source.stays_per_battery, table.shape[1])
        rank = self._rank_of_stays(table) if table.shape[1] == 1 else self._rank_of_tours(table)
        order = np.argsort(rank, kind="stable")
        order = order[(table[:, -1, stay_data.VEHICLES] > 0)[order]]
        ordered = np.empty((len(order), *table.shape[1:]))
        for some in chunks(len(order), table.shape[1] * table.shape[2]):
            np.take(table, order[some], axis=0, out=ordered[some], mode="clip")  # no buffer
        return ordered

    def _rank_of_stays(self, table: Array) -> Array:
        """It also moves the arrivals into the horizon."""
        ends = 2 * self.step_count + 2
        # NumPy sorts small integers much faster.
        rank = np.empty(len(table), np.min_scalar_type((self.step_count + 2) * ends))
        for some in chunks(len(table), table.shape[2]):
            table[some, :, stay_data.ARRIVAL_H] %= self.step_count * self.step_h
            first, end = self.spans(table[some])
            rank[some] = first * ends + end
        return rank

    def _rank_of_tours(self, table: Array) -> Array:
        """It also moves all arrivals alike, so that the earliest lies in the horizon."""
        horizon_h, arrival_h = self.step_count * self.step_h, table[..., stay_data.ARRIVAL_H]
        is_driven = table[:, -1, stay_data.VEHICLES] > 0
        if laps := arrival_h[:, 0].min(initial=horizon_h * 3, where=is_driven) // horizon_h:
            arrival_h -= laps * horizon_h
        rank, limit = np.zeros(len(table), dtype=np.int64), 1
        for steps in _in_chunks(self._steps_to_rank_by, table).clip(0):
            count = int(steps.max(initial=0)) + 1
            if (limit := limit * count) < _LARGEST_RANK:
                rank = rank * count + steps
        return rank

    def _steps_to_rank_by(self, table: Array) -> Iterator[Array]:
        yield from self._spans(table)
        for turn in range(table.shape[1] - 1):  # the last stay's end is the tour's
            for stay, side in ((turn, 1), (turn + 1, 0)):
                is_real = table[:, stay, stay_data.LENGTH_H] > 0
                yield self.spans_of_stays(table[:, stay])[side] * is_real

    def spans_of_stays(self, stays: Array) -> tuple[Array, Array]:
        """Each stay's first step, and the step after its last. Neither is wrapped round."""
        arrival_h, length_h = stays[..., stay_data.ARRIVAL_H], stays[..., stay_data.LENGTH_H]
        first = np.floor(arrival_h / self.step_h).astype(int)
        end = np.ceil((arrival_h + length_h) / self.step_h).astype(int)
        return first, np.maximum(end, first + 1)

    def spans(self, table: Array) -> tuple[Array, Array]:
        """The same for each vehicle, from the first to the last stay in which it plugs in."""
        first, end = _in_chunks(self._spans, table)
        return first, end

    def _spans(self, table: Array) -> tuple[Array, Array]:
        first, end = self.spans_of_stays(table[:, -1])
        has_end = table[:, -1, stay_data.LENGTH_H] > 0
        for turn in reversed(range(table.shape[1] - 1)):
            own_first, own_end = self.spans_of_stays(table[:, turn])
            is_real = table[:, turn, stay_data.LENGTH_H] > 0
            first, end = (
                np.where(is_real, own_first, first),
                np.where(is_real & ~has_end, own_end, end),
            )
            has_end |= is_real
        return first, end

    def batch_rows(self, table: Array) -> list[slice]:
        """Batches small enough for the processor's cache. No schedule depends on them."""
        ucev.checkpoint()
        first, end = self.spans(table)
        widest, found, start = max(round(_WIDEST_ARRIVALS_H / self.step_h), 1), [], 0
        entries = _ENTRIES_IN_THE_CACHE if table.shape[1] == 1 else _ENTRIES_OF_TOURS
        while start < len(table):
            size = max(entries // (2 * int(end[start] - first[start]) + 8), 64)
            stop = min(start + size, int(np.searchsorted(first, first[start] + widest)))
            found.append(slice(start, stop))
            start = stop
        return found

    def batches(self, table: Array, rows: list[slice], mode: str | None = None) -> Iterator[Batch]:
        """For each of the `batch_rows`, one batch for each share, or for those of one mode."""
        for own_rows in rows:
            stays = np.ascontiguousarray(table[own_rows].transpose(1, 2, 0))
            for number, share in enumerate(self.shares):
                if mode in (None, share.group.mode):
                    legs = self._legs(stays, share)
                    cells = [
                        at * self.step_count + leg.limits.step for leg in legs for at in leg.is_at
                    ]
                    yield Batch(
                        rows=own_rows,
                        share=number,
                        first_step=min(leg.first_step for leg in legs),
                        cells=np.concatenate(cells),
                        thousands=stays[-1, stay_data.VEHICLES] * (share.group.share / 1000),
                        legs=legs,
                        room=Room.within(legs, self.call_steps),
                    )

    def _legs(self, stays: Array, share: Share) -> list[Leg]:
        """From stay data by stay, number and vehicle."""
        legs = []
        for own in stays:
            first, end = self.spans_of_stays(own.T)
            is_real = own[stay_data.LENGTH_H] > 0 if len(stays) > 1 else np.ones(len(first), bool)
            is_real[0] |= not is_real.any()
            steps = np.arange(first[is_real].min(), end[is_real].max())
            limits = self._limits(own[..., None], stays[-1, ..., None], steps, share)
            legs.append(Leg(int(steps[0]), limits, self._is_at(own, is_real), 0.0))
        return _linked(legs, stays, self.source.keys.soc_min) if self.source.routine else legs

    def _is_at(self, stay: Array, is_real: Array) -> dict[int, Array | None]:
        if self.connection_count == 1:
            return {0: None}
        connection = self.connection_by_place[stay[stay_data.PLACE].astype(int)]
        used = np.unique(connection[is_real]).tolist()
        return {at: connection == at if len(used) > 1 else None for at in used}

    def _limits(self, stay: Array, last: Array, steps: Array, share: Share) -> VehicleLimits:
        own = {"battery_kwh": stay[stay_data.BATTERY_KWH], "charge_kw": stay[stay_data.CHARGE_KW]}
        own["discharge_kw"] = np.array(self.source.keys.discharge_kw * share.may_discharge)
        if routine := self.source.routine:
            by_place = np.array([one.discharge_kw * share.may_discharge for one in routine.places])
            own["discharge_kw"] = by_place[stay[stay_data.PLACE].astype(int)]
            target = stay[stay_data.SOC_TARGET]
            own["soc_target"] = np.where(target >= 0, target, last[stay_data.SOC_TARGET])

        def key(name: str) -> Array:
            return own[name] if name in own else np.array(getattr(self.source.keys, name))

        hours = stay[stay_data.ARRIVAL_H : stay_data.ENERGY_KWH + 1]
        limits = plain_limits(key, hours, steps, self.step_h, self.step_count)
        return limits if share.narrow is None else share.narrow(limits)

    def power_kw(self, change_kwh: Array) -> tuple[Array, Array]:
        """The charge and the discharge at the meter, for a change in a battery's energy."""
        keys = self.source.keys
        charge_kw = np.maximum(change_kwh, 0) / (keys.charge_efficiency * self.step_h)
        return charge_kw, np.maximum(-change_kwh, 0) * (keys.discharge_efficiency / self.step_h)


def _in_chunks(by_row: Callable[[Array], Iterable[Array]], table: Array) -> Array:
    """The arrays that a function gives. A column of a whole table is far slower to read."""
    some = list(chunks(len(table), table.shape[1] * table.shape[2], _ENTRIES_OF_TOURS))
    return np.hstack([list(by_row(table[rows])) for rows in some or [slice(0)]])


def _linked(legs: list[Leg], stays: Array, soc_min: float) -> list[Leg]:
    """With what each battery carries from leg to leg."""
    each = [leg.limits for leg in legs]
    target_kwh = np.array([limits.target_kwh[:, 0] for limits in each])
    max_kwh = highest_allowed_kwh(np.array([limits.max_kwh[:, 0] for limits in each]), target_kwh)
    carried = Tour(
        used_kwh=stays[:, stay_data.ENERGY_KWH],
        gain_kwh=np.array([np.einsum("ij->i", limits.gain_kwh) for limits in each]),
        loss_kwh=np.array([np.einsum("ij->i", limits.loss_kwh) for limits in each]),
        target_kwh=target_kwh,
        has_target=stays[:, stay_data.SOC_TARGET] >= 0,
        is_plugged_in=stays[:, stay_data.LENGTH_H] > 0,
        min_kwh=soc_min * stays[-1, stay_data.BATTERY_KWH],
        max_kwh=max_kwh,
    ).carried()
    before_kwh = (carried.needed_kwh.cumsum(axis=0) - carried.needed_kwh)[..., None]
    linked = []
    for turn, leg in enumerate(legs):
        own = Carried(*(values[turn, :, None] for values in carried.arrays()))
        limits = attrs.evolve(leg.limits, max_kwh=max_kwh[:, None], carried=own)
        linked.append(attrs.evolve(leg, limits=limits, before_kwh=before_kwh[turn]))
    return linked
