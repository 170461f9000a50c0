"""Solving a program in which some costs are huge, as when a penalty of 1e9 stands for "never".

No scaling brings 1e9 and 10 into a solver's range at once. But lowering a positive coefficient of
a variable that is never negative, in the cost or in an upper limit, only relaxes the program. So
huge coefficients are capped. If the solution leaves their variables at 0, it solves the true
program. If not, the cap is raised, and money is counted in larger units to match. Either way, the
solver never sees a huge coefficient beside a small objective, and every bound is valid.
"""

import math
import time
from collections.abc import Callable, Iterator

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram
from ucev.solver.calling.interface import Solver, SolverLimits, SolverOutcome, WarmProgram

_FIRST_CAP = 2.0**18  # some 10,000 times the usual cost of a scaled program
_RAISE_BY = 2.0**7
_NOISE = 1e-9
_INTEGER_TOLERANCE = 1e-10  # or a unit of 1e9 MW that is all but off could serve the load
_SMALLEST_TERM = 1e-9 * _FIRST_CAP  # in a row with huge ones; smaller terms upset CBC


@attrs.frozen(eq=False)
class _Level:
    """A program with its coefficients capped, and with money in units of `money`."""

    matrix: sp.csr_array
    taken: Array
    """From each row's upper limit, for the terms that are left out."""
    cost: Array
    money: float
    rows: Array
    """A true row times this is the level's."""
    columns: Array
    """A value of the level's times this is the true one."""
    is_capped: Array
    is_huge: Array

    def of(self, program: LinearProgram) -> LinearProgram:
        """This level, with the bounds of `program`."""
        return LinearProgram(
            self.matrix,
            program.row_lower * self.rows,
            program.row_upper * self.rows - self.taken,
            program.lower / self.columns,
            program.upper / self.columns,
            self.cost,
            program.offset / self.money,
            program.integer,
        )

    def in_true_units(self, outcome: SolverOutcome, program: LinearProgram) -> SolverOutcome:
        """An outcome of this level, in the units of `program`."""
        outcome = attrs.evolve(outcome, bound=outcome.bound * self.money)
        if outcome.x is None:
            return outcome
        x = outcome.x * self.columns
        x[self.is_huge & (x < _NOISE)] = 0  # or rounding errors would cost real money
        objective = float(self.cost @ (x / self.columns) * self.money + program.offset)
        duals = None if outcome.duals is None else outcome.duals * self.rows * self.money
        return SolverOutcome(outcome.status, x, objective, min(outcome.bound, objective), duals)


def _levels(program: LinearProgram) -> Iterator[_Level]:
    """With ever higher caps. The last caps nothing."""
    terms = program.matrix.tocoo()
    is_never_negative = program.lower >= 0
    is_huge_cost = is_never_negative & (program.cost > _FIRST_CAP)
    is_huge_term = is_never_negative[terms.col] & (terms.data > _FIRST_CAP)
    is_huge_term &= np.isinf(program.row_lower)[terms.row]
    is_huge = is_huge_cost.copy()
    is_huge[terms.col[is_huge_term]] = True

    # Rows with huge terms are in money, as CVaR's are. So are columns that only they hold.
    is_money_row = np.zeros(len(program.row_upper), dtype=bool)
    is_money_row[terms.row[is_huge_term]] = True
    is_money_column = np.zeros(len(program.cost), dtype=bool)
    is_money_column[terms.col] = True
    is_money_column[terms.col[~is_money_row[terms.row]]] = False
    is_money_column &= ~program.integer & ~is_huge

    largest = max(
        program.cost[is_huge_cost].max(initial=0), terms.data[is_huge_term].max(initial=0)
    )
    most_money = 2.0 ** math.ceil(math.log2(max(largest / _FIRST_CAP, 1)))
    money = 1.0
    while True:
        cap = _FIRST_CAP * money
        rows, columns = np.where(is_money_row, 1 / money, 1), np.where(is_money_column, money, 1)
        data = np.where(is_huge_term, np.minimum(terms.data, cap), terms.data)
        cost = np.where(is_huge_cost, np.minimum(program.cost, cap), program.cost)
        is_capped = cost < program.cost
        is_capped[terms.col[data < terms.data]] = True
        data = data * rows[terms.row] * columns[terms.col]
        # Terms too small to stand beside the cap give way to the least that they can be.
        least = data * np.where(data > 0, program.lower[terms.col], program.upper[terms.col])
        is_tiny = is_money_row[terms.row] & (np.abs(data) < _SMALLEST_TERM) & np.isfinite(least)
        is_tiny &= ~is_money_column[terms.col]
        taken = np.bincount(terms.row[is_tiny], least[is_tiny], minlength=len(rows))
        kept = (data[~is_tiny], (terms.row[~is_tiny], terms.col[~is_tiny]))
        matrix, cost = sp.csr_array(kept, shape=terms.shape), cost * columns / money
        yield _Level(matrix, taken, cost, money, rows, columns, is_capped, is_huge)
        if money >= most_money:
            return
        money = min(money * _RAISE_BY, most_money)


