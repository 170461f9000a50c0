"""The steps of a case and the load in each."""

import datetime
from pathlib import Path

import attrs
import numpy as np

from ucev import limits
from ucev.arrays import Array
from ucev.case.document import Document
from ucev.case.load_file import read_load
from ucev.case.schema import key, settings
from ucev.tables.table import FileOptions


@settings("time")
class TimeSettings:
    step_minutes: float = key(default=60.0, at_least=1, at_most=1440)
    clock_change_h: float = key(default=2.0, at_least=0)
    """In a horizon with a day of 23 or 25 hours: the clock hour, from its start, of the change."""


@settings("load")
class LoadSettings(FileOptions):
    mw: tuple[float, ...] | None = key(default=None, at_least=0)
    file: Path | None = None
    column: str | None = None
    date: datetime.date | None = None
    days: int | None = key(default=None, at_least=1, at_most=limits.MAX_STEPS)
    hour_ending: bool | None = None
    peak_mw: float | None = key(default=None, above=0)


@attrs.frozen(eq=False)
class Horizon:
    step_h: float
    load_mw: Array
    clock_change_h: float


def read_horizon(document: Document) -> Horizon:
    time = document.table("time").read(TimeSettings)
    table = document.table("load")
    load = table.read(LoadSettings)
    step_h, change_h = time.step_minutes / 60, None
    if load.mw and load.file:
        raise table.error("there is both mw and file. Keep one.")
    if load.file:
        where = (load.file, load, load.column, load.date, load.days, load.hour_ending)
        load_mw, change_h = read_load(*where, step_h, document.notes)
    elif not load.mw:
        raise table.error('there is no load. Give mw = [...], one value a step, or file = "...".')
    elif load.column or load.date or load.days:
        raise table.error("column, date and days choose from a file. Give one, or leave them out.")
    else:
        load_mw = np.array(load.mw)
    limits.refuse_above(
        limits.MAX_STEPS, len(load_mw), f"{table.place}, steps", "Solve a shorter horizon."
    )
    if load.peak_mw is not None:
        if load_mw.max() <= 0:
            raise table.error("the load is 0 throughout, so peak_mw cannot scale it. Remove it.")
        load_mw *= load.peak_mw / load_mw.max()
    load_mw.flags.writeable = False
    return Horizon(step_h, load_mw, time.clock_change_h if change_h is None else change_h)
