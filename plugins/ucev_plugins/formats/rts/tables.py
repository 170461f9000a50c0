"""The CSV files of a folder in the RTS-GMLC layout: its tables, and its series."""

import datetime
import functools
import math
import re
from collections.abc import Callable
from pathlib import Path

import attrs
import numpy as np

import ucev
from ucev import Array

_EMPTY = ("", "na", "n/a", "nan")
_DAY_S = 86_400


@attrs.frozen(eq=False)
class Record:
    """One row of a table. An optional cell may be empty, or its column absent."""

    table: ucev.Table
    row: int
    columns: dict[str, int]
    numbers: Callable[[int], Array]

    def has(self, name: str) -> bool:
        """Whether the cell of that column holds anything."""
        return self.column(name) is not None and self.text(name).lower() not in _EMPTY

    def column(self, name: str) -> int | None:
        """Its position. A header may differ in capitals and marks, or have a unit added."""
        at = self.columns.get(name)
        return self.columns.get(_plain(name)) if at is None else at

    def text(self, name: str) -> str:
        """A cell as written, but 7 for 7.0, which is how a spreadsheet may save a bus's number."""
        text = self.table.texts(self._needed_column(name))[self.row]
        return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text

    def _needed_column(self, name: str) -> int:
        if (at := self.column(name)) is None:
            raise ucev.InputError(
                f"{self.table.path}: the column {name!r} is missing. Keep RTS-GMLC's headers."
            )
        return at

    def number(self, name: str, default: float | None = None) -> float:
        """A cell's number. Without a `default`, an empty cell is an error."""
        if default is not None and not self.has(name):
            return default
        text = self.text(name)
        value = float(self.numbers(self._needed_column(name))[self.row])
        if math.isnan(value):
            raise self.table.error(self.row, f"{name} is {text!r}. Write a number.")
        return value


@functools.cache
def _plain(header: str) -> str:
    return re.sub(r"[\W_]+", " ", header.casefold()).strip()


