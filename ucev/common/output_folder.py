"""A folder of output, replaced as a whole or not at all, beside files that are not ours.

New files are written into a hidden folder. One rename then makes them the result, and they are
moved into place. A reader that finds the move unfinished takes the new files where they are.
No link in the folder is followed.
"""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ucev.common.nested_data import from_json
from ucev.common.stored_files import is_plain_name, not_a_link, read_stored
from ucev.errors import InputError

RESULT, SIMULATION, STUDY = "result.json", "simulation.json", "study.json"
"""The manifests."""
DAYS_FOLDER = re.compile(r"days-[0-9a-f]{16}")
_KINDS = {RESULT: "the result of a solve", SIMULATION: "a simulation", STUDY: "a study"}
_READY, _STAGING, _OBSOLETE = ".ucev-ready", ".ucev-staging-", ".obsolete.json"


class Folder:
    """`manifest` is a JSON file in the folder. Its `files` lists the others that are ours."""

    def __init__(self, path: Path, manifest: str) -> None:
        self.path, self.manifest = path, manifest

    def read(self, name: str) -> bytes:
        """The content of a file, also if a save was cut short before moving it into place."""
        pending = not_a_link(self.path / _READY) / name
        return read_stored(pending if os.path.lexists(pending) else self.path / name)

    def record(self) -> dict[str, Any]:
        """What the manifest of an earlier output says. It is empty if there is no sound one."""
        try:
            record = from_json(self.read(self.manifest))
        except (OSError, ValueError, InputError):
            return {}
        is_ours = isinstance(record, dict) and "format" in record
        return record if is_ours and isinstance(record.get("files"), list) else {}

    def owned(self) -> list[str]:
        """The files of an earlier output here, the manifest among them."""
        record = self.record()
        return [self.manifest, *filter(is_plain_name, record["files"])] if record else []

    def other_kind(self) -> str | None:
        """What another command has written here, in a few words; None if nothing."""
        if self.record():
            return None
        for manifest, kind in _KINDS.items():
            if Folder(self.path, manifest).record():
                return kind
        if self.manifest != SIMULATION and holds_only_days(self.path):
            return "days of an unfinished simulation"
        return None

    def refuse_clashes(self, names: Iterable[str]) -> None:
        """Raise unless these files can be written without harming anybody else's."""
        existing = next(
            path for path in (self.path, *self.path.absolute().parents) if os.path.lexists(path)
        )
        if not existing.is_dir() or not os.access(existing, os.W_OK):
            raise InputError(f"{existing}: not a folder that can be written to. Choose another.")
        ready, owned = not_a_link(self.path / _READY), self.owned()
        wanted = [self.manifest, *names, *([] if ready.is_dir() else [_READY])]
        foreign = [
            name for name in wanted if name not in owned and os.path.lexists(self.path / name)
        ]
        if (foreign or holds_only_days(self.path)) and (kind := self.other_kind()):
            raise InputError(
                f"{self.path} holds {kind}, so {_KINDS[self.manifest]} cannot be saved there. "
                "Choose another folder."
            )
        if foreign:
            raise InputError(
                f"{not_a_link(self.path / foreign[0])}: ucev did not write this file, and will "
                "not replace it. Move it, or choose another folder."
            )

    def write(self, files: Mapping[str, bytes | Iterable[bytes]]) -> None:
        """Replace the earlier output by these files, of which the manifest must be one."""
        self.refuse_clashes(files)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._move_into_place()
            for abandoned in self.path.glob(f"{_STAGING}*"):
                shutil.rmtree(abandoned, ignore_errors=True)  # which leaves a link alone
            obsolete = json.dumps([name for name in self.owned() if name not in files]).encode()
            staging = Path(tempfile.mkdtemp(prefix=_STAGING, dir=self.path))
            try:
                for name, content in {**files, _OBSOLETE: obsolete}.items():
                    _write_new(staging / name, [content] if isinstance(content, bytes) else content)
                staging.rename(self.path / _READY)
            finally:
                shutil.rmtree(staging, ignore_errors=True)
            self._move_into_place()
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be written ({error.strerror}). Choose another folder."
            ) from None

    def _move_into_place(self) -> None:
        ready = not_a_link(self.path / _READY)
        if not ready.is_dir():
            return
        for name in _obsolete_names(ready / _OBSOLETE):
            (self.path / name).unlink(missing_ok=True)
        (ready / _OBSOLETE).unlink(missing_ok=True)
        for file in sorted(ready.iterdir(), key=lambda file: file.name == self.manifest):
            file.replace(self.path / file.name)
        ready.rmdir()


def holds_only_days(path: Path) -> bool:
    """Whether a folder has days of a simulation that was killed, and no result."""
    has_days = any(DAYS_FOLDER.fullmatch(entry.name) for entry in path.glob("days-*"))
    return has_days and not any(Folder(path, manifest).record() for manifest in _KINDS)


def _obsolete_names(listing: Path) -> list[str]:
    try:
        return list(filter(is_plain_name, from_json(read_stored(listing))))
    except (OSError, ValueError, TypeError):
        return []


def _write_new(path: Path, content: Iterable[bytes]) -> None:
    with path.open("xb") as file:  # "x" opens nothing that is there, not even through a link
        file.writelines(content)
        file.flush()
        os.fsync(file.fileno())


def write_file(path: Path, content: Iterable[bytes]) -> None:
    """Write one file whole, or leave what was there."""
    partial = path.with_name(f"{_STAGING}{os.getpid()}-{path.name}")
    try:
        partial.unlink(missing_ok=True)
        _write_new(partial, content)
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Check the path.") from None
    finally:
        if os.path.lexists(partial):
            partial.unlink()


def write_new_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write files that must not exist yet. If one does, none is written."""
    for name in files:
        for inner in Path(name).parents[:-1]:
            not_a_link(folder / inner)
        if os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name}: already exists, and is kept. Choose another folder."
            )
    try:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            _write_new(folder / name, [content])
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror}). Choose another."
        ) from None
