"""Values as a case has them, checked and converted to the types that their keys declare."""

import datetime
import math
import numbers
import re
import typing
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import attrs

from ucev.case.keys.schema import Limits, alternatives, keys_of, typed_keys
from ucev.case.keys.values import parse_value
from ucev.common.stored_files import StoredFolder
from ucev.errors import PluginError, suggest

_TRUE_WORDS = ("true", "yes", "y", "1", "1.0")
_FALSE_WORDS = ("false", "no", "n", "0", "0.0")
_LARGEST_NUMBER = 1e12
_EXAMPLE_LISTS = {
    str: ', with each name in quotes, as in ["a", "b"]',
    float: ", of plain numbers, as in [0.1, 2.5]",
    int: ", of plain numbers, as in [1, 2]",
}
_TABLES: tuple[Any, ...] = (dict, Mapping)


def read_keys(cls: Any, values: Mapping[str, Any], folder: Path, within: str = "") -> Any:
    """An instance of an attrs class from `values`. A fault is a ValueError that names its key.

    Paths are relative to `folder`. `within` is the dotted key of a table inside another.
    """
    arguments: dict[Any, Any] = {}
    for name, (field, hint, limits) in typed_keys(cls).items():
        dotted = f"{within}.{name}" if within else name
        if values.get(name) is not None:
            arguments[field.alias] = _convert(values[name], hint, limits, dotted, folder)
        elif field.default is attrs.NOTHING:
            raise ValueError(f"{dotted} is missing. Give it a value.")
    try:
        return cls(**arguments)
    except ValueError as error:
        raise ValueError(f"{within}: {error}" if within else str(error)) from None


def path_in(folder: Path, text: str) -> Path:
    """The file that a case names, which may be written with Windows' backslashes."""
    name = text.replace("\\", "/")
    return folder.own_file(name) if isinstance(folder, StoredFolder) else folder / name


def _convert(value: Any, hint: Any, limits: Limits, name: str, folder: Path) -> Any:
    if hasattr(value, "tolist"):  # numpy and pandas values, in a case built in code
        value = value.tolist()
    hint = fitting_type(alternatives(hint), value)
    if hint is Any:
        return value
    if hint in (float, int):
        return _number(value, hint, limits, name)
    if hint is bool:
        return _truth(value, name)
    if hint is str:
        return _text(value, name)
    if hint is Path:
        return path_in(folder, _text(value, name))
    if hint is datetime.date:
        return _date(value, name)
    if typing.get_origin(hint) is Literal:
        return _one_of(value, typing.get_args(hint), name)
    if hasattr(hint, "from_case"):
        return _from_case(value, hint, name)
    return _list_or_table(value, hint, limits, name, folder)


def fitting_type(hints: list[Any], value: Any) -> Any:
    """Of `float | tuple[float, ...]` and the like, the member whose form the value has."""
    is_list = isinstance(value, list | tuple) or (isinstance(value, str) and value.startswith("["))
    if isinstance(value, Mapping) or (isinstance(value, str) and value.startswith("{")):
        hints = sorted(hints, key=lambda hint: typing.get_origin(hint) not in _TABLES)
    for hint in hints:
        takes_a_list = typing.get_origin(hint) in (tuple, list)
        if takes_a_list == is_list:
            return hint
    return hints[0]


def _list_or_table(value: Any, hint: Any, limits: Limits, name: str, folder: Path) -> Any:
    if isinstance(value, str):
        value = parse_value(value)  # a list or table in one cell of a file
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is list:
        return list(_sequence(value, (*arguments, ...), limits, name, folder))
    if origin is tuple:
        return _sequence(value, arguments, limits, name, folder)
    if not isinstance(value, Mapping):
        has_a_file = attrs.has(hint) and "file" in keys_of(hint)
        example = f'file = "{value}"' if has_a_file else "key = value"
        raise ValueError(f"{name} is {value!r}. Write a table, such as {{ {example} }}.")
    if origin in (Mapping, dict):
        return {
            str(label): _convert(entry, arguments[1], limits, f"{name}.{label}", folder)
            for label, entry in value.items()
        }
    if not attrs.has(hint):
        raise PluginError(f"the key {name} has the type {hint}, which a case cannot hold.")
    known = keys_of(hint)
    if unknown := [key for key in value if key not in known]:
        raise ValueError(f"unknown key {name}.{unknown[0]}. {suggest(unknown[0], known)}")
    return read_keys(hint, value, folder, within=name)


