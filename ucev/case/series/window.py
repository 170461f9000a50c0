"""The rows of a series that cover the chosen days, once each and with no gap."""

from collections.abc import Iterator

import attrs
import numpy as np

from ucev.case.series.clock import UNCLEAR_ORDER, Timing
from ucev.case.series.request import Request, Span
from ucev.case.series.span import check_start, chosen_span, lateness_s, whole_span
from ucev.case.series.tiling import Tiler, TimeLine
from ucev.common.arrays import Array
from ucev.errors import InputError
from ucev.tables.stamps import Stamps
from ucev.tables.table import Table
from ucev.tables.times import DAY_S, written, written_date
from ucev.tables.zones import to_local, to_utc

# With no zone given, a missing or repeated hour is a clock change only if one of these has it.
_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York"),
    *("Australia/Sydney", "Pacific/Auckland", "America/Santiago", "Asia/Jerusalem"),
)


@attrs.frozen(eq=False)
class Window:
    """The rows that a series is made of, the length of their intervals, and where they lie."""

    rows: Array
    """One for each interval, in order."""
    interval_s: float
    span: Span
    clock_change_h: float | None


def window(table: Table, timing: Timing, column: int, values: Array, request: Request) -> Window:
    """The rows that `request` asks for. `values` are the numbers of the table's `column`."""
    as_written = timing.stamps
    timing, zone = _on_the_local_clock(table, timing, request)
    local_s, utc_s = timing.stamps.in_zone(zone if timing.stamps.has_offsets else None)
    start_s = local_s if timing.periods is None else local_s + timing.periods * timing.period_s
    chosen = chosen_span(table, timing, request, zone)
    _refuse_unreadable_times(table, timing, start_s, has_chosen_days=chosen is not None)

    interval_s = timing.period_s or _interval_s(table, start_s, values, chosen)
    ending_s = 0.0  # how far each written time lies after the start of its interval
    if timing.is_ending or (timing.is_ending is None and _marks_ends(as_written, interval_s)):
        ending_s = interval_s
        start_s, utc_s = start_s - ending_s, utc_s - ending_s
        table.remarks.append("each time is the end of its interval")

    begin_s, end_s = chosen or whole_span(table, timing, request, start_s, interval_s)
    if timing.periods is None and interval_s <= 3600:
        origin_s = begin_s if chosen or request.load is None else request.load.begin_s or 0
        within_s = start_s[(start_s >= begin_s) & (start_s < end_s)]
        late_s = lateness_s(table, within_s, origin_s, interval_s, request)
        start_s, utc_s = start_s - late_s, utc_s - late_s
        if (begin_s - origin_s) % interval_s:
            begin_s, end_s = begin_s - late_s, end_s - late_s
    # The 25th hour of a long day still belongs to its date.
    are_whole_days = begin_s % DAY_S == 0 and end_s % DAY_S == 0
    goes_by_date = timing.periods is not None and timing.has_dates and are_whole_days
    day_s = local_s if goes_by_date else start_s
    rows = _rows_within(table, timing, request, day_s, start_s, (begin_s, end_s))
    edges_s = np.array([begin_s, end_s])
    if not timing.has_instants:
        lines = list(_time_lines(timing, request, rows, start_s[rows], edges_s, zone, ending_s))
    elif timing.is_exact and chosen is None:
        lines = [TimeLine(utc_s[rows], np.array([utc_s.min(), utc_s.max() + interval_s]), zone)]
    else:
        lines = [_time_line_by_offsets(start_s[rows], utc_s[rows], edges_s, zone)]
    tiler = Tiler(table, timing, request, column, values, interval_s, begin_s)
    line, taken = tiler.first_that_fits(rows, lines)

    span = _span_of(line, timing, zone, begin_s, end_s)
    if chosen is None:
        check_start(table, span, request)
    if span.has_dates:
        clock = zone or "on the clock as written"
        table.remarks.append(f"{span.hours:g} h from {written(begin_s)}, {clock}")
    change_h = None
    if abs(span.hours * 3600 - (end_s - begin_s)) > 1:
        change_h = _clock_change_h(line, start_s[taken], interval_s)
        table.remarks.append(f"the clock changes {change_h:g} h in")
    span = attrs.evolve(span, clock_changes=_clock_changes(line, start_s[taken], interval_s))
    return Window(taken, interval_s, span, change_h)


