"""Stochastic unit commitment with electric vehicles, built from plugins.

The names in `__all__`, and `ucev.testing`, are the public API. Other modules may change.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ucev._public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        # Importing numpy and scipy waits for the first use, which keeps `ucev --help` quick.
        if name != "__all__" and (name.startswith("_") or importlib.util.find_spec(f"ucev.{name}")):
            raise AttributeError(f"module 'ucev' has no attribute {name!r}")
        public = importlib.import_module("ucev._public")
        if name != "__all__" and name not in public.__all__:
            raise AttributeError(f"module 'ucev' has no attribute {name!r}")
        globals()[name] = getattr(public, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return list(importlib.import_module("ucev._public").__all__)
