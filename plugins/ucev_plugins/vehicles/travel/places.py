"""The places where a fleet's vehicles stay, and the keys that describe them."""

import contextlib
import itertools
import tomllib
from typing import Any

import attrs
import numpy as np

import ucev
from ucev import Array

ELSEWHERE = "other"
"""The place of a stay that is not at home, if the case does not name it."""


@attrs.frozen
class PlugChance:
    """The chance that a driver plugs in. It runs straight between these states of charge."""

    socs: tuple[float, ...]
    chances: tuple[float, ...]

    @classmethod
    def from_case(cls, value: Any) -> "PlugChance":
        """From a number, or a list of `[soc, chance]`. Raises `ValueError` if it is neither."""
        points = _points(value)
        socs, chances = zip(*sorted(points), strict=True)
        if any(low == high for low, high in itertools.pairwise(socs)):
            raise ValueError(f"{value!r} has a state of charge twice. Give each one chance.")
        if any(low < high for low, high in itertools.pairwise(chances)):
            raise ValueError(
                f"in {value!r}, the chance rises with the state of charge. Each point is "
                "[soc, chance], as in [[0.3, 1], [0.9, 0.1]]."
            )
        return cls(socs, chances)

    @property
    def is_sure(self) -> bool:
        """Whether drivers always plug in."""
        return min(self.chances) == 1

    def at(self, soc: Array) -> Array:
        """The chance on arriving with this state of charge."""
        return np.asarray(np.interp(soc, self.socs, self.chances))


def _points(value: Any) -> list[tuple[float, float]]:
    if isinstance(value, str):  # a cell of a file
        with contextlib.suppress(ValueError, RecursionError):
            value = tomllib.loads(f"chance = {value}")["chance"]
    points = value if isinstance(value, list | tuple) and value else [(0, value)]
    for point in points:
        if not (isinstance(point, list | tuple) and len(point) == 2 and all(map(_is_share, point))):
            raise ValueError(
                f"{value!r} is no chance. Write a number from 0 to 1, or points of [soc, chance], "
                "as in [[0.3, 1], [0.9, 0.1]]."
            )
    return [(float(soc), float(chance)) for soc, chance in points]


def _is_share(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= 1


ALWAYS = PlugChance((0.0,), (1.0,))


@attrs.frozen(kw_only=True)
class PlaceKeys:
    """One entry of a fleet's `places`. What it leaves out is as for the fleet."""

    charge_kw: float | None = ucev.key(default=None, at_least=0)
    discharge_kw: float | None = ucev.key(default=None, at_least=0)
    access: float = ucev.key(default=1.0, at_least=0, at_most=1)
    plug_chance: PlugChance | None = None
    bus: str | None = None
    bus_share: dict[str, float] | None = ucev.key(default=None, at_least=0)  # noqa: RUF009

    def __attrs_post_init__(self) -> None:
        if self.bus is not None and self.bus_share is not None:
            raise ValueError("there is both bus and bus_share. Keep one.")
        if self.bus_share is not None and abs((total := sum(self.bus_share.values())) - 1) > 1e-3:
            raise ValueError(f"bus_share sums to {total:g}. Make it sum to 1.")


@attrs.frozen(eq=False)
class Place:
    """A place of one fleet."""

    name: str
    charge_kw: float | None
    """None where each vehicle charges with its own power."""
    discharge_kw: float
    access: float
    """The share of the vehicles that can plug in there."""
    plug_chance: PlugChance
    buses: tuple[tuple[ucev.Row, float], ...]
    """Rows that each name a bus, with its share. There are none if it is at the fleet's bus."""

    @classmethod
    def of(
        cls, name: str, keys: PlaceKeys, row: ucev.Row, discharge_kw: float, chance: PlugChance
    ) -> "Place":
        """`row`, `discharge_kw` and `chance` are the fleet's."""
        if keys.discharge_kw is not None:
            discharge_kw = keys.discharge_kw
        elif keys.charge_kw is not None:
            discharge_kw = min(discharge_kw, keys.charge_kw)
        shares = keys.bus_share or ({} if keys.bus is None else {keys.bus: 1.0})
        buses = tuple(
            (ucev.Row({"bus": bus}, f"{row.place}, places.{name}"), share / sum(shares.values()))
            for bus, share in shares.items()
        )
        chance = keys.plug_chance or chance
        return cls(name, keys.charge_kw, discharge_kw, keys.access, chance, buses)
