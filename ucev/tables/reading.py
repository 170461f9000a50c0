"""Opening a file as a table, as JSON or as plain text, whatever its kind and encoding."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ucev.errors import InputError, suggest
from ucev.tables.delimited import delimited_grid
from ucev.tables.grids import Grid
from ucev.tables.header_search import find_layout
from ucev.tables.headers import Header
from ucev.tables.records import is_json, parse_json, record_grids
from ucev.tables.table import FileOptions, Table
from ucev.tables.text import decode, read_bytes, read_text
from ucev.tables.workbook import is_workbook, workbook_grids


def read_table(
    path: Path,
    knows: Callable[[Header], bool] = lambda _: False,
    options: FileOptions | None = None,
) -> Table:
    """Open a table: a CSV or other delimited file, a workbook, or JSON records.

    Args:
        path: The file. Its content decides its kind, and not its name.
        knows: Whether a header is one that you look for. This tells the header from titles and
            notes above it, and the right sheet from the others.
        options: What the user has said of the file.

    Returns:
        The table with its headers. Call `Table.load` before reading a column.

    Raises:
        InputError: If the file cannot be read or has no rows, or if the sheet is unclear.

    Example::

        table = ucev.read_table(path, knows=lambda header: header.has("power"))
        column = table.named("power", key="column")
        table.load([column])
        power_mw = table.numbers(column, to="MW")
    """
    return likeliest_sheet(read_sheets(path, knows, options or FileOptions()))


def read_sheets(path: Path, knows: Callable[[Header], bool], options: FileOptions) -> list[Table]:
    """A table for each sheet that has rows, or for the one that `options` names."""
    grids = read_grids(path, options.encoding)
    if options.sheet is not None and grids[0].sheet is not None:
        names = [grid.sheet or "" for grid in grids]
        if options.sheet not in names:
            raise InputError(f"{path}: no sheet {options.sheet!r}. {suggest(options.sheet, names)}")
        grids = [grids[names.index(options.sheet)]]
    layouts = [find_layout(grid, knows) for grid in grids]
    tables = [Table(path, layout, options) for layout in layouts if layout is not None]
    tables = [table for table in tables if any(table.layout.rows([]))]
    if not tables:
        raise InputError(f"{path}: there are no rows in it. Give a header, and rows below it.")
    return tables


def likeliest_sheet(tables: list[Table]) -> Table:
    """The table with most known headers, then one with numbers. A tie is an InputError."""

    def score(table: Table) -> tuple[int, bool]:
        return table.layout.known, "number" in table.kinds

    best = max(tables, key=score)
    tied = [table for table in tables if score(table) == score(best)]
    if len(tied) > 1:
        listed = " and ".join(repr(table.layout.grid.sheet) for table in tied)
        raise InputError(f'{best.path}: the sheets {listed} both fit. Say which: sheet = "...".')
    return best


def read_plain_text(path: Path) -> str:
    """Read a text file, in any encoding, and gzipped or not.

    Args:
        path: The file.

    Returns:
        Its text.

    Raises:
        InputError: If the file is missing, too large or no text.
    """
    return read_text(path).text


def read_json(path: Path) -> Any:
    """Read a JSON file, in any encoding, and gzipped or not.

    Args:
        path: The file. It may also be JSON Lines, with one value a line.

    Returns:
        Its content as dicts, lists and plain values. JSON Lines give a list.

    Raises:
        InputError: If the file is missing, too large or no valid JSON.
    """
    return parse_json(read_text(path).text, path)


def read_grids(path: Path, encoding: str | None) -> list[Grid]:
    """One grid for a text file, or one for each sheet. The content decides the kind of file."""
    content = read_bytes(path)
    if is_workbook(content):
        return workbook_grids(content, path)
    text = decode(content, path, encoding)
    del content  # a long log must not be held more often than needed
    if is_json(text.text, path):
        return record_grids(text, path)
    return [delimited_grid(text, path)]
