"""Which stretch of time to take from a series, so that it lines up with the load."""

import numpy as np

from ucev.case.series.clock import Timing
from ucev.case.series.request import Request, Span
from ucev.case.series.tiling import TIME_SLACK
from ucev.common.arrays import Array
from ucev.errors import InputError
from ucev.tables.table import Table
from ucev.tables.times import DAY_S, day_number, written, written_date, written_time
from ucev.tables.zones import to_local

_MOST_DAYS_UNASKED = 8


def chosen_span(
    table: Table, timing: Timing, request: Request, zone: str | None
) -> tuple[float, float] | None:
    """The beginning and end, on the local clock, that `date` or the load's dates choose."""
    keys, load = request.keys, request.load
    if not timing.has_dates:
        if keys.date or keys.days:
            raise InputError(
                f"{table.path}: it has no dates to choose from. Leave out date and days."
            )
        return None
    if load is not None and load.has_dates and load.begin_s is not None and load.end_s is not None:
        begin_s, end_s = load.begin_s, load.end_s
        if keys.date is not None:
            shift_s = (day_number(keys.date) - begin_s // DAY_S) * DAY_S
            begin_s, end_s = begin_s + shift_s, end_s + shift_s
        elif load.begin_utc_s is not None and zone is not None:
            instants_s = load.begin_utc_s + np.array([0, load.hours * 3600])
            begin_s, end_s = to_local(instants_s, zone).tolist()
        elif load.begin_utc_s is not None and timing.stamps.has_offsets:
            end_s = begin_s + load.hours * 3600  # its stamps were moved to the load's first offset
        return begin_s, begin_s + keys.days * DAY_S if keys.days else end_s
    if keys.date is None:
        return None
    begin_s = day_number(keys.date) * DAY_S
    days = keys.days or (1 if load is None else max(round(load.hours / 24), 1))
    return begin_s, begin_s + days * DAY_S


def whole_span(
    table: Table, timing: Timing, request: Request, start_s: Array, interval_s: float
) -> tuple[float, float]:
    """The beginning and end where no date is chosen: the first `days`, or all there is."""
    begin_s, end_s = float(start_s.min()), float(start_s.max()) + interval_s
    midnight_s = begin_s // DAY_S * DAY_S
    if request.keys.days:
        return midnight_s, midnight_s + request.keys.days * DAY_S
    if not timing.has_dates:
        if timing.stamps.is_24.any() and (begin_s, end_s) == (0, DAY_S + interval_s):
            table.remarks.append("left out: the midnight that belongs to another day")
            return 0, DAY_S
        return begin_s, end_s
    fills_horizon = request.load and abs(end_s - begin_s - request.load.hours * 3600) < 1
    whole_s = max(round((end_s - begin_s) / DAY_S), 1) * DAY_S
    if not (timing.is_exact or fills_horizon):
        if end_s - begin_s > _MOST_DAYS_UNASKED * DAY_S:
            # Its first day is of no use if an interval of that is missing.
            first_s = midnight_s if begin_s - midnight_s < interval_s else midnight_s + DAY_S
            raise InputError(
                f"{table.path}: it runs from {written_date(begin_s)} to {written_date(end_s - 1)}. "
                f"Choose a day, as in date = {written_date(first_s)}, and days for more than one."
            )
        if abs(end_s - begin_s - whole_s) <= 3600 and begin_s - midnight_s <= 3600:
            # Nearly whole days are meant as whole days: what is missing at an end is a gap.
            return midnight_s, midnight_s + whole_s
    if begin_s != midnight_s and request.load is None:
        table.warnings.append(
            f"{table.path}: fleets' hours count from its start, which is {written(begin_s)}."
        )
    return begin_s, end_s


def lateness_s(
    table: Table, times_s: Array, origin_s: float, interval_s: float, request: Request
) -> float:
    """How far all these times lie inside their intervals, as hours that are stamped ten past do.

    The intervals count from `origin_s`. It is 0 unless all times are equally late.
    """
    if not len(times_s):
        return 0.0
    late_s = (times_s - origin_s) % interval_s
    usual_s, slack_s = float(late_s.min()), TIME_SLACK * interval_s
    if usual_s < slack_s or np.ptp(late_s) >= slack_s:
        return 0.0
    stamp, start = written_time(times_s.min()), written_time(times_s.min() - usual_s)
    reading = f"{stamp} is taken as the interval from {start}"
    if usual_s >= interval_s / 2:
        table.warnings.append(
            f"{table.path}: {reading}, and likewise each other time. If they are the starts of "
            f"their intervals, {request.label} is {usual_s / 60:.3g} minutes early."
        )
    table.remarks.append(reading)
    return usual_s


def check_start(table: Table, span: Span, request: Request) -> None:
    """Refuse a series that begins at another time of day than the load."""
    load = request.load
    if load is None or span.begin_s is None:
        return
    start = written_time(span.begin_s)
    if load.begin_s is None and start != "00:00":
        table.warnings.append(
            f"{table.path}: {request.label} starts at {start}, which is taken as the first step."
        )
    if load.begin_s is not None and start != written_time(load.begin_s):
        raise InputError(
            f"{table.path}: {request.label} starts at {start}, but the load at "
            f"{written_time(load.begin_s)}. Start both at the same time."
        )
