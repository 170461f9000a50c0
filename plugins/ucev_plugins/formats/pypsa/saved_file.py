"""One CSV file of a PyPSA folder, split into cells as it was saved.

`ucev.read_table` does not suit these files: it would leave out a last row named "total", and a
header may be all numbers.
"""

import csv
import functools
import io
import re
import unicodedata
from collections.abc import Collection, Iterator
from pathlib import Path

import ucev
from ucev_plugins.formats.pypsa.cells import (
    TRUTH_VALUED,
    decimal_marks_in,
    plain_numbers,
    plain_stamps,
    plain_truth_values,
)

Rows = list[list[str]]
_SNAPSHOTS = "snapshots.csv"
_SEPARATOR_LINE = re.compile(r'"?sep=([^\r\n])"?[\r\n]+')
_HOLDS_TEXT = re.compile(
    r"bus\d*|carrier|generator|location|name|pypsa_version|slack_bus|snapshot|sub_network"
    r"|timestep|type"
)
_MAY_BE_UNTIDY = re.compile(r"[\"'\u2019\u00a0\u202f]|\d \d{3}|\n,+\r?(\n|$)")


class SavedFile:
    """Raises `InputError` if the file is no text."""

    def __init__(self, path: Path) -> None:
        self.path, self._text = path, ucev.read_plain_text(path)
        declared = _SEPARATOR_LINE.match(self._text)
        self._body = unicodedata.normalize("NFC", self._text[declared.end() if declared else 0 :])
        self._header_line = re.split(r"[\r\n]", self._body.lstrip("\r\n"), maxsplit=1)[0]
        unquoted = re.sub(r'"[^"]*"', "", self._header_line)
        self.separator = declared[1] if declared else max(",;\t", key=unquoted.count)
        self.is_series = "-" in path.stem

    @property
    def headers(self) -> list[str]:
        """The first row."""
        return [cell for row in self._split(self._header_line) for cell in row]

    @functools.cached_property
    def rows(self) -> Rows:
        """The header and the rows below it, without empty rows and last columns."""
        return self._split(self._body)

    @functools.cached_property
    def decimal_marks(self) -> set[str]:
        """The decimal marks that its numbers are sure to have."""
        return decimal_marks_in(self._numbers())

    def is_a_plain_series(self) -> bool:
        """Whether it needs no closer look, which would take long for a year of many columns."""
        is_header_untidy = re.search(r", | ,|^ |[ ,]$", self._header_line)
        return (
            self.is_series
            and self.separator == ","
            and self._body == self._text
            and not is_header_untidy
            and not _MAY_BE_UNTIDY.search(self._body, len(self._header_line))
            and not TRUTH_VALUED.fullmatch(self.path.stem.partition("-")[2])
            and self.path.read_bytes() == self._text.encode()
        )

    def plain_rows(self, marks_elsewhere: Collection[str], warnings: list[str]) -> Rows:
        """The rows as PyPSA would have written them. Doubts are added to `warnings`."""
        if not self.rows:
            return []
        marks = self.decimal_marks or marks_elsewhere
        numbers = plain_numbers(self.path, self._numbers(), self.separator, marks, warnings)
        headers, *rows = (list(row) for row in self.rows)
        for column in range(len(headers)):
            filled = [row for row in rows if column < len(row)]
            cells = [row[column] for row in filled]
            if self._holds_numbers(column):
                cells = [numbers.get(cell, cell) for cell in cells]
            if self.path.name == _SNAPSHOTS:
                cells = plain_stamps(self.path, cells, warnings)
            if column > 0 and TRUTH_VALUED.fullmatch(self._attribute(column)):
                cells = plain_truth_values(self.path, self._attribute(column), cells)
            for row, cell in zip(filled, cells, strict=True):
                row[column] = cell
        return _plain_snapshots(headers, rows) if self.path.name == _SNAPSHOTS else [headers, *rows]

    def refuse_text_among_numbers(self, original: Path) -> None:
        """Raises `InputError`, which names the file that this one is a plain copy of."""
        for column in self._columns_of_numbers():
            filled = [row for row in self.rows[1:] if "".join(row[column : column + 1])]
            texts = [row for row in filled if not _is_number(row[column])]
            if 0 < len(texts) < len(filled):
                raise ucev.InputError(
                    f"{original}, row {texts[0][0]!r}: {self.rows[0][column]} is "
                    f"{texts[0][column]!r}. Write a plain number."
                )

    def _attribute(self, column: int) -> str:
        return self.path.stem.partition("-")[2] if self.is_series else self.rows[0][column].lower()

    def _holds_numbers(self, column: int) -> bool:
        return column > 0 and not _HOLDS_TEXT.fullmatch(self._attribute(column))

    def _columns_of_numbers(self) -> list[int]:
        return list(filter(self._holds_numbers, range(len(self.rows[0]) if self.rows else 0)))

    def _numbers(self) -> Iterator[str]:
        """The cells that may be numbers. A bus that is called 1.400 is none."""
        for column in self._columns_of_numbers():
            yield from (row[column] for row in self.rows[1:] if column < len(row))

    def _split(self, text: str) -> Rows:
        stream = io.StringIO(text, newline="")
        lines = csv.reader(stream, delimiter=self.separator, skipinitialspace=True)
        usual_limit = csv.field_size_limit()
        csv.field_size_limit(max(usual_limit, len(text)))  # a cell may hold a line's whole route
        try:
            rows = [[cell.strip() for cell in line] for line in lines if "".join(line).strip()]
        finally:
            csv.field_size_limit(usual_limit)
        while rows and (last := len(rows[0]) - 1) and not any("".join(row[last:]) for row in rows):
            rows = [row[:last] for row in rows]
        return rows


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return cell.isascii()


def _plain_snapshots(headers: list[str], rows: Rows) -> Rows:
    """PyPSA passes over weightings with capitals, and takes dates in the first column for names."""
    headers = [header.lower() for header in headers]
    begins_with_dates = all(re.match(r"\d{4}-\d\d-\d\d", row[0]) for row in rows)
    if not begins_with_dates or {"snapshot", "timestep"} & set(headers[1:]):
        return [headers, *rows]
    return [["", "snapshot", *headers[1:]], *([str(at), *row] for at, row in enumerate(rows))]
