"""Vehicles that plug in at one place in the same step, and leave within the same hour.

Steps here count from the period's start. Energy is in kWh of one battery, unless it says MWh.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.tracking.itinerary import Leg
from ucev_plugins.vehicles.tracking.settling import (
    BATTERY,
    IS_FOLLOWED,
    MAX_KWH,
    TRIP_KWH,
    Rules,
    first_steps,
    last_steps,
)
from ucev_plugins.vehicles.travel.stay_data import (
    ARRIVAL_H,
    BATTERY_KWH,
    CHARGE_KW,
    ENERGY_KWH,
    LENGTH_H,
    PLACE,
    SOC_TARGET,
    VEHICLES,
)

GAIN, LOSS, FLOOR, CEILING, USEFUL_GAIN, USEFUL_FLOOR, TARGET, LATER, BASE, SURPLUS, ROOM = range(
    11
)
"""The rows of `Block.sums_mwh`. Energy is *useful* up to the target that a battery must leave with.
`LATER` is what must be gained after the present step, even with full power in it. The last three
are of the arrival: the least that the batteries bring, how much of that lies above their targets,
and how much more they could bring."""
_MOST_PIECES = 250_000  # in a block, which then fits the processor's cache
_RADIX = 2**12


def steps_in_a_band(step_h: float) -> int:
    """Vehicles that leave in the same band of steps are pooled."""
    return max(round(1 / step_h), 1)


class Kind(NamedTuple):
    """What a block's stays share. Blocks are admitted in this order, as a vehicle meets them."""

    first_step: int
    day: int
    turn: int
    place: int
    band: int


@attrs.frozen(eq=False)
class Waiting:
    """Stays that have not begun. Their hours are those of `problem`."""

    kind: Kind
    problem: ucev.Problem
    rules: Rules
    stays: Array


