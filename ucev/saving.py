"""Writing a result into a folder."""

import json
import tempfile
from pathlib import Path

from ucev.case.resolved import RESOLVED
from ucev.errors import InputError
from ucev.result.folder import Folder
from ucev.result.result import Result
from ucev.result.stored import MANIFEST, SCHEDULE, stored


def refuse_unusable(path: Path) -> None:
    """Fail before a long solve, rather than after it, if the result could not be saved."""
    Folder(path, MANIFEST).refuse_clashes([RESOLVED, SCHEDULE])


def save(result: Result, path: Path) -> None:
    folder = Folder(path, MANIFEST)
    if result.objective is None and SCHEDULE in folder.owned():
        raise InputError(
            f"{path}: this holds a schedule, and the new result has none, so it was left as it "
            "is. Choose another folder."
        )
    contents = stored(result)
    record = result.to_dict() | {"files": [*contents.files], "tables": contents.columns}
    manifest = json.dumps(record, indent=1, allow_nan=False).encode()
    folder.write({**contents.files, MANIFEST: manifest})


def save_or_rescue(result: Result, path: Path) -> str:
    """Save, and say so. A schedule that cannot go to `path` is kept elsewhere, not lost."""
    try:
        save(result, path)
    except InputError as error:
        if result.objective is None:
            return str(error)
        rescue = Path(tempfile.mkdtemp(prefix="ucev-result-"))
        save(result, rescue)
        raise InputError(f"{error} The result is in {rescue} instead.") from None
    return f"Saved in {path}."
