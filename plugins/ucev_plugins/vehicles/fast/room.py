"""Some vehicles' limits, laid out for the sweeps.

A *slot* is one step of one stay at one connection. A vehicle's stays follow each other, and those
that are the first, the second and so on of their vehicles make a *leg*.
"""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from ucev import Array
from ucev_plugins.vehicles.stays.calls import most_held_kw
from ucev_plugins.vehicles.stays.limits import VehicleLimits


@attrs.frozen(eq=False)
class Leg:
    """One stay of each of some vehicles."""

    first_step: int
    """That of the first piece of `limits`. It is not wrapped round."""
    limits: VehicleLimits
    is_at: dict[int, Array | None]
    """For each connection that is used, whether each vehicle is at it. None if all are."""
    before_kwh: Array | float
    """What the earlier stays of an unmanaged vehicle have added. `limits` count from there."""

    @property
    def width(self) -> int:
        """Its number of steps."""
        return int(self.limits.hours.shape[-1])

    def by_slot(self, by_piece: Array, elsewhere: Array | float = 0.0) -> list[Array]:
        """From vehicles by pieces, to slots by vehicles for each connection."""
        return [
            (by_piece if is_at is None else np.where(is_at[:, None], by_piece, elsewhere)).T
            for is_at in self.is_at.values()
        ]


@attrs.frozen(eq=False)
class Room:
    """In kWh gained in all stays so far, with the vehicle as the last axis."""

    gain_kwh: Array
    """By slot: the most that it can gain."""
    loss_kwh: Array
    """By slot: the most that it can lose."""
    least_kwh: Array
    most_kwh: Array
    """By leg: what it has gained always lies between these two."""
    needed_kwh: Array
    """By leg: at its end, it must have gained at least this."""
    ends: tuple[int, ...]
    """By leg: the slot after its last."""
    floor_kwh: Array | None = None
    """By slot, in place of `least_kwh`, if a rule has raised that."""
    up_kw: Array | None = None
    down_kw: Array | None = None
    """By slot: the most reserve that it can hold under any schedule, if it offers any."""

    @classmethod
    def within(cls, legs: Sequence[Leg], call_steps: Sequence[int] = ()) -> "Room":
        """From limits that are by stay and piece."""
        up_kw, down_kw = [
            _stacked([own for leg in legs for own in leg.by_slot(most_held_kw(leg.limits, steps))])
            for steps in call_steps
        ] or (None, None)
        gained = [[kwh + leg.before_kwh for kwh in leg.limits.gained_kwh()] for leg in legs]
        least_kwh = [least.min(axis=1, keepdims=True) for least, _ in gained]
        floors = [
            own
            for leg, (floor_kwh, _), least in zip(legs, gained, least_kwh, strict=True)
            for own in leg.by_slot(np.broadcast_to(floor_kwh, leg.limits.hours.shape), least)
        ]
        return cls(
            gain_kwh=_stacked([own for leg in legs for own in leg.by_slot(leg.limits.gain_kwh)]),
            loss_kwh=_stacked([own for leg in legs for own in leg.by_slot(leg.limits.loss_kwh)]),
            least_kwh=_stacked([least.T for least in least_kwh]),
            most_kwh=_stacked([most.T for _, most in gained]),
            needed_kwh=_stacked(
                [(leg.limits.least_final_gain_kwh + leg.before_kwh).T for leg in legs]
            ),
            ends=tuple(np.cumsum([leg.width * len(leg.is_at) for leg in legs]).tolist()),
            floor_kwh=_stacked(floors) if any(least.shape[1] > 1 for least, _ in gained) else None,
            up_kw=up_kw,
            down_kw=down_kw,
        )

    @property
    def count(self) -> int:
        """Of vehicles."""
        return int(self.gain_kwh.shape[1])

    @property
    def legs(self) -> list[slice]:
        """The slots of each."""
        return list(map(slice, (0, *self.ends), self.ends))

    def of(self, vehicles: Array) -> "Room":
        """That of the vehicles at these positions."""
        return self.changed(lambda values: values[:, vehicles])

    def changed(self, change: Callable[[Array], Array]) -> "Room":
        """With the same done to each array."""
        fields = attrs.asdict(self, recurse=False).items()
        changes: dict[str, Any] = {
            name: change(one) for name, one in fields if isinstance(one, np.ndarray)
        }
        return attrs.evolve(self, **changes)


def _stacked(arrays: list[Array]) -> Array:
    """Each row is in one stretch of memory, as the sweeps go row by row."""
    return np.concatenate(arrays, out=np.empty((sum(map(len, arrays)), arrays[0].shape[1])))
