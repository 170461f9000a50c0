"""A pandas series, read by the times in its index."""

import datetime
import math
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ucev.case.series.clock import Timing, stamps_at
from ucev.case.series.daily import is_daily, profile_of_days
from ucev.case.series.request import Profile, Request, resampled
from ucev.case.series.values import names_a_unit, read_values, values_in_kind
from ucev.case.series.window import window
from ucev.common.arrays import Array
from ucev.common.notes import Notes
from ucev.errors import InputError
from ucev.tables.grids import Grid
from ucev.tables.headers import Header
from ucev.tables.layout import Layout
from ucev.tables.stamps import AmbiguousDate, is_day_first, parse_stamps, split_all
from ucev.tables.table import Table
from ucev.tables.times import kind_of

_SOURCE = "the pandas series"


def is_pandas(value: object) -> bool:
    """Whether a value is a pandas series or frame. Importing pandas to ask would be slow."""
    return hasattr(value, "iloc") and hasattr(value, "index")


def one_column(value: Any, label: str) -> Any:
    """A series as it is, or the only column of a frame."""
    if value.ndim == 1:
        return value
    if value.shape[1] != 1:
        raise InputError(f"{label} is a frame of {value.shape[1]} columns. Give one column.")
    return value.iloc[:, 0]


def read_pandas(series: Any, request: Request, notes: Notes) -> Profile | None:
    """One value a step, by the series' index and the unit in its name.

    None if the index holds no times. The numbers are then to be taken as they stand.
    """
    index = time_index(series.index)
    if index is None or not len(index):
        _warn_of_an_unused_unit(series, request, notes)
        return None
    _refuse_unclear_times(index, request.label)
    timing, zone = _timing(index, request)
    if zone is not None and request.keys.timezone is None:
        request = attrs.evolve(request, keys=attrs.evolve(request.keys, timezone=zone))
    table = _as_table(series, request)
    if is_daily(timing, request) and request.step_h < 24:
        profile = profile_of_days(table, 0, timing, request)
        notes.took(table)
        return profile
    numbers, is_energy = read_values(table, 0, request)
    taken = window(table, timing, 0, numbers, request)
    interval_h = taken.interval_s / 3600
    values = values_in_kind(numbers[taken.rows], is_energy, interval_h, request)
    if not request.unit and not np.allclose(values, _numbers(series)[taken.rows], atol=0):
        # Arithmetic keeps a series' name, so the user may have converted it already.
        table.warnings.append(
            f"{_SOURCE}: {request.label} is converted from the unit in its name, {series.name!r}. "
            "If that is no longer its unit, rename it."
        )
    per_step = resampled(values, interval_h, request, table)
    notes.took(table, f"{len(values):,} values, {interval_h * 60:g} minutes each")
    return Profile(per_step, taken.span, taken.clock_change_h)


def _numbers(series: Any) -> Array:
    import pandas as pd

    return np.asarray(pd.to_numeric(series, errors="coerce").to_numpy(float, na_value=np.nan))


def _as_table(series: Any, request: Request) -> Table:
    """The series as a loaded table of one column, which is headed by its name."""
    numbers = _numbers(series).tolist()
    lines = [
        (entry, [str(value if math.isnan(number) else number).strip() or "nan"])
        for entry, (value, number) in enumerate(zip(series.tolist(), numbers, strict=True))
    ]
    # A plant that is called W is not in watts.
    has_name = isinstance(series.name, str) and series.name not in ("", *request.names)
    header = Header.of(series.name if has_name else "values")
    grid = Grid(lambda: iter(lines), f"{request.label} is read by its index", line_word="entry")
    options = attrs.evolve(request.keys, decimal=".")
    table = Table(Path(_SOURCE), Layout(grid, [header], header_line=-1, known=0), options)
    table.load([0])
    return table


