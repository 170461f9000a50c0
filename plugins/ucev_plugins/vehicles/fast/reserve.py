"""The reserve that many vehicles can deliver, and schedules that are cheap when it is paid for.

The rule is that of ordinary rows, and it is applied exactly to each schedule. Only the search for
the cheapest schedule is rough: each vehicle takes the best of three. So that no bound rests on
that, it also says by how much each may miss its least cost.
"""

from collections.abc import Callable

import attrs
import numpy as np

from ucev import Array
from ucev_plugins.vehicles.fast.cheapest import cheapest_change_kwh
from ucev_plugins.vehicles.fast.room import Room

Solve = Callable[[Room, Array, Array], tuple[Array, Array]]
"""From a room and the costs by slot, to the changes and by how much each vehicle may miss."""
_ALMOST = 0.999
_DIGITS = 9  # choices compare rounded figures, so that noise decides no tie


@attrs.frozen(eq=False)
class Calls:
    """For some vehicles. Arrays are by slot and vehicle, and prices by slot."""

    room: Room
    steps: tuple[int, ...]
    """How long a call lasts, up and down."""
    gain_h: float
    loss_h: float
    """What a kW of charge adds to the battery in a step, and what one of discharge takes."""
    may_feed: bool

    def deliverable_kw(self, change_kwh: Array) -> tuple[Array, Array]:
        """Up and down, under a schedule."""
        room, after_kwh = self.room, change_kwh.cumsum(axis=0)
        assert room.up_kw is not None and room.down_kw is not None
        above_kwh, below_kwh = after_kwh - self._floor_kwh(), -after_kwh
        for leg, slots in enumerate(room.legs):
            below_kwh[slots] += room.most_kwh[leg]
        drawn_kw = self._drawn_kw(change_kwh)
        up_room_kw = drawn_kw + room.loss_kwh / self.loss_h
        down_room_kw = room.gain_kwh / self.gain_h - drawn_kw
        up_kw = np.minimum(room.up_kw, drawn_kw - self._drawn_kw(change_kwh - above_kwh))
        down_kw = np.minimum(room.down_kw, (change_kwh + below_kwh) / self.gain_h - drawn_kw)
        kwh_per_kw = self.loss_h if self.may_feed else self.gain_h
        for held_kw, steps, room_kw, spare_kwh in zip(
            (up_kw, down_kw),
            self.steps,
            (up_room_kw, down_room_kw),
            (above_kwh, below_kwh),
            strict=True,
        ):
            np.minimum(held_kw, room_kw, out=held_kw)
            for later in range(1, steps):
                then_kw = np.minimum(
                    room_kw[later:], spare_kwh[later:] / (kwh_per_kw * (later + 1))
                )
                np.minimum(held_kw[:-later], then_kw, out=held_kw[:-later])
            np.maximum(held_kw, 0, out=held_kw)
        return up_kw, down_kw

    def cheapest(
        self, solve: Solve, allowed: Room, costs: tuple[Array, Array], pay: Array
    ) -> tuple[Array, Array]:
        """Like `solve`, where `pay` is what a kW of reserve earns, up and down."""
        room, (gain_cost, loss_value), (up_pay, down_pay) = self.room, costs, pay
        plain_kwh, plain_miss = solve(allowed, *costs)
        bound = (
            _cost(plain_kwh, *costs) - plain_miss - up_pay @ room.up_kw - down_pay @ room.down_kw
        )

        # A kW more that is drawn frees a kW up and takes one down, unless the battery forbids.
        # Negative prices are slow to answer, so only a share of that may be counted.
        per_kw = down_pay - up_pay
        headroom = _ALMOST * np.minimum(gain_cost * self.gain_h, loss_value * self.loss_h).clip(0)
        share = np.minimum(headroom, -per_kw, where=per_kw < 0, out=np.ones(len(per_kw)))
        share = np.divide(share, -per_kw, where=per_kw < 0, out=share)
        if not allowed.loss_kwh.any():
            share[:] = 1
        shifted = (
            gain_cost + share * per_kw / self.gain_h,
            loss_value + share * per_kw / self.loss_h,
        )
        shifted_kwh, shifted_miss = solve(allowed, *shifted)
        earned = (share * up_pay) @ room.loss_kwh / self.loss_h
        earned += (share * down_pay) @ room.gain_kwh / self.gain_h
        earned += ((1 - share) * up_pay) @ room.up_kw + ((1 - share) * down_pay) @ room.down_kw
        bound = np.maximum(bound, _cost(shifted_kwh, *shifted) - shifted_miss - earned)

        answers = [plain_kwh, shifted_kwh]
        if up_pay.any() and (not allowed.loss_kwh.any() or (shifted[1] <= shifted[0]).all()):
            early_kwh = cheapest_change_kwh(self._leaving_time(allowed), *shifted)
            answers.append(np.where(np.isnan(early_kwh), shifted_kwh, early_kwh))
        totals = np.array([self._cost_less_pay(one, costs, pay) for one in answers])
        best = totals.round(_DIGITS).argmin(axis=0)
        return np.choose(best, answers), np.maximum(totals.min(axis=0) - bound, 0)

    def _cost_less_pay(self, change_kwh: Array, costs: tuple[Array, Array], pay: Array) -> Array:
        up_kw, down_kw = self.deliverable_kw(change_kwh)
        return np.asarray(_cost(change_kwh, *costs) - pay[0] @ up_kw - pay[1] @ down_kw)

    def _leaving_time(self, allowed: Room) -> Room:
        """It charges only where it could skip that, and make up for it afterwards."""
        assert self.room.up_kw is not None
        has_time = self._still_kwh() >= self.room.gain_kwh * self.steps[0] - 1e-9
        return attrs.evolve(allowed, gain_kwh=allowed.gain_kwh * (has_time & (self.room.up_kw > 0)))

    def _drawn_kw(self, change_kwh: Array) -> Array:
        return np.maximum(change_kwh / self.gain_h, change_kwh / self.loss_h)

    def _still_kwh(self) -> Array:
        """What it can gain in the rest of the stay."""
        so_far = [self.room.gain_kwh[slots].cumsum(axis=0) for slots in self.room.legs]
        return np.concatenate([own[-1] - own for own in so_far])

    def _floor_kwh(self) -> Array:
        room, floor_kwh = self.room, -self._still_kwh()
        for leg, slots in enumerate(room.legs):
            least_kwh = room.least_kwh[leg] if room.floor_kwh is None else room.floor_kwh[slots]
            floor_kwh[slots] = np.maximum(floor_kwh[slots] + room.needed_kwh[leg], least_kwh)
        return floor_kwh


def _cost(change_kwh: Array, gain_cost: Array, loss_value: Array) -> Array:
    return np.asarray(
        gain_cost @ np.maximum(change_kwh, 0) + loss_value @ np.minimum(change_kwh, 0)
    )
