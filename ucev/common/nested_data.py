"""TOML and JSON as Python values, within limits. Every fault is a ValueError.

A small text can describe data that take gigabytes, or that are too deep to copy.
"""

import json
import re
import tomllib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ucev.common import limits

_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
# The time that tomllib takes for a dotted key grows with the square of its parts.
_OVERLONG_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{{limits.MAX_NESTING}}}")
_CONTAINERS = (dict, list, tuple)


class TooDeep(ValueError):
    """Tables or lists are nested past the limit."""

    def __init__(self) -> None:
        super().__init__(
            f"keys or lists are nested more than {limits.MAX_NESTING} deep, which is past the limit"
        )


def from_toml(text: str) -> dict[str, Any]:
    """The tables of a TOML document."""
    if _OVERLONG_KEY.search(text):
        raise TooDeep
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise TooDeep from None
    refuse_deep(data)
    return data


def from_json(text: str | bytes) -> Any:
    """The value of a JSON document."""
    try:
        data = json.loads(text)
    except RecursionError:
        raise TooDeep from None
    refuse_deep(data)
    return data


def refuse_deep(data: Any) -> None:
    """Raise `TooDeep` for data that are nested past the limit, or that hold themselves."""
    level = [data] if isinstance(data, _CONTAINERS) else []
    for _ in range(limits.MAX_NESTING):
        inner = {
            id(entry): entry
            for outer in level
            for entry in (outer.values() if isinstance(outer, dict) else outer)
            if isinstance(entry, _CONTAINERS) and entry
        }
        if not inner:
            return
        level = list(inner.values())
    raise TooDeep


def refuse_too_many_values(text: str, place: object) -> None:
    """Raise an InputError, before any parsing, for a text that would take too much memory."""
    remedy = "Cut it down, or give its long tables as CSV files."
    brackets = text.count("[") + text.count("{")
    limits.refuse_above(limits.MAX_LISTS_AND_TABLES, brackets, f"{place}, lists and tables", remedy)
    values = max(text.count(","), text.count("\n"))  # in JSON Lines and TOML, a line ends one too
    limits.refuse_above(limits.MAX_VALUES, values, f"{place}, values or lines", remedy)


def plain(value: Any) -> Any:
    """Arrays and tuples become lists, and numbers that are not finite become None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): plain(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, float):
        return value + 0.0 if np.isfinite(value) else None  # adding 0 turns -0.0 into 0.0
    return value
