"""Dispatching a scenario that has subproblems, by column generation (Dantzig and Wolfe 1960).

A subproblem's totals are cut loose from its outline, and tied to a mix of its answers instead. The
duals of that tie are the prices for its next answer, and each round gives a bound.
"""

import math
from collections.abc import Iterator

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.errors import PluginError
from ucev.program.linear_program import LinearProgram
from ucev.program.subproblem import Mix
from ucev.solver.calling.interface import SolverOutcome
from ucev.solver.calling.job import UNBOUNDED, Job, Unbounded
from ucev.solver.dispatch.second_stage import SecondStage
from ucev.solver.dispatch.subproblem_calls import Answer, Caller

_MOST_ROUNDS = 300
_LEAST_GAP = 1e-9
_ZERO = 1e-7
# Totals may miss the mix, at the best prices so far plus a margin. That keeps the next prices near
# those (Marsten's boxstep). The margin grows until nothing is missed.
_FIRST_MARGIN, _GROWTH = 0.03, 2.0  # the first is a share of the typical price
_TIMES_THE_HIGHEST_COST = 10.0
_RAISE_BY, _MOST_RAISES = 100.0, 2  # past that, before a scenario counts as infeasible
# Within this many tolerances of the bound, rounds that gain little are not worth their time.
_NEAR, _SLOW_ROUNDS = 10, 2
# In tolerances: quick relaxations may leave the first unproven at once, and the second in the end.
_NEAR_ENOUGH, _LOSS_OF_RELAXATIONS = 4, 6
# A total of 0 has no one price, and odd prices are slow to answer. So until a quick relaxation's
# mix is narrowed, the totals are this much above it.
_NUDGE = 1e-4
_SHARE_FOR_ANSWERS = 0.25  # of the gap that is still open, by which answers may be inexact


@attrs.frozen(eq=False)
class Delivery:
    """How the subproblems meet their totals in one scenario. The lists have an entry for each."""

    mixes: list[list[Mix]]
    prices: list[Array]
    """Those that gave the best bound: flat, and in the case's units."""
    understated: float
    """By how much the outlines are proven to understate the cost, in the case's money."""
    unproven: float
    """By how much the cost is above that proof; inf if no way to meet the totals was found."""
    has_own_integers: bool = False
    """Whether some of that may be due to the scenario's other integers, which masters can learn."""
    is_from_relaxations: bool = False
    """Whether the prices and the proof are those of the subproblems' quick relaxations."""


@attrs.define(eq=False)
class _Columns:
    """The answers that one subproblem has given, as columns with one part each."""

    caller: Caller
    totals_at: Array
    """Where its totals stand among the linear program's columns."""
    part_count: int = 0
    answers: list[Answer | None] = attrs.Factory(list)
    """None stands for the solution that a narrowed subproblem starts from."""
    earlier_mixes: list[Mix] = attrs.Factory(list)


@attrs.frozen(eq=False)
class _Column:
    owner: _Columns
    answer: int
    part: int
    totals: Array


def dispatch_with_subproblems(
    job: Job,
    stage: SecondStage,
    linear: LinearProgram,
    relaxed: SolverOutcome,
    scenario: int,
    gap: float,
) -> tuple[SolverOutcome, Array, Delivery]:
    """As `ColumnGeneration.solve`: by quick relaxations, unless they leave too much unproven."""
    arguments = (job, stage, linear, relaxed, scenario, gap)
    _, _, delivery = found = ColumnGeneration(*arguments, may_relax=True).solve()
    allowed = _LOSS_OF_RELAXATIONS * gap * abs(relaxed.objective) * job.program.outlined[0].money
    if delivery.is_from_relaxations and delivery.unproven > allowed:
        return ColumnGeneration(*arguments, may_relax=False).solve()
    return found


