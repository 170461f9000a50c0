"""Numbers as a spreadsheet saves them, such as 1.400,5, in the form that PyPSA reads."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

import ucev

_SPACERS = " '\u2019\u00a0\u202f"  # these only ever group thousands
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,400 and 1.400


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
