"""The relaxation of a large system, solved unit by unit (Dantzig and Wolfe 1960).

Only a few long rows, such as the balance, link the units. Given prices for those, each unit is a
small linear program, and together their costs are a bound. A small program then mixes the answers
found so far, which gives a plan and new prices. The prices move within a box, or they would swing
(Marsten, Hogan and Blankenship 1975). The simplex method takes many times longer on the whole.
"""

import math
import time

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.program.components import components
from ucev.program.linear_program import LinearProgram, with_only_rows
from ucev.solver.interface import Solver, SolverLimits, SolverOutcome
from ucev.solver.job import solve_once

_FEWEST_TERMS = 1_000_000  # below this, the simplex method is quick enough
_LONG_ROW = 200  # terms
_ROWS_OF_A_REAL_BLOCK = 10
_BLOCKS_PER_LINK = 2  # a mix is fractional in about one block a link, so most are then whole
_ROWS_A_BATCH = 2_000
_SMALLEST_GAP = 1e-5
_MOST_ROUNDS = 80
_IDLE_ROUNDS = 6  # after which an answer is dropped from the mix
_FIRST_BOX, _NO_BOX = 0.2, 1000.0  # times the highest price
_ZERO = 1e-7


def solve_by_blocks(
    solver: Solver, linear: LinearProgram, implied_rows: Array, gap: float, seconds: float
) -> SolverOutcome | None:
    """A solution of the relaxation, and a bound within `gap` of it.

    Those of the `implied_rows` that link blocks are left out, as they would only blur the prices.

    Returns:
        None if the program is not of this kind or the prices do not settle, so that it must be
        solved whole.
    """
    if linear.matrix.nnz < _FEWEST_TERMS or gap < _SMALLEST_GAP:
        return None
    is_link = np.diff(linear.matrix.indptr) > _LONG_ROW
    rows = np.setdiff1d(np.arange(len(is_link)), implied_rows[is_link[implied_rows]])
    linear, is_link = with_only_rows(linear, rows).without_integers(), is_link[rows]
    of_row, of_column = components(linear.matrix[np.flatnonzero(~is_link)])
    real_blocks = np.count_nonzero(np.bincount(of_row) >= _ROWS_OF_A_REAL_BLOCK)
    if not 0 < _BLOCKS_PER_LINK * is_link.sum() <= real_blocks:
        return None
    blocks = _Blocks(solver, linear, is_link, of_row, of_column)
    return _settle(solver, blocks, gap, time.monotonic() + seconds)


def _settle(solver: Solver, blocks: "_Blocks", gap: float, deadline: float) -> SolverOutcome | None:
    prices = solve_once(solver, blocks.links, SolverLimits()).duals
    if prices is None or not prices.any():
        return None
    mix, centre, bound = _Mix(blocks), prices, -math.inf
    box = np.full(len(prices), _FIRST_BOX * np.abs(prices).max())
    pushes = last_pushes = np.zeros(len(prices))
    for _ in range(_MOST_ROUNDS):
        if time.monotonic() > deadline or SolverLimits().must_stop():
            return SolverOutcome("stopped", bound=bound)
        if (answer := blocks.cheapest(prices)) is None:
            return None
        x, cost = answer
        if cost > bound:
            centre, bound = prices, cost
            # A price that keeps pushing the same way has far to go.
            box, last_pushes = np.where(pushes * last_pushes > 0, 2 * box, box), pushes
        else:
            box = box / 2
        mix.add(x)
        outcome, pushes = mix.solve(solver, centre, box)
        if outcome.duals is None:
            return None
        prices, allowed = outcome.duals[: len(prices)], gap * abs(bound)
        if outcome.objective - bound <= allowed:
            outcome, misses = mix.solve(
                solver, centre, np.full(len(box), _NO_BOX * np.abs(centre).max())
            )
            if not misses.any() and outcome.objective - bound <= allowed:
                return SolverOutcome("solved", mix.solution(), outcome.objective, bound)
            box = np.where(pushes, 2 * box, box)
    return None


class _Blocks:
    """The program without its links. Small blocks are solved a batch at a time."""

    def __init__(
        self, solver: Solver, linear: LinearProgram, is_link: Array, of_row: Array, of_column: Array
    ) -> None:
        self._solver = solver
        self.links = _part(linear, np.flatnonzero(is_link), np.arange(len(linear.cost)))
        """The links alone, over all columns."""
        sizes = np.bincount(of_row, minlength=of_column.max() + 1)
        self.of_column = of_column
        self.is_loose = sizes[of_column] == 0
        """Which columns are in links only."""
        batch, rows = np.cumsum(sizes) // _ROWS_A_BATCH, np.flatnonzero(~is_link)
        self._batches = []
        for number in np.unique(batch[of_row]):
            columns = np.flatnonzero((batch[of_column] == number) & ~self.is_loose)
            self._batches.append((columns, _part(linear, rows[batch[of_row] == number], columns)))
        self._bases: list[Array | None] = [None] * len(self._batches)

    def cheapest(self, prices: Array) -> tuple[Array, float] | None:
        """Each block's answer to the prices, and the bound that they prove; None if one fails."""
        links = self.links
        cost = links.cost - prices @ links.matrix
        x = np.where(self.is_loose, _cheapest_end(cost, links.lower, links.upper), 0)
        for number, (columns, part) in enumerate(self._batches):
            priced = attrs.evolve(part, cost=cost[columns])
            warm = self._solver.keep_warm(priced)
            if (basis := self._bases[number]) is not None:
                warm.start_from(basis)
            if (own := warm.solve(priced).x) is None:
                return None
            x[columns], self._bases[number] = own, warm.basis()
        limits = _cheapest_end(prices, links.row_lower, links.row_upper)
        bound = float(cost @ x + prices @ limits + links.offset)
        return np.where(self.is_loose, 0, x), bound


