"""A power system in another format, which a case takes as its base."""

import copy
import datetime
import fnmatch
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs

from ucev.case.dotted import find, pop
from ucev.case.keys.row import Row
from ucev.case.keys.schema import has_required_keys, home_of, key, keys_of, settings
from ucev.errors import nearest

_MOST_NAMES_COMPARED = 100_000  # for hints at mistyped names, in about a second


@settings("system")
class SystemSource:
    """The case's `[system]` table: which power system to read, and for which days."""

    file: Path
    """A file or a folder."""
    format: str | None = None
    """The name of its format. With None, the format is told from the file."""
    date: datetime.date | None = None
    """The first day to take, from a source that holds many."""
    days: int | None = key(default=None, at_least=1, at_most=3_660)
    """How many days to take."""
    actuals: bool = False
    """Whether to read what really happened too, if the source has it. A simulation asks for it."""
    snapshots: Any = None
    """Which of the source's steps to take, as its format understands that."""
    scenario_files: tuple[Path, ...] = ()
    """Further files, for a format that has one for each scenario."""
    ignore: tuple[str, ...] = ()
    """What the source holds that is not modelled, and is to be left out rather than refused."""
    loaded: Any = None
    """In place of a file, an object of another program, such as a PyPSA network."""
    complete: bool = False
    """Whether to read what older releases left out, and what changes a case's answer."""
    outages: bool = False
    """Whether to read the units' outage rates."""


@attrs.frozen(eq=False)
class System:
    """What a format's reader makes of a `SystemSource`. The case's own keys are put on top."""

    data: Mapping[str, Any]
    """The keys of a case, as nested dicts and lists."""
    remarks: tuple[str, ...] = ()
    """Short phrases on how the source was understood, and on what is left out."""
    alone: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)
    """Keys on top of `data` that hold only if the case has no load of its own."""
    warnings: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    """Sentences that every run should show, where `remarks` are only for `ucev check`."""


def on_top_of(system: System, own: dict[str, Any], table: Row) -> dict[str, Any]:
    """The system's keys, merged with the case's `own`. `table` is `[system]`, for errors.

    The case's keys win over the system's. Its rows join the system's, or add keys to them.
    """
    base = dict(system.data)
    own_load = own.get("load")
    if isinstance(own_load, Mapping) and ("mw" in own_load or "file" in own_load):
        base.pop("load", None)
    else:
        base = _merged(base, system.alone)
    merged = _merged(base, own)
    minutes, time = base.get("time", {}).get("step_minutes"), merged.get("time")
    if minutes and isinstance(time, Mapping) and time["step_minutes"] != minutes:
        raise table.error(f"its series have {minutes} minute steps. Leave out step_minutes.")
    return merged


def without_keys(system: System, classes: Iterable[type]) -> tuple[System, list[str]]:
    """The system without what it says in the keys of some settings classes, and those it had."""
    data, dropped = copy.deepcopy(dict(system.data)), set[str]()
    for cls in classes:
        path = home_of(cls).path
        found = find(data, path)
        if found and has_required_keys(cls):
            pop(data, path)
            dropped.add(path)
            continue
        for table in found if _are_rows(found) else [found] if isinstance(found, dict) else ():
            dropped |= {
                f"{path}.{name}" for name in keys_of(cls) if table.pop(name, None) is not None
            }
        if found and not find(data, path):
            pop(data, path)
    return attrs.evolve(system, data=data), sorted(dropped)


def new_row_remark(
    name: str, path: str, names_by_table: Mapping[str, list[str]], new_row_count: int
) -> str:
    """For the place of a row that matches none of the system's, and may be a mistyped change."""
    if new_row_count * len(names_by_table[path]) > _MOST_NAMES_COMPARED:
        return ", a new row"
    for other, names in names_by_table.items():
        if other != path and name in names:
            return f", a new row (the system has {name!r} under [[{other}]])"
    like = nearest(name, names_by_table[path])
    hint = f": did you mean {like!r}?" if like else ""
    return f", a new row (the system has no such name{hint})"


def row_names(data: Mapping[str, Any], path: str) -> list[str]:
    """The names of a system's rows in one table."""
    rows = find(data, path)
    return [str(row.get("name")) for row in rows] if _are_rows(rows) else []


def _merged(base: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for name, value in own.items():
        if isinstance(base.get(name), Mapping) and isinstance(value, Mapping):
            merged[name] = _merged(base[name], value)
        elif _are_rows(base.get(name)) and isinstance(value, list):
            merged[name] = _joined_rows(base[name], value)
        else:
            merged[name] = value
    return merged


def _are_rows(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(row, Mapping) for row in value)


def _joined_rows(base: list[Any], own: list[Any]) -> list[Any]:
    """A row whose name is that of a system's row, or a pattern such as *WIND*, changes those."""
    joined = list(base)
    names = [str(row.get("name")) for row in base]
    positions = defaultdict(list)
    for at, name in enumerate(names):
        positions[name].append(at)
    for row in own:
        pattern = str(row.get("name", "")) if isinstance(row, Mapping) else ""
        matches = positions.get(pattern, [])
        if any(sign in pattern for sign in "*?["):
            matches = [at for at, name in enumerate(names) if _fits(name, pattern)]
        for at in matches:
            joined[at] = {**joined[at], **{key: row[key] for key in row if key != "name"}}
        if not matches:
            joined.append(row)
    return joined


def _fits(name: str, pattern: str) -> bool:
    # A name with brackets, taken as a pattern, does not match itself.
    return name == pattern or fnmatch.fnmatchcase(name, pattern)
