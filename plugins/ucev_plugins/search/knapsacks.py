"""Summing rows so that their continuous variables cancel, which leaves knapsacks on the integers.

A step's balance and reserve, with the limit that binds each unit, say how much capacity must be on.
Which limits bind depends on the solution, so the sums are found anew each time, by elimination.
"""

from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from ucev import Array, LinearProgram

_TIGHT, _NOISE = 1e-6, 1e-9
_MOST_ROUNDS, _MOST_GROWTH = 40, 10  # of the elimination, and of the coefficients during it
_SMALL_PIVOT, _LARGEST_WEIGHT = 1e-3, 1e4
_REACH = 2  # a fuel cost is one row away from an output, which is in a linking row
# Of the tight limits on a variable, the one with the lowest rank takes its place.
_EQUATION, _FLOOR_FIRST, _ROW, _FLOOR_LAST, _CEILING = 0, 1, 2, 3, 4


@attrs.frozen(eq=False)
class Knapsacks:
    """Each says: `terms @ integers - slacks @ (limits - rows @ x) <= limit`."""

    terms: Any
    limit: Array
    slacks: Any
    """Knapsacks by the rows of the `Limits`, with no entry below 0."""


class Limits:
    """The rows and bounds on the continuous variables that units share: `rows @ x <= limits`."""

    def __init__(self, linear: LinearProgram, owners: Array) -> None:
        matrix, width = sp.csr_array(linear.matrix), len(linear.cost)
        is_integer = linear.integer & np.isfinite(linear.lower) & np.isfinite(linear.upper)
        links, pattern = is_link(matrix, owners), abs(matrix)
        is_used = links
        for _ in range(_REACH + 1):
            is_shared = (is_used @ pattern > 0) & ~is_integer
            is_used = pattern @ is_shared > 0
        is_equation = linear.row_lower == linear.row_upper
        at_most = np.flatnonzero(is_used & np.isfinite(linear.row_upper))
        at_least = np.flatnonzero(is_used & np.isfinite(linear.row_lower) & ~is_equation)
        floors = np.flatnonzero(is_shared & np.isfinite(linear.lower))
        ceilings = np.flatnonzero(is_shared & np.isfinite(linear.upper))
        each = sp.eye_array(width, format="csr")
        parts = [matrix[at_most], -matrix[at_least], -each[floors], each[ceilings]]
        self.rows = sp.vstack(parts, format="csr")
        self.limits = np.concatenate(
            [
                linear.row_upper[at_most],
                -linear.row_lower[at_least],
                -linear.lower[floors],
                linear.upper[ceilings],
            ]
        )
        self.integers = np.flatnonzero(is_integer)
        self._on_integers = self.rows[:, self.integers]
        self._on_others = self.rows[:, ~is_integer]
        own, bounds = np.concatenate([at_most, at_least]), (0, len(floors) + len(ceilings))
        self._is_link, self._is_equation = (
            np.pad(links[own], bounds),
            np.pad(is_equation[own], bounds),
        )
        self._ranks = np.repeat(
            [_ROW, _FLOOR_LAST, _CEILING], [len(own), len(floors), len(ceilings)]
        )
        self._ranks[self._is_equation] = _EQUATION

    def knapsacks(self, x: Array, is_fraction: Array, *, floors_first: bool) -> Knapsacks:
        """Those that hold a fractional integer, each of them both ways.

        A unit that is off is at its floor and at its capacity. With `floors_first`, its output
        stays in the knapsack as a slack; otherwise its capacity does.
        """
        ranks = self._ranks - 0.01 * np.diff(self._on_integers.indptr).clip(max=9)
        if floors_first:
            ranks[self._ranks == _FLOOR_LAST] = _FLOOR_FIRST
        slack = np.maximum(self.limits - self.rows @ x, 0)
        sums = _Elimination(self._on_others, self._is_link, slack, ranks).sums()
        sums = sums[abs(sums @ self._on_integers[:, is_fraction]).sum(axis=1) > _SMALL_PIVOT]
        is_exact = abs(sums @ self._on_others).sum(axis=1) < _NOISE
        sums = sums[is_exact & (abs(sums).sum(axis=1) < _LARGEST_WEIGHT)]
        sums = sp.vstack([sums, -sums], format="csr")
        slacks = (-sums).maximum(0) @ sp.diags_array(1.0 - self._is_equation)
        return Knapsacks(sums @ self._on_integers, sums @ self.limits, slacks.tocsr())


