"""Random numbers that go by name, so that a change to one source leaves the others' draws alone."""

import hashlib

import numpy as np

# What the streams of one seed are for. Samples have the seed's own.
FRESH, FRESH_PICKS, REDUCER, EXTREMES, EXTREME_PICKS = range(5)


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
