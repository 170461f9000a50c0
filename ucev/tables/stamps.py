"""Whole columns of dates and times.

A column may have a million stamps but has few different dates and times of day, so each stamp
is cut in two and each different half is parsed once.
"""

import collections
import itertools
import operator
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.tables.headers import Header
from ucev.tables.times import DAY_S, DateReadings, readings, split, time_of_day
from ucev.tables.zones import to_local, to_utc

_ORDER_REMARKS = {True: ", day first", False: ", month first", None: ""}


class AmbiguousDate(ValueError):
    """03/04/2024, where nothing tells the day from the month."""


@attrs.frozen(eq=False)
class Stamps:
    """A time for each row of a table."""

    clock_s: Array
    """Seconds from 1970 on the clock as written; NaN where there is no stamp."""
    offset_s: Array
    """From UTC; NaN where none is written."""
    is_24: Array
    """Whether each is written as 24:00."""
    reading: str
    """The end of a remark on how the dates were read, such as ", day first"."""

    @property
    def has_offsets(self) -> bool:
        """Whether any stamp has an offset from UTC."""
        return bool(np.isfinite(self.offset_s).any())

    @property
    def is_utc(self) -> bool:
        """Whether there are offsets, and all of them are 0."""
        return self.has_offsets and not np.nan_to_num(self.offset_s).any()

    def in_zone(self, zone: str | None) -> tuple[Array, Array]:
        """Seconds on the local clock, and in UTC. With no zone, the written clock is local."""
        has_offset = np.isfinite(self.offset_s)
        if zone is None:
            usual_s = np.nanmedian(self.offset_s) if has_offset.any() else 0
            return self.clock_s, self.clock_s - np.where(has_offset, self.offset_s, usual_s)
        utc_s = np.where(has_offset, self.clock_s - self.offset_s, to_utc(self.clock_s, zone))
        return np.where(has_offset, to_local(utc_s, zone), self.clock_s), utc_s


@attrs.frozen(eq=False)
class Coded:
    """A column of texts as the different ones, and for each row the position of its own."""

    texts: list[str]
    codes: Array

    @classmethod
    def of(cls, column: Iterable[str]) -> "Coded":
        """Code a column of texts."""
        # Each new text gets the next number, with no Python code run for a row.
        positions: dict[str, int] = collections.defaultdict(itertools.count().__next__)
        codes = np.fromiter(map(positions.__getitem__, column), dtype=np.int64)
        return cls(list(positions), codes)

    def is_empty(self) -> Array:
        """For each row, whether its text is empty."""
        return np.array([not text for text in self.texts], dtype=bool)[self.codes]


def says_utc(header: Header) -> bool:
    """Whether a header puts its times in UTC, and not in a zone such as UTC+1 or GMT/BST."""
    names_another_zone = any(sign in header.text.upper() for sign in ("+", "UTC-", "GMT-", "BST"))
    return header.has("utc", "gmt") and not names_another_zone


def is_day_first(dates: Sequence[str]) -> bool | None:
    """Whether these dates have the day before the month. None if it makes no difference.

    Raises AmbiguousDate, with one of the dates, if they prove neither order or both.
    """
    open_dates = [date for date in dates if readings(date).day_first != readings(date).month_first]
    by_day, by_month = np.isfinite(_days_in_both_orders(open_dates))
    only_by_day, only_by_month = by_day & ~by_month, by_month & ~by_day
    if only_by_day.any() and only_by_month.any():
        fits_the_most = by_day if by_day.sum() >= by_month.sum() else by_month
        raise AmbiguousDate(open_dates[int(fits_the_most.argmin())])
    if only_by_day.any() or only_by_month.any():
        return bool(only_by_day.any())
    if not by_day.any():
        return None
    # No day is above 12. Records run from one day to the next, and not from month to month.
    runs_by_day, runs_by_month = map(_has_successive_days, _days_in_both_orders(dates))
    if runs_by_day == runs_by_month:
        raise AmbiguousDate(open_dates[int(by_day.argmax())])
    return runs_by_day


def _days_in_both_orders(dates: Sequence[str]) -> Array:
    """Two rows: the days from 1970 with the day first, and with the month first."""
    found = [readings(date) for date in dates]
    return np.array([[each.day_first for each in found], [each.month_first for each in found]])


def _has_successive_days(days: Array) -> bool:
    return bool((np.diff(np.unique(np.floor(days))) == 1).any())


def split_all(texts: Sequence[str]) -> tuple[Coded, Coded]:
    """A column of stamps as its dates and its times of day."""
    if slices := _common_slices(texts):
        dates, times = (Coded.of(map(operator.itemgetter(part), texts)) for part in slices)
        return dates, times
    halves = [split(text) for text in texts]
    return Coded.of(date for date, _ in halves), Coded.of(time for _, time in halves)


def _common_slices(texts: Sequence[str]) -> tuple[slice, slice] | None:
    """Where the date and the time stand, if all stamps are laid out like the first."""
    first = texts[0]
    date, time = split(first)
    colon, time_start = first.find(":"), len(first) - len(time)
    if not time or not first.endswith(time) or colon != time_start + 2:
        return None
    if not set(map(len, texts)) <= {0, len(first)}:
        return None
    # What stands between the date and the time, and where the first stamp has its colon.
    joints_of = operator.itemgetter(slice(len(date), time_start), slice(colon, colon + 1))
    if not set(map(joints_of, texts)) <= {joints_of(""), joints_of(first)}:
        return None
    return slice(len(date)), slice(time_start, None)


def parse_stamps(dates: Coded, times: Coded, day_first: bool | None) -> Stamps:
    """The stamps of coded halves. An empty time is midnight. With no dates at all, it is day 0."""
    found = [readings(text) if text else DateReadings(0, 0) for text in dates.texts]
    days = np.array([each.month_first if day_first is False else each.day_first for each in found])
    is_utc = np.array([each.is_utc for each in found], dtype=bool)
    clocks = np.array([time_of_day(text) if text else (0, np.nan) for text in times.texts])
    seconds, offset_s = clocks.reshape(-1, 2)[times.codes].T
    clock_s = np.round(days[dates.codes] * DAY_S + seconds)
    has_dates = any(text and np.isfinite(day) for text, day in zip(dates.texts, days, strict=True))
    is_missing = dates.is_empty() if has_dates else times.is_empty()
    clock_s[is_missing] = np.nan
    offset_s = np.where(is_utc[dates.codes], 0, offset_s)
    return Stamps(clock_s, offset_s, seconds == DAY_S, _ORDER_REMARKS[day_first])
