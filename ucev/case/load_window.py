"""The rows of a load series that cover the chosen days, once each and with no gap."""

import datetime
from collections.abc import Iterator

import attrs
import numpy as np

from ucev.arrays import Array
from ucev.errors import InputError
from ucev.tables.table import Table
from ucev.tables.times import DAY_S, Stamps, day_number, to_local, to_utc, written

_MOST_DAYS_UNASKED = 8
# With no zone given, a missing or repeated hour is a clock change only if one of these has it.
_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York"),
    *("Australia/Sydney", "Pacific/Auckland", "America/Santiago", "Asia/Jerusalem"),
)


@attrs.frozen(eq=False)
class Series:
    stamps: Stamps
    has_dates: bool
    is_ending: bool | None = None
    periods: Array | None = None
    """Counted from 0 at each stamp."""
    period_s: float = 0.0


@attrs.frozen(eq=False)
class Window:
    rows: Array
    interval_s: float
    clock_change_h: float | None


def window(
    table: Table,
    series: Series,
    column: int,
    values: Array,
    date: datetime.date | None,
    days: int | None,
    zone: str | None,
) -> Window:
    stamps, zone = series.stamps, zone if series.has_dates else None
    local_s, utc_s = stamps.in_zone(zone if stamps.has_offsets else None)
    start_s = local_s if series.periods is None else local_s + series.periods * series.period_s
    if np.isnan(start_s).any() and (date is None or np.isnan(start_s).all()):
        raise table.error(
            int(np.isnan(start_s).argmax()), "its time cannot be read. Write 2024-01-31 13:00."
        )
    if stamps.is_utc and zone is None:
        table.warnings.append(
            f"{table.path}: its times are UTC, so days are too. For local days, set timezone."
        )

    first_day_s = None if date is None else day_number(date) * DAY_S
    near = (
        np.abs(start_s - (np.nanmin(start_s) if first_day_s is None else first_day_s + DAY_S / 2))
        <= DAY_S / 2
    )
    interval_s = (
        series.period_s
        or _usual_gap(start_s[near & np.isfinite(values)])
        or _usual_gap(start_s)
        or 3600.0
    )
    if interval_s > DAY_S / 4:
        raise InputError(f"{table.path}: no times of day were found. Add a time or period column.")
    is_ending = series.periods is None and (
        _marks_ends(stamps, interval_s) if series.is_ending is None else series.is_ending
    )
    if is_ending:
        start_s, utc_s = start_s - interval_s, utc_s - interval_s
        table.remarks.append("each time is the end of its interval")

    day_s = local_s if series.periods is not None and series.has_dates else start_s
    begin_s, end_s = _span(table, series, start_s, day_s, interval_s, first_day_s, days)
    rows = np.flatnonzero((day_s >= begin_s) & (day_s < end_s))
    if not len(rows):
        covered = f"{written(np.nanmin(day_s))[:10]} to {written(np.nanmax(day_s))[:10]}"
        raise InputError(f"{table.path}: nothing on {date}. Choose a date from {covered}.")
    if np.median(np.sign(np.diff(start_s[rows], prepend=start_s[rows[0]]))) < 0:
        rows = rows[::-1]  # newest first, which decides the order of a repeated hour

    edges_s, complaint = np.array([begin_s, end_s]), None
    if stamps.has_offsets and series.periods is None:
        ends = rows[[start_s[rows].argmin(), start_s[rows].argmax()]]
        edges = to_utc(edges_s, zone) if zone else edges_s + (utc_s - start_s)[ends]
        trials: Iterator[tuple[Array, Array, str | None]] = iter([(utc_s[rows], edges, zone)])
    else:
        trials = _trials(series, rows, start_s[rows], edges_s, zone, interval_s * is_ending)
    for instants_s, edges, tried_zone in trials:
        try:
            taken = _tiled(
                table, column, values, rows, instants_s, edges, interval_s, begin_s, tried_zone
            )
        except InputError as error:
            complaint = error
            continue
        hours = (edges[1] - edges[0]) / 3600
        if series.has_dates:
            table.remarks.append(
                f"{hours:g} h from {written(begin_s)}, {zone or 'on the clock as written'}"
            )
        change_h = None
        if edges[1] - edges[0] != end_s - begin_s:
            instants = edges[0] + np.arange(len(taken)) * interval_s
            clock_s = to_local(instants, tried_zone) if tried_zone else start_s[taken]
            change_h = float(np.argmax(np.diff(clock_s) != interval_s) + 1) * interval_s / 3600
            table.remarks.append(f"the clock changes {change_h:g} h in")
        return Window(taken, interval_s, change_h)
    assert complaint is not None
    raise complaint


def _marks_ends(stamps: Stamps, interval_s: float) -> bool:
    """Whether the first day is written from one interval past midnight up to the next midnight."""
    of_day_s = stamps.clock_s % DAY_S
    if stamps.is_24.any():
        return not ((of_day_s == 0) & ~stamps.is_24).any()
    first, last = np.nanargmin(stamps.clock_s), np.nanargmax(stamps.clock_s)
    return bool(
        of_day_s[first] == interval_s
        and of_day_s[last] != DAY_S - interval_s
        and (of_day_s == 0).any()
        and not stamps.is_utc
    )


