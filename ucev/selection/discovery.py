"""Finding plugins: the entry points that are installed, and files that the user names."""

import functools
import hashlib
import importlib.metadata
import sys
from pathlib import Path
from types import ModuleType

from ucev.errors import InputError, blaming


def entry_points() -> list[tuple[str, importlib.metadata.EntryPoint]]:
    """Those of the group `ucev`, each with its origin, `package:name`, and sorted by that."""
    return _scan(tuple(sys.path))


@functools.lru_cache(maxsize=1)
def _scan(_search_path: tuple[str, ...]) -> list[tuple[str, importlib.metadata.EntryPoint]]:
    found = importlib.metadata.entry_points(group="ucev")
    # Each look at a package's name parses all of its metadata.
    name_of = functools.cache(lambda package: package.name if package else "?")
    named = {f"{name_of(point.dist)}:{point.name}": point for point in found}
    return sorted(named.items())


def import_file(path: Path) -> ModuleType:
    """Run a .py file as a module, once for each content that it has."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such plugin file. Check the path.")
    digest = hashlib.sha256(bytes(path.resolve()) + path.read_bytes()).hexdigest()[:16]
    name = f"_ucev_plugin_{digest}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            with blaming(f"importing the plugin {path}"):
                exec(compile(path.read_bytes(), path, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
