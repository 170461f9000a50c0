"""Rows of a case that stand in a table file."""

import math
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import attrs

from ucev.case.columns import advice
from ucev.case.columns.choice import Choice
from ucev.case.columns.entries import PLACEHOLDER, Entry, read_entries
from ucev.case.columns.keys import Conventions, Key, conventions_of, fit, is_called, row_keys
from ucev.case.columns.values import values_by_row
from ucev.case.keys.row import Row
from ucev.case.keys.schema import home_of, keys_of
from ucev.common.notes import Notes
from ucev.errors import InputError
from ucev.tables.cells import is_word
from ucev.tables.headers import Header
from ucev.tables.reading import likeliest_sheet, read_sheets
from ucev.tables.table import FileOptions, Table
from ucev.tables.transposed import with_a_record_a_row

T = TypeVar("T")
_MOST_REPLACED = 100


@attrs.frozen(kw_only=True)
class _RowFile(FileOptions):
    file: Path


@attrs.frozen(eq=False)
class _FileRow(Row):
    """A row whose errors offer `columns`.

    What is missing shows only on reading, as a change or a vehicle type may yet give a key, and
    the family that needs it may not be selected.
    """

    choice: Choice = attrs.field(kw_only=True, repr=False)
    number: int = attrs.field(kw_only=True)
    """Its position in the table."""

    def read(self, cls: type[T], defaults: Mapping[str, Any] | None = None) -> T:
        try:
            return super().read(cls, defaults)
        except InputError as error:
            given = {**(defaults or {}), **self.values}
            if missing := [name for name in _missing(self.choice, [cls]) if name not in given]:
                raise advice.refusal(self.choice, missing) from None
            raise InputError(f"{error}{self._remedy_in_columns(str(error))}") from None

    def _remedy_in_columns(self, message: str) -> str:
        """For an error about one cell: how to read such cells as something else."""
        for name, column in self.choice.columns.items():
            if message.startswith(f"{self.place}: {name} is "):
                remedy = advice.offer(self.choice, {name: self._entry_for_cell(name, column)})
                return f" Or say in columns what such cells mean. {remedy}"
        return ""

    def _entry_for_cell(self, name: str, column: int) -> Entry:
        entry = attrs.evolve(self.choice.entry(name), column=self.choice.label(column))
        texts, value = self.choice.table.texts(column), self.values.get(name)
        text = texts[self.number]
        if not text:
            return attrs.evolve(entry, value=PLACEHOLDER)
        if isinstance(value, float) and value > 0 and math.isfinite(value):  # such as 92 for 92 %
            return attrs.evolve(entry, unit=PLACEHOLDER)
        alike = [text, *(filter(is_word, texts) if self.choice.keys[name].is_number else ())]
        replace = dict.fromkeys(alike[:_MOST_REPLACED], PLACEHOLDER) | (entry.replace or {})
        return attrs.evolve(entry, replace=replace)


def read_rows(
    source: Row, classes: Sequence[type], notes: Notes, set_keys: Collection[str] = ()
) -> list[Row]:
    """The rows of the file that `source` names, with `columns` and the other options beside it.

    `classes` declare the rows' keys. `set_keys` are those that the case's changes will set.
    """
    options, keys = source.read(_RowFile), row_keys(classes)
    entries, conventions = read_entries(source, keys), conventions_of(classes)
    table = _open(options, keys, entries, conventions)
    choice = Choice(table, keys, entries, conventions)
    missing = [name for name in _surely_missing(choice, classes) if name not in set_keys]
    if choice.doubts:
        raise advice.refusal(choice, missing)

    rows = _without_empty_rows(choice, values_by_row(choice))
    if needs_names(classes):
        _number_the_nameless(choice, rows)
    _remark_on_columns(choice, list(rows))
    ignored = choice.unread
    if conventions is not None:
        used = conventions.amend(table, choice.columns, choice.unread, rows)
        ignored = [column for column in ignored if column not in used]
    if not missing and (warning := advice.suspect_warning(choice)):
        notes.warn(warning)
    if ignored and missing:  # the advice comes with the error
        notes.warn(advice.ignored_warning(choice, ignored))
    elif ignored:
        notes.warn(advice.advised_warning(choice, ignored, set_keys))
    exact = [name for name, column in choice.columns.items() if table.headers[column].text == name]
    table.remarks.append(f"{len(rows):,} rows")
    if exact:
        table.remarks.append(f"columns: {', '.join(exact)}")
    notes.took(table)
    return [
        _FileRow(values, _place(table, number, values), source.folder, choice=choice, number=number)
        for number, values in rows.items()
    ]


