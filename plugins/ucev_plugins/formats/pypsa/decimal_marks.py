"""Numbers with decimal commas, in a file that PyPSA will read with decimal points."""

import re
from pathlib import Path

import ucev

_WITH_MARKS = re.compile(r"[-+]?\d+([.,]\d+)+([eE][-+]?\d+)?")
_MAY_BE_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,900 and 1.900
_REMEDY = "Save the file without marks between thousands."


def with_decimal_points(file: Path, rows: list[list[str]], warnings: list[str]) -> list[list[str]]:
    """The rows of a file that is not separated by commas. Headers and names stay as they are.

    Raises `InputError` where a mark seems to group thousands. A doubt is added to `warnings`.
    """
    numbers = [cell for row in rows[1:] for cell in row[1:] if _WITH_MARKS.fullmatch(cell)]
    with_comma = [number for number in numbers if "," in number]
    if not with_comma:
        return rows
    _refuse_grouped_thousands(file, numbers, with_comma)
    changed = {number: number.replace(",", ".") for number in with_comma}
    if all(map(_MAY_BE_GROUPED.fullmatch, with_comma)):
        written, read = with_comma[0], float(changed[with_comma[0]])
        warnings.append(
            f"in {file.name}, {written} is read as {read:g}, with a decimal comma. "
            "If the comma groups thousands, save the file without it."
        )
    return [
        rows[0],
        *([row[0], *(changed.get(cell, cell) for cell in row[1:])] for row in rows[1:]),
    ]


def _refuse_grouped_thousands(file: Path, numbers: list[str], with_comma: list[str]) -> None:
    for number in numbers:
        if number.count(",") + number.count(".") > 1 and "," in number:
            raise ucev.InputError(f"{file}: PyPSA cannot read {number}. {_REMEDY}")
    with_point = [number for number in numbers if "," not in number]
    for doubtful, others in ((with_comma, with_point), (with_point, with_comma)):
        if others and doubtful and all(map(_MAY_BE_GROUPED.fullmatch, doubtful)):
            raise ucev.InputError(
                f"{file}: it has {others[0]}, so the mark in {doubtful[0]} may group thousands. "
                f"{_REMEDY}"
            )
