"""Random numbers that go by name, so that a change to one source leaves the others' draws alone."""

import hashlib

import attrs
import numpy as np

# What the streams of one seed are for. Samples have the seed's own.
FRESH, FRESH_PICKS, REDUCER, EXTREMES, EXTREME_PICKS = range(5)


@attrs.frozen
class Dimension:
    """What one column of a sampler's numbers decides. A field that does not apply is None.

    A higher number gives a higher value of the quantity.

    Example::

        ucev.Dimension(quantity="arrival_h", fleet="taxi", cohort=3, day=0, stay=1)
    """

    source: str = ""
    """The name of the family whose uncertainty takes the number. ucev fills it in."""
    number: int = attrs.field(default=0, kw_only=True)
    """Its position among that source's numbers, from 0. ucev fills it in."""
    quantity: str | None = attrs.field(default=None, kw_only=True)
    """What is drawn, such as `arrival_h` or `distance_km`."""
    name: str | None = attrs.field(default=None, kw_only=True)
    """The unit, plant, weather or other thing that it is drawn for, if that is no fleet."""
    fleet: str | None = attrs.field(default=None, kw_only=True)
    """The fleet's name."""
    cohort: int | None = attrs.field(default=None, kw_only=True)
    """The cohort of that fleet, from 0."""
    day: int | None = attrs.field(default=None, kw_only=True)
    """The day of the horizon, from 0."""
    stay: int | None = attrs.field(default=None, kw_only=True)
    """The position in the fleet's `stays`, from 0."""
    step: int | None = attrs.field(default=None, kw_only=True)
    """The step of the horizon, from 0."""


class Streams:
    """The streams of a seed, for one purpose. Each goes on where it was last left."""

    def __init__(self, seed: int | list[int], *purpose: int) -> None:
        self._seed, self._purpose = seed, purpose
        self._by_name: dict[tuple[str, ...], np.random.Generator] = {}

    def of(self, *names: str) -> np.random.Generator:
        """The generator for these names, such as a family's and a fleet's."""
        if names not in self._by_name:
            key = (*self._purpose, *map(_as_number, names))
            sequence = np.random.SeedSequence(self._seed, spawn_key=key)
            self._by_name[names] = np.random.default_rng(sequence)
        return self._by_name[names]


def _as_number(name: str) -> int:
    digest = hashlib.sha256(name.encode(errors="surrogatepass")).digest()
    return int.from_bytes(digest[:16])
