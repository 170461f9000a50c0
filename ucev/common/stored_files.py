"""Reading what ucev has stored. The folder may come from anyone, so nothing outside it is read."""

import io
import stat
import zipfile
from pathlib import Path

import numpy as np

from ucev.common import limits
from ucev.common.arrays import Array
from ucev.errors import InputError

_NOT_OURS = "ucev writes none so large. Restore it, or solve again."


class StoredFolder(type(Path())):  # type: ignore[misc]  # Path itself takes no subclass in 3.11
    """The folder of a stored case, whose keys may name only the files in it."""

    def own_file(self, name: str) -> Path:
        """Raises ValueError for a name that leads elsewhere."""
        path = Path(self, name)
        if not is_plain_name(name) or path.is_symlink() or path.is_dir():
            raise ValueError(
                f"{name!r} is not one of the stored files, and nothing else is read for a stored "
                "result. Restore the folder, or solve again."
            )
        return path


def is_plain_name(name: object) -> bool:
    """Whether a name can only be that of an entry in the folder itself."""
    return isinstance(name, str) and Path(name).name == name and name not in ("", "..")


def not_a_link(path: Path) -> Path:
    """The path of an entry in a folder of output, unless it is a link."""
    if path.is_symlink():
        raise InputError(
            f"{path}: this is a link, and ucev follows none in a folder of results. Remove it, "
            "or put a copy of its target in its place."
        )
    return path


def read_stored(path: Path) -> bytes:
    """The content of a stored file. Raises OSError if it is missing or no ordinary file."""
    found = not_a_link(path).stat()
    if not stat.S_ISREG(found.st_mode):
        raise OSError(f"{path.name} is no ordinary file")
    limits.refuse_above(limits.MAX_STORED_BYTES, found.st_size, f"{path}, bytes", _NOT_OURS)
    return path.read_bytes()


def arrays_in(content: bytes, path: Path) -> dict[str, Array]:
    """The arrays of a .npz file, by name. `path` is for messages."""
    size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    limits.refuse_above(limits.MAX_STORED_BYTES, size, f"{path}, unpacked", _NOT_OURS)
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        return dict(archive)