def _refuse_unreadable_times(
    table: Table, timing: Timing, start_s: Array, *, has_chosen_days: bool
) -> None:
    """Where days are chosen, a row with no time matters only if it leaves a gap in them."""
    is_unreadable = np.isnan(start_s)
    if is_unreadable.any() and (not has_chosen_days or is_unreadable.all()):
        remedy = "Write 2024-01-31 13:00." if timing.has_dates else "Write it like the others."
        raise table.error(int(is_unreadable.argmax()), f"its time cannot be read. {remedy}")


def _time_line_by_offsets(
    start_s: Array, utc_s: Array, edges_s: Array, zone: str | None
) -> TimeLine:
    """With no zone, the beginning has the first row's offset, and the end has the last row's."""
    if zone:
        return TimeLine(utc_s, to_utc(edges_s, zone), zone)
    first_and_last = [start_s.argmin(), start_s.argmax()]
    return TimeLine(utc_s, edges_s + (utc_s - start_s)[first_and_last], zone)


def _span_of(
    line: TimeLine, timing: Timing, zone: str | None, begin_s: float, end_s: float
) -> Span:
    knows_utc = zone is not None or timing.has_instants
    # A date that is a guess must not choose a day in another file.
    knows_date = timing.has_dates and timing.stamps.reading != UNCLEAR_ORDER
    return Span(
        hours=float(line.edges_s[1] - line.edges_s[0]) / 3600,
        begin_s=begin_s if timing.has_dates or timing.has_clock else None,
        end_s=end_s,
        has_dates=knows_date,
        begin_utc_s=float(line.edges_s[0]) if knows_utc and knows_date else None,
        zone=zone,
    )


def _clock_change_h(line: TimeLine, start_s: Array, interval_s: float) -> float:
    """The clock hours from the first of the intervals `start_s` to the jump of the clock."""
    return float(np.argmax(_jumps_s(line, start_s, interval_s) != 0) + 1) * interval_s / 3600


def _clock_changes(
    line: TimeLine, start_s: Array, interval_s: float
) -> tuple[tuple[float, float], ...]:
    """As `Span` has them. A clock that goes back does so an hour after the hour that it repeats."""
    jumps_h = _jumps_s(line, start_s, interval_s) / 3600
    return tuple(
        (float((at + 1) * interval_s / 3600 + min(jumps_h[at], 0)), float(jumps_h[at]))
        for at in np.flatnonzero(np.abs(jumps_h) == 1)
    )


def _jumps_s(line: TimeLine, start_s: Array, interval_s: float) -> Array:
    """How far the clock jumps after each interval."""
    if line.zone:
        start_s = to_local(line.edges_s[0] + np.arange(len(start_s) + 1) * interval_s, line.zone)
    return np.diff(start_s) - interval_s


def _on_the_local_clock(
    table: Table, timing: Timing, request: Request
) -> tuple[Timing, str | None]:
    """The timing, and its zone. Stamps with offsets are moved to the load's clock, if known."""
    zone, load, stamps = request.keys.timezone, request.load, timing.stamps
    if not timing.has_dates:
        return timing, None
    if stamps.is_utc and timing.periods is not None:  # UTC has no clock change to count through
        stamps = attrs.evolve(stamps, clock_s=stamps.clock_s + timing.periods * timing.period_s)
        timing = attrs.evolve(timing, stamps=stamps, periods=None)
    if zone is not None or not stamps.has_offsets:
        return timing, zone
    if load is not None and load.begin_s is not None and load.begin_utc_s is not None:
        if load.zone is None and request.keys.date is None and timing.periods is None:
            offset_s = np.full(len(stamps.clock_s), load.begin_s - load.begin_utc_s)
            clock_s = stamps.in_zone(None)[1] + offset_s
            timing = attrs.evolve(
                timing, stamps=attrs.evolve(stamps, clock_s=clock_s, offset_s=offset_s)
            )
        return timing, load.zone
    if stamps.is_utc and not timing.is_exact:
        table.warnings.append(
            f"{table.path}: its times are UTC, so days are too. For local days, set timezone."
        )
    return timing, None


