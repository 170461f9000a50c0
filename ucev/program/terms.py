"""Sparse rows in CSR layout. A model takes hundreds of small steps, and on those scipy.sparse
spends far longer validating than computing, so it takes over only once the rows are complete."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.common.clock import checkpoint

_SYMBOL_BITS = 32


class Terms(NamedTuple):
    """For each entry of an expression, its symbols and their coefficients. None of those is 0."""

    indptr: Array
    indices: Array
    data: Array

    @classmethod
    def none(cls, size: int) -> "Terms":
        """`size` entries with no terms."""
        return cls(np.zeros(size + 1, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0))

    @classmethod
    def summed(cls, entries: Array, indices: Array, data: Array, size: int) -> "Terms":
        """From terms in any order. Those of one entry and symbol are added up."""
        if not len(data):
            return cls.none(size)
        checkpoint()  # all of a model's algebra passes here or through `take`
        # One number for each entry and symbol, so that a single sort brings equals together.
        keys = (entries.astype(np.int64) << _SYMBOL_BITS) | indices
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        firsts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
        totals = np.add.reduceat(data[order], firsts)
        keys, totals = keys[firsts][totals != 0], totals[totals != 0]
        indptr = np.searchsorted(keys >> _SYMBOL_BITS, np.arange(size + 1))
        return cls(indptr, keys & ((1 << _SYMBOL_BITS) - 1), totals)

    @classmethod
    def joined(cls, parts: list["Terms"]) -> "Terms":
        """The entries of all the parts, one after another."""
        counts = np.concatenate([[0], *(part.counts for part in parts)])
        indices = np.concatenate([part.indices for part in parts])
        return cls(np.cumsum(counts), indices, np.concatenate([part.data for part in parts]))

    @property
    def nnz(self) -> int:
        """The number of terms."""
        return len(self.data)

    @property
    def size(self) -> int:
        """The number of entries."""
        return len(self.indptr) - 1

    @property
    def counts(self) -> Array:
        """The number of terms in each entry."""
        return self.indptr[1:] - self.indptr[:-1]

    @property
    def entries(self) -> Array:
        """The entry of each term."""
        return np.repeat(np.arange(self.size), self.counts)

    def take(self, entries: Array) -> "Terms":
        """These entries, in this order."""
        checkpoint()
        counts = self.counts[entries]
        indptr = np.concatenate([[0], np.cumsum(counts)])
        picked = np.arange(indptr[-1]) + np.repeat(self.indptr[entries] - indptr[:-1], counts)
        return Terms(indptr, self.indices[picked], self.data[picked])

    def plus(self, other: "Terms") -> "Terms":
        """The sum, entry by entry."""
        if not (self.nnz and other.nnz):
            return self if self.nnz else other
        return Terms.summed(
            np.concatenate([self.entries, other.entries]),
            np.concatenate([self.indices, other.indices]),
            np.concatenate([self.data, other.data]),
            self.size,
        )

    def scaled(self, factors: Array) -> "Terms":
        """Each entry times its factor."""
        scale = np.repeat(factors, self.counts)
        stays = scale != 0
        indptr = np.concatenate([[0], np.cumsum(self.counts * (factors != 0))])
        return Terms(indptr, self.indices[stays], self.data[stays] * scale[stays])

    def having(self, is_marked: Array) -> Array:
        """Which entries hold a symbol that `is_marked`."""
        return np.bincount(self.entries[is_marked[self.indices]], minlength=self.size) > 0

    def matrix(self, columns: Array, width: int) -> Any:
        """As a scipy matrix, with each symbol in its place among `columns`."""
        return sp.csr_array((self.data, columns[self.indices], self.indptr), (self.size, width))