class Arrivals:
    """The stays of one group's legs, sorted into blocks. No leg is kept, as they are large."""

    def __init__(self, problem: ucev.Problem) -> None:
        assert problem.window is not None
        self._problem, self._offset = problem, problem.window.first_step
        self._by_kind: dict[Kind, list[Array]] = defaultdict(list)

    def add(self, leg: Leg) -> None:
        """Take in its stays."""
        self._rules, step_h = leg.rules, self._problem.step_h
        offset, width = self._offset, steps_in_a_band(step_h)
        for turn, stays in enumerate(leg.single_stays):
            first = first_steps(stays[ARRIVAL_H], step_h)
            last = np.maximum(last_steps(stays, step_h), first)
            key = (first * _RADIX + stays[PLACE]) * _RADIX + (last + offset % width) // width
            order = np.flatnonzero(stays[LENGTH_H] > 0)
            order = order[np.argsort(key[order], kind="stable")]
            keys, starts = np.unique(key[order].astype(int), return_index=True)
            for one, own in zip(keys.tolist(), np.split(order, starts[1:]), strict=False):
                step, place, band = one // _RADIX**2, one // _RADIX % _RADIX, one % _RADIX
                kind = Kind(offset + step, leg.day, turn, place, offset // width + band)
                self._by_kind[kind].append(stays.take(own, axis=1))

    def waiting(self) -> Iterator[Waiting]:
        """All that were added. They are given only once."""
        width = steps_in_a_band(self._problem.step_h)
        for kind in sorted(self._by_kind):
            stays = np.hstack(self._by_kind.pop(kind))
            size = max(_MOST_PIECES // ((kind.band + 1) * width - kind.first_step), 1)
            for start in range(0, stays.shape[1], size):
                own = np.ascontiguousarray(stays[:, start : start + size])
                yield Waiting(kind, self._problem, self._rules, own)


class Block:
    """Its limits are by piece and vehicle. `open` gives those of the present step."""

    def __init__(self, waiting: Waiting, spare_kwh: Array | float = 0.0) -> None:
        assert waiting.problem.window is not None
        self.kind, self.problem, self.rules = waiting.kind, waiting.problem, waiting.rules
        stays, step_h = waiting.stays.copy(), waiting.rules.step_h
        offset, first = waiting.problem.window.first_step, self.kind.first_step
        self.end_step = (self.kind.band + 1) * steps_in_a_band(step_h)
        self.thousands, self.battery = stays[VEHICLES] / 1000, stays[BATTERY].astype(int)
        self.leaving_kwh = stays[SOC_TARGET] * stays[BATTERY_KWH]
        stays[ENERGY_KWH] -= spare_kwh
        self.stays, self.level_kwh = stays, self.leaving_kwh - stays[ENERGY_KWH]
        self.last_step = np.maximum(offset + last_steps(stays, step_h), first)

        limits = self.rules.limits(stays, np.arange(first, self.end_step) - offset)
        self.gain_kwh, self.loss_kwh = _by_piece(limits.gain_kwh), _by_piece(limits.loss_kwh)
        self.ceiling_kwh = np.maximum(
            np.minimum(stays[MAX_KWH], limits.max_kwh[:, 0]), self.level_kwh
        )
        least_kwh = limits.gained_kwh()[0] + limits.arrival_kwh
        least_kwh = np.broadcast_to(least_kwh, limits.gain_kwh.shape).T
        self.floor_kwh = [np.maximum(self.leaving_kwh, least_kwh[-1])]
        for piece in reversed(range(len(self.gain_kwh) - 1)):
            before_kwh = self.floor_kwh[0] - self.gain_kwh[piece + 1]
            self.floor_kwh.insert(0, np.maximum(before_kwh, least_kwh[piece], out=before_kwh))
        self.forced_kwh = self.extra_kwh = self.feed_kwh = self.lacking_kwh = np.zeros(0)
        self.rate_kw = np.maximum(stays[CHARGE_KW], 1e-3) * self.rules.fleet.keys.charge_efficiency
        """What each gains in an hour at full power."""
        early_h = (self.end_step - offset) * step_h - stays[ARRIVAL_H] - stays[LENGTH_H]
        self.missed_kwh = early_h * self.rate_kw
        """What it could gain between its departure and the end of the block."""
        self.changes_kwh: list[Array] = []
        """By piece, if it is to be checked."""
        self.worst_call_kwh: Array | float = 0.0

    def free_limits(self) -> None:
        """Once it has ended."""
        del self.gain_kwh, self.loss_kwh, self.floor_kwh
        del self.rate_kw, self.missed_kwh, self.lacking_kwh

    def sums_mwh(self) -> Array:
        """Its limits over all its vehicles, by piece."""
        sums, thousands = np.zeros((ROOM + 1, len(self.gain_kwh))), self.thousands
        for row, by_piece in (
            (GAIN, self.gain_kwh),
            (LOSS, self.loss_kwh),
            (FLOOR, self.floor_kwh),
        ):
            sums[row] = [kwh @ thousands for kwh in by_piece]
        sums[CEILING], sums[BASE, 0] = self.ceiling_kwh @ thousands, self.level_kwh @ thousands
        sums[USEFUL_FLOOR] = [
            np.minimum(kwh, self.floor_kwh[-1]) @ thousands for kwh in self.floor_kwh
        ]
        sums[TARGET] = sums[FLOOR, -1]
        room_kwh = self.ceiling_kwh - self.level_kwh - self.stays[TRIP_KWH]
        sums[ROOM, 0] = room_kwh.clip(0) @ thousands
        self.update_needs(sums, 0)
        return sums

    def update_needs(self, sums: Array, piece: int) -> None:
        """Set those of its sums that follow from the levels at the beginning of a piece."""
        lacking_kwh = self.floor_kwh[-1] - self.level_kwh
        need_kwh = np.maximum(lacking_kwh, 0)
        sums[BASE, piece] = self.level_kwh @ self.thousands
        sums[SURPLUS, piece] = (need_kwh - lacking_kwh) @ self.thousands
        if self.rules.may_discharge:  # they may come to need more, and can serve each other
            sums[USEFUL_GAIN] = sums[GAIN]
            return
        for at in range(piece, len(self.gain_kwh)):
            due_kwh = np.clip(self.floor_kwh[at] - self.level_kwh, 0, need_kwh)
            sums[USEFUL_GAIN, at] = np.minimum(self.gain_kwh[at], need_kwh) @ self.thousands
            sums[USEFUL_FLOOR, at] = sums[TARGET, at] - (need_kwh - due_kwh) @ self.thousands
            sums[LATER, at] = np.maximum(due_kwh - self.gain_kwh[piece], 0) @ self.thousands

    def open(self, step: int) -> None:
        """Each must gain `forced_kwh`. It may gain up to `extra_kwh` more, or lose `feed_kwh`.

        After the first, it is `lacking_kwh` below its target.
        """
        piece = step - self.kind.first_step
        for by_piece in (self.gain_kwh, self.loss_kwh, self.floor_kwh) if piece else ():
            by_piece[piece - 1] = np.zeros(0)
        least_kwh = np.minimum(self.floor_kwh[piece] - self.level_kwh, self.gain_kwh[piece])
        self.forced_kwh = np.maximum(least_kwh, 0)
        self.feed_kwh = np.minimum(self.forced_kwh - least_kwh, self.loss_kwh[piece])
        most_kwh = np.minimum(self.ceiling_kwh - self.level_kwh, self.gain_kwh[piece])
        self.extra_kwh = np.maximum(most_kwh - self.forced_kwh, 0)
        self.lacking_kwh = self.floor_kwh[-1] - self.level_kwh - self.forced_kwh
        if self.is_ending(step):
            # The vehicle's next stay must know what it will bring, so this one has no choice.
            is_free = ~self.leave(step, are_followed=True)
            self.feed_kwh, self.extra_kwh = self.feed_kwh * is_free, self.extra_kwh * is_free

    def is_ending(self, step: int) -> bool:
        """Whether any may leave in this step."""
        return step >= self.end_step - steps_in_a_band(self.rules.step_h)

    def leave(self, step: int, *, are_followed: bool) -> Array:
        """Which do so in this step, of those that then plug in again at once, or of the others."""
        return np.asarray((self.last_step == step) & (self.stays[IS_FOLLOWED] == are_followed))

    def is_firm(self, step: int, call_steps: int) -> bool:
        """Whether all are plugged in throughout a call that begins in this step."""
        first_leaving = self.end_step - steps_in_a_band(self.rules.step_h)
        return call_steps > 0 and self.kind.first_step < step <= first_leaving - call_steps

    def called_kw(self, step: int, call_steps: int, way: int) -> Array:
        """The least power that each could keep to for a call up, or the most for one down."""
        first = step - self.kind.first_step
        pieces = range(first, first + call_steps)
        if way:
            kwh = (self.ceiling_kwh - self.level_kwh) / call_steps
            kwh = np.minimum(kwh, np.min(self.gain_kwh[first : first + call_steps], axis=0))
            return self.power_kw(np.maximum(kwh, self.forced_kwh - self.feed_kwh))
        kwh = self.forced_kwh - self.feed_kwh
        for count, piece in enumerate(pieces[1:], start=2):
            kwh = np.maximum(kwh, (self.floor_kwh[piece] - self.level_kwh) / count)
            kwh = np.maximum(kwh, -self.loss_kwh[piece])
        return self.power_kw(np.minimum(kwh, self.forced_kwh + self.extra_kwh))

    def power_kw(self, change_kwh: Array) -> Array:
        """What is drawn at the meter, for a change in a battery's energy."""
        keys, step_h = self.rules.fleet.keys, self.rules.step_h
        drawn_kw = change_kwh / (keys.charge_efficiency * step_h)
        return np.asarray(np.maximum(drawn_kw, change_kwh * (keys.discharge_efficiency / step_h)))


def _by_piece(kwh: Array) -> list[Array]:
    """Arrays of their own, so that those of the past can be freed. Most are equal, and shared."""
    pieces: list[Array] = []
    for own in kwh.T:
        pieces.append(pieces[-1] if pieces and np.array_equal(own, pieces[-1]) else own.copy())
    return pieces