def _interval_s(
    table: Table, start_s: Array, values: Array, chosen: tuple[float, float] | None
) -> float:
    """The usual gap between stamps, on the first chosen day if it has any."""
    middle_s = np.nanmin(start_s) if chosen is None else chosen[0] + DAY_S / 2
    is_near = np.abs(start_s - middle_s) <= DAY_S / 2
    interval_s = _usual_gap(start_s[is_near & np.isfinite(values)]) or _usual_gap(start_s) or 3600.0
    if interval_s > DAY_S / 4:
        raise InputError(f"{table.path}: no times of day were found. Add a time or period column.")
    return interval_s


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


def _rows_within(
    table: Table,
    timing: Timing,
    request: Request,
    day_s: Array,
    start_s: Array,
    span_s: tuple[float, float],
) -> Array:
    begin_s, end_s = span_s
    rows = np.flatnonzero((day_s >= begin_s) & (day_s < end_s))
    if not len(rows):
        covered = f"{written_date(np.nanmin(day_s))} to {written_date(np.nanmax(day_s))}"
        whose = "" if request.keys.date or request.load is None else ", the load's first day"
        remedy = f"Choose a date from {covered}."
        if whose and timing.is_exact:
            remedy = f"It runs from {covered}. Give it the load's dates."
        raise InputError(f"{table.path}: nothing on {written_date(begin_s)}{whose}. {remedy}")
    if np.median(np.sign(np.diff(start_s[rows], prepend=start_s[rows[0]]))) < 0:
        return rows[::-1]  # newest first, which decides the order of a repeated hour
    return rows


def _has_a_change(zone: str, edges_s: Array) -> bool:
    """Whether its clock changes between these times. In a year, two changes cancel out."""
    clock_s = np.append(np.arange(edges_s[0], edges_s[1], 30 * DAY_S), edges_s[1])
    return bool(np.ptp(to_utc(clock_s, zone) - clock_s))


def _time_lines(
    timing: Timing,
    request: Request,
    rows: Array,
    start_s: Array,
    edges_s: Array,
    zone: str | None,
    ending_s: float,
) -> Iterator[TimeLine]:
    """The ways to read times that have no offsets. The last is the one to complain about."""
    zones: tuple[str, ...] = ()
    if zone is not None:
        zones = (zone,)
    elif timing.has_dates:
        zones = (request.load.zone, *_ZONES) if request.load and request.load.zone else _ZONES
    for name in zones:
        edges = to_utc(edges_s, name)
        if zone is None and not _has_a_change(name, edges_s):
            continue
        if timing.periods is not None:  # periods may count on through the change
            elapsed_s = timing.periods[rows] * timing.period_s - ending_s
            yield TimeLine(to_utc(timing.stamps.clock_s[rows], name) + elapsed_s, edges, name)
        is_repeat = np.ones(len(rows), dtype=bool)
        is_repeat[np.unique(start_s, return_index=True)[1]] = False
        for shift_s in dict.fromkeys((ending_s, 0.0)):  # an end may be stamped on the changed clock
            clock_s = start_s + shift_s
            utc_s = np.where(is_repeat, to_utc(clock_s, name, fold=1), to_utc(clock_s, name))
            exists = to_local(utc_s, name) == clock_s
            yield TimeLine(np.where(exists, utc_s - shift_s, np.nan), edges, name)
    if zone is None:
        yield TimeLine(start_s, edges_s, None)
