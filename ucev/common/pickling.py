"""Pickling a plugin's object for a worker, which may not be able to import the plugin."""

import sys
from pathlib import Path
from types import ModuleType


def pickled_for_workers(value: object, *defined_with: object) -> bytes:
    """What is installed travels as its name; what a file or a notebook defines, as its code.

    `defined_with` are classes or functions whose modules the value needs.
    """
    import cloudpickle

    send_by_value(*defined_with)
    return bytes(cloudpickle.dumps(value))


def send_by_value(*definitions: object) -> None:
    """From now on, pickle these classes and functions as code if no worker can import them."""
    import cloudpickle

    for definition in definitions:
        module = sys.modules.get(getattr(definition, "__module__", ""))
        if module is not None and _is_loose(module):
            cloudpickle.register_pickle_by_value(module)


def _is_loose(module: ModuleType) -> bool:
    """Whether a module is a `--with` file, or a file in the current folder: no worker finds it."""
    if module.__spec__ is None:
        return True
    return Path(module.__spec__.origin or "") == Path(f"{module.__name__}.py").absolute()
