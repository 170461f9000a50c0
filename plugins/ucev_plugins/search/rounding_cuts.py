"""Mixed-integer rounding cuts (Marchand and Wolsey 2001) on the knapsacks of a solution.

If a peak needs 70 MW more, a relaxation runs a fifth of a 350 MW unit. The cut says that the whole
unit is on, or that others give the 70 MW.
"""

import functools
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from ucev import Array, LinearProgram, Solver, SolverOutcome, WarmProgram
from ucev_plugins.search.knapsacks import Knapsacks, Limits

_FRACTION = 1e-4
_DIVISORS = 6  # that each knapsack is tried with
_COUNT_DOWN_FROM = (0.5, 1 - _FRACTION)  # an integer this far up its range counts from the top
_MOST_COSINE = 0.9  # between two cuts of one round
_CUTS_A_ROUND, _CANDIDATES = 50, 200
# Rounds end when the last few have gained less than this share of what all have.
_LAST_ROUNDS, _LEAST_SHARE = 3, 0.05
_LENGTH = 100  # of a cut's coefficients, which is like that of a row in MW
_TINY, _MARGIN = 1e-5, 1e-6


@attrs.frozen(eq=False)
class Cuts:
    """The rows `matrix @ x <= limit`, and how far each cuts off the solution."""

    matrix: Any
    limit: Array
    depth: Array

    def __len__(self) -> int:
        return len(self.limit)

    def __getitem__(self, chosen: Any) -> "Cuts":
        return Cuts(self.matrix[chosen], self.limit[chosen], self.depth[chosen])

    @classmethod
    def joined(cls, parts: list["Cuts"]) -> "Cuts":
        """One after another."""
        matrix = sp.vstack([part.matrix for part in parts], format="csr")
        limits, depths = zip(*((part.limit, part.depth) for part in parts), strict=True)
        return cls(matrix, np.concatenate(limits), np.concatenate(depths))


class CutRounds:
    """A program that gains cuts round by round, and loses those that are no longer tight."""

    def __init__(self, program: LinearProgram, owners: Array, most: int) -> None:
        self.program = self._without_cuts = program
        self._owners, self._most, self._reached = owners, most, list[float]()

    def after(self, solved: SolverOutcome, warm: WarmProgram, solver: Solver) -> WarmProgram | None:
        """From the program's solution, the next program ready to solve; None if rounds are over."""
        assert solved.x is not None
        program, reached = self.program, self._reached
        reached.append(solved.objective)
        least_gain = _LEAST_SHARE * (reached[-1] - reached[0]) + _MARGIN * abs(reached[-1])
        is_stalled = (
            len(reached) > _LAST_ROUNDS and reached[-1] - reached[-1 - _LAST_ROUNDS] <= least_gain
        )
        is_whole = (abs(solved.x - solved.x.round())[program.integer] <= _FRACTION).all()
        if len(reached) > self._most or is_stalled or is_whole:
            return None
        if not len(cuts := self._finder.cuts(solved.x)):
            return None
        is_kept = program.matrix @ solved.x > program.row_upper - _FRACTION
        is_kept[: len(self._without_cuts.row_upper)] = True
        self.program = attrs.evolve(
            program,
            matrix=sp.vstack([program.matrix[is_kept], cuts.matrix], format="csr"),
            row_lower=np.append(program.row_lower[is_kept], np.full(len(cuts), -np.inf)),
            row_upper=np.append(program.row_upper[is_kept], cuts.limit),
        )
        next_warm = solver.keep_warm(self.program)
        if (basis := warm.basis_without(np.flatnonzero(~is_kept))) is not None:
            next_warm.start_from_part(basis, (int(is_kept.sum()), len(program.cost)))
        return next_warm

    @functools.cached_property
    def _finder(self) -> "CutFinder":
        return CutFinder(self._without_cuts, self._owners)