def _at_the_lowest_cap(
    program: LinearProgram, levels: list[_Level], solve: Callable[[_Level], SolverOutcome]
) -> SolverOutcome:
    """Solve level by level, until the cap makes no difference."""
    bound, objective = -math.inf, -math.inf
    for level in levels:
        outcome = level.in_true_units(solve(level), program)
        if outcome.status == "unbounded" and level.is_capped.any():
            continue  # a huge cost may be all that bounds it
        bound = max(bound, outcome.bound)
        if outcome.x is None:
            break
        is_used = level.is_capped & (outcome.x > 0)
        # Under CVaR, a cheap scenario may fall short for nothing, and a higher cap changes nothing.
        is_free = not program.cost[is_used].any() and outcome.objective <= objective + _NOISE
        if not is_used.any() or is_free:
            break
        if level is levels[0] and len(levels) > 2:
            # What falls short at the first cap mostly must. If it still does with no cap, the
            # objective is as huge as the coefficients, and the levels between can be skipped.
            uncapped = levels[-1].in_true_units(solve(levels[-1]), program)
            if uncapped.x is not None and uncapped.objective > levels[-1].money * _FIRST_CAP:
                outcome, bound = uncapped, max(bound, uncapped.bound)
                break
        objective = outcome.objective
    return attrs.evolve(outcome, bound=min(bound, outcome.objective))


@attrs.frozen
class Capping(Solver):
    """A solver that is never shown a huge cost."""

    solver: Solver

    def solve(self, program: LinearProgram, limits: SolverLimits) -> SolverOutcome:
        deadline = time.monotonic() + limits.seconds

        def solve(level: _Level) -> SolverOutcome:
            seconds = max(deadline - time.monotonic(), 0.01)
            own = attrs.evolve(
                limits,
                seconds=seconds,
                cutoff=limits.cutoff / level.money,
                integer_tolerance=_INTEGER_TOLERANCE,
            )
            return self.solver.solve(level.of(program), own)

        return _at_the_lowest_cap(program, list(_levels(program)), solve)

    def keep_warm(self, program: LinearProgram) -> WarmProgram:
        return _CappedLinear(self.solver, program)


class _CappedLinear(WarmProgram):
    """Each level stays warm by itself. Only the first takes and gives a basis."""

    def __init__(self, solver: Solver, program: LinearProgram) -> None:
        self._solver, self._levels = solver, list(_levels(program))
        self._first = solver.keep_warm(self._levels[0].of(program))
        self._warm = {self._levels[0]: self._first}

    def solve(self, program: LinearProgram, seconds: float = math.inf) -> SolverOutcome:
        deadline = time.monotonic() + seconds

        def solve(level: _Level) -> SolverOutcome:
            own = level.of(program)
            if level not in self._warm:
                self._warm[level] = self._solver.keep_warm(own)
            return self._warm[level].solve(own, max(deadline - time.monotonic(), 0.01))

        return _at_the_lowest_cap(program, self._levels, solve)

    def basis(self) -> Array | None:
        return self._first.basis()

    def start_from(self, basis: Array) -> None:
        self._first.start_from(basis)
