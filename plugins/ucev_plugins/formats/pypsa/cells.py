"""Numbers, truth values and dates as a spreadsheet saves them, in the form that PyPSA reads.

PyPSA takes any word that it does not know for true, an empty cell for false, and 05.01.2030 for the
first of May.
"""

import datetime
import itertools
import re
from collections.abc import Collection, Iterable
from pathlib import Path

import ucev

TRUTH_VALUED = re.compile(
    r"active|committable|maintainable|e_cyclic|cyclic_(delay\d*|state_of_charge)"
    r"|\w+_(extendable|per_period)"
)
"""The names of PyPSA's attributes that are true or false."""

_TRUE_BY_DEFAULT = re.compile(r"active|cyclic_delay\d*")
_TRUE_AND_FALSE = (
    *("true false", "1 0", "1.0 0.0", "yes no", "wahr falsch", "vrai faux", "verdadero falso"),
    *("verdadeiro falso", "vero falso", "waar onwaar", "prawda fałsz", "sant falskt"),
)
_TRUTH_VALUES = {
    word: value
    for pair in _TRUE_AND_FALSE
    for word, value in zip(pair.split(), ("True", "False"), strict=True)
}
_LOCAL_STAMP = re.compile(
    r"(\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d)(?:,? +(\d\d?):(\d\d)(?::(\d\d))? ?([AP]M)?)?", re.I
)
_SPACERS = " '\u2019\u00a0\u202f"  # these only ever group thousands
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,400 and 1.400


def plain_truth_values(file: Path, attribute: str, cells: list[str]) -> list[str]:
    """Raises `InputError` for a word that is neither true nor false."""
    values = _TRUTH_VALUES | {"": str(bool(_TRUE_BY_DEFAULT.fullmatch(attribute)))}
    for cell in cells:
        if cell.lower() not in values:
            raise ucev.InputError(f"{file}: {attribute} is {cell!r} in a row. Write True or False.")
    return [values[cell.lower()] for cell in cells]


def plain_stamps(file: Path, cells: list[str], warnings: list[str]) -> list[str]:
    """A column of dates with the year last, with the year first. Any other stays as it is.

    Where both orders of day and month give dates, the one that spans less time is taken.
    """
    matches = [match for match in map(_LOCAL_STAMP.fullmatch, cells) if match]
    if not matches or len(matches) < len(cells):
        return cells
    has_dots = matches[0][2] == "."  # no country puts the month first with these
    orders = [True] if has_dots else [False, True]
    readings = [stamps for is_day_first in orders if (stamps := _stamps(matches, is_day_first))]
    if not readings:
        raise ucev.InputError(f"{file}: its dates cannot be read. Write them as 2030-01-15 18:00.")
    best = min(readings, key=_span)
    if any(other != best and _span(other) == _span(best) for other in readings):
        warnings.append(
            f"in {file.name}, {cells[0]} is read with the month first. If that is wrong, write "
            "the dates as 2030-01-15 18:00."
        )
    return [str(stamp) for stamp in best]


def _span(stamps: list[datetime.datetime]) -> float:
    return sum(abs(later - one).total_seconds() for one, later in itertools.pairwise(stamps))


def _stamps(matches: list[re.Match[str]], is_day_first: bool) -> list[datetime.datetime]:
    """Empty if one is no date in this order."""
    stamps = []
    for match in matches:
        first, _, second, year, hours, minutes, seconds, half = match.groups("0")
        day, month = (first, second) if is_day_first else (second, first)
        hour = int(hours) if half == "0" else int(hours) % 12 + 12 * (half.upper() == "PM")
        full_year = int(year) if len(year) == 4 else 2000 + int(year)
        try:
            stamps.append(
                datetime.datetime(full_year, int(month), int(day), hour, int(minutes), int(seconds))
            )
        except ValueError:
            return []
    return stamps


def _pattern(decimal_mark: str, thousands_mark: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}([{thousands_mark}{_SPACERS}]\d{{3}})+"
    return re.compile(rf"[-+]?({whole})([{decimal_mark}]\d+)?([eE][-+]?\d+)?")


_NUMBER_BY_DECIMAL_MARK = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def decimal_marks_in(cells: Iterable[str]) -> set[str]:
    """The decimal marks of those numbers that can be read in only one way."""
    return {marks[0] for marks in map(_marks_that_fit, set(cells)) if len(marks) == 1}


def plain_numbers(
    file: Path, cells: Iterable[str], separator: str, marks: Collection[str], warnings: list[str]
) -> dict[str, str]:
    """For each cell that is a number, the same with a decimal point and no other mark.

    `marks` are the decimal marks that other numbers are known to have. Unless that is just one,
    the separator tells how to read 1,400 and 1.400: a doubt is added to `warnings`, or is an error.
    """
    different = dict.fromkeys(cells)
    doubtful = list(filter(_EITHER_WAY.fullmatch, different))
    usual = next(iter(marks)) if len(marks) == 1 else _assumed(file, doubtful, separator, warnings)
    plain = {}
    for cell in different:
        if fitting := _marks_that_fit(cell):
            plain[cell] = _plain(cell, usual if usual in fitting else fitting[0])
    return plain


def _marks_that_fit(cell: str) -> list[str]:
    return [mark for mark, number in _NUMBER_BY_DECIMAL_MARK.items() if number.fullmatch(cell)]


def _plain(number: str, decimal_mark: str) -> str:
    thousands_mark = "," if decimal_mark == "." else "."
    return re.sub(f"[{thousands_mark}{_SPACERS}]", "", number).replace(",", ".")


def _assumed(file: Path, doubtful: list[str], separator: str, warnings: list[str]) -> str:
    mark = "," if separator == ";" else "."
    if separator != ",":
        for number in doubtful:
            if mark not in number:
                raise ucev.InputError(
                    f"{file}: {number} may have a decimal mark or a mark between thousands. Save "
                    "the file without marks between thousands, or with four decimal places."
                )
    # PyPSA itself writes 1.125, in files with commas.
    if written := next((one for one in doubtful if separator != "," or "," in one), None):
        warnings.append(
            f"in {file.name}, {written} is read as {float(_plain(written, mark)):g}. If that is "
            "wrong, save the file without marks between thousands, or with four decimal places."
        )
    return mark
