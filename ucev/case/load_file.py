"""The load from an export: which columns hold the values and the times."""

import datetime
from pathlib import Path

import attrs
import numpy as np

from ucev.arrays import Array
from ucev.case.load_window import Series, window
from ucev.errors import InputError
from ucev.notes import Notes
from ucev.tables.headers import Header
from ucev.tables.table import FileOptions, Table, read_table
from ucev.tables.times import DAY_S, Stamps, day_number

_LOAD = (
    "load",
    "totaldemand",
    "demand",
    "consumption",
    "last",
    "verbrauch",
    "consommation",
    "负荷",
)
_PLAIN = {*_LOAD, "total", "actual", "system", "net", "electricity", "power", "value"}
_FORECAST = ("forecast", "dayahead", "predicted", "prognose", "预测")
_PERIOD = ("period", "hour", "he", "hourending", "interval", "step", "sp", "stunde")
_TIME = ("time", "date", "datetime", "timestamp", "datum", "zeit", "utc", "时间", "日期")
_ENDING = ("ending", "end", "he", "to")


def _knows(header: Header) -> bool:
    return header.has(*_LOAD, *_PERIOD, *_TIME, "mw", "year", "month", "day")


def read_load(
    path: Path,
    options: FileOptions,
    column: str | None,
    date: datetime.date | None,
    days: int | None,
    hour_ending: bool | None,
    step_h: float,
    notes: Notes,
) -> tuple[Array, float | None]:
    """The load in each step, and the clock hour of a clock change if there is one."""
    table = read_table(path, _knows, options)._by_hour()
    named = None if column is None else table.named(column, "column")
    clock = _Clock.find(table, named)
    values = _value_column(table, clock, notes) if named is None else named
    table.load([values, *clock.columns])
    unit = table.unit_of(values)
    unit = unit if unit and unit.measures in ("power", "energy") else None
    for text in table.headers[values].unknown_brackets if unit is None else ():
        table.warnings.append(f"{path}: the unit {text!r} is unknown, so the load is read as MW.")
    is_energy = unit is not None and unit.measures == "energy"
    numbers = table.numbers(values, "MWh" if is_energy else "MW", unit.symbol if unit else "MW")
    table.remarks.append(
        f"the load is {table.headers[values].text!r}, in {unit.symbol if unit else 'MW (assumed)'}"
    )
    series = clock.series(table, step_h, order_matters=date is not None)
    if hour_ending is not None:
        series = attrs.evolve(series, is_ending=hour_ending)
    if not series.has_dates and (date or days):
        raise InputError(f"{path}: it has no dates to choose from. Leave out date and days.")
    taken = window(table, series, values, numbers, date, days, options.timezone)
    interval_h = taken.interval_s / 3600
    energy_mwh = numbers[taken.rows] * (1 if is_energy else interval_h)
    horizon_h = len(energy_mwh) * interval_h
    steps = round(horizon_h / step_h)
    if not steps or abs(steps * step_h - horizon_h) > 1e-6:
        raise InputError(
            f"{path}: the load covers {horizon_h:g} h, which is no whole number of "
            f"{step_h * 60:g} minute steps. Change [time] step_minutes."
        )
    resampled = "" if abs(interval_h - step_h) < 1e-9 else ", resampled with the energy kept"
    notes.took(
        table,
        f"{len(energy_mwh):,} of {len(table):,} rows, {interval_h * 60:g} minutes each{resampled}",
    )
    running_mwh = np.concatenate([[0], np.cumsum(energy_mwh)])
    at_steps = np.interp(
        np.arange(steps + 1) * step_h, np.arange(len(running_mwh)) * interval_h, running_mwh
    )
    return np.round(np.diff(at_steps) / step_h, 7), taken.clock_change_h


