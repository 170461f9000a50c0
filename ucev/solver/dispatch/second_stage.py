"""The second stage under a fixed first: one linear program, kept warm from scenario to scenario."""

import copy

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.keys import column_keys, positions_among, row_keys
from ucev.program.linear_program import LinearProgram, with_switches
from ucev.solver.calling.interface import SolverLimits, SolverOutcome, WarmProgram
from ucev.solver.calling.job import UNBOUNDED, WHOLE, Job, Unbounded, solve_once
from ucev.solver.calling.presolve import Reduced
from ucev.solver.dispatch.active_rows import WarmOnActiveRows
from ucev.solver.dispatch.nearest_basis import WarmFromNearest
from ucev.solver.dispatch.pricing import Pricing
from ucev.solver.dispatch.shrinking import shrink

_ZERO, _DECIMALS = 1e-7, 10
_ROUNDS_OF_CLOSING = 4
_ROWS_TO_DIVE, _MOST_ROUNDED = 2_000, 50
_MANY_ROWS = 10_000  # with fewer, a solve is too quick for a better start to matter


@attrs.frozen(eq=False)
class KeyedBasis:
    """Where a linear program ended, for a similar one to begin. By default, nowhere."""

    basis: Array | None = None
    column_keys: Array = attrs.Factory(lambda: np.zeros(0, dtype=int))
    row_keys: Array = attrs.Factory(lambda: np.zeros(0, dtype=int))