def read_records(path: Path, *expected: str) -> list[Record]:
    """The rows of a table. The `expected` headers tell the header from rows that are all text."""
    table = ucev.read_table(path, lambda header: _plain(header.text) in map(_plain, expected))
    table.load(range(len(table.headers)))
    texts = [header.text for header in table.headers]
    without_unit = [re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", text) for text in texts]
    columns: dict[str, int] = {}
    for spellings in (map(_plain, without_unit), map(_plain, texts), texts):  # the last ones win
        columns |= {spelling: at for at, spelling in enumerate(spellings)}
    numbers = functools.cache(table.numbers)
    return [Record(table, row, columns, numbers) for row in range(len(table))]


def optional_records(path: Path, *expected: str) -> list[Record]:
    """Likewise, but the file may be absent, or be a header alone."""
    lines = path.read_bytes().splitlines() if path.is_file() else []
    has_rows = sum(bool(line.strip(b" \t,;\0")) for line in lines) > 1
    return read_records(path, *expected) if has_rows else []


class Series:
    """The chosen days of each day-ahead series, or of each real-time one in the same steps."""

    def __init__(
        self, folder: Path, date: datetime.date, days: int, is_real_time: bool = False
    ) -> None:
        self.step_s, self._is_real_time = _period_s(folder), is_real_time
        self._dates = [date + datetime.timedelta(days=day) for day in range(days)]
        self._files: dict[Path, list[list[Record]]] = {}
        self._used: set[tuple[str, str]] = set()
        pointers = read_records(
            folder / "timeseries_pointers.csv", "Simulation", "Object", "Parameter", "Data File"
        )
        self._paths = {
            (row.text("Object"), row.text("Parameter")): _found(folder, row.text("Data File"))
            for row in pointers
            if row.text("Simulation") == ("REAL_TIME" if is_real_time else "DAY_AHEAD")
        }
        if is_real_time:  # these files are large, so many copies leave them out
            self._paths = {key: path for key, path in self._paths.items() if path.is_file()}

    def has(self, name: str, parameter: str) -> bool:
        """Whether a generator or an area has such a series."""
        return (name, parameter) in self._paths

    def unused(self) -> list[tuple[str, str]]:
        """The object and the parameter of each series that `mw` has not been asked for."""
        return [key for key in self._paths if key not in self._used]

    def having(self, parameter: str) -> list[str]:
        """The objects that have such a series."""
        return [name for name, own in self._paths if own == parameter]

    def mw(self, name: str, parameter: str, or_column: str | None = None) -> Array:
        """One value a step. The column is headed by the object's name, or else by `or_column`."""
        path = self._paths[name, parameter]
        self._used.add((name, parameter))
        if path not in self._files:
            self._files[path] = self._chosen_days(path)
        days = self._files[path]
        if days[0][0].column("Period") is not None:
            column = or_column if or_column and days[0][0].column(name) is None else name
            mw = [row.number(column) for day in days for row in day]
        else:
            periods = range(
                1, sum(header.text.isdigit() for header in days[0][0].table.headers) + 1
            )
            mw = [day[0].number(str(period)) for day in days for period in periods]
        return np.asarray(np.reshape(mw, (len(days) * len(self._periods), -1)).mean(axis=1))

    def constant(self, mw: float) -> Array:
        """The same value in every step."""
        return np.full(len(self._dates) * len(self._periods), mw)

    @property
    def _periods(self) -> range:
        return range(1, _DAY_S // self.step_s + 1)

    def _chosen_days(self, path: Path) -> list[list[Record]]:
        """For each day, its rows in order: one a period, or one with a column for each period."""
        rows = read_records(path, "Year", "Month", "Day", "Period")
        by_day: dict[str, dict[float, Record]] = {}
        stamps = [_numbers(rows, name) for name in ("Year", "Month", "Day")]
        as_text = functools.cache("{:.0f}-{:02.0f}-{:02.0f}".format)
        for row, day, period in zip(
            rows, map(as_text, *stamps), _numbers(rows, "Period", 1), strict=True
        ):
            by_day.setdefault(day, {})[period] = row
        has_row_a_period = rows[0].column("Period") is not None
        if has_row_a_period:
            last = int(max(max(day) for day in by_day.values()))
        else:
            last = sum(header.text.isdigit() for header in rows[0].table.headers)
        is_finer = self._is_real_time and last % len(self._periods) == 0
        count = last if is_finer else len(self._periods)
        periods = range(1, count + 1 if has_row_a_period else 2)
        if last > count or (last < count and not has_row_a_period):
            raise ucev.InputError(
                f"{path}: a day has {last:g} periods, but periods of {self.step_s} s make "
                f"{len(self._periods)}. Set Period_Resolution in simulation_objects.csv."
            )
        for date in self._dates:
            if not by_day.get(str(date), {}).keys() >= set(periods):
                raise ucev.InputError(
                    f"{path}: {date} is not all there. Choose from {min(by_day)} to {max(by_day)}."
                )
        return [[by_day[str(date)][period] for period in periods] for date in self._dates]


def _numbers(rows: list[Record], name: str, default: float | None = None) -> list[float]:
    """A whole column at once, as a year has many rows."""
    at = rows[0].column(name)
    if at is None or np.isnan(values := rows[0].numbers(at)).any():
        return [row.number(name, default) for row in rows]
    return list(values.tolist())


def _period_s(folder: Path) -> int:
    path = folder / "simulation_objects.csv"
    for row in optional_records(path, "Simulation_Parameters", "DAY_AHEAD", "REAL_TIME"):
        if row.table.texts(0)[row.row] == "Period_Resolution":
            seconds = row.number("DAY_AHEAD")
            if seconds < 60 or _DAY_S % seconds:
                raise row.table.error(
                    row.row, f"Period_Resolution is {seconds:g}. Give seconds that divide a day."
                )
            return int(seconds)
    return 3600


def _found(folder: Path, relative: str) -> Path:
    """The pointers say HYDRO where the folder is Hydro, which matters outside Windows."""
    for part in Path(relative.replace("\\", "/")).parts:
        exact = folder / part
        alike = (path for path in folder.glob("*") if path.name.lower() == part.lower())
        folder = exact if exact.exists() else next(alike, exact)
    return folder