def _sequence(
    value: Any, hints: Sequence[Any], limits: Limits, name: str, folder: Path
) -> tuple[Any, ...]:
    if not isinstance(value, list | tuple):
        example = _EXAMPLE_LISTS.get(hints[0], "")
        raise ValueError(f"{name} is {value!r}. Write a list, in square brackets{example}.")
    if hints[-1] is Ellipsis:
        if hints[0] is float and _are_floats_within(limits, value):
            return tuple(value)
        hints = [hints[0]] * len(value)
    if len(hints) != len(value):
        raise ValueError(f"{name} has {len(value)} entries. Give {len(hints)}.")
    return tuple(
        _convert(entry, hint, limits, f"{name}[{index}]", folder)
        for index, (entry, hint) in enumerate(zip(value, hints, strict=True))
    )


def _are_floats_within(limits: Limits, values: Sequence[Any]) -> bool:
    """A year's series is checked by its extremes, as that is much quicker than entry by entry."""
    if set(map(type, values)) != {float} or not all(map(math.isfinite, values)):
        return False
    try:
        for extreme in (min(values), max(values)):
            _number(extreme, float, limits, name="")
    except ValueError:
        return False
    return True


def _from_case(value: Any, cls: Any, name: str) -> Any:
    """A class with a method `from_case` reads its value itself."""
    try:
        return cls.from_case(value)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _truth(value: Any, name: str) -> bool:
    word = str(value).strip().lower()
    if word not in _TRUE_WORDS + _FALSE_WORDS:
        raise ValueError(f"{name} is {value!r}. Write true or false.")
    return word in _TRUE_WORDS


def _text(value: Any, name: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | Path) or value == "":
        raise ValueError(f"{name} is {value!r}. Write it as text, in quotes.")
    return str(value)


def _one_of(value: Any, choices: Sequence[Any], name: str) -> Any:
    if value not in choices:
        raise ValueError(f"{name} is {value!r}. {suggest(str(value), map(str, choices))}")
    return value


def _date(value: Any, name: str) -> datetime.date:
    if isinstance(value, datetime.date):
        return datetime.date(value.year, value.month, value.day)
    try:
        return datetime.date.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f"{name} is {value!r}. Write a date as 2024-01-31.") from None


def _number(value: Any, kind: type, limits: Limits, name: str) -> float:
    number = _as_float(value)
    if number is None:
        raise ValueError(f"{name} is {value!r}. {_how_to_write_a_number(value)}")
    if math.isnan(number) or (math.isinf(number) and not limits.infinite):
        raise ValueError(f"{name} is {number}. Write a finite number.")
    if kind is int and not number.is_integer():
        raise ValueError(f"{name} is {number:g}. Write a whole number.")
    _refuse_out_of_range(number, limits, name)
    if kind is int:
        return value if isinstance(value, int) else int(number)  # a float rounds a long seed
    if _LARGEST_NUMBER < abs(number) < math.inf:
        raise ValueError(f"{name} is {number:g}, too large to solve with. Keep it within 1e12.")
    return number


def _how_to_write_a_number(value: Any) -> str:
    text = value.strip() if isinstance(value, str) else ""
    if text.endswith("%"):
        return "Write a number, such as 0.05 for 5 %."
    if re.fullmatch(r"[-\d. ]+(,[-\d. ]+)+", text):
        return "Write a number with no comma. If the key takes a list, put that in square brackets."
    return "Write a number."


def _as_float(value: Any) -> float | None:
    if isinstance(value, bool) or not isinstance(value, numbers.Real | str):
        return None
    try:
        return float(value)
    except (ValueError, OverflowError):
        return None


def _refuse_out_of_range(number: float, limits: Limits, name: str) -> None:
    if limits.at_least is not None and number < limits.at_least:
        raise ValueError(f"{name} is {number:g}. Make it at least {limits.at_least:g}.")
    if limits.above is not None and number <= limits.above:
        raise ValueError(f"{name} is {number:g}. Make it above {limits.above:g}.")
    if limits.at_most is not None and number > limits.at_most:
        raise ValueError(f"{name} is {number:g}. Make it at most {limits.at_most:g}.")
    if limits.below is not None and number >= limits.below:
        raise ValueError(f"{name} is {number:g}. Make it below {limits.below:g}.")
