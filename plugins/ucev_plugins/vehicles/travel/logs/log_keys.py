"""The keys with which a fleet names its charging log, and says how to read it."""

import datetime
import re
from pathlib import Path
from typing import Any

import attrs

import ucev

_TIME_KEYS = ("arrival", "departure")
# For each column of numbers: what its unit may measure, and units to suggest.
_NUMBER_KEYS = {
    "duration": (("time",), '"s", "min", "15 min", "h" or "days"'),
    "energy": (("energy", "power"), '"Wh", "kWh" or "MWh"'),
    "battery_kwh": (("energy",), '"Wh" or "kWh"'),
    "charge_kw": (("power",), '"W" or "kW"'),
}
_COUNT_AND_UNIT = re.compile(r"([1-9]\d*)? ?(.*)", re.DOTALL)  # "min" or "15 min"
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@attrs.frozen(kw_only=True)
class LogKeys(ucev.FileOptions):
    """A fleet's `log`. Columns that it does not name are found by their headers."""

    file: Path
    arrival: str | tuple[str, ...] | None = None
    departure: str | tuple[str, ...] | None = None
    duration: str | None = None
    energy: str | tuple[str, ...] | None = None
    energy_unit: str | None = None
    duration_unit: str | None = None
    battery_kwh: str | None = None
    charge_kw: str | None = None
    """These two name the columns in which the vehicles differ."""
    replay: bool = False
    """Whether each day of the log is a scenario, with its real stays."""
    start: datetime.date | None = None
    """The day of the log with which a simulation's replay begins."""
    weekdays: tuple[str, ...] | str | None = None
    months: tuple[int, ...] | int | None = ucev.key(default=None, at_least=1, at_most=12)
    columns: dict[str, Any] | None = None
    """The keys that name columns, written as for a table of rows: with a unit or a scale."""

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        for name, text in (("energy", self.energy_unit), ("duration", self.duration_unit)):
            _unit_for(name, text, f"{name}_unit")
        lists = [
            key for key in (self.arrival, self.departure, self.energy) if isinstance(key, tuple)
        ]
        if any(len(names) not in (1, 2) for names in lists):
            raise ValueError(
                "arrival, departure and energy each name one column, or a list of two."
            )
        for key in ("battery_kwh", "charge_kw"):
            if (column := getattr(self, key)) is not None and column.isdecimal():
                raise ValueError(
                    f"{key} names a column here. Write a number in the fleet's own row."
                )
        if () in (self.weekday_numbers, self.months):
            raise ValueError("weekdays or months is empty. Name some, or leave it out to mean all.")

    @property
    def weekday_numbers(self) -> tuple[int, ...] | None:
        """The chosen days of the week, with Monday as 0."""
        if self.weekdays is None:
            return None
        names = (self.weekdays,) if isinstance(self.weekdays, str) else self.weekdays
        return tuple(weekday_number(name) for name in names)


def weekday_number(name: str, key: str = "weekdays") -> int:
    """With Monday as 0. Raises `ValueError` if `name` is no day of the week."""
    word = name.strip().lower()
    for number, day in enumerate(WEEKDAYS):
        if len(word) >= 3 and day.startswith(word):
            return number
    raise ValueError(f'{key} has {name!r}. Name the days, as in ["sat", "sun"].')


@attrs.frozen
class Measure:
    """What the case says that a column's numbers are in."""

    unit: Any = None
    """As a `Header` has it."""
    scale: float | None = None

    @property
    def is_given(self) -> bool:
        """Whether the case says anything."""
        return self.unit is not None or self.scale is not None

    def unit_of(self, table: ucev.Table, column: int, like: str) -> Any:
        """The case's unit; or else the column's own, if it measures what `like` does; or None."""
        own = table.unit_of(column)
        return self.unit or (own if own and own.measures == unit_named(like).measures else None)

    def numbers(self, table: ucev.Table, column: int, to: str) -> ucev.Array:
        """A loaded column in the unit `to`. A scale overrules a header's unit of another kind."""
        written_in = self.unit_of(table, column, to) or (to if self.scale else None)
        return table.numbers(column, to, written_in) * (self.scale or 1)

    def in_words(self, table: ucev.Table, column: int, to: str) -> str:
        """The end of a remark on how a column is read."""
        unit = self.unit_of(table, column, to)
        scaled = f", times {self.scale:g}" if self.scale else ""
        return f", in {unit.symbol}{scaled}" if unit else scaled or f", in {to} (assumed)"


def unit_named(text: str) -> Any:
    """The unit that a text such as "kWh" names, or None."""
    return ucev.Header.of(f"({text})").unit


def _unit_for(name: str, text: str | None, key: str) -> Any:
    """The unit of the column `name`, which the case gives under `key`."""
    if text is None:
        return None
    measures, examples = _NUMBER_KEYS[name]
    count, word = _COUNT_AND_UNIT.findall(text.strip())[0]
    unit = unit_named("days" if word == "day" else word)
    if unit is None or unit.measures not in measures:
        raise ValueError(f"{key} is {text!r}. Write {examples}, or give a scale in columns.{name}.")
    return attrs.evolve(unit, symbol=text, size=int(count) * unit.size) if count else unit


@attrs.frozen(kw_only=True)
class _Entry:
    """What `columns` says of one key."""

    column: str | tuple[str, ...] | None = None
    unit: str | None = None
    scale: float | None = ucev.key(default=None, above=0)


def without_columns(keys: LogKeys) -> tuple[LogKeys, dict[str, Measure]]:
    """The same keys, with the names in `columns` moved to theirs; and each number's measure."""
    units = {"energy": keys.energy_unit, "duration": keys.duration_unit}
    measures = {name: Measure(_unit_for(name, units.get(name), name)) for name in _NUMBER_KEYS}
    moved: dict[str, Any] = {}
    for name, given in (keys.columns or {}).items():
        parts = given if isinstance(given, dict) else {"column": given}
        row = ucev.Row(parts, f"{keys.file}, columns.{name}")
        known = attrs.fields_dict(_Entry) if name in _NUMBER_KEYS else ("column",)
        if name not in (*_TIME_KEYS, *_NUMBER_KEYS) or not parts.keys() <= {*known}:
            raise row.error(
                f"it is {given!r}. A log takes a column for each of {', '.join(_TIME_KEYS)}; and "
                f"a column, a unit and a scale for each of {', '.join(_NUMBER_KEYS)}."
            )
        entry = row.read(_Entry)
        if entry.column is not None and getattr(keys, name) is not None:
            raise row.error(f"{name} names a column too. Keep one.")
        if entry.unit is not None and units.get(name) is not None:
            raise row.error(f"{name}_unit gives a unit too. Keep one.")
        if entry.column is not None:
            moved[name] = entry.column
        if name in _NUMBER_KEYS:
            try:
                unit = _unit_for(name, entry.unit, "unit") or measures[name].unit
            except ValueError as error:
                raise row.error(str(error)) from None
            measures[name] = Measure(unit, entry.scale)
    read = ucev.Row({"file": keys.file, **moved}, f"{keys.file}, columns").read(LogKeys)
    named = {name: getattr(read, name) for name in moved}
    return attrs.evolve(keys, columns=None, **named), measures