def _warn_of_an_unused_unit(series: Any, request: Request, notes: Notes) -> None:
    """With no times in the index nothing is converted, whatever the series' name says."""
    if not len(series) or not names_a_unit(str(series.name)) or request.is_scaled:
        return
    try:
        numbers, is_energy = read_values(_as_table(series, request), 0, request)
        converted = values_in_kind(numbers, is_energy, request.step_h, request)
        is_in_keys_unit = np.allclose(converted, _numbers(series), atol=0, equal_nan=True)
    except InputError:  # a unit that cannot be converted
        is_in_keys_unit = False
    if not is_in_keys_unit:
        notes.warn(
            f"{_SOURCE}: {request.label} is named {series.name!r}, but its numbers are taken as "
            f"they stand, in the unit of {request.key}. Convert and rename it, or give it an "
            "index of times."
        )


def time_index(index: Any) -> Any:
    """A pandas index of stamps, periods or spans of time; None for any other labels."""
    import pandas as pd

    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index
    if isinstance(index, pd.IntervalIndex):
        return time_index(index.left)
    if isinstance(index, pd.MultiIndex):
        levels = (time_index(index.get_level_values(at)) for at in range(index.nlevels))
        if any(level is not None for level in levels):
            raise InputError("the index has several levels. Give it one, of stamps.")
        return None
    if not all(isinstance(label, str | datetime.date | datetime.time) for label in index):
        return None
    # Stamps stay text when a file is read without parse_dates.
    texts = [str(label).strip() for label in index]
    kinds = {None if text.isdigit() else kind_of(text) for text in texts}
    if not kinds or None in kinds:
        return None
    dates, clocks = split_all(texts)
    try:
        stamps = parse_stamps(dates, clocks, is_day_first(dates.texts))
    except AmbiguousDate as error:
        raise InputError(
            f"the index has {error}, which does not tell the day from the month. "
            "Convert it with pandas.to_datetime."
        ) from None
    if kinds == {"time"}:
        return pd.to_timedelta(stamps.clock_s, unit="s")
    if not stamps.has_offsets:
        return pd.to_datetime(stamps.clock_s, unit="s")
    first_offset = datetime.timezone(datetime.timedelta(seconds=np.nan_to_num(stamps.offset_s[0])))
    return pd.to_datetime(stamps.in_zone(None)[1], unit="s", utc=True).tz_convert(first_offset)


def _refuse_unclear_times(index: Any, label: str) -> None:
    if index.hasnans:
        raise InputError(
            f"{_SOURCE}, entry {index.isna().argmax()}: {label} has no time here. Give it one."
        )
    if index.has_duplicates:
        raise InputError(
            f"{_SOURCE}: {label} has {index[index.duplicated()][0]} twice. Keep one value for "
            "each time; if the clock changes there, give the index its zone with tz_localize."
        )


def _timing(index: Any, request: Request) -> tuple[Timing, str | None]:
    """The time of each entry, and the name of the index's zone if it has one."""
    import pandas as pd

    has_dates, zone, offset_s = not isinstance(index, pd.TimedeltaIndex), None, None
    is_ending, period_s = bool(request.keys.hour_ending), 0.0
    if isinstance(index, pd.PeriodIndex):
        is_ending = False
        period_s = ((index[0] + 1).start_time - index[0].start_time).total_seconds()
        index = index.to_timestamp()
    if not has_dates:
        clock_s = _seconds(index)
    else:
        clock_s = _seconds(index.tz_localize(None) - pd.Timestamp(0))
    if has_dates and index.tz is not None:
        offset_s = clock_s - _seconds(index.tz_convert(None) - pd.Timestamp(0))
        zone = getattr(index.tz, "key", None) or getattr(index.tz, "zone", None)
    gaps_s = np.diff(np.sort(clock_s if offset_s is None else clock_s - offset_s))
    if len(gaps_s):
        different, counts = np.unique(gaps_s, return_counts=True)
        usual_s = float(different[counts.argmax()])
        # Hourly periods every two hours leave gaps; stamps every two hours do not.
        period_s = period_s or usual_s
    timing = Timing(
        stamps_at(clock_s, offset_s),
        has_dates,
        is_ending,
        period_s=period_s or request.step_h * 3600,
        is_exact=True,
    )
    return timing, None if zone == "UTC" else zone


def _seconds(spans: Any) -> Array:
    return np.asarray(np.round(spans.total_seconds().to_numpy(), 3))
