"""What a case asks of a series, and what it gets back."""

import datetime
from pathlib import Path

import attrs
import numpy as np

from ucev.case.keys.schema import key
from ucev.common import limits
from ucev.common.arrays import Array
from ucev.errors import InputError
from ucev.tables.headers import Header
from ucev.tables.table import FileOptions, Table


@attrs.frozen(kw_only=True)
class SeriesKeys(FileOptions):
    """The keys that choose a series from a file."""

    file: Path | None = None
    column: str | None = None
    date: datetime.date | None = None
    days: int | None = key(default=None, at_least=1, at_most=limits.MAX_STEPS)
    hour_ending: bool | None = None
    peak_mw: float | None = key(default=None, above=0)


@attrs.frozen(kw_only=True)
class UnitKeys:
    """The keys that say what a series' numbers are in, as an entry of `columns` does."""

    unit: str | None = None
    scale: float | None = key(default=None, above=0)


@attrs.frozen(kw_only=True)
class Span:
    """Where a series lies in time, as far as its source tells."""

    hours: float
    begin_s: float | None = None
    """On the local clock: seconds from 1970, or from midnight if there are no dates."""
    end_s: float | None = None
    has_dates: bool = False
    begin_utc_s: float | None = None
    zone: str | None = None
    clock_changes: tuple[tuple[float, float], ...] = ()
    """For each: the hours from the start to its clock hour, and the hours that the clock jumps."""


@attrs.frozen
class Origin:
    """The column of a file that a series was taken from."""

    path: Path
    sheet: str | None
    header: str
    where: dict[str, str | tuple[str, ...]] | None

    @classmethod
    def of(
        cls, table: Table, column: int, where: dict[str, str | tuple[str, ...]] | None
    ) -> "Origin":
        """The origin of a table's column, in the rows that `where` keeps."""
        return cls(table.path, table.layout.grid.sheet, table.headers[column].text, where)


@attrs.frozen(kw_only=True)
class Request:
    """One series that is to be read."""

    label: str
    """What messages call it: "the load", or a dotted key."""
    key: str
    """The key's own name, which gives its unit."""
    keys: SeriesKeys
    step_h: float
    load: Span | None = None
    """What the series must line up with. None for the load itself."""
    names: tuple[str, ...] = ()
    """What its column is likely to be called."""
    at_least: float | None = None
    unit: str | None = None
    """That of the numbers, whatever the file says."""
    usual_unit: str | None = None
    """That of the numbers if their header names none, as actual values have their forecast's."""
    is_scaled: bool = False
    scale: float = 1.0
    """What it will be multiplied by, if that is known beforehand."""
    usual_day_first: bool | None = None
    """The load's `day_first`, for dates that do not tell."""
    load_origin: Origin | None = None
    """Where the load was taken from, if from a file."""
    load_peak_mw: float = 0.0
    clock_change_h: float = 2.0
    """The horizon's hour of a change of the clock, if it has one."""
    may_be_a_load: bool = False
    """Whether the key may hold a load of its own, as a scenario's does."""

    @property
    def is_energy(self) -> bool:
        """Whether the key is an energy, such as `inflow_mwh`."""
        unit = Header.of(self.key).unit
        return unit is not None and unit.measures == "energy"


@attrs.frozen(eq=False)
class Profile:
    """A series with one value for each step."""

    values: Array
    span: Span
    clock_change_h: float | None = None
    origin: Origin | None = None


def scale_factor(values: Array, peak_mw: float | None, scale: float | None) -> float:
    """What `peak_mw` or `scale` multiplies a series by. A fault is a ValueError."""
    if peak_mw is None:
        return scale or 1.0
    if scale is not None:
        raise ValueError("there is both peak_mw and scale. Keep one.")
    if values.max() <= 0:
        raise ValueError("it is never above 0, so peak_mw cannot scale it. Remove peak_mw.")
    return float(peak_mw / values.max())


def resampled(values: Array, interval_h: float, request: Request, table: Table) -> Array:
    """One value a step: the mean of `values` over it, or their sum if the key is an energy.

    `table` is where the values come from.
    """
    hours, step_h, source = len(values) * interval_h, request.step_h, table.path
    if request.load is not None and abs(hours - request.load.hours) > 1e-6:
        raise InputError(
            f"{source}: {request.label} covers {hours:g} h, in {len(values):,} values of "
            f"{interval_h * 60:g} minutes, but the horizon has {request.load.hours:g} h. "
            "Give it the same length, and times if a value is not one step."
        )
    steps = round(hours / step_h)
    if not steps or abs(steps * step_h - hours) > 1e-6:
        raise InputError(
            f"{source}: {request.label} covers {hours:g} h, which is no whole number of "
            f"{step_h * 60:g} minute steps. Change [time] step_minutes."
        )
    limits.refuse_above(limits.most_steps(), steps, f"{source}, steps", "Solve a shorter horizon.")
    if request.is_energy and abs(interval_h - step_h) > 1e-9:
        values = values * step_h / interval_h
        table.warnings.append(
            f"{source}: {request.label} is taken as the energy in each interval, and is added up "
            "or split to fit the steps. If it is a level, give one value a step."
        )
    running = np.concatenate([[0], np.cumsum(values * interval_h)])
    at_steps = np.interp(
        np.arange(steps + 1) * step_h, np.arange(len(running)) * interval_h, running
    )
    return np.asarray(np.round(np.diff(at_steps) / step_h, 7))
