"""What was decided in the steps that are over, kept so that any window can look it up."""

from collections.abc import Iterable

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.preparation.timing import Layout, Times

VARIABLE, RECORD, PRICE, CONSTANT = "variable/", "record/", "price/", "constant/"
"""What a name in the ledger starts with. A constant is a record that belongs to no step."""


@attrs.frozen(eq=False)
class Entries:
    """The entries of one array, in the order of their keys."""

    layout: Layout
    keys: Array
    values: Array


@attrs.define
class Ledger:
    """Entries by name. Steps must be written in their order."""

    entries: dict[str, Entries] = attrs.Factory(dict)

    @classmethod
    def joined(cls, parts: Iterable["Ledger"]) -> "Ledger":
        """Those of several days as one."""
        whole = cls()
        for part in parts:
            for name, entries in part.entries.items():
                whole.append(name, entries)
        return whole

    def write(self, name: str, layout: Layout, times: Times, values: Array, steps: range) -> None:
        """Keep those of an array's entries that are in these steps."""
        chosen = np.flatnonzero((times.steps >= steps.start) & (times.steps < steps.stop))
        chosen = chosen[np.argsort(times.keys[chosen], kind="stable")]
        self.append(name, Entries(layout, times.keys[chosen], values.ravel()[chosen]))

    def append(self, name: str, later: Entries) -> None:
        """Add entries of later steps."""
        if (known := self.entries.get(name)) is not None and not name.startswith(CONSTANT):
            keys = np.concatenate([known.keys, later.keys])
            later = Entries(later.layout, keys, np.concatenate([known.values, later.values]))
        self.entries[name] = later

    def read(self, name: str, keys: Array, fill: float = np.nan) -> Array:
        """The values under these keys, and `fill` where there is none."""
        known = self.entries.get(name)
        if known is None or not len(known.keys):
            return np.full(len(keys), fill)
        at = np.minimum(np.searchsorted(known.keys, keys), len(known.keys) - 1)
        return np.where(known.keys[at] == keys, known.values[at], fill)
