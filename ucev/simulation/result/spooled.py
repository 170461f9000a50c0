"""Tables that grow with the days, and so wait on disk until they are asked for."""

import pickle
import tempfile
import threading
import weakref
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_MOST_BYTES_IN_MEMORY = 2**24


class SpooledTables(Mapping[str, "pd.DataFrame"]):
    """Each is given in parts. Once it has been asked for, it stays in memory."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._places: dict[str, list[tuple[int, int]]] = defaultdict(list)
        self._made: dict[str, pd.DataFrame] = {}
        self._lock = threading.Lock()

    def add(self, name: str, part: "pd.DataFrame") -> None:
        """Add rows to the end of a table."""
        content = zlib.compress(pickle.dumps(part, -1), 1)
        self._places[name].append((self._file.seek(0, 2), self._file.write(content)))

    def keep_only(self, names: list[str]) -> None:
        """In this order."""
        self._places = {name: self._places[name] for name in names}

    def parts(self, name: str) -> Iterator["pd.DataFrame"]:
        """As they were added."""
        for start, size in self._places[name]:
            with self._lock:
                self._file.seek(start)
                content = self._file.read(size)
            yield pickle.loads(zlib.decompress(content))

    def whole(self, name: str) -> "pd.DataFrame":
        """A table that is not kept in memory."""
        import pandas as pd

        return pd.concat(self.parts(name), ignore_index=True)

    def __getitem__(self, name: str) -> "pd.DataFrame":
        if name not in self:
            raise KeyError(name)
        if name not in self._made:
            self._made[name] = self.whole(name)
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)
