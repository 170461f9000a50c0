"""Starting a folder of your own: `ucev init` and `ucev new-plugin`."""

import keyword
import re
from pathlib import Path
from string import Template

from ucev.case.keys.schema import home_of
from ucev.common.output_folder import write_new_files
from ucev.contract.components import ShippedCase
from ucev.errors import InputError
from ucev.preparation.prepared import CORE_SETTINGS
from ucev.selection.registry import Registry

_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "case.toml": "case.toml",
    "plugin.py": "src/$module/__init__.py",
    "test_plugin.py": "tests/test_$module.py",
}


def init(folder: str | Path, template: str = "starter") -> Path:
    """Copy the shipped case `template` into a folder, and return the path of its case file.

    Raises:
        InputError: If one of its files is there already. Nothing is then written.
    """
    source = Registry().get(ShippedCase, template, "--from").path
    files = {file.name: file.read_bytes() for file in source.parent.iterdir() if file.is_file()}
    write_new_files(Path(folder), files)
    return Path(folder) / source.name


def new_plugin(name: str, folder: str | Path | None = None) -> Path:
    """Write a package with one family, its tests and a case, into `folder` (by default `name`).

    Returns:
        The folder.

    Raises:
        InputError: If the name is in use, or one of the files is there already.
    """
    target = Path(name if folder is None else folder)
    family = re.sub(r"^ucev[-_]", "", Path(name).name.lower()).replace("_", "-")
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", family):
        raise InputError(f"{name!r} cannot name a plugin. Use letters, digits and dashes: my-rule.")
    table, registry = family.replace("-", "_"), Registry()
    classes = [*CORE_SETTINGS, *registry.settings]
    taken = {"plugins", "mode", "format", *(home_of(cls).path.split(".")[0] for cls in classes)}
    if table in taken or any(entry.component.name == family for entry in registry.entries()):
        raise InputError(f"the name {family!r} is already in use. Choose another.")
    cls = family.title().replace("-", "")
    words = {"name": family, "table": table, "module": f"ucev_{table}"}
    words["cls"] = f"{cls}Rule" if keyword.iskeyword(cls) else cls
    files = {}
    for source, destination in _FILES.items():
        text = (Path(__file__).parent / "plugin_templates" / f"{source}.template").read_text(
            encoding="utf-8"
        )
        files[Template(destination).substitute(words)] = Template(text).substitute(words).encode()
    write_new_files(target, files)
    return target
