"""The Lagrangian relaxation of a master: with prices on the rows that link units, each is alone."""

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram
from ucev.solver.calling.interface import Solver, SolverOutcome
from ucev.solver.calling.job import seconds_until

_ROWS_A_BATCH = 2_000
_NOISE = 1e-6


class UnitsAlone:
    """The units' own rows and columns, which are solved a batch of units at a time."""

    def __init__(
        self, solver: Solver, linear: LinearProgram, row_owners: Array, column_owners: Array
    ) -> None:
        self._solver, self._linear, self._is_link = solver, linear, row_owners < 0
        is_fixed = linear.lower == linear.upper
        taken = linear.matrix @ np.where(is_fixed, linear.lower, 0)
        sizes = np.bincount(row_owners[~self._is_link], minlength=column_owners.max(initial=0) + 1)
        batch = np.append(np.cumsum(sizes) // _ROWS_A_BATCH, -1)  # the last is for no owner
        self._batches = []
        for number in np.unique(batch[row_owners[~self._is_link]]):
            rows = np.flatnonzero(batch[row_owners] == number)
            columns = np.flatnonzero((batch[column_owners] == number) & ~is_fixed)
            part = LinearProgram(
                matrix=linear.matrix[rows][:, columns].tocsc(),
                row_lower=linear.row_lower[rows] - taken[rows],
                row_upper=linear.row_upper[rows] - taken[rows],
                lower=linear.lower[columns],
                upper=linear.upper[columns],
                cost=linear.cost[columns],
                offset=0.0,
                integer=np.zeros(len(columns), dtype=bool),
            )
            self._batches.append((columns, part))
        self._bases: list[Array | None] = [None] * len(self._batches)

    def at(self, duals: Array, deadline: float) -> SolverOutcome:
        """See `Master.lagrangian`."""
        linear, prices = self._linear, np.where(self._is_link, duals, 0)
        cost = linear.cost - prices @ linear.matrix
        x = _cheapest_end(cost, linear.lower, linear.upper)
        for number, (columns, part) in enumerate(self._batches):
            priced = attrs.evolve(part, cost=cost[columns])
            warm = self._solver.keep_warm(priced)
            if (basis := self._bases[number]) is not None:
                warm.start_from(basis)
            own = warm.solve(priced, seconds_until(deadline))
            if own.status != "solved":
                return SolverOutcome("stopped")
            x[columns], self._bases[number] = own.x, warm.basis()
        limits = _cheapest_end(prices, linear.row_lower, linear.row_upper)
        bound = float(cost @ x + prices @ limits + linear.offset)
        return SolverOutcome("solved", np.where(np.isinf(x), 0, x), bound, bound)


def _cheapest_end(cost: Array, lower: Array, upper: Array) -> Array:
    """Where in its range each variable costs least. Solver noise does not send one to infinity."""
    end = np.where(cost > 0, lower, upper)
    return np.where(np.isinf(end) & (np.abs(cost) < _NOISE), np.clip(0, lower, upper), end)
