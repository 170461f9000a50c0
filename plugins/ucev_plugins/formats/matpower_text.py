"""The tables in a MATPOWER case file. The file is parsed, and never run."""

import re
from pathlib import Path

import numpy as np

import ucev
from ucev import Array

_COMMENT_BLOCK = re.compile(r"(?ms)^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$")
_TEXT_OR_COMMENT = re.compile(r"('[^'\n]*')|[%#][^\n]*")
_ASSIGNMENT = re.compile(
    r"(?m)(?:^|(?<=;))[ \t]*(?:\w+\.)?(?P<name>[A-Za-z][\w.]*)[ \t]*=[ \t]*"
    r"(?P<value>\[[^\[\]]*\]|\{(?:'[^'\n]*'|[^'{}])*\}|'[^'\n]*'|[-+.\deE]+)[ \t]*(?=;|$)"
)
_NO_EFFECT = re.compile(r"function\b.*|end(function)?|return|define_constants|")


class CaseText:
    """The fields that a file assigns plain values to.

    Attributes:
        code: The other statements, which only MATLAB could run.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        text = (
            ucev.read_plain_text(path)
            .replace("\r\n", "\n")
            .replace("\r", "\n")
            .replace("\xa0", " ")
        )
        text = _TEXT_OR_COMMENT.sub(lambda found: found[1] or "", _COMMENT_BLOCK.sub("", text))
        text = re.sub(r"\.\.\.[^\n]*\n", " ", text)
        self._values = {found["name"]: found["value"] for found in _ASSIGNMENT.finditer(text)}
        rest = map(str.strip, re.split(r"[;\n]", _ASSIGNMENT.sub("", text)))
        self.code = [statement for statement in rest if not _NO_EFFECT.fullmatch(statement)]

    @property
    def fields(self) -> list[str]:
        """Those that hold something."""
        return [name for name, value in self._values.items() if value.strip("[]{}' \t\n;")]

    def texts(self, name: str) -> list[str]:
        """The quoted texts of a field; none if it is absent."""
        return [text.strip() for text in re.findall(r"'([^'\n]*)'", self._values.get(name, ""))]

    def table(self, name: str, least_columns: int, *, is_optional: bool = False) -> Array:
        """A matrix. Rows that are shorter than others are filled up with zeros."""
        from matpowercaseframes.reader import parse_file

        if name not in self.fields and not is_optional:
            raise ucev.InputError(
                f"{self._path}: mpc.{name} is missing, or is not a plain table of numbers. "
                "Save the case from MATPOWER with savecase."
            )
        # The parser wants one row a line, with spaces between the numbers.
        body = self._values.get(name, "").strip("[]").replace(";", "\n").replace(",", " ")
        rows = parse_file("table", f"mpc.table = [\n{body}\n];") or []
        table = np.zeros((len(rows), max(map(len, rows), default=least_columns)))
        for number, row in enumerate(rows):
            place = f"{self._path}, mpc.{name} row {number + 1}"
            if len(row) < least_columns:
                raise ucev.InputError(f"{place}: it has {len(row)} numbers. Give {least_columns}.")
            for cell in row:
                if isinstance(cell, str) or np.isnan(cell):
                    raise ucev.InputError(f"{place}: {cell!r} is no number. Write one.")
            table[number, : len(row)] = row
        return table
