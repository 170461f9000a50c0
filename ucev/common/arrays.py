"""Array types, and the labelled axis that gives entries readable names."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def _as_labels(labels: Iterable[object]) -> tuple[str, ...]:
    return tuple(map(str, labels))


@attrs.frozen
class Axis:
    """One dimension of an array, such as `Axis("unit", ["G1", "G2"])`."""

    name: str
    """What messages and tables call this dimension."""
    labels: tuple[str, ...] = attrs.field(converter=_as_labels)
    """One for each entry."""
    role: Literal["steps", "units"] | None = attrs.field(kw_only=True)
    """`steps` if its labels are numbers of steps. `units` if they name things that are each
    committed on their own, which lets the search treat a large system unit by unit."""

    @role.default
    def _role_by_name(self) -> Literal["steps", "units"] | None:
        """Older plugins say it by the name."""
        if self.name == "step" and all(map(str.isdecimal, self.labels)):
            return "steps"
        return "units" if self.name == "unit" else None

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, which: slice | Array) -> "Axis":
        """The axis of some of the entries."""
        return Axis(self.name, np.array(self.labels, dtype=object)[which], role=self.role)


Axes: TypeAlias = tuple[Axis | None, ...]


def name_entry(axes: Sequence[Axis | None], index: Sequence[int]) -> dict[str, str]:
    """Where an entry lies, such as {"unit": "G1", "step": "3"}."""
    place = {}
    for position, (axis, at) in enumerate(zip(axes, index, strict=True)):
        if axis is None:
            place[f"index{position}"] = str(at)
        else:
            place[axis.name] = axis.labels[at]
    return place