def _cheapest_end(cost: Array, lower: Array, upper: Array) -> Array:
    """Where in its range each variable costs least. Solver noise does not send one to infinity."""
    end = np.where(cost > 0, lower, upper)
    return np.where(np.isinf(end) & (np.abs(cost) < _ZERO), np.clip(0, lower, upper), end)


def _part(linear: LinearProgram, rows: Array, columns: Array) -> LinearProgram:
    return LinearProgram(
        matrix=linear.matrix[rows][:, columns].tocsc(),
        row_lower=linear.row_lower[rows],
        row_upper=linear.row_upper[rows],
        lower=linear.lower[columns],
        upper=linear.upper[columns],
        cost=linear.cost[columns],
        offset=linear.offset,
        integer=linear.integer[columns],
    )


class _Mix:
    """The blocks' answers so far. Each is a column, and a block's weights sum to 1."""

    def __init__(self, blocks: _Blocks) -> None:
        self._links, self._loose = blocks.links, np.flatnonzero(blocks.is_loose)
        columns = np.flatnonzero(~blocks.is_loose)
        _, block = np.unique(blocks.of_column[columns], return_inverse=True)
        shape = (len(blocks.of_column), block.max() + 1)
        self._membership = sp.csc_array((np.ones(len(columns)), (columns, block)), shape)
        self._answers = sp.csc_array((shape[0], 0))
        self._block, self._idle_rounds = np.zeros(0, dtype=int), np.zeros(0, dtype=int)
        self._probe = np.random.default_rng(0).random(shape[0])  # tells answers apart by one number
        self._values = np.zeros(0)

    def add(self, x: Array) -> None:
        """Take in each block's part of `x`, unless it is there already."""
        kept = np.flatnonzero(self._idle_rounds < _IDLE_ROUNDS)
        old, new = self._answers[:, kept], sp.csc_array(sp.diags_array(x) @ self._membership)
        new.eliminate_zeros()
        is_same = np.abs(self._probe @ old - (self._probe @ new)[self._block[kept]]) < _ZERO
        unseen = np.setdiff1d(np.arange(new.shape[1]), self._block[kept][is_same])
        self._answers = sp.hstack([old, new[:, unseen]], format="csc")
        self._block = np.concatenate([self._block[kept], unseen])
        self._idle_rounds = np.pad(np.where(is_same, 0, self._idle_rounds[kept]), (0, len(unseen)))

    def solve(self, solver: Solver, centre: Array, box: Array) -> tuple[SolverOutcome, Array]:
        """The cheapest mix, and on which side it misses each link, at the edge of its box."""
        links, loose, count = self._links, self._loose, len(self._block)
        misses, blocks = sp.eye_array(len(centre)), self._membership.shape[1]
        sums = sp.csr_array((np.ones(count), (self._block, np.arange(count))), (blocks, count))
        in_links = [links.matrix @ self._answers, links.matrix[:, loose], misses, -misses]
        no_limit = np.full(2 * len(centre), np.inf)
        linear = LinearProgram(
            matrix=sp.block_array([in_links, [sums, None, None, None]], format="csr"),
            row_lower=np.concatenate([links.row_lower, np.ones(blocks)]),
            row_upper=np.concatenate([links.row_upper, np.ones(blocks)]),
            lower=np.concatenate([np.zeros(count), links.lower[loose], np.zeros(len(no_limit))]),
            upper=np.concatenate([np.full(count, np.inf), links.upper[loose], no_limit]),
            cost=np.concatenate(
                [links.cost @ self._answers, links.cost[loose], centre + box, box - centre]
            ),
            offset=links.offset,
            integer=np.zeros(count + len(loose) + len(no_limit), dtype=bool),
        )
        outcome = solve_once(solver, linear, SolverLimits())
        if outcome.x is None:
            return outcome, np.ones(len(centre))
        self._values, missed = np.split(outcome.x, [count + len(loose)])
        self._idle_rounds = np.where(self._values[:count] > _ZERO, 0, self._idle_rounds + 1)
        return outcome, np.sign(np.subtract(*missed.reshape(2, -1)).round(6))

    def solution(self) -> Array:
        """The last mix, in the columns of the whole program."""
        x: Array = self._answers @ self._values[: len(self._block)]
        x[self._loose] = self._values[len(self._block) :]
        return x
