"""Changing every series in a case's data: the keys that take one number a step."""

import typing
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import attrs

from ucev.case.dotted import find
from ucev.case.keys.schema import alternatives, home_of, typed_keys
from ucev.case.keys.values import parse_value

Change = Callable[[list[Any]], list[Any]]
_LISTS = (tuple[float, ...], list[float], tuple[int, ...], list[int], tuple[bool, ...])


def with_series_changed(
    data: Mapping[str, Any], classes: Iterable[type], change: Callable[[str, list[Any]], list[Any]]
) -> dict[str, Any]:
    """A copy of `data`, with `change(key, numbers)` for each list that the classes declare."""
    copied: dict[str, Any] = _copy_of_tables(data)
    declared = {
        (home_of(cls).path, name): hint
        for cls in classes
        for name, (_, hint, _) in typed_keys(cls).items()
    }
    for (path, name), hint in declared.items():
        for table in tables_at(copied, path):
            if name in table:
                table[name] = _changed(table[name], hint, partial(change, f"{path}.{name}"))
    return copied


def tables_at(data: dict[str, Any], path: str) -> Iterator[dict[str, Any]]:
    """The table with a dotted name, or each of the rows."""
    found = find(data, path)
    yield from found if isinstance(found, list) else [found] if found else []


def _copy_of_tables(value: Any) -> Any:
    """Lists of numbers are shared, as those of a year take long to copy."""
    if isinstance(value, Mapping):
        return {name: _copy_of_tables(entry) for name, entry in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], Mapping):
        return [_copy_of_tables(entry) for entry in value]
    return value


def _changed(value: Any, hint: Any, change: Change) -> Any:
    for kind in alternatives(hint):
        origin, arguments = typing.get_origin(kind), typing.get_args(kind)
        is_table = isinstance(kind, type) and attrs.has(kind) and not hasattr(kind, "from_case")
        if isinstance(value, str) and (origin or is_table) and value.lstrip()[:1] in ("[", "{"):
            value = parse_value(value)  # it stood in one cell of a file
        if isinstance(value, list) and kind in _LISTS:
            return change(value)
        if isinstance(value, list) and (origin is list or arguments[-1:] == (Ellipsis,)):
            return [_changed(entry, arguments[0], change) for entry in value]
        if isinstance(value, Mapping) and origin in (dict, Mapping):
            return {name: _changed(entry, arguments[1], change) for name, entry in value.items()}
        if isinstance(value, Mapping) and is_table:
            hints = {name: own for name, (_, own, _) in typed_keys(kind).items()}
            return {name: _changed(one, hints.get(name), change) for name, one in value.items()}
    return value
