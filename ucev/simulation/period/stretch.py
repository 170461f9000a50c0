"""A run of days that is operated on its own, and how a period is cut into such stretches."""

import itertools

import attrs

from ucev.errors import InputError


@attrs.frozen
class Stretch:
    """Days are counted from 0. Those before `start` only warm it up, and are dropped."""

    first_day: int
    start: int
    end: int
    weight: float = 1.0
    """For how many days of the period each of its own stands."""

    @property
    def days(self) -> range:
        """All that are run."""
        return range(self.first_day, self.end)

    @property
    def kept(self) -> range:
        """Those that count."""
        return range(self.start, self.end)


def in_parts(days: int, parts: int, warm_up_days: int) -> list[Stretch]:
    """With their warm-up, they are about equally long."""
    if parts > days:
        raise InputError(f"parts is {parts}, but the period has only {days} days. Give fewer.")
    lead = min(warm_up_days, days - parts)  # the first needs no warm-up, so it keeps more days
    edges = [0, *(lead + (days - lead) * part // parts for part in range(1, parts + 1))]
    return [
        Stretch(max(start - warm_up_days, 0), start, end)
        for start, end in itertools.pairwise(edges)
    ]
