"""Looking at the columns of a table of rows that no key has taken."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

import ucev
from ucev import Array

OPEN = "..."
"""In an offered entry of `columns`, what the user must fill in."""
OPEN_UNIT = f'unit = "{OPEN}"'
_YES = ("1", "1.0", "true", "yes", "y", "on", "closed", "in service", "active")
_NO = ("0", "0.0", "false", "no", "n", "off", "open", "out of service", "inactive")


def spelling(table: ucev.Table, column: int) -> str:
    """A header in small letters and digits, without what stands in brackets."""
    return re.sub(r"[(\[{].*?[)\]}]|[\W_]", "", table.headers[column].text.lower())


def matching(table: ucev.Table, columns: Iterable[int], pattern: str) -> list[int]:
    """The columns whose whole `spelling` fits a regular expression."""
    return [column for column in columns if re.fullmatch(pattern, spelling(table, column))]


def rough_numbers(table: ucev.Table, column: int) -> Array:
    """A column's values, good enough for a guess: no error, and NaN for what is no number."""
    return np.array([_rough_number(text) for text in table.texts(column)])


def _rough_number(text: str) -> float:
    try:
        return float(text.replace(",", "" if "." in text else "."))
    except ValueError:
        return math.nan


def flags(table: ucev.Table, column: int) -> list[bool | None] | None:
    """Each cell as yes, no or (if empty) None. None if the column holds anything else."""
    meanings = {"": None} | dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
    texts = [text.lower() for text in table.texts(column)]
    if any(text not in meanings for text in texts):
        return None
    return [meanings[text] for text in texts]


def drop_out_of_service(
    table: ucev.Table, columns: list[int], rows: dict[int, dict[str, Any]], meaning_out: bool
) -> list[int]:
    """Delete the rows whose flag in any of `columns` is `meaning_out`. Returns the columns used."""
    used = []
    for column in columns:
        said = flags(table, column)
        if said is None:
            continue
        used.append(column)
        out = [number for number in rows if said[number] is meaning_out]
        for number in out:
            del rows[number]
        header = table.headers[column].text
        table.remarks.append(f"{header!r} says what is in service")
        if out:
            table.warnings.append(
                f"{table.place(out[0])}: {header!r} marks this row as out of service "
                f"({len(out)} of {len(table)} rows in all), so it is left out."
            )
    return used


def entries_by_header(
    table: ucev.Table, columns: list[int], wanted: set[str], patterns: Mapping[str, str]
) -> dict[str, dict[str, Any]]:
    """For each wanted key, the column that fits its pattern; or, if several do, an open entry."""
    fitting = {key: matching(table, columns, patterns[key]) for key in patterns if key in wanted}
    return {
        key: {"column": found[0] if len(found) == 1 else OPEN}
        for key, found in fitting.items()
        if found
    }


def offered_line(table: ucev.Table, columns: Mapping[str, int], part: str) -> str:
    """The end of a warning: entries that give each key's column this `part`."""
    entries = ", ".join(
        f"{key} = {{ column = {json.dumps(table.headers[at].text, ensure_ascii=False)}, {part} }}"
        for key, at in columns.items()
    )
    return (
        "Put this line beside file in the case, or add what it says to the columns that is "
        f"there:\ncolumns = {{ {entries} }}"
    )


def typical(values: Iterable[Any]) -> float:
    """The median size of those values that are numbers other than 0; NaN if there are none."""
    sizes = [abs(v) for v in values if isinstance(v, int | float) and 0 < abs(v) < np.inf]
    return float(np.median(sizes)) if sizes else np.nan