def is_link(matrix: Any, owners: Array) -> Array:
    """Whether a row is about more than one unit, or about none."""
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    owner = owners[matrix.indices]
    differs = (owner != owner[matrix.indptr[row]]) | (owner < 0)
    return np.bincount(row, differs, minlength=matrix.shape[0]) > 0


class _Elimination:
    """Gaussian elimination, with many pivots at a time. Tight and short rows go first."""

    def __init__(self, matrix: Any, is_link: Array, slack: Array, ranks: Array) -> None:
        self._left, self._is_link, self._slack, self._ranks = matrix, is_link, slack, ranks
        self._weights = sp.eye_array(len(slack), format="csr")

    def sums(self) -> Any:
        """The weights of the rows, in each sum that has a linking row and no column left."""
        found, most_terms = [self._weights[:0]], _MOST_GROWTH * self._left.nnz
        for _ in range(_MOST_ROUNDS):
            if not self._left.nnz or self._left.nnz + self._weights.nnz > most_terms:
                break
            self._eliminate(self._pivots())
            is_done = np.diff(self._left.indptr) == 0
            found.append(self._weights[is_done])
            self._keep(~is_done)
        return sp.vstack(found, format="csr")

    def _pivots(self) -> Array:
        """As positions among the coefficients. No pivot's row holds another pivot's column."""
        left, lengths = self._left, np.diff(self._left.indptr)
        row, column, size = (
            np.repeat(np.arange(len(lengths)), lengths),
            left.indices,
            abs(left.data),
        )
        terms = np.flatnonzero(self._slack[row] < _TIGHT)
        is_tight = len(terms) > 0
        shortest = lengths[row[terms] if is_tight else row].min()
        if is_tight:
            terms = terms[lengths[row[terms]] < 2 * shortest + (shortest > 1)]
            score = 10 * lengths[row[terms]] + self._ranks[row[terms]]
            score += 0.5 * ((left.data[terms] < 0) & (self._ranks[row[terms]].round() == _ROW))
        else:
            terms = np.flatnonzero(lengths[row] == shortest)
            score = self._slack[row[terms]] / size[terms]
        if shortest > 1 and is_tight:
            score += 0.01 * np.bincount(column)[column[terms]]
            score += 1000 * (size[terms] < _SMALL_PIVOT * np.bincount(row, size)[row[terms]])
        terms = terms[np.argsort(score, kind="stable")]
        for group in (column, row):
            terms = terms[np.sort(np.unique(group[terms], return_index=True)[1])]
        if shortest == 1:
            return terms
        # Ties are shuffled, or a chain such as a store's levels would lose one link a round.
        terms = np.random.default_rng(0).permutation(terms)
        clashes = left[row[terms]][:, column[terms]].tocoo()
        return np.delete(terms, np.maximum(clashes.row, clashes.col)[clashes.row != clashes.col])

    def _eliminate(self, pivots: Array) -> None:
        left, lengths = self._left, np.diff(self._left.indptr)
        row, height = np.repeat(np.arange(len(lengths)), lengths), len(lengths)
        pivot_of = np.full(left.shape[1], -1)
        pivot_of[left.indices[pivots]] = pivots
        pivot = pivot_of[left.indices]
        at = np.flatnonzero(pivot >= 0)
        factors = (left.data[at] / left.data[pivot[at]], (row[at], row[pivot[at]]))
        taken = sp.csr_array(factors, (height, height))
        self._is_link = self._is_link | (abs(taken) @ self._is_link > 0)
        goes_on = (np.diff(taken.indptr) < lengths) | (abs(taken) @ (lengths > 1) > 0)
        is_kept = goes_on | self._is_link
        is_kept[row[pivots]] = False
        steps = (sp.eye_array(height, format="csr") - taken)[is_kept]
        self._left, self._weights = (
            _without_noise(steps @ left),
            _without_noise(steps @ self._weights),
        )
        self._is_link, self._slack = self._is_link[is_kept], self._slack[is_kept]
        self._ranks = self._ranks[is_kept]
        self._keep(self._is_link | (np.diff(self._left.indptr) > 0))

    def _keep(self, is_kept: Array) -> None:
        if not is_kept.all():
            self._left, self._weights = self._left[is_kept], self._weights[is_kept]
            self._is_link, self._slack = self._is_link[is_kept], self._slack[is_kept]
            self._ranks = self._ranks[is_kept]


def _without_noise(matrix: Any) -> Any:
    matrix.data[abs(matrix.data) < _NOISE**1.25] = 0
    matrix.eliminate_zeros()
    return matrix
