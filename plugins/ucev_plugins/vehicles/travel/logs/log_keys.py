"""The keys with which a fleet names its charging log, and says how to read it."""

from pathlib import Path
from typing import Any, Literal

import attrs

import ucev

_COLUMN_KEYS = ("arrival", "departure", "duration", "energy")
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@attrs.frozen(kw_only=True)
class LogKeys(ucev.FileOptions):
    """A fleet's `log`. Columns that it does not name are found by their headers."""

    file: Path
    arrival: str | tuple[str, ...] | None = None
    departure: str | tuple[str, ...] | None = None
    duration: str | None = None
    energy: str | tuple[str, ...] | None = None
    energy_unit: str | None = None
    duration_unit: Literal["s", "min", "h", "days"] | None = None
    battery_kwh: str | None = None
    charge_kw: str | None = None
    """These two name the columns in which the vehicles differ."""
    replay: bool = False
    """Whether each day of the log is a scenario, with its real stays."""
    weekdays: tuple[str, ...] | str | None = None
    months: tuple[int, ...] | int | None = ucev.key(default=None, at_least=1, at_most=12)
    columns: dict[str, Any] | None = None
    """The keys for the times and the energy, written as for a table of rows."""

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.energy_unit is not None and self.energy_unit.lower() not in ("wh", "kwh", "mwh"):
            raise ValueError(f"energy_unit is {self.energy_unit!r}. Write Wh, kWh or MWh.")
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
        return tuple(_weekday_number(name) for name in names)


def _weekday_number(name: str) -> int:
    word = name.strip().lower()
    for number, day in enumerate(_WEEKDAYS):
        if len(word) >= 3 and day.startswith(word):
            return number
    raise ValueError(f'weekdays has {name!r}. Name the days, as in ["sat", "sun"].')


def without_columns(keys: LogKeys) -> LogKeys:
    """The same keys, with each entry of `columns` moved to the key that it stands for."""
    moved: dict[str, Any] = {}
    for name, entry in (keys.columns or {}).items():
        parts = entry if isinstance(entry, dict) else {"column": entry}
        key_for = {"column": name, "unit": f"{name}_unit"}
        for part, value in parts.items():
            if name not in _COLUMN_KEYS or key_for.get(part) not in attrs.fields_dict(LogKeys):
                raise ucev.InputError(
                    f"{keys.file}: columns.{name} is {entry!r}. A log takes a column for each of "
                    f"{', '.join(_COLUMN_KEYS)}, and a unit for the last two."
                )
            if getattr(keys, key_for[part]) is not None:
                raise ucev.InputError(f"{keys.file}: {key_for[part]} is in columns too. Keep one.")
            moved[key_for[part]] = value
    read = ucev.Row({"file": keys.file, **moved}, f"{keys.file}, columns").read(LogKeys)
    return attrs.evolve(keys, columns=None, **{name: getattr(read, name) for name in moved})
