"""CSV and its kin as a grid, whatever separates the cells."""

import csv
import io
import itertools
import re
from collections import Counter
from pathlib import Path

from ucev.common import limits
from ucev.common.clock import checkpoint
from ucev.errors import InputError
from ucev.tables.grids import Grid, Lines
from ucev.tables.numbers import is_number
from ucev.tables.text import Text

# Of two separators that fit equally well, the earlier is taken.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\s')  # Excel's first line, as in sep=;
_LINES_SAMPLED = 200
_MOST_LINES_IN_A_CELL = 20
_LINES_BETWEEN_CHECKPOINTS = 1000


class _UnclosedQuote(InputError):
    """A line cannot be cut into cells, at least not by this separator."""


def delimited_grid(text: Text, path: Path) -> Grid:
    """The grid of a text file. `path` is for messages."""
    limits.refuse_above(limits.MAX_VALUES, text.text.count("\n"), f"{path}, lines", "Cut it down.")
    content = text.text.replace("\0", "").encode(errors="replace")
    if declared := _SEPARATOR_LINE.match(text.text):
        separator, lines_skipped, has_columns = declared[1], 1, True
    else:
        scores = {each: _count_even_rows(content, each, path) for each in _SEPARATORS}
        separator = max(scores, key=lambda each: scores[each])
        lines_skipped, has_columns = 0, scores[separator] > 0
    name = _SEPARATORS.get(separator, repr(separator))
    form = f"separated by {name}" if has_columns else "one column"
    return Grid(
        lambda: itertools.islice(_lines(content, separator, path), lines_skipped, None),
        f"{text.encoding} text, {form}",
        separator=separator,
        guessed_encoding=text.encoding if text.is_guess else None,
        rivals=text.rivals,
    )


def _lines(content: bytes, separator: str, path: Path) -> Lines:
    file = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")
    reader = csv.reader(file, delimiter=separator, skipinitialspace=True)
    lines_read = 0
    try:
        for cells in reader:
            is_long = reader.line_num > lines_read + _MOST_LINES_IN_A_CELL
            if is_long and any(separator in cell for cell in cells):
                raise csv.Error("a quoted cell runs over many lines")
            if len(cells) > limits.MAX_COLUMNS:
                place = f"{path}, line {lines_read + 1}, cells"
                limits.refuse_above(limits.MAX_COLUMNS, len(cells), place, "Keep fewer columns.")
            if not reader.line_num % _LINES_BETWEEN_CHECKPOINTS:
                checkpoint()
            yield lines_read + 1, cells
            lines_read = reader.line_num
    except csv.Error as error:
        raise _UnclosedQuote(
            f"{path}, line {lines_read + 1}: {error}. Look for an unclosed quote."
        ) from None


def _count_even_rows(content: bytes, separator: str, path: Path) -> int:
    """How many of the first rows a separator cuts into the same number of cells, more than one."""
    sample = itertools.islice(_lines(content, separator, path), _LINES_SAMPLED)
    try:
        rows = [cells for _, cells in sample if cells]
    except _UnclosedQuote:
        return 0
    if separator == "," and _are_decimal_commas(rows):
        return 0
    rows_by_width = Counter(len(cells) for cells in rows if len(cells) > 1)
    return max(rows_by_width.values(), default=0)


def _are_decimal_commas(rows: list[list[str]]) -> bool:
    """One column of numbers such as 12,5 under one header is not two columns."""
    if max(map(len, rows), default=0) != 2 or len(rows[0]) != 1:
        return False
    return all(is_number(",".join(cells)) for cells in rows if len(cells) == 2)
