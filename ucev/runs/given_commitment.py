"""The argument `commitment`, in any of its forms, as the keys of the family that holds units."""

import itertools
import math
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from ucev.common import limits
from ucev.errors import InputError
from ucev.result.result import Result, load_result
from ucev.result.stored import MANIFEST
from ucev.tables.headers import Header
from ucev.tables.reading import read_json, read_table

CommitmentLike: TypeAlias = Mapping[str, Any] | Result | str | os.PathLike[str] | Any
Columns: TypeAlias = dict[str, list[Any]]
_FREE = -1
_STATES = {"1": 1, "on": 1, "true": 1, "yes": 1, "0": 0, "off": 0, "false": 0, "no": 0}
_STATES |= dict.fromkeys(("", "-1", "nan", "none", "<na>", "free"), _FREE)
_UNIT_HEADERS = ("unit", "name", "generator", "gen")
_STEP_HEADERS = ("step", "hour", "time", "period", "t", "timestamp", "snapshot")
_NOTE_HEADERS = ("note", "notes", "remark", "remarks", "comment", "comments")
_ONE_NUMBER = re.compile(r"\D*(\d{1,5})\D*")  # 7, h7 or hour 7
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class _Numbered(dict[Any, list[Any]]):
    """Each unit's states, at the positions that a column of step numbers gave them."""


def held_keys(commitment: CommitmentLike) -> dict[str, Any]:
    """The change to a case that holds its units to this commitment.

    Raises:
        InputError: If it is in no known form, is empty, or has other states than on and off.
    """
    place = str(commitment) if isinstance(commitment, str | os.PathLike) else "commitment"
    by_unit = _by_unit(commitment, place)
    if not by_unit:
        raise InputError(
            f"{place}: it holds no unit. Give a result with a schedule, or leave it out."
        )
    states = {
        str(name): _states(given, f"{place}, unit {name!r}") for name, given in by_unit.items()
    }
    numbering = {"numbered": True} if isinstance(by_unit, _Numbered) else {}
    return {"held_commitment": {"on": states, **numbering}}


def _by_unit(commitment: CommitmentLike, place: str) -> Mapping[Any, Any]:
    if isinstance(commitment, Result):
        return commitment.commitment
    if isinstance(commitment, Mapping):
        return commitment
    if isinstance(commitment, str | os.PathLike):
        return _from_file(Path(commitment))
    if hasattr(commitment, "columns"):
        return _from_columns(_columns_of_a_frame(commitment), place)
    raise InputError(
        f"commitment is a {type(commitment).__name__}. Give a dict by unit, such as "
        '{"A": [1, 1, 0]}, a frame, a file or a Result.'
    )


def _from_file(path: Path) -> Mapping[Any, Any]:
    if path.is_dir() or path.name == MANIFEST:
        return load_result(path).commitment
    if path.suffix.lower() == ".json" and isinstance(data := read_json(path), Mapping):
        inner = data.get("commitment")  # as `ucev solve --json` prints it
        return inner if isinstance(inner, Mapping) else data
    table = read_table(path, lambda header: header.has(*_UNIT_HEADERS, *_STEP_HEADERS))
    used = [
        at for at, header in enumerate(table.headers) if header.text or table.kinds[at] != "nothing"
    ]
    table.load(used)
    # A stored table has an apostrophe before a name that a spreadsheet would run.
    columns = {
        table.headers[at].text.removeprefix("'"): [x.removeprefix("'") for x in table.texts(at)]
        for at in used
    }
    if table.headers[0].text == "column 1" and table.kinds[0] == "text":
        # A row for each unit, below no header or one of step numbers, which has no unit's name.
        rows = zip(*columns.values(), strict=True)
        return {name: states for name, *states in rows if name}
    return _from_columns(columns, str(path))


def _columns_of_a_frame(frame: Any) -> Columns:
    """An index of names, or one that has a name, counts as the first columns."""
    if any(frame.index.names):
        frame = frame.reset_index()
    elif len(frame) and all(isinstance(label, str) for label in frame.index):
        frame = frame.rename_axis("").reset_index()
    return {str(name): frame[name].tolist() for name in frame.columns}


