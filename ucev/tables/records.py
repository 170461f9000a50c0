"""JSON as grids: one for each list of records in it."""

import json
import re
from collections import deque
from pathlib import Path
from typing import Any

from ucev.common import limits
from ucev.common.nested_data import from_json, refuse_too_many_values
from ucev.errors import InputError
from ucev.tables.grids import Grid, lines_of_values
from ucev.tables.text import Text

# An object with a key, or a list of objects, lists or numbers. A header such as [MW] is neither.
_JSON_START = re.compile(r'\s*(\{\s*"|\[\s*[{\[\d])')
_LINE = re.compile(r"\S[^\r\n]*")


def is_json(text: str, path: Path) -> bool:
    """Whether a file is named as JSON, or begins like it."""
    return path.suffix.lower() in (".json", ".jsonl") or bool(_JSON_START.match(text))


def parse_json(text: str, path: Path) -> Any:
    """JSON as Python values, and JSON Lines as a list of them. A fault is an InputError."""
    refuse_too_many_values(text, path)
    try:
        return _json_or_json_lines(text)
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: {error}. Mend it there.") from None


def _json_or_json_lines(text: str) -> Any:
    try:
        return from_json(text)
    except json.JSONDecodeError as error:
        if not error.msg.startswith("Extra data"):
            raise
    return [from_json(line[0]) for line in _LINE.finditer(text)]


def record_grids(text: Text, path: Path) -> list[Grid]:
    """A grid for each list of records. Its sheet is the dotted keys that it stands under."""
    grids = []
    pending = deque([("", parse_json(text.text, path))])
    while pending:
        key, value = pending.popleft()
        try:
            rows = _rows_of(value, key)
        except InputError as error:
            raise InputError(f"{path}, {error}") from None
        if rows:
            grids.append(_grid(rows, key, text))
        elif isinstance(value, dict):
            pending.extend((f"{key}.{name}".lstrip("."), inner) for name, inner in value.items())
    if not grids:
        raise InputError(f'{path}: no records. Give a list such as [{{"name": "A"}}, ...].')
    return grids


def _grid(rows: list[list[Any]], key: str, text: Text) -> Grid:
    return Grid(
        lines_of_values(rows, first_number=0),  # the header is no record
        f"{text.encoding} JSON, under {key!r}" if key else f"{text.encoding} JSON",
        sheet=key,
        line_word="record",
        guessed_encoding=text.encoding if text.is_guess else None,
    )


def _rows_of(value: Any, key: str) -> list[list[Any]]:
    """A JSON value as a header and rows. Empty if it is no table."""
    if not value:
        return []
    if isinstance(value, list):
        return _rows_of_list(value, key)
    if isinstance(value, dict) and _are_columns(list(value.values())):
        return [list(value), *(list(row) for row in zip(*value.values(), strict=True))]
    if isinstance(value, dict) and len(value) > 1 and all(map(_is_flat_record, value.values())):
        return _rows_of_list([{"name": name} | record for name, record in value.items()], key)
    return []


def _rows_of_list(entries: list[Any], key: str) -> list[list[Any]]:
    if all(isinstance(entry, dict) for entry in entries):
        names = list(dict.fromkeys(name for record in entries for name in record))
        cells, remedy = len(names) * len(entries), "Give all records the same few keys."
        limits.refuse_above(limits.MAX_VALUES, cells, "records times their keys", remedy)
        return [names, *([record.get(name) for name in names] for record in entries)]
    if all(isinstance(entry, list) for entry in entries):
        return entries
    if isinstance(entries[0], int | float):
        return [[key or "value"], *([number] for number in entries)]
    return []


def _are_columns(entries: list[Any]) -> bool:
    """Whether the entries are lists of plain values, all of one length."""
    if not all(isinstance(entry, list) and len(entry) == len(entries[0]) for entry in entries):
        return False
    return not any(isinstance(entry[0], dict | list) for entry in entries if entry)


def _is_flat_record(entry: Any) -> bool:
    return isinstance(entry, dict) and bool(entry) and not any(map(_holds_records, entry.values()))


def _holds_records(value: Any) -> bool:
    if isinstance(value, list):
        return any(isinstance(inner, dict) for inner in value)
    return isinstance(value, dict)