def _usual_gap(seconds: Array) -> float:
    gaps, counts = np.unique(np.diff(np.unique(seconds[np.isfinite(seconds)])), return_counts=True)
    return float(gaps[counts.argmax()]) if len(gaps) else 0.0


def _span(
    table: Table,
    series: Series,
    start_s: Array,
    day_s: Array,
    interval_s: float,
    first_day_s: float | None,
    days: int | None,
) -> tuple[float, float]:
    """Where the horizon begins and ends on the local clock."""
    if first_day_s is not None or days:
        begin_s = np.nanmin(day_s) // DAY_S * DAY_S if first_day_s is None else first_day_s
        return begin_s, begin_s + (days or 1) * DAY_S
    begin_s, end_s = float(start_s.min()), float(start_s.max()) + interval_s
    if not series.has_dates:
        return begin_s, end_s
    if end_s - begin_s > _MOST_DAYS_UNASKED * DAY_S:
        raise InputError(
            f"{table.path}: it runs from {written(begin_s)[:10]} to {written(end_s - 1)[:10]}. "
            f"Choose a day, as in date = {written(begin_s)[:10]}, and days for more than one."
        )
    whole_s = max(round((end_s - begin_s) / DAY_S), 1) * DAY_S
    midnight_s = begin_s // DAY_S * DAY_S
    if abs(end_s - begin_s - whole_s) <= 3600 and begin_s - midnight_s <= 3600:
        # Nearly whole days are meant as whole days: what is missing at an end is a gap.
        return midnight_s, midnight_s + whole_s
    if begin_s != midnight_s:
        table.warnings.append(
            f"{table.path}: fleets' hours count from its start, which is {written(begin_s)}."
        )
    return begin_s, end_s


def _trials(
    series: Series, rows: Array, start_s: Array, edges_s: Array, zone: str | None, ending_s: float
) -> Iterator[tuple[Array, Array, str | None]]:
    """Ways to put clock times on an even time line. The last is the one to complain about."""
    for name in (zone,) if zone else _ZONES * series.has_dates:
        edges = to_utc(edges_s, name)
        if zone is None and edges[1] - edges[0] == edges_s[1] - edges_s[0]:
            continue
        if series.periods is not None:  # periods may count on through the change
            yield (
                to_utc(series.stamps.clock_s[rows], name) + series.periods[rows] * series.period_s,
                edges,
                name,
            )
        is_repeat = np.ones(len(rows), dtype=bool)
        is_repeat[np.unique(start_s, return_index=True)[1]] = False
        for shift_s in {ending_s: None, 0.0: None}:  # an end may be stamped on the changed clock
            clock_s = start_s + shift_s
            utc_s = np.where(is_repeat, to_utc(clock_s, name, fold=1), to_utc(clock_s, name))
            yield np.where(to_local(utc_s, name) == clock_s, utc_s - shift_s, np.nan), edges, name
    if zone is None:
        yield start_s, edges_s, None


def _tiled(
    table: Table,
    column: int,
    values: Array,
    rows: Array,
    instants_s: Array,
    edges: Array,
    interval_s: float,
    begin_s: float,
    zone: str | None,
) -> Array:
    """One row for each interval between the edges."""

    def clock(slot: int) -> str:
        elapsed_s = slot * interval_s
        moment = (
            to_local(np.array([edges[0] + elapsed_s]), zone)[0] if zone else begin_s + elapsed_s
        )
        return written(moment).removeprefix("1970-01-01 ")

    count = round((edges[1] - edges[0]) / interval_s)
    taken = np.full(count, -1)
    for row, instant_s in zip(rows.tolist(), instants_s.tolist(), strict=True):
        slot = (instant_s - edges[0]) / interval_s
        if not (0 <= slot < count and abs(slot - round(slot)) < 0.02):
            if np.isnan(values[row]) or (np.isnan(instant_s) and not values[row]):
                continue  # an empty row: for the hour that the clock skips, or between two values
            raise table.error(
                row,
                f"its time is not one of the {interval_s / 60:g} minute intervals of that day. "
                "Mend it; or, if the file ignores clock changes, leave out timezone.",
            )
        earlier = taken[round(slot)]
        if earlier >= 0 and not np.array_equal(values[earlier], values[row], equal_nan=True):
            raise table.error(
                row,
                f"{clock(round(slot))} has another value at {table.place(earlier)}. Keep one row "
                "for each time; to pick one zone or region, "
                'set where = { COLUMN = "value" }; if the clock changes there, set timezone.',
            )
        taken[round(slot)] = row
    gaps = np.flatnonzero((taken < 0) | ~np.isfinite(values[taken]))
    if len(gaps):
        listed = ", ".join(clock(slot) for slot in gaps[:6]) + (
            f" and {len(gaps) - 6} more" if len(gaps) > 6 else ""
        )
        row = taken[gaps[0]]
        place = table.path if row < 0 else f"{table.place(row)} holds {table.texts(column)[row]!r}"
        raise InputError(
            f"{place}: a gap, with no load for {listed}. Fill it in, or choose another date."
        )
    if (values[taken] < 0).any():
        row = taken[values[taken].argmin()]
        raise table.error(row, f"the load is {values[row]:g}. Make it at least 0.")
    return taken