class CutFinder:
    """Its cuts hold for every whole solution of `linear`. `owners` has each column's unit."""

    def __init__(self, linear: LinearProgram, owners: Array) -> None:
        self._linear, self._limits = linear, Limits(linear, owners)
        integers = self._limits.integers
        self._lower = np.ceil(linear.lower[integers] - _FRACTION)
        self._upper = np.floor(linear.upper[integers] + _FRACTION)

    def cuts(self, x: Array) -> Cuts:
        """The deepest that `x` breaks, of which no two are nearly parallel."""
        values = x[self._limits.integers]
        is_fraction, found = abs(values - values.round()) > _FRACTION, []
        for floors_first in (True, False):
            knapsacks = self._limits.knapsacks(x, is_fraction, floors_first=floors_first)
            found.append(self._deepest(knapsacks, x, is_fraction))
        cuts = _tidied(Cuts.joined(found), self._linear)
        cosines, chosen = (cuts.matrix @ cuts.matrix.T).toarray() / _LENGTH**2, list[int]()
        for cut in np.argsort(-cuts.depth, kind="stable"):
            if len(chosen) < _CUTS_A_ROUND and (cosines[cut, chosen] < _MOST_COSINE).all():
                chosen.append(cut)
        return cuts[np.array(chosen, dtype=int)]

    def _deepest(self, knapsacks: Knapsacks, x: Array, is_fraction: Array) -> Cuts:
        """At most one cut from each knapsack."""
        limits, slacks = self._limits, knapsacks.slacks
        values, slack = x[limits.integers], slacks @ np.maximum(limits.limits - limits.rows @ x, 0)
        tried = _divisors(knapsacks.terms[:, is_fraction], values[is_fraction], slack)
        sources, parts = [], []
        for share in _COUNT_DOWN_FROM:
            counts_down = values - self._lower > share * (self._upper - self._lower)
            origin = np.where(counts_down, self._upper, self._lower)
            rounding = _Rounding(knapsacks, origin, np.where(counts_down, -1.0, 1.0))
            # Few integers are off their bounds, and only those decide whether a cut is broken.
            is_off = values != origin
            terms, limit = rounding.cuts(*tried, is_off)
            excess = terms @ (values - origin)[is_off] - limit - slack[tried[0]]
            is_broken = excess > _FRACTION * (10 + tried[1])
            source = tried[0][is_broken]
            terms, limit = rounding.cuts(source, tried[1][is_broken], slice(None))
            length = np.sqrt(terms.power(2).sum(axis=1) + slacks.power(2).sum(axis=1)[source])
            parts.append(Cuts(terms, limit + terms @ origin, excess[is_broken] / length))
            sources.append(source)
        cuts, source = Cuts.joined(parts), np.concatenate(sources)
        order = np.argsort(-cuts.depth, kind="stable")
        best = order[np.sort(np.unique(source[order], return_index=True)[1])[:_CANDIDATES]]
        cuts, slacks = cuts[best], slacks[source[best]]
        on_integers = cuts.matrix @ sp.eye_array(len(x), format="csr")[limits.integers]
        matrix, limit = on_integers + slacks @ limits.rows, cuts.limit + slacks @ limits.limits
        return Cuts(matrix, limit, cuts.depth)


def _divisors(terms: Any, fractions: Array, slack: Array) -> tuple[Array, Array]:
    """Pairs of a knapsack and the size of one of its most fractional terms."""
    terms = terms.tocoo()
    size, distance = abs(terms.data), abs(fractions - fractions.round())[terms.col]
    order = np.lexsort((-size * distance, terms.row))
    order = order[size[order] > 2 * slack[terms.row[order]] + 10 * _FRACTION]
    pairs = terms.row[order] + 1j * size[order].round(4)
    order = order[np.sort(np.unique(pairs, return_index=True)[1])]
    knapsack = terms.row[order]
    is_early = np.arange(len(order)) - np.searchsorted(knapsack, knapsack) < _DIVISORS
    return knapsack[is_early], size[order][is_early]


@attrs.frozen(eq=False)
class _Rounding:
    """Each integer counts up from its `origin`, or down if its `direction` is -1."""

    knapsacks: Knapsacks
    origin: Array
    direction: Array

    def cuts(self, chosen: Array, divisor: Array, columns: Any) -> tuple[Any, Array]:
        """Terms on some integers less their origins, and limits. The slacks stay as they are."""
        limit = (self.knapsacks.limit - self.knapsacks.terms @ self.origin)[chosen] / divisor
        rest, terms = limit % 1, self.knapsacks.terms[:, columns][chosen]
        row = np.repeat(np.arange(len(chosen)), np.diff(terms.indptr))
        direction = self.direction[columns][terms.indices]
        whole, fraction = np.divmod(terms.data * direction / divisor[row], 1)
        rounded = whole * (1 - rest[row]) + np.maximum(fraction - rest[row], 0)
        terms.data = rounded * divisor[row] * direction
        return terms, np.floor(limit) * (1 - rest) * divisor


def _tidied(cuts: Cuts, linear: LinearProgram) -> Cuts:
    """Of one length, a little looser, and with tiny terms at the least that they can be."""
    lengths = np.sqrt(cuts.matrix.power(2).sum(axis=1))
    cuts, factors = cuts[lengths > _TINY], _LENGTH / lengths[lengths > _TINY]
    terms, limit = (sp.diags_array(factors) @ cuts.matrix).tocoo(), factors * cuts.limit
    terms.data[abs(terms.data) < _TINY**2] = 0  # what is left where terms cancel
    terms.eliminate_zeros()
    least = terms.data * np.where(terms.data > 0, linear.lower[terms.col], linear.upper[terms.col])
    is_tiny = (abs(terms.data) < _TINY) & np.isfinite(least)
    limit = limit - np.bincount(terms.row[is_tiny], least[is_tiny], minlength=len(limit))
    terms.data[is_tiny] = 0
    terms.eliminate_zeros()
    return Cuts(terms.tocsr(), limit + _MARGIN, cuts.depth)
