"""Choosing the days of a log."""

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.logs.log_keys import LogKeys

_LONGEST_LULL_DAYS = 7  # a longer run of days without a stay is taken for a hole in the log
_WEEKDAY_OF_DAY_ZERO = 3  # 1 January 1970 was a Thursday


def chosen(table: ucev.Table, keys: LogKeys, day: Array, has_dates: bool) -> Array | None:
    """The days that the keys choose, in order. None if there is no choice to make.

    `day` is each usable row's date, in days from 1970.
    """
    if not keys.replay and keys.weekdays is None and keys.months is None:
        return None
    if not has_dates:
        raise ucev.InputError(
            f"{table.path}: its arrivals have no dates, which replay, weekdays and months need. "
            'Name a column with dates, as in arrival = ["Date", "Time"], or leave those keys out.'
        )
    days = _days_covered(table, day) if keys.replay else np.unique(day)
    if keys.weekday_numbers is not None:
        days = days[np.isin((days + _WEEKDAY_OF_DAY_ZERO) % 7, keys.weekday_numbers)]
    if keys.months is not None:
        months = days.astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12 + 1
        days = days[np.isin(months, keys.months)]
    with_stays = int(np.isin(days, day).sum())
    if not with_stays:
        raise ucev.InputError(
            f"{table.path}: no stay begins on the chosen weekdays and months. The log runs from "
            f"{date_of(day.min())} to {date_of(day.max())}. Choose others."
        )
    without = (
        f", {len(days) - with_stays:,} of them without a stay" if with_stays < len(days) else ""
    )
    table.remarks.append(f"{len(days):,} days are {'replayed' if keys.replay else 'used'}{without}")
    return days


def date_of(day: int) -> str:
    """As 2024-01-31."""
    return str(np.datetime64(int(day), "D"))


def _days_covered(table: ucev.Table, day: Array) -> Array:
    """From the first to the last, quiet days included, but without the holes."""
    busy = np.unique(day)
    is_hole = np.diff(busy) > _LONGEST_LULL_DAYS + 1
    if is_hole.any():
        table.remarks.append(
            f"{int((np.diff(busy)[is_hole] - 1).sum()):,} days are left out, as the log has no "
            f"stay for over a week; first: after {date_of(busy[is_hole.argmax()])}"
        )
    spells = np.split(busy, np.flatnonzero(is_hole) + 1)
    return np.concatenate([np.arange(spell[0], spell[-1] + 1) for spell in spells])
