"""Rows of a case that are given as a pandas frame."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from ucev.case.columns import advice
from ucev.case.columns.choice import Choice
from ucev.case.columns.keys import Key, best_fits, conventions_of, row_keys
from ucev.case.columns.rows import needs_names
from ucev.case.columns.values import values_by_row
from ucev.common.notes import Notes
from ucev.errors import InputError
from ucev.tables.grids import Grid, Lines, lines_of_values
from ucev.tables.headers import Header
from ucev.tables.layout import Layout
from ucev.tables.table import FileOptions, Table


def frame_rows(frame: Any, path: str, classes: Sequence[type], notes: Notes) -> list[Any]:
    """The keys of each row of a frame that stands for `[[path]]`. `classes` declare them.

    A column that is named as a key is taken as it stands. Any other is read as a file's would be.
    """
    source, keys = f"the frame of {path}", row_keys(classes)
    if frame.ndim != 2 or frame.columns.nlevels > 1:
        raise InputError(f"{source}: give a frame with one line of headers, and a row for each.")
    frame = _with_keys_from_index(frame, keys)
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"{source}: two columns are called {repeated!r}. Keep one.")
    rows = {
        number: {name: _value(value, keys[name]) for name, value in record.items() if name in keys}
        for number, record in enumerate(records_of(frame))
    }
    has_other_columns = not set(frame.columns) <= keys.keys()
    choice = _choice(frame, source, classes) if has_other_columns and rows else None
    if choice is not None:
        for number, converted in values_by_row(choice).items():
            rows[number] = converted | rows[number]
    if "name" in keys and not any("name" in values for values in rows.values()):
        _name_by_index(frame.index, rows, needs_names(classes), source, notes)
    if choice is not None:
        _finish_other_columns(choice, rows, notes)
    return list(rows.values())


def records_of(frame: Any) -> list[dict[Any, Any]]:
    """Each row of a frame as a dict, without its empty cells."""
    cells, is_filled = frame.astype(object).to_numpy(), frame.notna().to_numpy()
    return [
        dict(zip(frame.columns[filled], row[filled], strict=True))
        for row, filled in zip(cells, is_filled, strict=True)
    ]


def _value(value: Any, key: Key) -> Any:
    """One empty cell turns a column of whole numbers into floats, and bus 7 into 7.0."""
    is_whole = isinstance(value, float) and value.is_integer()
    return int(value) if is_whole and not key.is_number else value


def _with_keys_from_index(frame: Any, keys: Mapping[str, Key]) -> Any:
    """The frame with a column for each level of its index that holds a required key it lacks."""
    in_columns = {name for text in frame.columns for name in best_fits(Header.of(str(text)), keys)}
    for level, text in enumerate(frame.index.names):
        lacking = best_fits(Header.of(str(text or "")), keys).keys() - in_columns
        if any(keys[name].is_required or name == text == "name" for name in lacking):
            frame = frame.assign(**{text: frame.index.get_level_values(level)})
    return frame


def _name_by_index(
    index: Any, rows: Mapping[int, dict[str, Any]], are_needed: bool, source: str, notes: Notes
) -> None:
    if index.nlevels > 1:
        return
    if are_needed:
        for values, label in zip(rows.values(), index, strict=True):
            values["name"] = str(label)
    elif index.inferred_type == "string":
        notes.warn(
            f"{source}: these rows need no names, so its index is not read. To take it for "
            'their names, give frame.rename_axis("name").'
        )


@attrs.frozen(eq=False)
class _EveryRow(Layout):
    """A frame has no comments and no footer."""

    def rows(self, skipped: list[str], doubts: list[str] | None = None) -> Lines:
        return self.grid.lines()


def _choice(frame: Any, source: str, classes: Sequence[type]) -> Choice:
    """Which column is which key, as for a file with these headers. Raises if that is unclear."""
    cells = [[record.get(name) for name in frame.columns] for record in records_of(frame)]
    grid = Grid(lines_of_values(_with_python_floats(cells), 1), "a pandas frame", line_word="row")
    headers = [Header.of(str(name)) for name in frame.columns]
    table = Table(Path(source), _EveryRow(grid, headers, 0, 0), FileOptions(decimal="."))
    choice = Choice(table, row_keys(classes), {}, conventions_of(classes), takes_entries=False)
    if choice.doubts:
        raise InputError(
            f"{source}: {' '.join(choice.doubts)} Give each such column the name and the unit of "
            "its key, or drop it."
        )
    return choice


def _with_python_floats(cells: list[list[Any]]) -> list[list[Any]]:
    """A numpy float would be written out with the name of its type."""
    return [[float(cell) if isinstance(cell, float) else cell for cell in row] for row in cells]


def _finish_other_columns(choice: Choice, rows: dict[int, dict[str, Any]], notes: Notes) -> None:
    """Apply other programs' conventions to `rows`, and say what became of each column."""
    table, ignored = choice.table, choice.unread
    if choice.conventions is not None:
        used = choice.conventions.amend(table, choice.columns, ignored, rows)
        ignored = [column for column in ignored if column not in used]
    if ignored:
        notes.warn(f"{advice.ignored_warning(choice, ignored)} To read one, rename it to its key.")
    for name, column in choice.columns.items():
        if table.headers[column].text != name:
            table.remarks.append(f"{choice.label(column)!r} is {name}")
    notes.took(table)
