"""The entries of `columns`: reading them from a case, and writing them as a line to paste."""

import json
from collections.abc import Mapping
from typing import Any

import attrs
import tomli_w

from ucev.case.columns.header_units import meaning_of_scale
from ucev.case.columns.keys import Key
from ucev.case.columns.units import declared_conversion, unit_examples
from ucev.case.keys.row import Row
from ucev.case.keys.schema import keys_of
from ucev.errors import suggest
from ucev.tables.headers import Header

# What an offered line has where the user must fill something in. It is refused if it stays.
PLACEHOLDER = "..."


@attrs.frozen(kw_only=True)
class Entry:
    """What `columns` says of one key."""

    column: str | None = None
    unit: str | None = None
    scale: float | str | None = None
    """It is text only as the placeholder of an offered entry."""
    value: Any = None
    """For every row; or beside `column`, for its empty cells."""
    replace: dict[str, Any] | None = None
    """Values to take in place of cells with these texts."""

    @property
    def is_constant(self) -> bool:
        """Whether it gives every row one value, and reads no column."""
        return self.value is not None and self.column is None

    @property
    def parts(self) -> dict[str, Any]:
        """Those that are given, by name."""
        return attrs.asdict(self, filter=lambda _, part: part is not None)

    @property
    def factor(self) -> float:
        """What `scale` multiplies by."""
        return 1.0 if self.scale is None else float(self.scale)

    @property
    def settles_unit(self) -> bool:
        """Whether it says how the cells are converted."""
        return self.unit is not None or self.scale is not None


def read_entries(source: Row, keys: Mapping[str, Key]) -> dict[str, Entry | None]:
    """The `columns` among a file's options, by key. None is a key that is not to be read."""
    columns = source.values.get("columns")
    if columns is not None and not isinstance(columns, Mapping):
        raise source.error(f'columns is {columns!r}. Write columns = {{ key = "Header" }}.')
    entries = {}
    for name, given in (columns or {}).items():
        if name not in keys:
            is_reversed = isinstance(given, str) and given in keys
            remedy = f'The key comes first: {given} = "{name}".'
            raise source.error(
                f"unknown key columns.{name}. {remedy if is_reversed else suggest(str(name), keys)}"
            )
        row = Row({}, f"{source.place}, columns.{name}")
        entries[name] = None if given is False else _entry(given, row, keys[name], keys)
    return entries


def _entry(given: Any, row: Row, key: Key, keys: Mapping[str, Key]) -> Entry:
    if isinstance(given, str):
        given = {"column": given}
    if not isinstance(given, Mapping) or not given:
        raise row.error(
            f'it is {given!r}. Write a header in quotes, a position such as "column 2", '
            "a constant such as { value = 24 }, or false to read nothing."
        )
    for part in given:
        if part not in keys_of(Entry):
            raise row.error(f"unknown key {part!r}. {suggest(str(part), keys_of(Entry))}")
    if open_parts := what_to_fill_in(given, key):
        part, meaning = next(iter(open_parts.items()))
        raise row.error(f'{part} is still "{PLACEHOLDER}". In its place, write {meaning}.')
    entry = attrs.evolve(row, values=given).read(Entry)
    if entry.settles_unit and not key.takes_numbers:
        raise row.error(f"{key.name} is no number. Leave out unit and scale.")
    if entry.unit is not None:
        try:
            declared_conversion(entry.unit, key, keys)
        except ValueError as error:
            raise row.error(str(error)) from None
    return entry


def what_to_fill_in(parts: Mapping[str, Any], key: Key) -> dict[str, str]:
    """For each part of an entry that is left open, what belongs there, in words."""
    header = Header.of(str(parts.get("column", "the column")))
    constant = "{ value = ... } for the same in every row"
    otherwise = constant if key.is_required else "false to read none"
    meanings = {
        "column": f"the header of its column, or {otherwise}",
        "unit": f"the column's unit, such as {unit_examples(key)}",
        "scale": meaning_of_scale(header, key),
        "value": "its value",
    }
    found = {part: meaning for part, meaning in meanings.items() if parts.get(part) == PLACEHOLDER}
    replace = parts.get("replace")
    if isinstance(replace, Mapping) and PLACEHOLDER in replace.values():
        found["replace"] = f"the {key.name} that each such cell stands for"
    return found


def as_toml_line(entries: Mapping[str, Entry | None]) -> str:
    """`columns = { ... }`, to paste into a case file."""
    plain: dict[str, Any] = {}
    for name, entry in entries.items():
        plain[name] = False if entry is None else _as_written(entry)
    return f"columns = {_inline(plain)}"


def _as_written(entry: Entry) -> Any:
    parts = entry.parts
    if parts.keys() == {"column"}:
        return entry.column
    return parts or False


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_toml_key(str(name))} = {_inline(inner)}" for name, inner in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()


def _toml_key(name: str) -> str:
    needs_no_quotes = name.isascii() and name.isidentifier()
    return name if needs_no_quotes else json.dumps(name, ensure_ascii=False)