def _place(table: Table, number: int, values: Mapping[str, Any]) -> str:
    return f"{table.place(number)} ({values['name']})" if "name" in values else table.place(number)


def _open(
    options: _RowFile,
    keys: Mapping[str, Key],
    entries: Mapping[str, Entry | None],
    conventions: Conventions | None,
) -> Table:
    names = [entry.column for entry in entries.values() if entry and entry.column]
    if conventions is not None:
        names += [name for others in conventions.other_names.values() for name in others]

    def knows(header: Header) -> bool:
        fits = any(fit(header, key, keys) for key in keys.values())
        return fits or any(is_called(header, name) for name in names)

    sheets = read_sheets(options.file, knows, options)
    return likeliest_sheet([with_a_record_a_row(table, knows) for table in sheets])


def _missing(choice: Choice, classes: Sequence[type]) -> list[str]:
    """The required keys of these classes that neither a column nor a constant gives."""
    return [
        name
        for name, key in row_keys(classes).items()
        if key.is_required and name in choice.keys and name != "name" and not choice.gives(name)
    ]


def _surely_missing(choice: Choice, classes: Sequence[type]) -> list[str]:
    """Those of the class that the file is named for, and any that a column seems to hold."""
    missing = _missing(choice, classes)
    own = _missing(choice, [cls for cls in classes if home_of(cls).file_key])
    known = advice.known_entries(choice) if missing else {}
    return [name for name in missing if name in own or name in known]


def needs_names(classes: Sequence[type]) -> bool:
    """Whether each row of these classes must have a name."""
    fields = [keys_of(cls)["name"] for cls in classes if "name" in keys_of(cls)]
    return bool(fields) and all(field.default is attrs.NOTHING for field in fields)


def _without_empty_rows(
    choice: Choice, rows: dict[int, dict[str, Any]]
) -> dict[int, dict[str, Any]]:
    """A longer table beside this one leaves lines in which no key has a cell."""
    if all(header.text for header in choice.table.headers):  # no empty column parts two tables
        return rows
    columns = [choice.table.texts(column) for column in choice.columns.values()]
    kept = {at: values for at, values in rows.items() if any(texts[at] for texts in columns)}
    if kept and len(kept) < len(rows):
        choice.table.remarks.append(f"left out: {len(rows) - len(kept)} rows that give no key")
    return kept or rows


def _number_the_nameless(choice: Choice, rows: Mapping[int, dict[str, Any]]) -> None:
    table = choice.table
    taken = {values.get("name") for values in rows.values()}
    nameless = [number for number, values in rows.items() if "name" not in values]
    for number in nameless:
        name = str(number + 1)
        rows[number]["name"] = f"row {name}" if name in taken else name
    if nameless and "name" in choice.columns:
        table.warnings.append(
            f"{table.place(nameless[0])}: name is empty (in {len(nameless)} of {len(rows)} rows), "
            "so the row's number is its name. Check that it is no total."
        )
    elif nameless:
        table.remarks.append("no column of names, so the rows are numbered from 1")


def _remark_on_columns(choice: Choice, rows: list[int]) -> None:
    table = choice.table
    for name, column in choice.columns.items():
        entry = choice.entry(name)
        if table.headers[column].text != name or entry.settles_unit:
            unit = f", in {entry.unit}" if entry.unit else ""
            scale = "" if entry.scale is None else f", times {entry.factor:g}"
            table.remarks.append(f"{choice.label(column)!r} is {name}{unit}{scale}")
        if entry.value is None:
            _warn_of_empty_cells(table, column, choice.keys[name], rows)
    for name in choice.entries:
        if (entry := choice.entry(name)).is_constant:
            table.remarks.append(f"{name} is {entry.value} {entry.unit or ''}".strip())


def _warn_of_empty_cells(table: Table, column: int, key: Key, rows: list[int]) -> None:
    """An empty limit plainly means none. An empty cost may be a slip."""
    texts = [table.texts(column)[row] for row in rows]
    if "" not in texts:
        return
    where = f"{table.place(rows[texts.index('')])}: {key.name} is empty"
    where += f" (in {texts.count('')} of {len(texts)} rows)"
    if isinstance(key.default, float) and math.isfinite(key.default):
        table.warnings.append(
            f"{where}, and is taken as {key.default:g}. Write that, if you mean it, in the file "
            f"or as the value of columns.{key.name}, beside its column."
        )
    elif key.is_number and table.layout.grid.hides_errors:
        table.warnings.append(
            f"{where}. In this kind of workbook an error such as #REF! looks empty too. "
            "Check the cell, or save the file as .xlsx."
        )
