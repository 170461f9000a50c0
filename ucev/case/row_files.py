"""Rows of a case that stand in a table file."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from ucev.case.row import Row
from ucev.notes import Notes
from ucev.tables.text import read_text


def read_rows(path: Path, classes: Sequence[type], folder: Path, notes: Notes) -> list[Row]:
    reader = csv.DictReader(io.StringIO(read_text(path).text))
    rows = []
    for cells in reader:
        values = {name: cell for name, cell in cells.items() if cell}
        label = f" ({values['name']})" if "name" in values else ""
        rows.append(Row(values, f"{path}, line {reader.line_num}{label}", folder))
    notes.understood(path, f"{len(rows)} rows")
    return rows