@attrs.frozen
class _Clock:
    """The columns that say when: stamps (or a date and a time), or a date's parts, and a period."""

    stamp: tuple[int, ...]
    parts: tuple[int, ...]
    period: int | None
    minute: int | None = None

    @property
    def columns(self) -> list[int]:
        return [
            *self.stamp,
            *self.parts,
            *(at for at in (self.period, self.minute) if at is not None),
        ]

    @classmethod
    def find(cls, table: Table, values: int | None) -> "_Clock":
        headers = {at: header for at, header in enumerate(table.headers) if at != values}
        kinds = {
            at: table.time_kind(at) if header.has(*_TIME, "day", "start") else table.kinds[at]
            for at, header in headers.items()
        }

        def first(kind: str) -> tuple[int, ...]:
            # Starts before ends, and the local clock before UTC, which would need a zone.
            found = [at for at in headers if kinds[at] == kind]
            found.sort(key=lambda at: (headers[at].has(*_ENDING), headers[at].has("utc", "gmt")))
            return tuple(found[:1])

        numeric = [
            at
            for at in headers
            if table.kinds[at] == "number" and kinds[at] not in ("stamp", "date")
        ]
        by_name = {headers[at].joined: at for at in numeric}
        parts = tuple(by_name[name] for name in ("year", "month", "day") if name in by_name)
        periods = [
            at
            for at in numeric
            if (headers[at].has(*_PERIOD) or headers[at].joined in ("t", "h", "time"))
            and not headers[at].has(*_LOAD, "mw", "mwh", "kw", "kwh")
        ]
        period = periods[0] if periods else None
        dates = first("date") or first("stamp")
        if first("time"):
            return cls((*dates, *first("time")), parts * (len(parts) == 3 and not dates), None)
        if first("stamp") and not (period is not None and table.is_midnight(first("stamp")[0])):
            return cls(first("stamp"), (), None)
        if not dates and period is None:
            for at in (
                at for at in headers if kinds[at] == "text" and headers[at].has(*_TIME, "period")
            ):
                raise InputError(
                    f"{table.path}: the times in {headers[at].text!r} cannot be read. "
                    "Write them as 2024-01-31 13:00."
                )
        minute = by_name.get("minute") if period is not None else None
        return cls(dates, parts * (len(parts) == 3 and not dates), period, minute)

    def series(self, table: Table, step_h: float, order_matters: bool) -> Series:
        count = len(table)
        stamps = Stamps(np.zeros(count), np.full(count, np.nan), np.zeros(count, dtype=bool), "")
        if self.stamp:
            (stamps,) = table.stamps(self.stamp, order_matters=order_matters)
        if self.parts:
            stamps = attrs.evolve(stamps, clock_s=stamps.clock_s + _days(table, self.parts) * DAY_S)
        has_dates = bool(self.parts or (self.stamp and table.kinds[self.stamp[0]] != "time"))
        names = " and ".join(repr(table.headers[at].text) for at in self.columns)
        table.remarks.append(
            f"times from {names}{stamps.reading}" if names else "no times: a row is a step"
        )
        if self.period is None and self.columns:
            is_ending = table.headers[self.columns[-1]].has(*_ENDING) or None
            return Series(stamps, has_dates, is_ending=is_ending)
        if self.period is None:
            return Series(
                stamps, False, periods=np.arange(count, dtype=float), period_s=step_h * 3600
            )
        header, periods = table.headers[self.period], table.numbers(self.period)
        periods[~((periods >= 0) & (periods < 1e7))] = np.nan
        if np.isnan(periods).all():
            raise table.error(
                0, f"{header.text!r} holds no numbers. Number the periods of each day."
            )
        if self.minute is not None:
            periods = periods + table.numbers(self.minute, "h")
        if (periods % 1 > 0).any():  # hours with fractions
            return Series(
                attrs.evolve(stamps, clock_s=stamps.clock_s + np.round(periods * 3600)), has_dates
            )
        periods = periods - (np.nanmin(periods) >= 1)
        period_s = (
            3600.0 if header.has("hour", "he", "h", "hourending", "stunde") else step_h * 3600
        )
        if has_dates:
            a_day = min(
                (24, 48, 96, 144, 288), key=lambda n: abs(np.log(n / (np.nanmax(periods) + 1)))
            )
            period_s = DAY_S / a_day
        return Series(stamps, has_dates, periods=periods, period_s=period_s)


def _days(table: Table, parts: tuple[int, ...]) -> Array:
    days = []
    for row, numbers in enumerate(zip(*(table.numbers(at).tolist() for at in parts), strict=True)):
        try:
            days.append(day_number(datetime.date(*map(int, numbers))))
        except (ValueError, OverflowError):
            raise table.error(row, "its year, month and day are no date. Mend them.") from None
    return np.array(days, dtype=float)


def _value_column(table: Table, clock: _Clock, notes: Notes) -> int:
    headers = table.headers
    numeric = [
        at
        for at, kind in enumerate(table.kinds)
        if (kind == "number" or (kind == "nothing" and headers[at].has(*_LOAD)))
        and at not in clock.columns
        and not headers[at].has(*_PERIOD[:1], "id", "year")
    ]
    numeric = [at for at in numeric if headers[at].text] or numeric  # a frame's index has no name
    actual = [at for at in numeric if not headers[at].has(*_FORECAST)] or numeric
    likely = [at for at in actual if headers[at].has(*_LOAD)]
    if len(likely) == 1 and {*headers[likely[0]].stem} <= _PLAIN:
        actual = likely
    column = table.only(actual, "the load", "column")
    if forecasts := [
        headers[at].text for at in numeric if at != column and headers[at].has(*_FORECAST)
    ]:
        notes.warn(
            f"{table.path}: the load is taken from {headers[column].text!r}, not from "
            f"{forecasts[0]!r}. Set column to choose."
        )
    elif headers[column].has(*_FORECAST):
        notes.warn(f"{table.path}: the load is a forecast, {headers[column].text!r}.")
    return column
