"""The argument `over`: keys, each with the values that a study is to try."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ucev.case.keys.values import parse_value
from ucev.errors import InputError

Over: TypeAlias = Mapping[str, Sequence[Any]]
_EXAMPLE = "reserve.up=0.05,0.1,0.2"
_THOUSANDS = re.compile(r"[1-9]\d{0,2},0\d\d(\.\d+)?")  # as in 10,000


def over_in(words: Iterable[str]) -> dict[str, list[Any]]:
    """From the texts of `--over`. Each value is typed as for `--set`."""
    over: dict[str, list[Any]] = {}
    for word in words:
        key, _, text = (part.strip() for part in word.partition("="))
        values = [value.strip() for value in _split(text)]
        if not key or not all(values):
            raise InputError(f"--over {word}: write a key and its values, as in {_EXAMPLE}.")
        if any(_THOUSANDS.fullmatch(",".join(pair)) for pair in itertools.pairwise(values)):
            raise InputError(
                f"--over {word}: a comma begins a new value. Write a number without, as in 10000."
            )
        if key in over:
            raise InputError(f"--over names {key} twice. Give all its values at once.")
        over[key] = [*map(parse_value, values)]
    return over


def validated(over: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    """With a list for each key."""
    if not isinstance(over, Mapping):
        raise InputError(f"over is {over!r:.60}. Give a dict, such as {{'reserve.up': [0, 0.1]}}.")
    lists = {}
    for key, values in over.items():
        is_many = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        own = values.tolist() if isinstance(values, np.ndarray) else values
        lists[str(key)] = list(own) if is_many else []
        if not lists[str(key)]:
            raise InputError(f"over has {values!r:.60} for {key}. Give a list of its values.")
    return lists


def _split(text: str) -> list[str]:
    """At the commas that are in no list, table or quotes."""
    parts, depth, quote = [""], 0, ""
    for char in text:
        if quote:
            quote = "" if char == quote and not parts[-1].endswith("\\") else quote
        elif char in "'\"" and (depth or not parts[-1].strip()):
            quote = char
        else:
            depth += (char in "[{") - (char in "]}")
        if char == "," and not depth and not quote:
            parts.append("")
        else:
            parts[-1] += char
    return parts
