"""A folder of CSV files that a spreadsheet may have saved, in the form that PyPSA reads.

PyPSA takes a line with semicolons for one name, and passes over a series whose name it does not
know. Either would silently leave a load out. `ucev.read_table` does not suit these files: it would
leave out a last row named "total", and a header may be all numbers.
"""

import contextlib
import csv
import io
import re
import shutil
import tempfile
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import ucev
from ucev_plugins.formats.pypsa.decimal_marks import with_decimal_points

_SNAPSHOTS = "snapshots.csv"  # PyPSA would pass over weightings whose headers have capitals
_Rows = list[list[str]]


@contextlib.contextmanager
def in_plain_form(path: Path, warnings: list[str]) -> Iterator[Path]:
    """The path itself, or a copy if a file is not in UTF-8 with commas. Adds to `warnings`."""
    files = sorted(path.glob("*.csv")) if path.is_dir() else []
    texts = {file: ucev.read_plain_text(file) for file in files}
    _refuse_series_of_nothing(texts)
    rewritten = [file for file, text in texts.items() if not _is_plain(file, text)]
    if not rewritten:
        yield path
        return
    with tempfile.TemporaryDirectory() as scratch:
        for file in filter(Path.is_file, path.iterdir()):
            shutil.copyfile(file, Path(scratch, file.name))
        for file in rewritten:
            with Path(scratch, file.name).open("w", encoding="utf-8", newline="") as copy:
                rows = _rows(texts[file])
                if _separator(texts[file]) != ",":
                    rows = with_decimal_points(file, rows, warnings)
                if file.name == _SNAPSHOTS and rows:
                    rows[0] = [header.lower() for header in rows[0]]
                csv.writer(copy).writerows(rows)
        yield Path(scratch)


def _header_line(text: str) -> str:
    return re.split(r"[\r\n]", text.lstrip("\r\n"), maxsplit=1)[0]


def _separator(text: str) -> str:
    unquoted = re.sub(r'"[^"]*"', "", _header_line(text))
    return max(",;\t", key=unquoted.count)


def _is_plain(file: Path, text: str) -> bool:
    try:
        file.read_bytes().decode()
    except UnicodeDecodeError:
        return False
    if file.name == _SNAPSHOTS and not _header_line(text).islower():
        return False
    is_untidy = re.search(r", | ,|^ |[ ,]$", _header_line(text)) or re.search(
        r"\n,+\r?(\n|$)", text
    )
    return _separator(text) == "," and not is_untidy and unicodedata.is_normalized("NFC", text)


def _rows(text: str) -> _Rows:
    """Without empty rows and last columns."""
    separator, text = _separator(text), unicodedata.normalize("NFC", text)
    lines = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    rows = [[cell.strip() for cell in line] for line in lines if "".join(line).strip()]
    while rows and len(rows[0]) > 1 and not any("".join(row[len(rows[0]) - 1 :]) for row in rows):
        rows = [row[: len(rows[0]) - 1] for row in rows]
    return rows


def _refuse_series_of_nothing(texts: dict[Path, str]) -> None:
    """The columns of `loads-p_set.csv` must be rows of `loads.csv`, and so on."""
    for file, text in texts.items():
        kind, *attribute = file.stem.split("-")
        listing = file.with_name(f"{kind}.csv")
        if len(attribute) != 1 or listing not in texts:
            continue
        names = {cell for row in _rows(texts[listing]) for cell in row[:1]}
        headers = [cell for row in _rows(_header_line(text)) for cell in row[1:]]
        for header in headers or [""]:
            if header not in names:
                raise ucev.InputError(
                    f"{file}: the column {header!r} is no name in {listing.name}. The first column "
                    f"must be the snapshots, and each other a name. {ucev.suggest(header, names)}"
                )
