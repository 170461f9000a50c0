"""The cells of a workbook that hold no value: errors such as #REF!, and formulas never worked out.

The workbook reader returns them as empty, which would pass for "no limit".
"""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import TypeAlias
from xml.etree import ElementTree

import attrs

Position: TypeAlias = tuple[int, int]
_MOST_REPEATS = 1000
# In a sheet's XML: a cell of the type "e", or an element <f>.
_XLSX_ERROR_OR_FORMULA = re.compile(rb"""t=["']e["']|<(\w+:)?f[ >/]""")
_ODS_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")  # #DIV/0! or Err:502


@attrs.define
class Faults:
    """What is wrong in one sheet."""

    cells: dict[Position, str] = attrs.Factory(dict)
    """By row and column from 0, the text that a CSV would hold."""
    is_uncalculated: bool = False
    """Whether a program wrote formulas, and no spreadsheet has worked them out since."""


def find_faults(book: zipfile.ZipFile) -> dict[str, Faults] | None:
    """The faults of an .xlsx or .ods workbook, by sheet. None for any other kind."""
    if "xl/workbook.xml" in book.namelist():
        return _xlsx_faults(book)
    if "content.xml" in book.namelist():
        return _ods_faults(book.read("content.xml"))
    return None


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.attrib.items()}


def _xlsx_faults(book: zipfile.ZipFile) -> dict[str, Faults]:
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    parts = {name.lower(): name for name in book.namelist()}
    workbook = ElementTree.fromstring(book.read("xl/workbook.xml"))
    settings = workbook.find("{*}calcPr")
    recalculates = settings is not None and settings.get("fullCalcOnLoad") in ("1", "true")
    found = {}
    for sheet in map(_attributes, workbook.iterfind("{*}sheets/{*}sheet")):
        target = targets.get(sheet.get("id"), "").lstrip("/").removeprefix("xl/")
        content = book.read(parts[part]) if (part := f"xl/{target}".lower()) in parts else b""
        if _XLSX_ERROR_OR_FORMULA.search(content):  # most sheets have neither
            found[sheet["name"]] = _sheet_faults(content, recalculates)
    return found


def _sheet_faults(content: bytes, recalculates: bool) -> Faults:
    faults, results = Faults(), set()
    for position, cell in _xlsx_cells(content):
        formula, value = cell.findtext("{*}f"), cell.findtext("{*}v")
        if cell.get("t") == "e":
            faults.cells[position] = value or "#VALUE!"
        elif formula is not None and not value and cell.get("t") not in ("str", "inlineStr"):
            faults.cells[position] = f"={formula}"
            faults.is_uncalculated = True
        elif formula is not None:
            results.add(value)
    # Some programs store 0 for every formula, and ask the spreadsheet to work them out.
    if recalculates and results == {"0"}:
        faults.is_uncalculated = True
    return faults


def _xlsx_cells(content: bytes) -> Iterator[tuple[Position, ElementTree.Element]]:
    """A row or cell with no reference follows the one before it."""
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if _local(element.tag) != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789").upper()
            column = column_number(letters) if letters else column + 1
            yield (row, column), cell
        element.clear()


def column_number(letters: str) -> int:
    """From 0, for a name such as AB."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _ods_faults(content: bytes) -> dict[str, Faults]:
    if b"formula=" not in content and b'"error"' not in content:
        return {}
    found = {}
    for sheet in ElementTree.fromstring(content).iterfind(".//{*}table"):
        faults = found[_attributes(sheet).get("name", "")] = Faults()
        for rows, line in _spans(sheet.findall(".//{*}table-row"), "number-rows-repeated"):
            for columns, cell in _spans(list(line), "number-columns-repeated"):
                if text := _ods_fault(cell):
                    faults.cells |= {(row, column): text for row in rows for column in columns}
                    faults.is_uncalculated |= text.startswith("=")
    return found


def _spans(
    elements: list[ElementTree.Element], repeats: str
) -> Iterator[tuple[range, ElementTree.Element]]:
    """Each row or cell with the positions that it stands for."""
    first = 0
    for element in elements:
        count = int(_attributes(element).get(repeats, 1))
        yield range(first, first + min(count, _MOST_REPEATS)), element
        first += count


def _ods_fault(cell: ElementTree.Element) -> str | None:
    shown, formula = cell.findtext("{*}p"), _attributes(cell).get("formula")
    types = [value for name, value in cell.attrib.items() if _local(name) == "value-type"]
    if "error" in types or (formula and _ODS_ERROR.fullmatch(shown or "")):
        return shown or "#VALUE!"
    if formula and not types and shown is None:
        return f"={formula.partition('=')[2]}"
    return None
