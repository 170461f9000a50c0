"""Opening a case."""

import os
from pathlib import Path
from typing import Any, TypeAlias

from ucev.case.case import Case, is_an_object, read_case_file
from ucev.case.resolved import RESOLVED
from ucev.common.output_folder import RESULT, Folder
from ucev.contract.components import ShippedCase
from ucev.errors import InputError, suggest
from ucev.selection.registry import Registry

CaseLike: TypeAlias = Case | str | os.PathLike[str]
_VERSIONS_WITH_ONE_STREAM = ("0.1.0", "0.2.0")


def load_case(source: Any) -> Case:
    """Read a case. Its keys are validated later, when its plugins are known.

    Args:
        source: A case file, a folder that holds case.toml, a system in another format, or the
            name of a shipped case such as `"starter"`. A system may also be an object, such as
            a PyPSA network.

    Raises:
        InputError: If there is no such case, or the file is not valid TOML.
    """
    if is_an_object(source):
        return Case({"system": {"file": source}}, source=f"the {type(source).__name__}")
    path = Path(source)
    # os.path, as pathlib raises on an overlong name.
    is_file, exists = os.path.isfile, os.path.exists
    if is_file(path / "case.toml"):
        return read_case_file(path / "case.toml")
    if is_file(path) and path.suffix.lower() in (".toml", ".txt", ""):
        case = read_case_file(path)
        return case.updated({"scenarios.by_stream": False}) if _is_from_one_stream(path) else case
    shipped = {case.name: case for case in Registry().all(ShippedCase)}
    if str(source) in shipped:
        case = read_case_file(shipped[str(source)].path)
        return Case(case.data, folder=case.folder, source=str(source))
    if exists(path):
        return Case({"system": {"file": str(path.absolute())}}, source=str(path))
    raise InputError(
        f"{source}: there is no such case file, and no shipped case of that name. "
        f"{suggest(str(source), shipped)}"
    )


def _is_from_one_stream(path: Path) -> bool:
    """Whether this is the case of a stored result whose samples all came from one stream."""
    if path.name != RESOLVED:
        return False
    try:
        version = Folder(path.parent, RESULT).record()["run"]["versions"]["ucev"]
    except (LookupError, TypeError):
        return False  # the case is of use even if the rest is damaged
    return version in _VERSIONS_WITH_ONE_STREAM
