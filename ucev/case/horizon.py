"""The steps of a case and the load in each."""

import datetime
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from ucev.case.document import Document
from ucev.case.keys.row import Row
from ucev.case.keys.schema import key, keys_of, settings
from ucev.case.series.file import read_series_file
from ucev.case.series.from_pandas import is_pandas, one_column, read_pandas
from ucev.case.series.request import (
    Origin,
    Profile,
    Request,
    SeriesKeys,
    Span,
    UnitKeys,
    scale_factor,
)
from ucev.common import limits
from ucev.common.arrays import Array
from ucev.common.notes import Notes
from ucev.errors import InputError, suggest
from ucev.tables.times import DAY_S, day_number


@settings("time")
class TimeSettings:
    """The case's `[time]` table."""

    step_minutes: float = key(default=60.0, at_least=1, at_most=1440)
    clock_change_h: float = key(default=2.0, at_least=0)
    """In a horizon with a day of 23 or 25 hours: the clock hour, from its start, of the change."""


@settings("load")
class LoadSettings(SeriesKeys):
    """The case's `[load]` table: `mw` with one value a step, or the keys of a file."""

    mw: tuple[float, ...] | None = key(default=None, at_least=0)


@settings("load")
class LoadUnit(UnitKeys):
    """Further keys of `[load]`. Where a plugin has one of these names there, it is the plugin's."""


@attrs.frozen(eq=False)
class Horizon:
    """The length of a step, the load in each, and what other series need to line up with it."""

    step_h: float
    load_mw: Array
    clock_change_h: float
    span: Span
    load_keys: SeriesKeys
    load_origin: Origin | None
    load_factor: float
    """By which `peak_mw` or `scale` has multiplied the load."""
    load_unit: str | None


def read_horizon(document: Document, system_date: datetime.date | None = None) -> Horizon:
    """The steps and the load. `system_date` is the first day, if a `[system]` gives one."""
    time = document.table("time").read(TimeSettings)
    table, step_h = document.table("load"), time.step_minutes / 60
    unit_keys = _take_unit_keys(document)
    keys, profile = _read_load(table, unit_keys, step_h, document.notes)
    load_mw, span = profile.values, profile.span
    limits.refuse_above(
        limits.most_steps(), len(load_mw), f"{table.place}, steps", "Solve a shorter horizon."
    )
    try:
        factor = scale_factor(load_mw, keys.peak_mw, unit_keys.scale)
    except ValueError as error:
        raise table.error(str(error)) from None
    load_mw *= factor
    if keys.file and unit_keys.scale:
        document.notes.understood(keys.file, f"the load is multiplied by {factor:g}")
    load_mw.flags.writeable = False
    if system_date is not None and not span.has_dates:
        begin_s = day_number(system_date) * DAY_S
        span = attrs.evolve(
            span, begin_s=begin_s, end_s=begin_s + span.hours * 3600, has_dates=True
        )
    change_h = time.clock_change_h if profile.clock_change_h is None else profile.clock_change_h
    return Horizon(step_h, load_mw, change_h, span, keys, profile.origin, factor, unit_keys.unit)


def _take_unit_keys(document: Document) -> UnitKeys:
    """They leave the document, so that they do not apply again to a load that is written out."""
    table = document.table("load")
    others = [cls for cls in document.classes_at("load") if cls is not LoadUnit]
    given = {
        name: table.values[name]
        for name in table.values.keys() & keys_of(UnitKeys)
        if not any(name in keys_of(cls) for cls in others)
        and not document.classes_at(f"load.{name}")
    }
    for name in given:
        document.replace(table, name, None)
    if isinstance(nested := table.values.get("mw"), Mapping):
        given |= nested
    return attrs.evolve(table, values=given).read(UnitKeys)


def _read_load(
    table: Row, unit_keys: UnitKeys, step_h: float, notes: Notes
) -> tuple[LoadSettings, Profile]:
    given = table.values.get("mw")
    if isinstance(given, Mapping):
        table = _with_values(table, {**_file_keys(table, given), "mw": None})
    keys = _with_values(table, {"mw": None}).read(LoadSettings)
    request = Request(
        label="the load",
        key="load_mw",
        keys=keys,
        step_h=step_h,
        at_least=0,
        unit=unit_keys.unit,
        is_scaled=keys.peak_mw is not None or unit_keys.scale is not None,
    )
    if is_pandas(given):
        try:
            series = one_column(given, "mw")
            profile = None if keys.file else read_pandas(series, request, notes)
        except InputError as error:
            raise table.error(str(error)) from None
        if profile is not None:
            return keys, profile
        table = _with_values(table, {"mw": series})
    keys = table.read(LoadSettings)
    if keys.mw and keys.file:
        raise table.error("there is both mw and file. Keep one.")
    if keys.file:
        return keys, read_series_file(keys.file, request, notes)
    if not keys.mw:
        raise table.error('there is no load. Give mw = [...], one value a step, or file = "...".')
    if keys.column or keys.date or keys.days:
        raise table.error("column, date and days choose from a file. Give one, or leave them out.")
    if unit_keys.unit:
        raise table.error("unit is that of a file's column. To multiply mw, give scale instead.")
    return keys, Profile(np.array(keys.mw), Span(hours=len(keys.mw) * step_h))


def _file_keys(table: Row, given: Mapping[str, Any]) -> Mapping[str, Any]:
    """The load may be written like any other series: `mw = { file = "..." }`."""
    known = keys_of(SeriesKeys) | keys_of(UnitKeys)
    if unknown := sorted(given.keys() - known.keys()):
        raise table.error(f"unknown key mw.{unknown[0]}. {suggest(unknown[0], known)}")
    if table.values.get("file") is not None:
        raise table.error("there is both mw and file. Keep one.")
    return given


def _with_values(table: Row, changes: Mapping[str, Any]) -> Row:
    return attrs.evolve(table, values={**table.values, **changes})
