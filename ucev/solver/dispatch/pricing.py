"""Prices where the rule against charging and discharging at once makes the cost non-convex.

A solution closes one side of each exclusive pair, and the duals of that linear program see only
the sides that are open. Where it has a kink, its dual may lie outside the slopes of the true cost,
because opening the other side of an idle store would be cheaper. Those rows are priced by
solving again with a little more demand.
"""

from collections.abc import Callable

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram, with_switches
from ucev.solver.calling.interface import Solver, SolverLimits, SolverOutcome

_NUDGE = 1e-3  # far above the solver's tolerance, and mostly too small to pass the next kink
_DIRECTIONS = 4
_NODES = 500
_ZERO = 1e-7


@attrs.frozen
class Pricing:
    """`solve_linear` solves a scenario without its `pairs` of columns being exclusive."""

    solver: Solver
    solve_linear: Callable[[LinearProgram], SolverOutcome]
    pairs: Array
    gap: float

    def slopes(self, linear: LinearProgram, solved: SolverOutcome, rows: Array) -> Array:
        """The duals of `solved`, with those of `rows` made slopes of the true cost."""
        assert solved.x is not None and solved.duals is not None
        integers = np.flatnonzero(linear.integer)
        linear = linear.with_fixed(integers, np.round(solved.x[integers]))
        relaxed = self.solve_linear(linear)
        if relaxed.duals is not None and _is_close(relaxed.objective, solved.objective):
            return relaxed.duals  # the pairs cost nothing, so they bend nothing
        closed = self._closed_as_in(linear, solved.x)
        duals = self.solve_linear(closed).duals
        if duals is None:
            return solved.duals
        for row in self._rows_with_a_kink(closed, duals, rows):
            slope = self._slope_above(linear, closed, row, solved.objective)
            duals[row] = duals[row] if slope is None else slope
        return duals

    def _closed_as_in(self, linear: LinearProgram, x: Array) -> LinearProgram:
        """Close the smaller side of every pair that has two."""
        pairs = self._two_sided(linear)
        smaller = pairs[np.arange(len(pairs)), x[pairs].argmin(axis=1)]
        return linear.with_fixed(smaller, np.zeros(len(smaller)))

    def _two_sided(self, linear: LinearProgram) -> Array:
        return np.asarray(self.pairs[linear.upper[self.pairs].min(axis=1) > _ZERO])

    def _rows_with_a_kink(self, closed: LinearProgram, duals: Array, rows: Array) -> Array:
        """Those whose dual changes when all rows are nudged at once, in a few random ways."""
        has_kink = np.zeros(len(rows), dtype=bool)
        directions = np.random.default_rng(0).uniform(-1, 1, (_DIRECTIONS, len(rows)))
        directions[0] = np.abs(directions[0])
        for direction in (*directions, *-directions):
            other = self.solve_linear(_nudged(closed, rows, _NUDGE * direction)).duals
            if other is None:  # a hard rule is at its limit, so each row must be tried alone
                return rows
            has_kink |= ~np.isclose(other[rows], duals[rows], rtol=1e-6, atol=1e-6)
        return np.asarray(rows[has_kink])

    def _slope_above(
        self, linear: LinearProgram, closed: LinearProgram, row: int, cost: float
    ) -> float | None:
        """The slope towards more demand or a tighter limit; or else, if that is out, away."""
        towards = _NUDGE if np.isfinite(linear.row_lower[row]) else -_NUDGE
        for by in (towards, -towards):
            same_sides = self.solve_linear(_nudged(closed, row, by))
            cutoff = same_sides.objective - 1e-3 * _NUDGE
            other_sides = self._best_sides(linear, row, by, cutoff)
            # Within a gap, other sides may be cheaper outright. They then price another schedule.
            if other_sides is not None and _is_close(
                self.solve_linear(other_sides).objective, cost
            ):
                better = self.solve_linear(_nudged(other_sides, row, by))
                if better.duals is not None and better.objective < same_sides.objective:
                    return float(better.duals[row])
            if same_sides.duals is not None:
                return float(same_sides.duals[row])
        return None

    def _best_sides(
        self, linear: LinearProgram, row: int, by: float, cutoff: float
    ) -> LinearProgram | None:
        """`linear`, with the sides closed that are best once `row` is nudged."""
        switched = with_switches(_nudged(linear, row, by), self._two_sided(linear))
        limits = SolverLimits(gap=self.gap, cutoff=cutoff, nodes=_NODES)
        x = self.solver.solve(switched, limits).x
        return None if x is None else self._closed_as_in(linear, x)


def _nudged(linear: LinearProgram, rows: Array | int, by: Array | float) -> LinearProgram:
    lower, upper = linear.row_lower.copy(), linear.row_upper.copy()
    lower[rows] += by
    upper[rows] += by
    return attrs.evolve(linear, row_lower=lower, row_upper=upper)


def _is_close(one: float, other: float) -> bool:
    return abs(one - other) <= 1e-6 + 1e-9 * abs(other)
