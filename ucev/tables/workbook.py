"""A workbook as one grid for each sheet."""

import io
import re
import zipfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ucev.common import limits
from ucev.errors import InputError
from ucev.tables.grids import Grid, lines_of_values
from ucev.tables.workbook_faults import Faults, column_number, find_faults

_ZIP_START = b"PK\x03\x04"  # .xlsx, .xlsb and .ods
_XLS_START = b"\xd0\xcf\x11\xe0"
# In a sheet's XML. A cell that only has a style closes its own tag.
_CELL_WITH_A_VALUE = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')
_LATE_COLUMN_WITH_A_VALUE = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>')
_TAIL_BYTES = 1_000_000


def is_workbook(content: bytes) -> bool:
    """Whether a file's first bytes are those of a workbook."""
    return content.startswith((_ZIP_START, _XLS_START))


def workbook_grids(content: bytes, path: Path) -> list[Grid]:
    """A grid for each sheet. A broken or oversized workbook is an InputError."""
    import python_calamine

    try:
        archive = _open_archive(content, path) if content.startswith(_ZIP_START) else None
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
        faults = find_faults(archive) if archive else None
    except (
        python_calamine.CalamineError,
        zipfile.BadZipFile,
        ElementTree.ParseError,
        KeyError,
        ValueError,
    ) as error:
        raise InputError(
            f"{path}: not a readable workbook ({error}). Save it again as .xlsx."
        ) from None
    return [
        _sheet(name, rows, None if faults is None else faults.get(name, Faults()))
        for name, rows in sheets.items()
    ]


def _open_archive(content: bytes, path: Path) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    size = sum(part.file_size for part in archive.infolist())
    limits.refuse_above(limits.MAX_FILE_BYTES, size, f"{path}, unpacked", "Save it as CSV.")
    for part in archive.namelist():
        if "worksheets/" in part and part.endswith(".xml"):
            _refuse_far_cells(archive.read(part), path)
    return archive


def _refuse_far_cells(sheet: bytes, path: Path) -> None:
    """The reader lays out every cell up to the last one with a value, also the empty ones."""
    if not (found := _CELL_WITH_A_VALUE.findall(sheet[-_TAIL_BYTES:])):
        return
    last_row = int(found[-1][1])
    letters = {b"Z", *_LATE_COLUMN_WITH_A_VALUE.findall(sheet)}
    last_column = max(letters, key=lambda name: (len(name), name)).decode()
    cells = last_row * (column_number(last_column) + 1)
    if cells > len(sheet):  # otherwise they are really there
        remedy = f"Delete the stray cells, up to row {last_row:,} and column {last_column}."
        limits.refuse_above(limits.MAX_VALUES, cells, f"{path}, cells of a sheet", remedy)


def _sheet(name: str, rows: list[list[Any]], faults: Faults | None) -> Grid:
    """A sheet, with the text of each faulty cell put back. No `faults` means they are unknown."""
    if faults is not None:
        for (row, column), text in faults.cells.items():
            _put_cell(rows, row, column, text)
    return Grid(
        lines_of_values(rows, first_number=1),
        f"workbook, sheet {name!r}",
        sheet=name,
        line_word="row",
        is_uncalculated=faults is not None and faults.is_uncalculated,
        hides_errors=faults is None,
    )


def _put_cell(rows: list[list[Any]], row: int, column: int, text: str) -> None:
    while len(rows) <= row:
        rows.append([])
    while len(rows[row]) <= column:
        rows[row].append("")
    rows[row][column] = text