class ColumnGeneration:
    """One scenario's dispatch. `relaxed` solves `linear`, which has the outlines."""

    def __init__(
        self,
        job: Job,
        stage: SecondStage,
        linear: LinearProgram,
        relaxed: SolverOutcome,
        scenario: int,
        gap: float,
        *,
        may_relax: bool,
    ) -> None:
        outlined = job.program.outlined
        self._solver, self._stage, self._relaxed = job.solver(), stage, relaxed
        self._tolerance = max(gap, _LEAST_GAP) * max(abs(relaxed.objective), 1)
        self._owners = [
            _Columns(
                Caller.of(one, scenario, may_relax=may_relax),
                stage.columns_among(one.totals.positions),
            )
            for one in outlined
        ]
        self._totals_at = np.concatenate([owner.totals_at for owner in self._owners])
        outline_rows = stage.rows_among(np.concatenate([one.rows for one in outlined]))
        assert relaxed.duals is not None
        self._prices = relaxed.duals[outline_rows] @ linear.matrix[outline_rows][:, self._totals_at]
        self._duals, self._bound = relaxed.duals, relaxed.objective
        row_lower, row_upper = linear.row_lower.copy(), linear.row_upper.copy()
        row_lower[outline_rows], row_upper[outline_rows] = -np.inf, np.inf
        self._base = attrs.evolve(linear, row_lower=row_lower, row_upper=row_upper)
        self._columns: list[_Column] = []
        self._most_margin = _TIMES_THE_HIGHEST_COST * max(np.abs(linear.cost).max(), 1)
        typical_price = max(float(np.median(np.abs(self._prices))), 1e-6 * self._most_margin)
        self._margin = _FIRST_MARGIN * typical_price
        self._nudge = 0.0
        self._basis: tuple[Array, tuple[int, int]] | None = None
        self._switched, self._has_integers = np.zeros(0, dtype=int), bool(linear.integer.any())

    def solve(self) -> tuple[SolverOutcome, Array, Delivery]:
        """The outcome in the terms of `linear`, the pairs that needed a switch, and the mixes."""
        is_relaxed = any(owner.caller.stand_in is not None for owner in self._owners)
        self._add(self._ask(self._prices, math.inf), None)
        self._nudge = _NUDGE if is_relaxed else 0.0
        outcome = self._with_whole_decisions(self._converged(None))
        self._nudge = 0.0
        if outcome.x is not None and self._narrow(outcome.x):
            near = self._without_more_answers() if is_relaxed else None
            outcome = self._with_whole_decisions(near or self._converged(outcome.objective))
        outcome = self._with_exact_weights(outcome)
        money = self._owners[0].caller.outlined.money
        prices = [
            own * money / owner.caller.outlined.factors for owner, own in self._split(self._prices)
        ]
        understated = (self._bound - self._relaxed.objective) * money
        if outcome.x is None:
            return (
                outcome,
                self._switched,
                Delivery([], prices, understated, math.inf, False, is_relaxed),
            )
        mixes = [[*owner.earlier_mixes, self._mix(owner, outcome.x)] for owner in self._owners]
        found = attrs.evolve(outcome, x=outcome.x[: len(self._base.cost)], duals=self._duals)
        has_integers = len(self._switched) > 0 or self._has_integers
        unproven = (outcome.objective - self._bound) * money
        delivery = Delivery(mixes, prices, understated, unproven, has_integers, is_relaxed)
        return found, self._switched, delivery

    def _converged(self, cost_before: float | None) -> SolverOutcome:
        """Add answers until the cost is within the tolerance of a bound.

        Once some decisions are held, `cost_before` is the cost without that. It then takes the
        place of the first bound, and new bounds prove nothing for the whole scenario.
        """
        tolerance, costs, raises = self._tolerance / 2, [], 0
        bound = self._bound if cost_before is None else cost_before
        for _ in range(_MOST_ROUNDS):
            outcome = self._solved()
            if outcome.x is None or outcome.duals is None:
                return outcome
            is_met = not self._misses(outcome.x)
            if is_met:
                costs.append(outcome.objective)
                if _is_good_enough(costs, bound, tolerance):
                    return outcome
            new_bound, gain = self._round(outcome, outcome.objective - bound, cost_before is None)
            bound = max(bound, new_bound)
            if is_met:
                if gain <= tolerance / 4 or _is_good_enough(costs, bound, tolerance):
                    return outcome
            elif self._margin < self._most_margin:
                self._margin *= _GROWTH if gain > tolerance else _GROWTH**2
            elif gain <= _LEAST_GAP * max(abs(outcome.objective), 1):
                if raises == _MOST_RAISES:
                    break
                self._margin, raises = self._margin * _RAISE_BY, raises + 1
        outcome = self._solved()
        is_met = outcome.x is not None and not self._misses(outcome.x)
        return outcome if is_met else SolverOutcome("infeasible")

    def _without_more_answers(self) -> SolverOutcome | None:
        """The narrowed solution, if it is near the bound. A true answer costs many quick ones."""
        margin, self._margin = self._margin, self._most_margin
        outcome = self._solved()
        is_near = outcome.objective - self._bound <= _NEAR_ENOUGH * self._tolerance
        if outcome.x is not None and is_near and not self._misses(outcome.x):
            return outcome
        self._margin = margin
        return None

    def _round(self, outcome: SolverOutcome, open_gap: float, proves: bool) -> tuple[float, float]:
        """Add the answers to an outcome's prices. Returns their bound, and the most they gain."""
        assert outcome.duals is not None
        prices, values = self._prices_and_values(outcome.duals)
        least = _SHARE_FOR_ANSWERS * self._tolerance
        for tolerance in (max(_SHARE_FOR_ANSWERS * open_gap, least), least):
            answers = self._ask(prices, tolerance)
            gain = self._add(answers, (prices, values))
            could_gain = values.sum() - sum(answer.bound for answer in answers)
            if gain > least or could_gain <= least or tolerance == least:
                break  # else the answers were too rough to help
        bound = outcome.objective - could_gain - self._nudge * float(prices.sum())
        if proves and bound > self._bound:
            self._bound, self._prices = bound, prices
            self._duals = outcome.duals[: len(self._duals)]
        return bound, gain

    def _with_whole_decisions(self, outcome: SolverOutcome) -> SolverOutcome:
        """Hold the scenario's own integers and exclusive pairs, and find answers that suit them."""
        while outcome.x is not None:
            stage = self._stage.for_another_matrix()
            exact, switched = stage.solve_exactly(self._with_columns(), outcome)
            self._switched = np.union1d(self._switched, switched)
            if exact is outcome or exact.x is None:
                return exact
            self._base = stage.held_as_in(self._base, exact.x)
            outcome = self._converged(outcome.objective)
        return outcome

    def _with_exact_weights(self, outcome: SolverOutcome) -> SolverOutcome:
        """Weights that are off by a solver's tolerance may stand for many kW."""
        if outcome.x is None:
            return outcome
        linear = self._with_columns().without_integers()
        height, width = self._base.matrix.shape
        size, x = len(self._totals_at), np.pad(outcome.x, (0, len(linear.cost) - len(outcome.x)))
        at = np.arange(width + 2 * size, len(x))
        in_part, weights = linear.matrix[height + size :][:, at], x[at].clip(0)
        x[width:], x[at] = 0, weights / (in_part @ weights @ in_part)
        off_by = np.abs(linear.matrix[height : height + size] @ x)
        if (off_by <= _ZERO * (10 + np.abs(x[self._totals_at]))).all():
            return outcome
        exact = self._solved(linear.with_fixed(np.arange(width, len(x)), x[width:]))
        return outcome if exact.x is None else exact

    def _narrow(self, x: Array) -> bool:
        """Replace each subproblem whose mix may break its rows. Returns whether there is one."""
        is_any = False
        for owner in self._owners:
            mix = self._mix(owner, x)
            if (found := owner.caller.narrowed(mix)) is not None:
                is_any, owner.earlier_mixes = True, [mix]
                owner.caller, start = found
                owner.answers = [None]
                self._require_its_parts(owner, start)
                self._columns += [_Column(owner, -1, *entry) for entry in enumerate(start)]
        if is_any:
            self._columns = [
                attrs.evolve(column, answer=max(column.answer, 0))
                for column in self._columns
                if column.answer < 0 or not column.owner.earlier_mixes
            ]
            self._basis = None
        return is_any

    def _ask(self, prices: Array, tolerance: float) -> list[Answer]:
        each = tolerance / len(self._owners)
        return [owner.caller.cheapest(own, each) for owner, own in self._split(prices)]

    def _add(self, answers: list[Answer], duals: tuple[Array, Array] | None) -> float:
        """Add the parts that would lower the cost at these duals. Returns by how much."""
        prices = self._split(self._prices if duals is None else duals[0])
        gain, first = 0.0, 0
        for (owner, own_prices), answer in zip(prices, answers, strict=True):
            self._require_its_parts(owner, answer.totals)
            parts = np.arange(owner.part_count)
            if duals is not None:
                gains = duals[1][first + parts] - answer.totals @ own_prices
                parts, gain = parts[gains > 0], gain + gains[gains > 0].sum()
            number = len(owner.answers)
            self._columns += [
                _Column(owner, number, part, answer.totals[part]) for part in parts.tolist()
            ]
            owner.answers.append(answer)
            first += owner.part_count
        return gain

    def _solved(self, linear: LinearProgram | None = None) -> SolverOutcome:
        linear = linear or self._with_columns().without_integers()
        warm = self._solver.keep_warm(linear)
        if self._basis is not None and self._basis[1] == linear.matrix.shape:
            warm.start_from(self._basis[0])
        elif self._basis is not None:
            warm.start_from_part(*self._basis)
        outcome = warm.solve(linear)
        if outcome.status == "unbounded":
            raise Unbounded(UNBOUNDED)
        statuses = None if outcome.x is None else warm.basis()
        self._basis = None if statuses is None else (statuses, linear.matrix.shape)
        return outcome

    def _with_columns(self) -> LinearProgram:
        """New columns: the misses, then the answers. New rows: the ties, then one for each part."""
        base, size, count = self._base, len(self._totals_at), len(self._columns)
        height, width = base.matrix.shape
        first_tie, first_part, parts = {}, {}, 0
        for owner, ties in self._split(np.arange(size)):
            first_tie[owner], first_part[owner] = ties[0], size + parts
            parts += owner.part_count
        answers = np.zeros((count, size + parts))
        for row, column in zip(answers, self._columns, strict=True):
            row[first_tie[column.owner] :][: len(column.totals)] = -column.totals
            row[first_part[column.owner] + column.part] = 1
        totals = sp.eye_array(width, format="csr")[self._totals_at]
        totals.resize(size + parts, width)
        misses = sp.eye_array(size + parts, size)
        old_rows = sp.hstack([base.matrix, sp.csr_array((height, 2 * size + count))])
        new_rows = sp.hstack([totals, misses, -misses, sp.csr_array(answers).T])
        sums, added = (
            np.concatenate([np.full(size, self._nudge), np.ones(parts)]),
            (0, 2 * size + count),
        )
        return LinearProgram(
            matrix=sp.vstack([old_rows, new_rows], format="csr"),
            row_lower=np.concatenate([base.row_lower, sums]),
            row_upper=np.concatenate([base.row_upper, sums]),
            lower=np.pad(base.lower, added),
            upper=np.pad(base.upper, added, constant_values=np.inf),
            cost=np.concatenate(
                [
                    base.cost,
                    self._margin + self._prices,
                    self._margin - self._prices,
                    np.zeros(count),
                ]
            ),
            offset=base.offset,
            integer=np.pad(base.integer, added),
        )

    def _prices_and_values(self, duals: Array) -> tuple[Array, Array]:
        """The duals of the ties, and what each part's present mix costs at them."""
        own = duals[len(self._duals) :]
        return own[: len(self._totals_at)], own[len(self._totals_at) :]

    def _misses(self, x: Array) -> bool:
        return bool(x[len(self._base.cost) :][: 2 * len(self._totals_at)].max() > _ZERO)

    def _mix(self, owner: _Columns, x: Array) -> Mix:
        weights = np.zeros((len(owner.answers), owner.part_count))
        values = x[len(self._base.cost) + 2 * len(self._totals_at) :]
        for column, value in zip(self._columns, values, strict=False):
            if column.owner is owner and column.answer >= 0 and value > 1e-12:
                weights[column.answer, column.part] = value
        weights /= weights.sum(axis=0)
        used = [
            (answer, own)
            for answer, own in zip(owner.answers, weights, strict=True)
            if answer is not None and own.any()
        ]
        shape = owner.caller.outlined.totals.shape
        return Mix(
            prices=np.array([answer.true_prices for answer, _ in used]).reshape(-1, *shape),
            tolerances=np.array([answer.true_tolerance for answer, _ in used]),
            weights=np.array([own for _, own in used]).reshape(-1, owner.part_count),
        )

    def _split(self, values: Array) -> Iterator[tuple[_Columns, Array]]:
        """Each subproblem, with its share of values for all the totals."""
        ends = np.cumsum([len(owner.totals_at) for owner in self._owners])
        return zip(self._owners, np.split(values, ends[:-1]), strict=True)

    @staticmethod
    def _require_its_parts(owner: _Columns, totals: Array) -> None:
        owner.part_count = owner.part_count or len(totals)
        if len(totals) != owner.part_count:
            block = owner.caller.outlined.totals
            raise PluginError(
                f"{block.family}: the subproblem {block.name} gave {owner.part_count} parts, and "
                f"then {len(totals)}. Keep the same parts."
            )


def _is_good_enough(costs: list[float], bound: float, tolerance: float) -> bool:
    """`costs` are those of the rounds so far in which nothing was missed."""
    is_slow = len(costs) > _SLOW_ROUNDS and costs[-1 - _SLOW_ROUNDS] - costs[-1] < tolerance
    return costs[-1] - bound <= tolerance * (_NEAR if is_slow else 1)
