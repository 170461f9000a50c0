"""A case that stands alone: its tables written out, and its other files carried along."""

import datetime
import itertools
import re
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import tomli_w

from ucev.case.columns.frames import records_of
from ucev.case.document import Document
from ucev.case.dotted import find, put
from ucev.case.horizon import Horizon, LoadSettings
from ucev.case.keys.convert import fitting_type, path_in
from ucev.case.keys.schema import alternatives, home_of, keys_of, typed_keys
from ucev.case.keys.values import parse_value
from ucev.case.series.from_pandas import is_pandas, time_index

RESOLVED = "resolved.toml"
_UNSAFE_IN_A_NAME = re.compile(r"[^\w.-]")  # all but letters, digits, _, . and -


def resolved_files(
    document: Document,
    horizon: Horizon,
    classes: list[type],
    plugins: Mapping[str, list[str]],
    in_place: Mapping[str, Any],
) -> dict[str, bytes]:
    """The contents of the files that store a case, by their names.

    They are resolved.toml, and a copy of each file that the keys of `classes` still name.
    `plugins` becomes the case's `[plugins]` table. `in_place` has the `Family.inputs_to_store`.
    """
    data = standing_alone(document, horizon)
    data["plugins"] = dict(plugins)
    made: dict[str, bytes] = {}
    in_place = {dotted: _with_files(value, made) for dotted, value in in_place.items()}
    for dotted in in_place:  # so that the files that they name are not copied
        put(data, dotted.split("."), None, source=document.case.source, dotted=dotted)
    copies: dict[Path, str] = {}
    for cls in dict.fromkeys(classes):
        found = find(data, home_of(cls).path) or {}
        for table in found if isinstance(found, list) else [found]:
            _point_to_copies(table, cls, document.case.folder, copies)
    for dotted, value in in_place.items():
        put(data, dotted.split("."), value, source=document.case.source, dotted=dotted)
    files = {name: path.read_bytes() for path, name in copies.items()}
    return {RESOLVED: tomli_w.dumps(data).encode(), **files, **made}


def _with_files(value: Any, made: dict[str, bytes]) -> Any:
    """A value with the name of a file for any bytes in it. `made` gets the file."""
    if isinstance(value, bytes):
        name = f"input-made-{len(made) + 1}"
        made[name] = value
        return name
    if isinstance(value, Mapping):
        return {key: _with_files(one, made) for key, one in value.items() if one is not None}
    return as_toml(value)


def standing_alone(document: Document, horizon: Horizon) -> dict[str, Any]:
    """A case's keys as plain data, with its rows and series written out."""
    data: dict[str, Any] = as_toml(document.inlined())
    _write_out_load(data, horizon)
    return data


def _write_out_load(data: dict[str, Any], horizon: Horizon) -> None:
    """Put the load's numbers in place of the keys that chose it. Plugins' keys in [load] stay."""
    own_keys = keys_of(LoadSettings)
    plugins_keys = {name: value for name, value in data["load"].items() if name not in own_keys}
    data["load"] = {"mw": horizon.load_mw.tolist(), **plugins_keys}
    data.setdefault("time", {})["clock_change_h"] = horizon.clock_change_h


def _point_to_copies(
    table: dict[str, Any], cls: type, folder: Path, copies: dict[Path, str]
) -> None:
    """Replace each file that `table` names by the name of its copy, and note that in `copies`."""
    for key, (_, hint, _) in typed_keys(cls).items():
        if key in table and _holds_paths(hint):
            table[key] = _with_copies(table[key], hint, folder, copies)


def _with_copies(value: Any, hint: Any, folder: Path, copies: dict[Path, str]) -> Any:
    kind = fitting_type(alternatives(hint), value)
    if not _holds_paths(kind):
        return value
    if kind is Path:
        if not isinstance(value, str) or not (path := path_in(folder, value)).is_file():
            return value
        name = _UNSAFE_IN_A_NAME.sub("_", path.name)
        return copies.setdefault(path, f"input-{len(copies) + 1}-{name}")
    if isinstance(value, str):
        value = parse_value(value)  # a list or table in one cell of a file
    inner = [one for one in typing.get_args(kind) if one is not Ellipsis]
    if isinstance(value, list) and inner:
        hints = zip(value, itertools.cycle(inner))
        return [_with_copies(entry, own, folder, copies) for entry, own in hints]
    if isinstance(value, dict) and inner:
        return {name: _with_copies(one, inner[-1], folder, copies) for name, one in value.items()}
    if isinstance(value, dict):
        _point_to_copies(value, kind, folder, copies)
    return value


def _holds_paths(hint: Any, seen: tuple[type, ...] = ()) -> bool:
    """Whether a type is a path, or a list or table with one in it."""
    if isinstance(hint, type) and attrs.has(hint) and not hasattr(hint, "from_case"):
        keys = () if hint in seen else typed_keys(hint).values()
        return any(_holds_paths(own, (*seen, hint)) for _, own, _ in keys)
    return hint is Path or any(_holds_paths(own, seen) for own in typing.get_args(hint))


def as_toml(value: Any) -> Any:
    """A value as TOML can hold it: arrays become lists, paths text, and None is left out."""
    return _plain(value, keeps_times=False)


def editable_copy(value: Any) -> Any:
    """Like `as_toml`, for keys that are to make a case again: a series keeps its index of times."""
    return _plain(value, keeps_times=True)


def _plain(value: Any, keeps_times: bool) -> Any:
    if type(value) is float:  # first, as a year's series have millions of them
        return value
    if is_pandas(value):
        if keeps_times and time_index(value.index) is not None:
            return value.copy()
        if value.ndim == 2:
            value = value.iloc[:, 0] if value.shape[1] == 1 else _records_with_index(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        given = {key: entry for key, entry in value.items() if entry is not None}
        return {str(key): _plain(entry, keeps_times) for key, entry in given.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry, keeps_times) for entry in value]
    return value if isinstance(value, str | int | float | datetime.date) else str(value)


def _records_with_index(frame: Any) -> list[dict[Any, Any]]:
    """A frame's rows. An index of text gives their names, unless a column does."""
    if frame.index.inferred_type == "string" and "name" not in frame.columns:
        frame = frame.assign(name=frame.index)
    return records_of(frame)
