"""Rows of a case that stand in a table file."""

import math
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import attrs

from ucev.case.columns import advice
from ucev.case.columns.choice import Choice, Entry, read_entries
from ucev.case.columns.keys import Conventions, Key, conventions_of, fit, is_called, row_keys
from ucev.case.columns.units import Conversion, declared_conversion, usual_conversion
from ucev.case.keys.row import Row
from ucev.case.keys.schema import home_of, keys_of
from ucev.common.notes import Notes
from ucev.errors import InputError
from ucev.tables.headers import Header
from ucev.tables.reading import likeliest_sheet, read_sheets
from ucev.tables.table import FileOptions, Table
from ucev.tables.transposed import with_a_record_a_row

T = TypeVar("T")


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
                cell = self.values.get(name)
                text = f"{cell:g}" if isinstance(cell, float) else cell
                part = "value = ..." if cell is None else f'replace = {{ "{text}" = ... }}'
                entry = f'{name} = {{ column = "{self.choice.label(column)}", {part} }}'
                return f" Or say beside file what such cells mean: columns = {{ {entry} }}."
        return ""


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
    table.load(sorted({*choice.columns.values(), *choice.unread}))
    missing = [name for name in _surely_missing(choice, classes) if name not in set_keys]
    if choice.doubts:
        raise advice.refusal(choice, missing)

    rows = values_by_row(choice)
    if needs_names(classes):
        _number_the_nameless(choice, rows)
    _remark_on_columns(choice)
    ignored = choice.unread
    if conventions is not None:
        used = conventions.amend(table, choice.columns, choice.unread, rows)
        ignored = [column for column in ignored if column not in used]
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
        _FileRow(values, _place(table, number, values), source.folder, choice=choice)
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
    guessed = advice.guesses(choice, missing) if missing else {}
    return [name for name in missing if name in own or name in guessed]


def needs_names(classes: Sequence[type]) -> bool:
    """Whether each row of these classes must have a name."""
    fields = [keys_of(cls)["name"] for cls in classes if "name" in keys_of(cls)]
    return bool(fields) and all(field.default is attrs.NOTHING for field in fields)


def _conversion(choice: Choice, name: str) -> Conversion:
    key, entry = choice.keys[name], choice.entry(name)
    if entry.unit is not None:
        return declared_conversion(entry.unit, key, choice.keys)
    if name not in choice.columns:
        return Conversion(key.unit, key.unit)
    return usual_conversion(choice.table.headers[choice.columns[name]], key)


def values_by_row(choice: Choice) -> dict[int, dict[str, Any]]:
    """For each row's position in the table, its keys in their own units."""
    names = [name for name in (*choice.columns, *choice.entries) if choice.gives(name)]
    cells = {name: _cells(choice, name) for name in names}
    for name in cells:
        if choice.keys[name].is_number and (whole := _conversion(choice, name).times_key):
            cells[name] = _as_shares_of(choice, name, whole, cells)
    return {
        number: {name: column[number] for name, column in cells.items() if column[number] != ""}
        for number in range(len(choice.table))
    }


def _cells(choice: Choice, name: str) -> list[Any]:
    """A key's value in each row. What is no number stays text, for the error that it will raise."""
    table, entry = choice.table, choice.entry(name)
    if entry.is_constant:
        return [_converted(entry.value, choice, name)] * len(table)
    texts = table.texts(choice.columns[name])
    values: list[Any] = texts
    if choice.keys[name].is_number:
        conversion = _conversion(choice, name)
        numbers = table.numbers(choice.columns[name], conversion.to, conversion.written_in)
        factor = conversion.factor * (1 if entry.scale is None else entry.scale)
        values = [
            text if math.isnan(number) else _product(number, factor)
            for text, number in zip(texts, numbers.tolist(), strict=True)
        ]
    instead = {text: _converted(new, choice, name) for text, new in (entry.replace or {}).items()}
    if entry.value is not None:
        instead[""] = _converted(entry.value, choice, name)
    return [instead.get(text, value) for text, value in zip(texts, values, strict=True)]


def _converted(value: Any, choice: Choice, name: str) -> Any:
    """A number written in `columns` is in the unit of its entry, as the cells are."""
    entry = choice.entry(name)
    if not entry.settles_unit or isinstance(value, bool) or not isinstance(value, int | float):
        return value
    conversion = _conversion(choice, name)
    factor = conversion.factor * (1 if entry.scale is None else entry.scale)
    if conversion.to and conversion.written_in:
        factor *= conversion.written_in.size / conversion.to.size
    return _product(value, factor)


def _product(number: float, factor: float) -> float:
    # Rounding makes 0.07 of 100 MW the very same number as 7 MW.
    return number if factor == 1 else float(f"{number * factor:.15g}")


def _as_shares_of(
    choice: Choice, name: str, whole: str, cells: Mapping[str, list[Any]]
) -> list[Any]:
    if whole not in cells and choice.keys[whole].is_required:
        raise advice.refusal(choice, [whole])
    if whole not in cells or _conversion(choice, whole).times_key:
        raise InputError(
            f"{choice.table.path}: {name} is a share of {whole}, which the file does not give "
            f"outright. Give {whole} a column or a value in columns."
        )
    values = []
    for number, (share, size) in enumerate(zip(cells[name], cells[whole], strict=True)):
        if isinstance(share, int | float) and math.isfinite(share):
            if not isinstance(size, int | float):
                raise choice.table.error(
                    number, f"{name} is a share of {whole}, which is {size!r}. Write a number."
                )
            share = _product(share, size)
        values.append(share)
    return values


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


def _remark_on_columns(choice: Choice) -> None:
    table = choice.table
    for name, column in choice.columns.items():
        entry = choice.entry(name)
        if table.headers[column].text != name or entry.settles_unit:
            unit = f", in {entry.unit}" if entry.unit else ""
            scale = "" if entry.scale is None else f", times {entry.scale:g}"
            table.remarks.append(f"{choice.label(column)!r} is {name}{unit}{scale}")
        if entry.value is None:
            _warn_of_empty_cells(table, column, choice.keys[name])
    for name in choice.entries:
        if (entry := choice.entry(name)).is_constant:
            table.remarks.append(f"{name} is {entry.value} {entry.unit or ''}".strip())


def _warn_of_empty_cells(table: Table, column: int, key: Key) -> None:
    """An empty limit plainly means none. An empty cost may be a slip."""
    texts = table.texts(column)
    if "" not in texts:
        return
    where = f"{table.place(texts.index(''))}: {key.name} is empty"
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
