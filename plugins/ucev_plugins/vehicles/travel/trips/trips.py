"""The usable trips of a table, whatever its format."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ucev import Array
from ucev_plugins.vehicles.travel.trips.trip_keys import HOME

_RESTING_H = 8.0  # when a day without a trip is taken to begin
_LONGEST_REST_DAYS = 7  # a longer run of days without a trip is taken for a hole in the table


@attrs.frozen(eq=False)
class Trips:
    """Arrays by trip. A day at rest has one trip home, which takes no time and no energy."""

    path: Path
    day: Array
    """The same number for the trips of one vehicle on one day."""
    start_h: Array
    length_h: Array
    amount: Array
    measure: str
    """What `amount` is: "distance" in km, "energy" in kWh, or "soc_used"."""
    destination: Array
    """Texts in lower case, with any purposes turned into places."""
    weight: Array
    weekday: Array
    """With Monday as 0. It is -1 if unknown."""
    first_weekday: int | None = None
    """That of the horizon's first day."""
    summary: Mapping[str, Any] = attrs.Factory(dict)
    """What `ucev check` says of them."""

    @property
    def destinations(self) -> list[str]:
        """Each once."""
        return sorted(set(self.destination.tolist()))

    def go_to(self, place: str) -> bool:
        """Whether any trip ends at this place."""
        return bool((self.destination == place.casefold()).any())

    def only(self, is_kept: Array) -> "Trips":
        """Some of them."""
        fields = attrs.asdict(self, recurse=False).items()
        kept: dict[str, Any] = {
            name: one[is_kept] for name, one in fields if isinstance(one, np.ndarray)
        }
        return attrs.evolve(self, **kept)

    def with_days_at_rest(self, weight: Array, weekday: Array) -> "Trips":
        """With one more day for each of these."""
        count = len(weight)
        further = {
            "day": self.day.max() + 1 + np.arange(count),
            "start_h": np.full(count, _RESTING_H),
            "length_h": np.zeros(count),
            "amount": np.zeros(count),
            "destination": np.full(count, HOME, dtype=object),
            "weight": weight,
            "weekday": weekday,
        }
        joined: dict[str, Any] = {
            name: np.append(getattr(self, name), one) for name, one in further.items()
        }
        return attrs.evolve(self, **joined)


def days_at_rest(vehicle: Array, day: Array) -> tuple[Array, Array]:
    """For each day without a trip, between two with trips: a row of its vehicle, and the day."""
    order = np.lexsort((day, vehicle))
    gaps = (np.diff(day[order]) - 1).astype(int)
    gaps[(np.diff(vehicle[order]) != 0) | (gaps < 0) | (gaps > _LONGEST_REST_DAYS)] = 0
    rows = np.repeat(order[:-1], gaps)
    return rows, day[rows] + 1 + np.arange(len(rows)) - np.repeat(gaps.cumsum() - gaps, gaps)
