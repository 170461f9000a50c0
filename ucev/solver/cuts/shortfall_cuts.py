"""Cuts: rows that make a master pay for the shortfalls that the means of its groups hide.

A need holds in each scenario, and no shortfall is below 0. So its sum over any set of scenarios,
weighted by probability, holds for the mean shortfall. That is a cut, and the sets that matter are
the scenarios with the highest need.

Such cuts let one mean shortfall serve two scenarios that fall short for different reasons. Where
that matters, scenarios are sorted into *classes*, each with shortfalls of its own. Where very
many scenarios share a class, *totals* make up for what that still hides.
"""

from collections.abc import Iterator

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram
from ucev.program.masters import MasterProgram
from ucev.program.program import Program
from ucev.solver.calling.interface import Solver, SolverLimits
from ucev.solver.calling.job import solve_once
from ucev.solver.cuts.needs import Needs
from ucev.solver.cuts.totals import LEAST_SHARE, KnownNeeds

_NO_CLASS = -1
_LIKELY_ENOUGH_TO_STAND_ALONE = 1 / 400
# The next plan will be short in fewer scenarios, so ever smaller tails get a cut as well.
_TAIL_SHRINKS_BY, _MOST_TAILS, _TAILS_BESIDE_TOTALS = 3, 6, 3
_NEGLIGIBLE = 0.005  # as a share of what the master may understate


@attrs.frozen(eq=False)
class Cuts:
    """`matrix @ (first stage, mean shortfalls, the classes' shortfalls) <= limit`.

    Rows and columns are only ever added at the end, so that a master's basis stays of use.
    """

    matrix: sp.csr_array
    limit: Array
    classes: Array
    """The class of each scenario, which never changes once it has one."""
    owned: tuple[tuple[int, int], ...]
    """For each shortfall of a class: the class, and which penalty column it stands for."""
    suspects: Array
    """The scenarios in which some need was highest, the latest first."""
    needs: KnownNeeds | None = None
    """For totals, where scenarios are too unlikely for a class each."""

    @classmethod
    def none(cls, program: Program) -> "Cuts":
        """No cuts yet."""
        width = program.first_columns + len(program.penalty_columns)
        classes = np.full(len(program.probabilities), _NO_CLASS)
        return cls(sp.csr_array((0, width)), np.zeros(0), classes, (), np.zeros(0, dtype=int))

    def with_row(self, coefficients: Array, limit: float) -> "Cuts":
        """With one more, on the first stage alone."""
        row = sp.csr_array(coefficients[None, :])
        row.resize(1, self.matrix.shape[1])
        matrix = sp.vstack([self.matrix, row], format="csr")
        return attrs.evolve(self, matrix=matrix, limit=np.append(self.limit, limit))

    def added_to(self, program: Program, master: MasterProgram) -> LinearProgram:
        """The master's linear program with the cuts."""
        linear = master.linear
        if not len(self.limit):
            return linear
        matrix, limit = self._with_class_totals(program)
        first_stage = sp.eye_array(program.first_columns, len(linear.cost))
        in_master = sp.vstack([first_stage, master.to_mean[program.penalty_columns]])
        extra = len(self.owned)
        columns = sp.block_diag([in_master, sp.eye_array(extra)], format="csr")
        old_rows = sp.hstack([linear.matrix, sp.csr_array((len(linear.row_upper), extra))])
        return LinearProgram(
            matrix=sp.vstack([old_rows, matrix @ columns], format="csr"),
            row_lower=np.pad(linear.row_lower, (0, len(limit)), constant_values=-np.inf),
            row_upper=np.concatenate([linear.row_upper, limit]),
            lower=np.pad(linear.lower, (0, extra)),
            upper=np.pad(linear.upper, (0, extra), constant_values=np.inf),
            cost=np.pad(linear.cost, (0, extra)),
            offset=linear.offset,
            integer=np.pad(linear.integer, (0, extra)),
        )

    def least_shortfalls(
        self, program: Program, plan: Array, solver: Solver
    ) -> tuple[float, Array]:
        """The expected penalty that the cuts put on a plan, and the shortfalls behind it."""
        first, width = program.first_columns, self.matrix.shape[1] - program.first_columns
        if not len(self.limit):
            return 0.0, np.zeros(width)
        matrix, limit = self._with_class_totals(program)
        linear = LinearProgram(
            matrix=matrix[:, first:],
            row_lower=np.full(len(limit), -np.inf),
            row_upper=limit - matrix[:, :first] @ plan,
            lower=np.zeros(width),
            upper=np.full(width, np.inf),
            cost=np.pad(np.maximum(program.penalties, 0), (0, len(self.owned))),
            offset=0.0,
            integer=np.zeros(width, dtype=bool),
        )
        outcome = solve_once(solver, linear, SolverLimits())
        return (0.0, np.zeros(width)) if outcome.x is None else (outcome.objective, outcome.x)

    def _with_class_totals(self, program: Program) -> tuple[sp.csr_array, Array]:
        """The cuts, after a row for each mean shortfall: it is at least the classes' together."""
        first, count = program.first_columns, len(program.penalty_columns)
        owners, penalties = np.array(self.owned, dtype=int).reshape(-1, 2).T
        shares = _class_probabilities(program, self.classes)[owners]
        rows = np.concatenate([np.arange(count), penalties])
        terms = (np.concatenate([-np.ones(count), shares]), (rows, first + np.arange(len(rows))))
        totals = sp.csr_array(terms, (count, self.matrix.shape[1]))
        return sp.vstack([totals, self.matrix], format="csr"), np.pad(self.limit, (count, 0))


