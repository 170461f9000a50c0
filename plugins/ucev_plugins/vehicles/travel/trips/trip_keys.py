"""The keys with which a fleet names its table of trips, and says how to read it."""

from pathlib import Path
from typing import Any

import attrs

import ucev
from ucev_plugins.vehicles.travel.logs.log_keys import weekday_number

HOME = "home"
AMOUNTS = ("energy", "distance", "soc_used", "soc_left")
"""The columns that can say what a trip takes, the best first."""
COLUMNS = ("vehicle", "date", "start", "end", *AMOUNTS, "destination", "weight", "weekday")


@attrs.frozen(kw_only=True)
class Column:
    """What `columns` says of one of them."""

    column: str | tuple[str, ...] | None = None
    unit: str | None = None
    scale: float = ucev.key(default=1.0, above=0)
    missing: tuple[float, ...] | float = ()
    """The codes that stand for no value."""

    @property
    def names(self) -> tuple[str, ...]:
        """The headers that it names."""
        return (self.column,) if isinstance(self.column, str) else self.column or ()


@attrs.frozen(kw_only=True)
class TripKeys(ucev.FileOptions):
    """A fleet's `trips`. Columns that it does not name are found by their headers."""

    file: Path
    columns: dict[str, Any] | None = None
    purposes: dict[str, str] | None = None
    """For a value in the column of destinations, the name of the place."""
    monday: int | None = ucev.key(default=None, at_least=0, at_most=7)
    """The number that stands for Monday in the column of weekdays."""
    weekdays: tuple[str, ...] | str | None = None

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        for name in self.columns or {}:
            if name not in COLUMNS:
                raise ValueError(f"unknown key columns.{name}. {ucev.suggest(name, COLUMNS)}")
        if self.weekday_numbers == ():
            raise ValueError("weekdays is empty. Name some, or leave it out to mean all.")

    @property
    def weekday_numbers(self) -> tuple[int, ...] | None:
        """The chosen days of the week, with Monday as 0."""
        names = (self.weekdays,) if isinstance(self.weekdays, str) else self.weekdays
        return None if names is None else tuple(map(weekday_number, names))

    def column(self, name: str) -> Column | None:
        """What the case says of a column. None if it says `false`, so that it is not read."""
        given = (self.columns or {}).get(name, {})
        if given is False:
            return None
        parts = given if isinstance(given, dict) else {"column": given}
        row, known = ucev.Row(parts, f"{self.file}, columns.{name}"), attrs.fields_dict(Column)
        for key in parts.keys() - known.keys():
            raise row.error(f"unknown key {key}. {ucev.suggest(key, known)}")
        return row.read(Column)
