"""A grid: the lines of a text file, or of one sheet, as cells of text."""

import datetime
import json
import re
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import attrs

from ucev.common.clock import checkpoint

# A line's number in its file, and its cells.
Line: TypeAlias = tuple[int, list[str]]
Lines: TypeAlias = Iterator[Line]

# A number such as 1.234, whose point could be taken for a thousands mark.
_THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


@attrs.frozen(eq=False)
class Grid:
    """The cells of a file or a sheet, before its header is known."""

    lines: Callable[[], Lines]
    """Each call starts again, so a long file is never held as cells."""
    form: str
    """In words, what kind of file it is."""
    sheet: str | None = None
    """The name of its sheet, or the dotted path to its JSON records."""
    separator: str | None = None
    """What stands between the cells of a text file."""
    line_word: str = "line"
    """What messages call one of its lines, such as "row" in a workbook."""
    guessed_encoding: str | None = None
    """Its encoding, if that is no more than a guess."""
    rivals: tuple[tuple[str, str], ...] = ()
    """Other encodings that fit as well, each with a word as it would then read."""
    is_uncalculated: bool = False
    """Whether it has formulas that no spreadsheet has worked out."""
    hides_errors: bool = False
    """Whether a cell with an error such as #REF! comes as empty."""


def lines_of_values(rows: list[list[Any]], first_number: int) -> Callable[[], Lines]:
    """A grid's `lines` from rows of Python values, each written as a CSV file would have it."""

    def lines() -> Lines:
        for number, row in enumerate(rows, start=first_number):
            checkpoint()
            is_empty = row.count("") == len(row)  # as a million are above a sheet's stray cell
            yield number, [] if is_empty else [_as_text(value) for value in row]

    return lines


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return f"{text}0" if _THREE_DECIMALS.fullmatch(text) else text
    if isinstance(value, datetime.datetime):  # spreadsheets' fractions of a day are not exact
        return str((value + datetime.timedelta(seconds=0.5)).replace(microsecond=0))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, list | dict):
        return json.dumps(value)
    return "" if value is None else str(value)
