"""What one battery through several stays makes possible and necessary in each of them."""

import attrs
import numpy as np

from ucev import Array


@attrs.frozen(eq=False)
class Carried:
    """In kWh, for one vehicle in each stay."""

    arrival_kwh: Array
    needed_kwh: Array
    """What it arrives with and gains, if it is unmanaged."""
    lowest_kwh: Array
    highest_kwh: Array
    """What it arrives with lies between these two, in any schedule."""
    leaving_kwh: Array
    """The least that it may leave with, for the sake of its target and of all that comes later."""
    off_grid_kwh: Array
    unreachable_kwh: Array

    def arrays(self) -> tuple[Array, ...]:
        """All of them, in their order."""
        return attrs.astuple(self, recurse=False)


@attrs.frozen(eq=False)
class Tour:
    """In kWh, with a vehicle's stays as the first axis. It begins with its last stay's target."""

    used_kwh: Array
    """On the way to the stay."""
    gain_kwh: Array
    loss_kwh: Array
    """The most that the whole stay can add, and take."""
    target_kwh: Array
    """What an unmanaged vehicle charges to. Where `has_target`, any vehicle must leave with it."""
    has_target: Array
    is_plugged_in: Array
    min_kwh: Array
    max_kwh: Array
    """These two are of the vehicle."""

    def carried(self) -> Carried:
        """What no schedule could supply is cut from the trip before the stay that lacks it."""
        must_kwh = np.where(self.has_target, self.target_kwh, self.min_kwh)
        highest_kwh, too_far_kwh, too_short_kwh = self._charging_all_it_can(must_kwh)
        used_kwh = self.used_kwh - too_far_kwh - too_short_kwh

        leaving_kwh, lowest_kwh = must_kwh.copy(), np.empty_like(must_kwh)
        for turn in reversed(range(len(used_kwh))):
            enough_kwh = np.maximum(leaving_kwh[turn] - self.gain_kwh[turn], self.min_kwh)
            lowest_kwh[turn] = np.minimum(enough_kwh, highest_kwh[turn])
            if turn:
                onward_kwh = np.minimum(lowest_kwh[turn] + used_kwh[turn], self.max_kwh)
                leaving_kwh[turn - 1] = np.maximum(leaving_kwh[turn - 1], onward_kwh)

        arrival_kwh, needed_kwh = np.empty_like(must_kwh), np.empty_like(must_kwh)
        unmanaged_kwh = emptiest_kwh = self.target_kwh[-1]
        for turn, own_kwh in enumerate(used_kwh):
            arrival_kwh[turn] = unmanaged_kwh - own_kwh
            wanted_kwh = np.maximum(self.target_kwh[turn], leaving_kwh[turn]) - arrival_kwh[turn]
            needed_kwh[turn] = np.clip(wanted_kwh, 0, self.gain_kwh[turn])
            unmanaged_kwh = arrival_kwh[turn] + needed_kwh[turn]
            lowest_kwh[turn] = np.maximum(lowest_kwh[turn], emptiest_kwh - own_kwh)
            emptiest_kwh = np.maximum(lowest_kwh[turn] - self.loss_kwh[turn], leaving_kwh[turn])
        return Carried(
            arrival_kwh=arrival_kwh,
            needed_kwh=needed_kwh,
            lowest_kwh=lowest_kwh,
            highest_kwh=highest_kwh,
            leaving_kwh=leaving_kwh,
            off_grid_kwh=too_far_kwh + too_short_kwh * ~self.is_plugged_in,
            unreachable_kwh=too_short_kwh * self.is_plugged_in,
        )

    def _charging_all_it_can(self, must_kwh: Array) -> tuple[Array, Array, Array]:
        """What it then arrives with, what it lacks on the road, and what it lacks of its target."""
        arrival_kwh, too_far_kwh, too_short_kwh = np.empty((3, *must_kwh.shape))
        held_kwh = self.target_kwh[-1]
        for turn, used_kwh in enumerate(self.used_kwh):
            too_far_kwh[turn] = np.maximum(self.min_kwh - (held_kwh - used_kwh), 0)
            held_kwh = held_kwh - used_kwh + too_far_kwh[turn]
            too_short_kwh[turn] = np.maximum(must_kwh[turn] - held_kwh - self.gain_kwh[turn], 0)
            arrival_kwh[turn] = held_kwh + too_short_kwh[turn]
            held_kwh = np.minimum(arrival_kwh[turn] + self.gain_kwh[turn], self.max_kwh)
        return arrival_kwh, too_far_kwh, too_short_kwh


def highest_allowed_kwh(max_kwh: Array, target_kwh: Array) -> Array:
    """One limit for all of a battery's stays, which are the first axis. No target lies above it."""
    return np.asarray(np.maximum(max_kwh.min(axis=0), target_kwh.max(axis=0)))
