"""When trips start and end, however a table writes that."""

import contextlib

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.logs.log_keys import unit_named, weekday_number
from ucev_plugins.vehicles.travel.trips.trip_columns import Chosen

_DAY_S = 86_400
_WEEKDAY_OF_DAY_ZERO = 3  # 1 January 1970 was a Thursday
_LATEST_H = 48  # diaries count on past midnight
_ENOUGH_TO_TELL = 12  # different times, of which a count of minutes would have one like 1075


@attrs.frozen(eq=False)
class Times:
    """By row. They are NaN where a time is missing."""

    day: Array | None
    """The date of the start, in days from 1970, if the table has dates."""
    start_h: Array
    """From that day's midnight."""
    length_h: Array
    reading: str


def read_times(table: ucev.Table, columns: dict[str, Chosen], timezone: str | None) -> Times:
    """From loaded columns. A time of day that lies before the start is on the next day."""
    start, end = columns["start"], columns["end"]
    day = None
    if _are_hours(table, start, end):
        unit = _unit(table, start, end)
        start_h, end_h = (_hours(table, one, one.keys.unit or unit) for one in (start, end))
        length_h = np.where(end_h < start_h, (end_h - start_h) % 24, end_h - start_h)
        reading = ", as HHMM" if unit.lower() == "hhmm" else f", in {unit}"
    else:
        first, last = table.stamps(start.positions, end.positions)
        has_dates = [table.time_kind(one.positions[0]) != "time" for one in (start, end)]
        zone = timezone if all(has_dates) else None
        start_s, end_s = first.in_zone(zone)[0], last.in_zone(zone)[0]
        length_s = end_s - start_s
        if not all(has_dates) or start.positions[0] == end.positions[0]:
            length_s %= _DAY_S
        day = start_s // _DAY_S if has_dates[0] else None
        start_h, length_h, reading = start_s % _DAY_S / 3600, length_s / 3600, first.reading
        if first.is_utc and timezone is None:
            table.warnings.append(
                f"{table.path}: its times are UTC, and are taken for local ones. "
                'Set timezone in trips to the place\'s zone, such as "America/Denver".'
            )
    if day is None and "date" in columns:
        day = table.stamps(columns["date"].positions)[0].clock_s // _DAY_S
        start_h = np.where(np.isnan(day), np.nan, start_h)
    return Times(day, start_h, length_h, reading)


def weekdays_of_days(day: Array) -> Array:
    """With Monday as 0."""
    return np.asarray((day + _WEEKDAY_OF_DAY_ZERO) % 7)


def read_weekdays(table: ucev.Table, column: int, monday: int | None) -> Array:
    """With Monday as 0, and -1 where a cell is no weekday. `monday` is its number in the file."""
    if table.kinds[column] != "number":
        numbers = dict.fromkeys(table.texts(column), -1)
        for text in numbers:
            with contextlib.suppress(ValueError):
                numbers[text] = weekday_number(text.rstrip("."))
        return np.array([numbers[text] for text in table.texts(column)])
    values = table.numbers(column)
    if monday is None:
        monday = 0 if (values == 0).any() else 1
        table.warnings.append(
            f"{table.path}: in {table.headers[column].text!r}, {monday} is taken for Monday. Set "
            "monday in trips to the number that stands for it."
        )
    return np.where(np.isin(values, range(8)), (values - monday) % 7, -1).astype(int)


def _are_hours(table: ucev.Table, start: Chosen, end: Chosen) -> bool:
    """Whether they are plain numbers from midnight, and not dates as programs count them."""
    if any(
        len(one.positions) > 1 or table.kinds[one.positions[0]] != "number" for one in (start, end)
    ):
        return False
    first, last = (np.nan_to_num(table.numbers(one.positions[0])) for one in (start, end))
    is_serial = np.median(first) > 30_000 and np.median(np.abs(last - first)) < 1
    return bool(start.keys.unit or not (is_serial or np.median(first) > 1e8))


def _unit(table: ucev.Table, start: Chosen, end: Chosen) -> str:
    """The case's, the header's, or else the one in which the numbers fill a day."""
    header = table.headers[start.positions[0]]
    if unit := start.keys.unit or end.keys.unit:
        return unit
    if header.has("hhmm"):
        return "hhmm"
    if header.unit is not None and header.unit.measures == "time":
        return str(header.unit.symbol)
    values = np.concatenate([table.numbers(one.positions[0]) for one in (start, end)])
    values = values[(values >= 0) & ~np.isin(values, (99, 999, 9999, 99_999))]
    late = np.quantile(values, 0.95) if len(values) else 0
    if late <= _LATEST_H:
        return "days" if late <= 1 else "h"
    if late > 100 * _LATEST_H:
        return "s"
    if (values % 100 >= 60).mean() > 0.05:
        return "min"
    if late > 25 * 60 or len(np.unique(values)) >= _ENOUGH_TO_TELL:
        return "hhmm"
    raise ucev.InputError(
        f"{table.path}: {header.text!r} may count minutes, or be written as HHMM. Say which: "
        'columns.start = { unit = "min" } or { unit = "hhmm" }.'
    )


def _hours(table: ucev.Table, column: Chosen, unit: str) -> Array:
    values = table.numbers(column.positions[0])
    values[np.isin(values, column.keys.missing)] = np.nan
    if unit.lower() == "hhmm":
        hours = np.where(values % 100 < 60, values // 100 + values % 100 / 60, np.nan)
    elif (known := unit_named(unit)) is not None and known.measures == "time":
        hours = values * known.size
    else:
        raise ucev.InputError(
            f'{table.path}: the unit of a time is {unit!r}. Write "h", "min", "s" or "hhmm".'
        )
    hours = hours * column.keys.scale
    return np.where((hours >= 0) & (hours <= _LATEST_H), hours, np.nan)
