"""A series from a file, in any layout, as one value a step."""

import re
import zoneinfo
from pathlib import Path

import attrs

from ucev.case.series.bands import find_bands, profile_of_bands
from ucev.case.series.choosing import (
    chosen_sheet,
    is_the_loads_sheet,
    refuse_the_load,
    value_column,
)
from ucev.case.series.clock import LOAD_HEADERS, PERIOD_HEADERS, TIME_HEADERS, TimeColumns, Timing
from ucev.case.series.daily import is_daily, profile_of_days
from ucev.case.series.request import Origin, Profile, Request, resampled
from ucev.case.series.values import read_values, values_in_kind
from ucev.case.series.wide import unfold
from ucev.case.series.window import window
from ucev.common.notes import Notes
from ucev.errors import InputError
from ucev.tables.headers import Header
from ucev.tables.legend import noted_units
from ucev.tables.reading import read_sheets
from ucev.tables.table import Table
from ucev.tables.wide import WideTable, as_wide, upright

_POSITION = re.compile(r"(?i)column ?\d+")  # a column of a file with no header
_KNOWN = (*LOAD_HEADERS, *PERIOD_HEADERS, *TIME_HEADERS, "mw", "year", "month", "day")


def read_series_file(path: Path, request: Request, notes: Notes) -> Profile:
    """The series that `request` asks of a file. How it was read goes into `notes`."""
    sheet = _open(path, request)
    try:
        return _series_in(sheet, request, notes)
    except InputError as error:
        if below := sheet.layout.table_below():
            remedy = "If the series is in that one, give it a sheet or a file of its own."
            raise InputError(
                f"{error} Only the first table is read, and {below}. {remedy}"
            ) from None
        raise


def _series_in(sheet: Table, request: Request, notes: Notes) -> Profile:
    table, name = upright(sheet), request.keys.column
    wide, bands = as_wide(table), None
    if wide is not None and not _names_a_column(wide, name):
        table, timing = unfold(wide, request)
        column = len(table.headers) - 1
    elif bands := find_bands(table):
        named = None if name is None else table.named(name, "column")
        column = value_column(table, bands.columns, request) if named is None else named
        table.load([column])
    else:
        column, times = _load_values_and_times(table, request)
        request = _with_noted_zone(table, times, request)
        timing = times.timing(table, request)
    origin = Origin.of(table, column, sheet.options.where)
    refuse_the_load(table, origin, request)
    if bands:
        profile = profile_of_bands(table, bands, column, request)
    elif is_daily(timing, request):
        profile = profile_of_days(table, column, timing, request)
    else:
        profile = _profile_of_intervals(table, column, timing, request)
    notes.took(table)
    return attrs.evolve(profile, origin=origin)


def _open(path: Path, request: Request) -> Table:
    """The series' sheet. If that is the load's, it has the load's `where` unless it has its own."""

    def knows(header: Header) -> bool:
        return header.has(*_KNOWN) or header.text == request.keys.column

    table = chosen_sheet(read_sheets(path, knows, request.keys), request)
    if request.load_origin and request.keys.where is None and is_the_loads_sheet(table, request):
        options = attrs.evolve(request.keys, where=request.load_origin.where)
        return Table(path, table.layout, options)
    return table


def _load_values_and_times(table: Table, request: Request) -> tuple[int, TimeColumns]:
    """For a table with one interval a row: its column of values, and those of its times."""
    name = request.keys.column
    named = None if name is None else table.named(name, "column")
    times = TimeColumns.find(table, named)
    column = value_column(table, times.columns, request) if named is None else named
    table.load([column, *times.columns])
    return column, times


def _with_noted_zone(table: Table, times: TimeColumns, request: Request) -> Request:
    """The request, with the zone that the file's notes give its times, if the case gives none."""
    if request.keys.timezone is None and times.stamp:
        for text in noted_units(table.layout, times.stamp[0], below_too=False):
            if "/" in text and text in zoneinfo.available_timezones():
                return attrs.evolve(request, keys=attrs.evolve(request.keys, timezone=text))
    return request


def _profile_of_intervals(table: Table, column: int, timing: Timing, request: Request) -> Profile:
    numbers, is_energy = read_values(table, column, request)
    taken = window(table, timing, column, numbers, request)
    interval_h = taken.interval_s / 3600
    values = values_in_kind(numbers[taken.rows], is_energy, interval_h, request)
    values = resampled(values, interval_h, request, table)
    how = f"{len(taken.rows):,} of {len(table):,} values, {interval_h * 60:g} minutes each"
    if abs(interval_h - request.step_h) > 1e-9:
        how += ", resampled with the energy kept" if request.load is None else ", resampled"
    table.remarks.append(how)
    return Profile(values, taken.span, taken.clock_change_h)


def _names_a_column(wide: WideTable, name: str | None) -> bool:
    """Columns numbered 1 to 24 may be buses and not hours. They are if the case chooses one."""
    if name is None:
        return False
    if wide.labels is None:
        return _POSITION.fullmatch(name) is not None
    is_row = any(name == row.cells[at] for row in wide.rows for at in wide.name_columns())
    return not is_row and any(wide.table.headers[at].text == name for at in wide.columns)
