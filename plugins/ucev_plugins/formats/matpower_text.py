"""The tables in a MATPOWER case file. The file is parsed, and never run."""

import ast
import math
import operator
import re
from pathlib import Path
from typing import Any

import numpy as np

import ucev
from ucev import Array

_COMMENT_BLOCK = re.compile(r"(?ms)^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$")
_TEXT_OR_COMMENT = re.compile(r"('[^'\n]*')|[%#][^\n]*")
_ASSIGNMENT = re.compile(
    r"(?m)(?:^|(?<=;))[ \t]*(?P<name>[A-Za-z][\w.]*)[ \t]*=[ \t]*"
    r"(?P<value>\[[^\[\]]*\]|\{(?:'[^'\n]*'|[^'{}])*\}|'[^'\n]*'|\"[^\"\n]*\""
    r"|(?:[-+*/^().\deE \t]|sqrt|pi)+)[ \t]*(?=;|$)"
)
_SWITCHED_OFF = re.compile(
    r"(?ms)^(\w+)[ \t]*=[ \t]*0[ \t]*;(?P<between>(?:(?!\b\1\b).)*)"
    r"^if \1[ \t]*$(?:(?!\b(?:if|else|elseif|for|while)\b).)*?^end\b"
)
_NO_EFFECT = re.compile(
    r"function\b.*|end(function)?|return|define_constants|\[[\w,\s]*\]\s*=\s*idx_\w+|"
)
_OPERATIONS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


class CaseText:
    """The fields that a file assigns plain values to.

    Attributes:
        struct: What comes before each field's name, such as "mpc.". Version 1 has nothing there.
        code: The other statements, which only MATLAB could run.
        uneven_rows: Of the tables that were read, the rows that are not as long as the first.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self.uneven_rows: list[str] = []
        text = re.sub(r"\r\n?", "\n", ucev.read_plain_text(path)).replace("\xa0", " ")
        text = _TEXT_OR_COMMENT.sub(lambda found: found[1] or "", _COMMENT_BLOCK.sub("", text))
        text = _SWITCHED_OFF.sub(r"\g<between>", re.sub(r"\.\.\.[^\n]*\n", " ", text))
        values = {found["name"]: found["value"] for found in _ASSIGNMENT.finditer(text)}
        structs = [name[:-3] for name in values if re.fullmatch(r"(\w+\.)?bus", name)]
        self.struct = "mpc." if "mpc." in structs or not structs else structs[0]
        self._values = {
            name.removeprefix(self.struct): value
            for name, value in values.items()
            if name.startswith(self.struct)
        }
        rest = map(str.strip, re.split(r"[;\n]", _ASSIGNMENT.sub("", text)))
        self.code = [statement for statement in rest if not _NO_EFFECT.fullmatch(statement)]

    @property
    def fields(self) -> list[str]:
        """Those that hold something."""
        return [name for name, value in self._values.items() if value.strip("[]{}' \t\n;")]

    def is_matrix(self, name: str) -> bool:
        """Whether a field is written in square brackets."""
        return self._values.get(name, "").startswith("[")

    def texts(self, name: str) -> list[str]:
        """The entries of a cell array of text."""
        found = re.findall(r"'([^'\n]*)'|\"([^\"\n]*)\"", self._values.get(name, ""))
        return [(single or double).strip() for single, double in found]

    def table(self, name: str, least_columns: int, *, is_optional: bool = False) -> Array:
        """A matrix. Rows that are shorter than others are filled up with zeros."""
        from matpowercaseframes.reader import parse_file

        if name not in self.fields and not is_optional:
            raise ucev.InputError(
                f"{self._path}: mpc.{name} is missing, or is not a plain table of numbers. "
                "Save the case from MATPOWER with savecase."
            )
        # The parser wants one row a line, with spaces between the numbers.
        body = self._values.get(name, "")
        body = body.strip("[]") if self.is_matrix(name) else re.sub(r"\s", "", body)
        body = body.replace(";", "\n").replace(",", " ")
        rows = parse_file("table", f"mpc.table = [\n{body}\n];") or []
        table = np.zeros((len(rows), max(map(len, rows), default=least_columns)))
        for number, row in enumerate(rows):
            place = f"{self._path}, mpc.{name} row {number + 1}"
            if len(row) < least_columns:
                raise ucev.InputError(f"{place}: it has {len(row)} numbers. Give {least_columns}.")
            if len(row) != len(rows[0]) and name != "gencost":
                self.uneven_rows.append(f"mpc.{name} row {number + 1}")
            numbers = [_number(cell) if isinstance(cell, str) else cell for cell in row]
            for cell, value in zip(row, numbers, strict=True):
                if math.isnan(value):
                    raise ucev.InputError(f"{place}: {cell!r} is no number. Write one.")
            table[number, : len(row)] = numbers
        return table


def _number(arithmetic: str) -> float:
    """The value of a cell such as 135/sqrt(3), or NaN."""
    if arithmetic.count("^") > 1:  # MATLAB takes powers from the left, and Python from the right
        return math.nan
    try:
        return _value(ast.parse(arithmetic.replace("^", "**"), mode="eval").body)
    except (SyntaxError, ArithmeticError, ValueError, RecursionError):
        return math.nan


def _value(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id="pi"):
            return math.pi
        case ast.Call(func=ast.Name(id="sqrt"), args=[argument]):
            return math.sqrt(_value(argument))
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATIONS:
            return float(_OPERATIONS[type(op)](_value(operand)))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATIONS:
            return float(_OPERATIONS[type(op)](_value(left), _value(right)))
    return math.nan
