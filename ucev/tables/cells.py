"""What the text of one cell is: blank, a value or a word."""

import functools
import re
import unicodedata

from ucev.tables.numbers import is_number
from ucev.tables.times import kind_of

# In lower case, the ways to write that a cell has no value.
BLANKS = {"", "-", "--", "na", "n/a", "n/e", "nan", "null", "none", "#n/a"}
_WHOLE_NUMBER = re.compile(r"0*(\d+)(?:[.,]00?)?")  # 1, 01, 1.0 or 1,00


def tidy(cell: str) -> str:
    """A cell without the spaces and invisible marks around it, and with its accents composed."""
    cell = cell.strip()
    if cell.isascii():
        return cell
    return unicodedata.normalize("NFC", cell.replace("\xa0", " ")).strip(" \ufeff\u200b")


def tidy_all(cells: list[str]) -> list[str]:
    """`tidy` for a whole column. It is much faster where all is ASCII."""
    is_ascii = all(map(str.isascii, cells))
    return list(map(str.strip if is_ascii else tidy, cells))


@functools.lru_cache(maxsize=10_000)
def is_among(cell: str, wanted: str | tuple[str, ...]) -> bool:
    """Whether a cell has a wanted value. Programs write the code 1 as 1, 01 or 1.0."""
    texts = [tidy(cell), *([wanted] if isinstance(wanted, str) else wanted)]
    own, *others = (found[1] if (found := _WHOLE_NUMBER.fullmatch(one)) else one for one in texts)
    return own in others


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or a time."""
    return is_number(cell) or cell.lower() == "inf" or kind_of(cell) is not None


def is_word(cell: str) -> bool:
    """Whether a cell is text: not blank, and no number, date or time."""
    return cell.lower() not in BLANKS and not is_value(cell)


def count_filled(cells: list[str]) -> int:
    """How many of a line's cells are not empty."""
    return len(cells) - cells.count("")
