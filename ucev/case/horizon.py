"""The steps of a case and the load in each."""

import attrs
import numpy as np

from ucev import limits
from ucev.arrays import Array
from ucev.case.document import Document
from ucev.case.schema import key, settings


@settings("time")
class TimeSettings:
    step_minutes: float = key(default=60.0, at_least=1, at_most=1440)
    clock_change_h: float = key(default=2.0, at_least=0)
    """In a horizon with a day of 23 or 25 hours: the clock hour, from its start, of the change."""


@settings("load")
class LoadSettings:
    mw: tuple[float, ...] | None = key(default=None, at_least=0)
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
    if not load.mw:
        raise table.error("there is no load. Give mw = [...], one value a step.")
    load_mw = np.array(load.mw)
    limits.refuse_above(
        limits.MAX_STEPS, len(load_mw), f"{table.place}, steps", "Solve a shorter horizon."
    )
    if load.peak_mw is not None:
        if load_mw.max() <= 0:
            raise table.error("the load is 0 throughout, so peak_mw cannot scale it. Remove it.")
        load_mw *= load.peak_mw / load_mw.max()
    load_mw.flags.writeable = False
    return Horizon(time.step_minutes / 60, load_mw, time.clock_change_h)
