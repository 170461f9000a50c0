"""A case with its changes applied, its row files read and its keys known to have owners."""

import copy
import fnmatch
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs

from ucev.case.case import FORMAT, Case, Loaded
from ucev.case.columns.frames import frame_rows
from ucev.case.columns.rows import read_rows
from ucev.case.dotted import find, pop, put
from ucev.case.keys.row import Row
from ucev.case.keys.schema import home_of, keys_of
from ucev.case.known_keys import KnownKeys
from ucev.case.series.from_pandas import is_pandas
from ucev.case.system import System, SystemSource, new_row_remark, on_top_of, row_names
from ucev.common.notes import Notes
from ucev.errors import InputError, suggest
from ucev.tables.table import FileOptions

# `columns` is no field of FileOptions, which plugins inherit from and may have given their own.
_FILE_KEYS = {"file", "columns", *keys_of(FileOptions)}


@attrs.frozen
class _RowChange:
    """A change that reaches into a table of rows, such as `fleet.bus.vehicles`."""

    path: str
    """The table of rows: `fleet`."""
    rest: str
    """What follows it: `bus.vehicles`."""
    value: Any

    @property
    def dotted(self) -> str:
        return f"{self.path}.{self.rest}"


class Document:
    """The tables and rows of a case, as written. An unknown key is an InputError.

    `classes` are the settings of every installed plugin. `read_system` reads what `[system]`
    names. `notes` collects warnings and remarks, and `hint` ends the message for an unknown key.
    """

    def __init__(
        self,
        case: Case,
        classes: Iterable[type],
        notes: Notes,
        read_system: Callable[[SystemSource], System],
        hint: str = "",
    ) -> None:
        self.case = case
        self.notes = notes
        self._hint = hint
        self._known = KnownKeys(classes)
        self._data = copy.deepcopy(dict(case.data))
        self._refuse_other_formats()
        row_changes = self._apply_changes_to_tables()
        self._system_rows: dict[str, list[str]] = {}  # their names, by table
        self._merge_system(read_system)

        # Rows and their files move out of `_data`, which is left with the plain tables.
        self._files = {path: self._take_files(path) for path in self._known.row_tables}
        self._take_top_level_columns()
        row_changes = self._apply_changes_to_file_options(row_changes)
        self._rows = {path: self._take_rows(path, row_changes) for path in self._known.row_tables}
        for change in row_changes:
            self._set_in_rows(change)

        self._refuse_unknown_keys(self._data, "")
        self._refuse_unknown_keys_in_rows()

    def table(self, path: str) -> Row:
        """The table with this dotted name. It is empty if the case has none."""
        place = f"{self.case.source}, [{path}]" if path else self.case.source
        return Row(find(self._data, path) or {}, place, self.case.folder)

    def rows(self, path: str) -> list[Row]:
        """The rows with this dotted name: first those of files, then those of the case itself."""
        return self._rows.get(path, [])

    def replace(self, row: Row, name: str, value: Any) -> None:
        """Change one key of a table or row that `table` or `rows` gave."""
        self._set(row.values, [name], value, name)

    def uses(self, cls: type) -> bool:
        """Whether the case has any key of a settings class."""
        home = home_of(cls)
        if not home.is_rows and find(self._data, home.path) == {}:
            return len(self.classes_at(home.path)) == 1  # an empty [table] asks for its defaults
        rows = self.rows(home.path) if home.is_rows else [self.table(home.path)]
        names = keys_of(cls).keys()
        return any(not names.isdisjoint(row.values) for row in rows)

    def classes_at(self, path: str) -> list[type]:
        """The settings classes that declare keys of a table, or of its rows."""
        return self._known.classes_at(path)

    def inlined(self) -> dict[str, Any]:
        """The case as plain data, with every table of rows written out."""
        data = copy.deepcopy(self._data)
        for path, rows in self._rows.items():
            if rows:
                self._set(data, path.split("."), [dict(row.values) for row in rows], path)
        return data

    def _set(self, target: Any, parts: list[str], value: Any, dotted: str) -> None:
        put(target, parts, value, source=self.case.source, dotted=dotted)

    def _refuse_other_formats(self) -> None:
        version = self._data.setdefault("format", FORMAT)
        if version != FORMAT or isinstance(version, bool):
            raise InputError(
                f"{self.case.source}: format is {version!r}, but this ucev reads format {FORMAT}. "
                f"Write format = {FORMAT}, or upgrade ucev."
            )

    def _apply_changes_to_tables(self) -> list[_RowChange]:
        """Returns the other changes, which must wait until the rows are read."""
        row_changes = []
        for dotted, value in self.case.changes:
            if change := self._as_row_change(dotted, value):
                row_changes.append(change)
            else:
                self._set(self._data, dotted.split("."), value, dotted)
        return row_changes

    def _as_row_change(self, dotted: str, value: Any) -> _RowChange | None:
        for path in self._known.row_tables:
            rest = dotted.removeprefix(f"{path}.")
            if dotted.startswith(f"{path}.") and rest not in _FILE_KEYS:
                return _RowChange(path, rest, value)
        return None

    def _merge_system(self, read_system: Callable[[SystemSource], System]) -> None:
        if "system" not in self._data:
            return
        self._refuse_unknown_keys({"system": self._data["system"]}, "")
        table = self.table("system")
        source: Any = table.read(SystemSource)
        if isinstance(source.loaded, Loaded):
            source = attrs.evolve(source, file=Path(source.file.name), loaded=source.loaded.content)
        elif source.loaded is not None:
            raise table.error("unknown key 'loaded'. Give the object as file.")
        system = read_system(source)
        self._system_rows = {path: row_names(system.data, path) for path in self._known.row_tables}
        self._data = on_top_of(system, self._data, table)
        del self._data["system"]

    def _take_files(self, path: str) -> list[dict[str, Any]]:
        """Each file of these rows, with the options that stand beside it."""
        files = []
        for file_key in self._known.file_keys(path):
            parent, _, key = file_key.rpartition(".")
            beside = find(self._data, parent)
            if not isinstance(beside, dict) or key not in beside:
                continue
            file = beside.pop(key)
            names = list(keys_of(FileOptions))
            if file is None:  # taken out by a change, so its options go too
                names = [name for name in names if not self._known.is_owned(parent, name)]
            if not self._known.is_owned(parent, "columns"):
                names.append("columns")
            options = {name: pop(self._data, f"{parent}.{name}") for name in names}
            if file is not None:
                files.append({**options, "file": file})
        table = find(self._data, path)  # as in fleet = { file = "..." }
        if isinstance(table, Mapping) and "file" in table and table.keys() <= _FILE_KEYS:
            files.append(dict(pop(self._data, path)))
        return files

    def _take_top_level_columns(self) -> None:
        """A `columns` line that is pasted below `thermal.file = "..."` lands at the top level."""
        if "columns" not in self._data or self._known.is_owned("", "columns"):
            return
        files = [file for files in self._files.values() for file in files]
        if len(files) != 1 or files[0].get("columns") is not None:
            raise self.table("").error(
                "it is unclear which file columns is for. Put it in the table that names the "
                "file, as in thermal.columns = { ... }."
            )
        files[0]["columns"] = self._data.pop("columns")

    def _apply_changes_to_file_options(self, changes: list[_RowChange]) -> list[_RowChange]:
        """Apply changes such as `storage.columns.power_mw`. Returns those that are left."""
        left = []
        for change in changes:
            parts = change.rest.split(".")
            option, files = parts[0], self._files[change.path]
            if option in ("columns", "where") and files and not self._has_row(change.path, option):
                files[-1][option] = files[-1].get(option) or {}
                self._set(files[-1], parts, change.value, change.dotted)
            else:
                left.append(change)
        return left

    def _has_row(self, path: str, name: str) -> bool:
        try:
            rows = [row.values for row in self._file_rows(path, Notes(quiet=True), ())]
        except InputError:
            rows = []  # a change may yet mend the file's options
        inline = find(self._data, path)
        if isinstance(inline, list):
            rows += inline
        return any(isinstance(row, Mapping) and row.get("name") == name for row in rows)

    def _take_rows(self, path: str, changes: list[_RowChange]) -> list[Row]:
        inline = self._take_inline_rows(path)
        set_keys = {change.rest.split(".")[-1] for change in changes if change.path == path}
        return self._file_rows(path, self.notes, set_keys) + inline

    def _file_rows(self, path: str, notes: Notes, set_keys: Collection[str]) -> list[Row]:
        place, classes = f"{self.case.source}, [[{path}]]", self._known.row_tables[path]
        sources = [Row(file, place, self.case.folder) for file in self._files[path]]
        return [row for source in sources for row in read_rows(source, classes, notes, set_keys)]

    def _take_inline_rows(self, path: str) -> list[Row]:
        given, place = pop(self._data, path), f"{self.case.source}, [[{path}]]"
        if given is None:
            return []
        if is_pandas(given):
            given = frame_rows(given, path, self._known.row_tables[path], self.notes)
        if not isinstance(given, list | tuple) or not all(isinstance(r, Mapping) for r in given):
            raise InputError(f"{place}: these are rows. Head each one [[{path}]], or name a file.")
        rows, system_count = [], len(self._system_rows.get(path, ()))
        new_count = len(given) - system_count
        for number, values in enumerate(given, start=1):
            called = values.get("name", values.get("scenario"))
            label = "" if called is None else f" ({called})"
            if called is not None and 0 < system_count < number:
                label += new_row_remark(str(called), path, self._system_rows, new_count)
            rows.append(Row(dict(values), f"{place} row {number}{label}", self.case.folder))
        return rows

    def _set_in_rows(self, change: _RowChange) -> None:
        rows = self._rows[change.path]
        names = [str(row.values.get("name", at)) for at, row in enumerate(rows)]
        keys_by_row = _addressed_rows(change.rest, names)
        if not keys_by_row:
            raise InputError(
                f"{self.case.source}: cannot set {change.dotted}. Write {change.path}.NAME.KEY, "
                f"with a row's name or * for all. {suggest(change.rest.split('.')[0], names)}"
            )
        for at, key in keys_by_row.items():
            self._set(rows[at].values, key.split("."), change.value, change.dotted)
            rows[at] = attrs.evolve(rows[at], place=f"{rows[at].place}, with {key} changed")

    def _refuse_unknown_keys(self, table: Mapping[str, Any], path: str) -> None:
        keys, children = self._known.keys_at(path), self._known.children(path)
        for name, value in table.items():
            inner = f"{path}.{name}" if path else name
            if name in keys:
                continue
            if name not in children:
                raise self.table(path).error(self._unknown_key_message(name, keys | children))
            if not isinstance(value, Mapping):
                raise self.table(path).error(f"{name} is a table. Put its keys under [{inner}].")
            self._refuse_unknown_keys(value, inner)

    def _refuse_unknown_keys_in_rows(self) -> None:
        for path, rows in self._rows.items():
            known = self._known.keys_at(path)
            for row in rows:
                if unknown := [name for name in row.values if name not in known]:
                    raise row.error(self._unknown_key_message(unknown[0], known))

    def _unknown_key_message(self, name: str, known: set[str]) -> str:
        if name == "columns" and "column" not in known:
            return "unknown key 'columns'. It belongs beside the file of a table of rows."
        return f"unknown key {name!r}. {suggest(str(name), known)}{self._hint}"


def _addressed_rows(address: str, names: list[str]) -> dict[int, str]:
    """For each row that an address such as `bus.vehicles` means, the key in it: `vehicles`.

    The address begins with a row's name, which may have dots; failing that, with its position;
    failing that, with a pattern.
    """
    positions = [str(at) for at in range(len(names))]
    for labels in (names, positions):
        found = {
            at: address.removeprefix(f"{label}.")
            for at, label in enumerate(labels)
            if address.startswith(f"{label}.")
        }
        if found:
            return found
    pattern, dot, key = address.partition(".")
    if not dot:
        return {}
    return {at: key for at, name in enumerate(names) if fnmatch.fnmatchcase(name, pattern)}
