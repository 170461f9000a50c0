"""How the vehicles of a fleet with places spend their days."""

import itertools

import attrs
import numpy as np

from ucev import Array
from ucev_plugins.vehicles.travel.places import Place
from ucev_plugins.vehicles.travel.trips.diary import Diary

_ROOTS = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37])


@attrs.frozen
class Stop:
    """One of a fleet's `stays`, as a part of the way from home and back."""

    pattern: int
    """Its position in `stays`."""
    place: int
    weekend_place: int
    arrival_h: float
    """On a typical day, in hours from the midnight before the vehicle comes home."""
    soc_target: float | None


@attrs.frozen(eq=False)
class Routine:
    """A day begins when the vehicle leaves home, and ends with its next stay there."""

    places: tuple[Place, ...]
    """Home is the first."""
    carries_charge: bool
    stops: tuple[Stop, ...] = ()
    """In the order of a day, if the stays are drawn from laws."""
    diary: Diary | None = None
    leaves_h: float = 0.0
    """When vehicles typically leave home, on the clock of `Stop.arrival_h`."""

    @property
    def stays_a_day(self) -> int:
        """Of one vehicle, with empty ones."""
        return len(self.stops) if self.diary is None else self.diary.place.shape[1]

    @property
    def shared_places(self) -> list[int]:
        """Those at which some vehicles can plug in, and others cannot."""
        return [at for at, place in enumerate(self.places) if 0 < place.access < 1]

    def access_groups(self) -> tuple[Array, Array]:
        """What a cohort splits into: each group's share, and whether it has access, by place."""
        access = np.array([place.access for place in self.places])
        choices = [(True, False) if 0 < share < 1 else (share == 1,) for share in access]
        has_access = np.array(list(itertools.product(*choices)))
        return np.where(has_access, access, 1 - access).prod(axis=1), has_access

    def access_of(self, vehicles: Array) -> Array:
        """For single vehicles, by their numbers: whether each has access, by place."""
        has_access = np.tile([place.access == 1 for place in self.places], (len(vehicles), 1))
        for at in self.shared_places:
            has_access[:, at] = even_lots(vehicles, at) < self.places[at].access
        return has_access


def even_lots(numbers: Array, kind: int) -> Array:
    """A lot from 0 to 1 for each number. They spread evenly, and those of two kinds are unrelated.

    A vehicle thus has the same lot in every scenario, and a larger share only adds vehicles.
    """
    return np.asarray((numbers + 0.5) * _ROOTS[kind % len(_ROOTS)] % 1)