class SecondStage:
    """`plan` is the first stage. Integers and exclusive pairs are solved to `gap`."""

    def __init__(self, job: Job, plan: Array, gap: float, start: KeyedBasis | None = None) -> None:
        self._program, self._solver = job.program, job.solver()
        self._plan, self._gap, self._start = plan, gap, start
        self._may_presolve = not job.is_doubtful
        self._warm: WarmProgram | None = None
        self._is_set_up = False

    def of(self, members: Array) -> LinearProgram:
        """The linear program of these scenarios' mean."""
        program, weights = self._program, self._program.weights(members)
        if not self._is_set_up:
            self._set_up(int(members[0]))
        limit = -program.rows.constant.mean(members, weights)[self._rows] - self._taken
        lower = np.maximum(program.lower.mean(members, weights)[self._columns], self._lower)
        upper = np.minimum(program.upper.mean(members, weights)[self._columns], self._upper)
        if self._start is not None:  # in a simulation, the order of a sum must not break a tie
            limit, lower, upper = (values.round(_DECIMALS) for values in (limit, lower, upper))
        return LinearProgram(
            matrix=self._matrix,
            row_lower=np.where(program.is_equality[self._rows], limit, -np.inf),
            row_upper=limit,
            lower=lower,
            upper=upper,
            cost=self._cost,
            offset=float(self._fixed_cost + program.cost.constant.mean(members, weights)[0]),
            integer=program.integer[self._columns],
        )

    def in_all_columns(self, x: Array) -> Array:
        """Values for all the program's columns, from those of the linear program."""
        values = self._fixed.copy()
        values[self._columns] = x
        return values

    def in_all_rows(self, duals: Array) -> Array:
        """Duals for all the program's rows, from those of the linear program."""
        values = np.zeros(len(self._program.is_equality))
        values[self._rows] = duals
        return values

    def columns_among(self, columns: Array) -> Array:
        """Where those of the program's columns stand that the linear program has."""
        return np.flatnonzero(np.isin(self._columns, columns))

    def rows_among(self, rows: Array) -> Array:
        """Likewise for rows."""
        return np.flatnonzero(np.isin(self._rows, rows))

    def for_another_matrix(self) -> "SecondStage":
        """A copy, to solve a linear program that has further columns and rows after these."""
        other = copy.copy(self)
        other._warm = other._start = None
        return other

    def held_as_in(self, linear: LinearProgram, x: Array) -> LinearProgram:
        """With the integers fixed as in `x`, and the idle side of each pair in use closed."""
        integers, sides = np.flatnonzero(linear.integer), x[self._pairs]
        is_in_use = sides.max(axis=1) > _ZERO
        if not len(integers) and not linear.upper[self._pairs[is_in_use]].min(axis=1).any():
            is_in_use[:] = True  # nothing would change, so the idle pairs are closed too
        linear = linear.with_fixed(self._pairs[is_in_use, sides[is_in_use].argmin(axis=1)], 0.0)
        linear = linear.with_fixed(integers, np.round(x[integers]))
        return attrs.evolve(linear, integer=np.zeros_like(linear.integer))

    def solve_relaxed(self, linear: LinearProgram) -> SolverOutcome:
        """Solve without integers, and without the pairs being exclusive."""
        if not linear.matrix.nnz:
            outcome = solve_once(self._solver, linear.without_integers(), SolverLimits())
        else:
            self._warm = self._warm or self._kept_warm(linear)
            outcome = self._warm.solve(linear)
        if outcome.status == "unbounded":
            raise Unbounded(UNBOUNDED)
        return outcome

    def end(self) -> KeyedBasis:
        """That of the last linear program."""
        keys = column_keys(self._program)[self._columns], row_keys(self._program)[self._rows]
        return KeyedBasis(None if self._warm is None else self._warm.basis(), *keys)

    def keep_to_active_rows(self, linear: LinearProgram, x: Array) -> None:
        """Make later solves quicker where they are like this one, whose solution is `x`."""
        if self._is_set_up and linear.matrix.nnz:
            self._warm = WarmOnActiveRows(self._solver, linear, x)

    def solve_exactly(
        self, linear: LinearProgram, relaxed: SolverOutcome
    ) -> tuple[SolverOutcome, Array]:
        """The cheapest solution that honours integers and pairs, and the pairs switched for it.

        Pairs get a binary switch only once a solution breaks them at a profit.
        """
        switched = np.zeros(0, dtype=int)
        outcome, bound = relaxed, relaxed.objective
        integers = np.flatnonzero(linear.integer)
        while outcome.x is not None:
            x = outcome.x[: len(linear.cost)]
            is_broken = x[self._pairs].min(axis=1) > _ZERO
            is_broken[switched] = False
            broken = np.flatnonzero(is_broken)
            if outcome is relaxed and not len(broken) and not len(integers):
                return relaxed, switched
            if np.allclose(x[integers], np.round(x[integers]), rtol=0, atol=1e-6):
                # Often a pair is broken only by a tie, and closing its smaller side costs nothing.
                repaired = self._repaired(linear, x)
                allowed = max(self._gap, 1e-9) * max(abs(bound), 1)
                if not len(broken) or repaired.objective <= bound + allowed:
                    return repaired, switched
            if outcome is relaxed and len(integers) and len(linear.row_upper) >= _ROWS_TO_DIVE:
                rounded = self._rounded(linear, relaxed, bound + self._gap * abs(bound))
                if rounded is not None:
                    return rounded, switched
            switched = np.union1d(switched, broken)
            with_binaries = with_switches(linear, self._pairs[switched])
            outcome = self._with_integers(with_binaries)
            bound = outcome.bound
        return outcome, switched

    def slopes(self, linear: LinearProgram, solved: SolverOutcome) -> Array:
        """The duals of a solution from `solve_exactly`, with true slopes for the priced rows."""
        priced = np.flatnonzero(np.isin(self._rows, self._program.priced_rows))
        pricing = Pricing(self._solver, self.solve_relaxed, self._pairs, self._gap)
        return pricing.slopes(linear, solved, priced)

    def _rounded(
        self, linear: LinearProgram, outcome: SolverOutcome, cutoff: float
    ) -> SolverOutcome | None:
        """A dive, which rounds one integer after another to the cheaper side. None if too dear."""
        integers = np.flatnonzero(linear.integer)
        for _ in range(_MOST_ROUNDED):
            if outcome.x is None or outcome.objective > cutoff:
                break
            values = outcome.x[integers]
            is_fraction = abs(values - values.round()) > WHOLE
            if not is_fraction.any():
                outcome = self._repaired(linear, outcome.x)
                return outcome if outcome.objective <= cutoff else None
            at, tried = [np.argmax(values % 1 * is_fraction)], []
            for whole in (np.ceil(values[at]), np.floor(values[at])):
                held = linear.with_fixed(integers[at], whole)
                tried.append((self.solve_relaxed(held), held))
                if tried[0][0].objective - outcome.objective <= (cutoff - outcome.objective) / 4:
                    break
            outcome, linear = min(tried, key=lambda one: one[0].objective)
        return None

    def _with_integers(self, linear: LinearProgram) -> SolverOutcome:
        limits = SolverLimits(gap=self._gap)
        if len(linear.row_upper) < _ROWS_TO_DIVE or not self._may_presolve:
            return solve_once(self._solver, linear, limits)
        reduced = Reduced.of(linear)
        return reduced.in_full(solve_once(self._solver, reduced.rest, limits))

    def _kept_warm(self, linear: LinearProgram) -> WarmProgram:
        warm = self._solver.keep_warm(linear)
        if (start := self._start) is not None and start.basis is not None:
            columns = positions_among(start.column_keys, column_keys(self._program)[self._columns])
            rows = positions_among(start.row_keys, row_keys(self._program)[self._rows])
            rows[rows >= 0] += len(start.column_keys)
            warm.start_from_similar(start.basis, columns, rows)
        return WarmFromNearest(warm) if len(linear.row_upper) >= _MANY_ROWS else warm

    def _repaired(self, linear: LinearProgram, x: Array) -> SolverOutcome:
        """Solve with the integers as in `x`, closing pairs' smaller sides until none breaks."""
        integers = np.flatnonzero(linear.integer)
        linear = linear.with_fixed(integers, np.round(x[integers]))
        for rounds_left in reversed(range(_ROUNDS_OF_CLOSING)):
            sides = x[self._pairs]
            is_closing = linear.upper[self._pairs].min(axis=1) > 0
            if rounds_left:  # idle pairs stay open until the last round, in case they are of use
                is_closing &= sides.max(axis=1) > _ZERO
            smaller_sides = self._pairs[is_closing, sides[is_closing].argmin(axis=1)]
            linear = linear.with_fixed(smaller_sides, 0.0)
            outcome = self.solve_relaxed(linear)
            if outcome.x is None or (outcome.x[self._pairs].min(axis=1) <= _ZERO).all():
                break
            x = outcome.x
        return outcome

    def _set_up(self, scenario: int) -> None:
        """What does not change from scenario to scenario, unless coefficients are uncertain."""
        program, first = self._program, self._program.first_columns
        is_needed = ~program.is_implied & ~program.is_left_out
        rows = program.first_rows + np.flatnonzero(is_needed[program.first_rows :])
        whole_rows = program.rows.matrix_of(scenario)[rows]
        taken_by_plan, matrix = whole_rows[:, :first] @ self._plan, whole_rows[:, first:]
        shrunk = shrink(
            matrix,
            limit=-program.rows.constant.base[rows] - taken_by_plan,
            may_go=~self._rows_that_must_stay()[rows],
            lower=program.lower.widest(np.min)[first:],
            upper=program.upper.widest(np.max)[first:],
            must_stay=self._columns_that_must_stay()[first:],
        )
        self._rows, self._columns = rows[shrunk.rows], first + shrunk.columns
        self._lower, self._upper = shrunk.lower[shrunk.columns], shrunk.upper[shrunk.columns]
        self._fixed = np.concatenate([self._plan, shrunk.lower])
        self._fixed[self._columns] = 0
        matrix = matrix[shrunk.rows]
        self._matrix = matrix[:, shrunk.columns]
        self._taken = taken_by_plan[shrunk.rows] + matrix @ self._fixed[first:]
        cost = program.cost.matrix_of(scenario).toarray()[0]
        self._cost, self._fixed_cost = cost[self._columns], cost @ self._fixed
        self._pairs = np.searchsorted(self._columns, program.pairs)
        self._warm, self._is_set_up = None, program.can_average

    def _rows_that_must_stay(self) -> Array:
        """Equalities, rows whose limit differs by scenario, and priced rows."""
        must_stay = self._program.is_equality.copy()
        must_stay[self._program.rows.constant.at] = True
        must_stay[self._program.priced_rows] = True
        return must_stay

    def _columns_that_must_stay(self) -> Array:
        """Integers, columns whose bounds differ by scenario, exclusive pairs and totals."""
        must_stay = self._program.integer.copy()
        must_stay[self._program.lower.at] = must_stay[self._program.upper.at] = True
        must_stay[self._program.pairs] = True
        for outlined in self._program.outlined:
            must_stay[outlined.totals.positions] = True
        return must_stay