def _from_columns(columns: Columns, place: str) -> Mapping[Any, Any]:
    """A row for each unit and step; or a row for each unit; or a column for each unit."""
    columns = {
        name: cells
        for name, cells in columns.items()
        if Header.of(name).joined not in _NOTE_HEADERS
    }
    by_word = {Header.of(name).joined: name for name in columns}
    unit = next((by_word[word] for word in _UNIT_HEADERS if word in by_word), None)
    step = next((by_word[word] for word in _STEP_HEADERS if word in by_word), None)
    if unit is not None and "on" in by_word:
        steps = None if step is None else columns[step]
        return _from_long_form(columns[unit], steps, columns[by_word["on"]], place)
    if unit is None and "" in columns and not all(map(_is_a_step, columns[""])):
        unit = ""
    if unit is not None:
        labels = [name for name in columns if name != unit]
        others = [columns[labels[at]] for at in _in_order_of_time(labels)]
        return {name: [cells[row] for cells in others] for row, name in enumerate(columns[unit])}
    by_unit = {name: cells for name, cells in columns.items() if name not in (step, "")}
    if step is None:
        return by_unit
    order = _in_order_of_time(columns[step])
    return {name: [cells[at] for at in order] for name, cells in by_unit.items()}


def _in_order_of_time(labels: Sequence[Any]) -> list[int]:
    """The positions of steps' labels, sorted if they are numbered or run backwards in time."""
    texts, as_written = [str(label).removesuffix(".0") for label in labels], range(len(labels))
    if all(map(_ISO_DATE.match, texts)):
        return list(as_written[::-1] if texts == sorted(texts, reverse=True) else as_written)
    matches = [_ONE_NUMBER.fullmatch(text) for text in texts]
    numbers = [int(match[1]) for match in matches if match]
    passes_midnight = any(pair in ((23, 0), (24, 1)) for pair in itertools.pairwise(numbers))
    if len(set(numbers)) < len(labels) or passes_midnight:
        return list(as_written)
    return sorted(as_written, key=numbers.__getitem__)


def _from_long_form(
    units: Sequence[Any], steps: Sequence[Any] | None, states: Sequence[Any], place: str
) -> Mapping[Any, Any]:
    """With no steps, a row holds its unit throughout."""
    if steps is None:
        return dict(zip(units, states, strict=True))
    numbers = [_step_number(step, place) for step in steps]
    by_unit: dict[Any, dict[int, Any]] = {}
    for unit, number, state in zip(units, numbers, states, strict=True):
        if number in by_unit.setdefault(unit, {}):
            raise InputError(f"{place}: {unit!r} has step {number} twice. Keep one row.")
        by_unit[unit][number] = state
    every = range(max(numbers, default=0) + 1)
    return _Numbered({unit: [own.get(at, "") for at in every] for unit, own in by_unit.items()})


def _is_a_step(label: Any) -> bool:
    return str(label)[:1].isdigit()


def _step_number(step: Any, place: str) -> int:
    number = _as_number(str(step))
    if not (0 <= number <= limits.MAX_STEPS and number.is_integer()):
        raise InputError(f"{place}: {step!r} is no step. Number the steps from 0.")
    return int(number)


def _as_number(text: str) -> float:
    """NaN if it is none."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def _states(given: Any, place: str) -> int | list[int]:
    given = given.tolist() if hasattr(given, "tolist") else given
    if isinstance(given, list | tuple):
        return [_state(one, f"{place}, step {step}") for step, one in enumerate(given)]
    return _state(given, place)


def _state(given: Any, place: str) -> int:
    text = str(given).strip().lower()
    if text in _STATES:
        return _STATES[text]
    for state in (0, 1):
        if abs(_as_number(text) - state) < 1e-6:  # other solvers write 0.9999999
            return state
    raise InputError(f"{place}: {given!r} is neither on nor off. Write 1, 0, or nothing for free.")
