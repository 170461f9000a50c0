"""Which tables and keys a case may have: those that the installed plugins declare."""

import functools
from collections import defaultdict
from collections.abc import Iterable

from ucev.case.keys.schema import has_required_keys, home_of, keys_of
from ucev.errors import PluginError
from ucev.tables.headers import words_of


class KnownKeys:
    """Settings classes, by the dotted path of their table or their rows."""

    def __init__(self, classes: Iterable[type]) -> None:
        self.tables: dict[str, list[type]] = defaultdict(list)
        self.row_tables: dict[str, list[type]] = defaultdict(list)
        for cls in dict.fromkeys(classes):
            home = home_of(cls)
            by_path = self.row_tables if home.is_rows else self.tables
            by_path[home.path].append(cls)
        if clashes := sorted(self.tables.keys() & self.row_tables.keys()):
            path = clashes[0]
            raise PluginError(
                f"{self.tables[path][-1].__qualname__} takes [{path}] for one table and "
                f"{self.row_tables[path][-1].__qualname__} for rows. Decorate both alike."
            )

    def classes_at(self, path: str) -> list[type]:
        """The classes that declare keys of a table, or of its rows."""
        return self.tables.get(path) or self.row_tables.get(path, [])

    def keys_at(self, path: str) -> set[str]:
        """The keys of a table, or of its rows."""
        return {name for cls in self.classes_at(path) for name in keys_of(cls)}

    def file_keys(self, path: str) -> list[str]:
        """The dotted keys that may name a file of these rows, such as `thermal.file`."""
        return [key for cls in self.row_tables[path] if (key := home_of(cls).file_key)]

    def children(self, path: str) -> set[str]:
        """The names in a table that lead to other tables, to rows, or to files of rows."""
        prefix = f"{path}." if path else ""
        file_keys = [key for rows in self.row_tables for key in self.file_keys(rows)]
        return {
            other.removeprefix(prefix).split(".")[0]
            for other in (*self.tables, *self.row_tables, *file_keys)
            if other and other.startswith(prefix)
        }

    def is_owned(self, path: str, name: str) -> bool:
        """Whether a plugin has a key or a table of this name in a table."""
        return name in self.keys_at(path) or name in self.children(path)


@functools.cache
def could_be_mistaken(ours: type, theirs: type) -> bool:
    """Whether a case that is written for the keys of `theirs` could be taken for `ours`."""
    home, their_home = home_of(ours), home_of(theirs)
    if home.path != their_home.path:
        taken = {f"{their_home.path}.{key}".lstrip(".") for key in keys_of(theirs)}
        taken |= {their_home.path} if their_home.is_rows else set()
        return any(f"{home.path}.".startswith(f"{name}.") for name in taken)
    if has_required_keys(ours) or home.is_rows != their_home.is_rows:
        return True
    return not _headers(ours).isdisjoint(_headers(theirs))


def _headers(cls: type) -> set[str]:
    """Its keys and their synonyms, as they are compared with a file's headers."""
    names = []
    for key, field in keys_of(cls).items():
        names += [key, *field.metadata.get("synonyms", ())]
    return {"".join(words_of(name)) for name in names}
