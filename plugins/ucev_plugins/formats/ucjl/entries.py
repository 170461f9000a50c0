"""The named entries of a file, which keep track of the keys that have been read."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import ucev
from ucev import Array

_REQUIRED: Any = object()


class Entry:
    """One generator, line or the like; or a whole file, whose keys are the sections."""

    def __init__(self, file: Path, section: str, name: str, values: Any, steps: int = 0) -> None:
        self.file, self.section, self.name, self.steps = file, section, name, steps
        if not isinstance(values, Mapping):
            raise self.error(f"it is {values!r:.40}. Write an object, in curly brackets.")
        self._values = {key: value for key, value in values.items() if value is not None}
        self._read: set[str] = set()
        self._children: list[Entry] = []

    def error(self, message: str) -> ucev.InputError:
        """With the place in front."""
        place = ", ".join(filter(None, [str(self.file), self.section, self.name]))
        return ucev.InputError(f"{place}: {message}")

    def has(self, key: str) -> bool:
        """Whether it is there, and not null."""
        return key in self._values

    def value(self, key: str, default: Any = _REQUIRED) -> Any:
        """As it is written."""
        self._read.add(key)
        if key not in self._values and default is _REQUIRED:
            raise self.error(f"{key!r} is missing. UnitCommitment.jl's format needs it.")
        return self._values.get(key, default)

    def listed(self, key: str, default: Any = _REQUIRED) -> list[Any]:
        """A key that holds a list."""
        value = self.value(key, default)
        if not isinstance(value, list):
            raise self.error(f"{key!r} is {value!r:.40}. Write a list.")
        return value

    def number(self, key: str, default: Any = _REQUIRED) -> float:
        """A key that does not vary by step."""
        value = self.value(key, default)
        if not isinstance(value, int | float) or math.isnan(value):
            raise self.error(f"{key!r} is {value!r:.40}. Write a number.")
        return float(value)

    def series(self, key: str, default: Any = _REQUIRED) -> Array:
        """One number a step."""
        return self.by_step(key, self.value(key, default))

    def by_step(self, key: str, value: Any) -> Array:
        """A number, or a list of them, that stands under `key`."""
        values = value if isinstance(value, list) else [value] * self.steps
        if len(values) != self.steps or not all(isinstance(one, int | float) for one in values):
            raise self.error(
                f"{key!r} is {value!r:.40}. Give one number, or one for each of {self.steps} steps."
            )
        return np.array(values, dtype=float)

    def child(self, key: str) -> "Entry":
        """A section of a file that holds keys."""
        self._children.append(Entry(self.file, key, "", self.value(key, {}), self.steps))
        return self._children[-1]

    def children(self, key: str) -> list["Entry"]:
        """A section of a file that holds named entries."""
        section = Entry(self.file, key, "", self.value(key, {}))
        found = [Entry(self.file, key, *one, self.steps) for one in section._values.items()]
        self._children += found
        return found

    def skip(self, *keys: str) -> None:
        """These change nothing in a DC unit commitment."""
        self._read.update(keys)

    def unread(self) -> list[tuple[str, str]]:
        """Each key here or below that holds something and was never read, with its entry's name."""
        own = [
            (key, self.name or self.section or "a section")
            for key, value in self._values.items()
            if key not in self._read and value and (self.section or isinstance(value, Mapping))
        ]
        return own + [one for child in self._children for one in child.unread()]