def _class_probabilities(program: Program, classes: Array) -> Array:
    has_one = classes != _NO_CLASS
    return np.bincount(classes[has_one], program.probabilities[has_one])


def with_cuts_from(
    program: Program, cuts: Cuts, needs: Needs, plan: Array, shortfalls: Array, allowed: float
) -> Cuts:
    """The cuts, with those added that the plan breaks by enough to matter.

    Args:
        program: The program.
        cuts: Those so far.
        needs: What the new ones are made from.
        plan: The first stage.
        shortfalls: From `cuts.least_shortfalls`.
        allowed: By how much money the master may understate the plan.
    """
    if not len(needs.constants):
        return cuts
    if len(program.probabilities) * _LIKELY_ENOUGH_TO_STAND_ALONE > 1:
        cuts = attrs.evolve(cuts, needs=KnownNeeds.of(needs, cuts.needs))
    writer = _Writer(program, cuts, needs, plan, shortfalls, _NEGLIGIBLE * allowed)
    # Classes are for the few scenarios that stay short once the mean is paid for.
    if writer.cut_the_mean() < max(allowed, writer.paid_for_the_mean):
        writer.cut_the_classes()
        writer.cut_the_total()
    return writer.finished()


class _Writer:
    """Collects new cuts. `negligible` is the money below which a breach is not worth one."""

    def __init__(
        self,
        program: Program,
        cuts: Cuts,
        needs: Needs,
        plan: Array,
        shortfalls: Array,
        negligible: float,
    ) -> None:
        self._program, self._cuts, self._needs, self._negligible = program, cuts, needs, negligible
        self._plan, count = plan, len(program.penalty_columns)
        self._mean_shortfalls = shortfalls[:count]
        self._own_shortfalls = dict(zip(cuts.owned, shortfalls[count:], strict=True))
        self._missing = np.maximum(needs.constants + (needs.first_stage @ plan)[:, None], 0)
        """Needs by scenarios: the penalty that each need puts on the plan."""
        self._classes = cuts.classes.copy()
        self._column_of = {own: count + number for number, own in enumerate(cuts.owned)}
        self._rows: list[tuple[Array, Array, float]] = []
        self.paid_for_the_mean = float(program.penalties @ self._mean_shortfalls)

    def cut_the_mean(self) -> float:
        """Add cuts on the mean shortfalls. Returns by how much the plan breaks them together."""
        paid = self._needs.penalties @ self._mean_shortfalls
        breaches = self._missing @ self._program.probabilities - paid
        tails = _MOST_TAILS if self._cuts.needs is None else _TAILS_BESIDE_TOTALS
        for need in np.flatnonzero(breaches > self._negligible).tolist():
            short = np.flatnonzero(self._missing[need])
            short = short[np.argsort(-self._missing[need, short], kind="stable")]
            sizes = {max(len(short) // _TAIL_SHRINKS_BY**tail, 1) for tail in range(tails)}
            for size in sorted(sizes):
                self._add(need, short[:size], self._penalties(need)[0], 1.0)
        return float(sum(breaches[need] for need in self._worst_apart(breaches)))

    def cut_the_classes(self) -> None:
        """Give the short scenarios a class, and add cuts on each class's own shortfalls."""
        self._assign_classes()
        probabilities = self._program.probabilities
        is_short = self._missing.any(axis=0)
        for owner in np.unique(self._classes[is_short & (self._classes != _NO_CLASS)]).tolist():
            members = np.flatnonzero(self._classes == owner)
            share, own = probabilities[members].sum(), np.zeros(len(self._mean_shortfalls))
            for (other, penalty), value in self._own_shortfalls.items():
                own[penalty] += value * (other == owner)
            missing = self._missing[:, members]
            breaches = missing @ probabilities[members] - share * (self._needs.penalties @ own)
            for need in self._worst_apart(breaches):
                columns = [self._own_column(owner, int(at)) for at in self._penalties(need)[0]]
                self._add(need, members[missing[need] > 0], np.array(columns), share)

    def cut_the_total(self) -> None:
        """Add the total of all needs that are known, if they are kept."""
        if (known := self._cuts.needs) is None:
            return
        total = known.total(self._program, self._plan, self._mean_shortfalls)
        if total is not None and total.breach > self._negligible:
            columns = np.flatnonzero(total.terms)
            self._rows.append((columns, total.terms[columns], total.limit))

    def finished(self) -> Cuts:
        """All cuts, old and new."""
        cuts = self._cuts
        suspects = [*self._missing.argmax(axis=1).tolist(), *cuts.suspects.tolist()]
        cuts = attrs.evolve(cuts, suspects=np.array(list(dict.fromkeys(suspects)), dtype=int))
        if not self._rows:
            return cuts
        columns, values, limits = zip(*self._rows, strict=True)
        first = self._program.first_columns
        width = first + len(self._mean_shortfalls) + len(self._column_of)
        starts = np.cumsum([0, *map(len, columns)])
        terms = (np.concatenate(values), np.concatenate(columns), starts)
        old = cuts.matrix.copy()
        old.resize(len(cuts.limit), width)
        return attrs.evolve(
            cuts,
            matrix=sp.vstack([old, sp.csr_array(terms, (len(limits), width))], format="csr"),
            limit=np.concatenate([cuts.limit, limits]),
            classes=self._classes,
            owned=tuple(self._column_of),
        )

    def _assign_classes(self) -> None:
        """A likely scenario stands alone. The others join those with the same dearest need."""
        probabilities = self._program.probabilities
        new = np.flatnonzero((self._classes == _NO_CLASS) & self._missing.any(axis=0))
        is_alone = probabilities[new] >= _LIKELY_ENOUGH_TO_STAND_ALONE
        kinds = np.where(is_alone, -1 - new, self._missing[:, new].argmax(axis=0))
        _, kind = np.unique(kinds, return_inverse=True)
        expected = np.bincount(kind, probabilities[new] * self._missing[:, new].max(axis=0))
        matters = expected[kind] > self._negligible
        _, number = np.unique(kind[matters], return_inverse=True)
        self._classes[new[matters]] = self._classes.max() + 1 + number

    def _worst_apart(self, breaches: Array) -> Iterator[int]:
        """The needs that are broken most, among those that share no shortfall."""
        is_taken = np.zeros(len(self._mean_shortfalls), dtype=bool)
        for need in np.argsort(-breaches, kind="stable").tolist():
            if breaches[need] <= self._negligible:
                return
            columns = self._penalties(need)[0]
            if not is_taken[columns].any():
                is_taken[columns] = True
                yield need

    def _own_column(self, owner: int, penalty: int) -> int:
        next_column = len(self._mean_shortfalls) + len(self._column_of)
        return self._column_of.setdefault((owner, penalty), next_column)

    def _penalties(self, need: int) -> tuple[Array, Array]:
        return _row(self._needs.penalties, need)

    def _add(self, need: int, scenarios: Array, shortfall_columns: Array, whole: float) -> None:
        """A need summed over `scenarios`, on the mean shortfalls of a set as likely as `whole`."""
        weights = self._program.probabilities[scenarios] / whole
        first_columns, first_values = _row(self._needs.first_stage, need)
        penalties = self._penalties(need)[1]
        scale = 1 / (penalties.max() * max(weights.sum(), LEAST_SHARE))
        columns = np.concatenate([first_columns, self._program.first_columns + shortfall_columns])
        values = np.concatenate([first_values * weights.sum(), -penalties]) * scale
        limit = -float(weights @ self._needs.constants[need, scenarios]) * scale
        self._rows.append((columns, values, limit))


def _row(matrix: sp.csr_array, number: int) -> tuple[Array, Array]:
    """The columns and the values of one row."""
    own = slice(matrix.indptr[number], matrix.indptr[number + 1])
    return matrix.indices[own], matrix.data[own]
