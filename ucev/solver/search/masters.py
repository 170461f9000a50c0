"""Sending masters to the workers, with all that a search has learnt, and taking their answers."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.common.clock import OutOfTime
from ucev.common.pickling import pickled_for_workers
from ucev.errors import PluginError, SolverError, blaming
from ucev.program.masters import Grouping
from ucev.program.stack import each_alone
from ucev.program.steps import steps_of
from ucev.solver.calling.interface import SolverLimits, SolverOutcome
from ucev.solver.calling.job import UNBOUNDED, WHOLE
from ucev.solver.cuts.shortfall_cuts import Cuts
from ucev.solver.search.ledger import Effort, Finished, Ledger
from ucev.solver.search.master import Answer, Master, Order, Start, Work
from ucev.solver.search.progress import GAP_TOLERANCE, Plan
from ucev.solver.search.sharpener import Sharpener
from ucev.solver.search.tasks import GRACE_S

T = TypeVar("T")
Change = Callable[[Master, Array], Array]


class Masters:
    """Each `begin` returns a function that waits. The search changes only when that is called."""

    def __init__(self, ledger: Ledger, verbose: bool) -> None:
        self.ledger, self._tasks, self._verbose = ledger, ledger.tasks, verbose
        self.sharpener, program = Sharpener(ledger.tasks, ledger.evaluations), ledger.tasks.program
        alone = each_alone(program)
        self.groups = [np.arange(len(alone))] if program.can_average else alone
        self.relaxed: Plan | None = None
        """The plan of the last linear relaxation."""
        self.start: Start | None = None
        self.has_new_cuts = False
        """Whether a plugin has added any since the last linear relaxation began."""
        self._started_with = Grouping(self.groups)
        self._begun: list[Callable[[], object]] = []  # those that nobody has waited for

    @property
    def size(self) -> int:
        """A number that grows whenever the masters become more exact."""
        outline_rows = sum(len(one.rows) for one in self._tasks.program.outlined)
        return len(self.groups) + self.sharpener.size + outline_rows

    def rows_and_coefficients(self) -> tuple[int, int]:
        """About how many the next master has."""
        program, by_part = self._tasks.program, self.sharpener.grouping(self.groups).by_part
        replaced = len(self.groups) == 1  # by the copies of a part
        added = sum((len(own) - replaced) * len(part) for part, own in by_part.items())
        copies = np.where(program.is_left_out, 0.0, 1.0)
        copies[program.first_rows :] *= len(self.groups) + added / max(program.step_count, 1)
        rows = copies.sum() + len(self.sharpener.cuts.limit)
        return int(rows), int(copies @ np.diff(program.rows.matrix.indptr))

    def add_cut(self, coefficients: Array, limit: float) -> None:
        """Add a row on the first stage, unless the program is solved in other units."""
        if not self._tasks.is_doubtful:
            self.sharpener.cuts = self.sharpener.cuts.with_row(coefficients, limit)
            self.has_new_cuts = True
            self.ledger.cuts_from.add(self.ledger.at_work[-1].name)

    def begin_linear(
        self, name: str, work: Work, groups: Sequence[Array], rounds_of_cuts: int
    ) -> Callable[[], Plan]:
        """Begin a relaxation without integers, which raises the bound."""
        ledger, sharpener = self.ledger, self.sharpener
        self.has_new_cuts = False
        grouping = sharpener.grouping(groups)
        order = self._order(work, grouping, SolverLimits(ledger.gap, cutoff=ledger.target))
        rounds = rounds_of_cuts if self._tasks.can_sharpen and grouping.averages else 0
        order = attrs.evolve(order, is_linear=True, rounds_of_cuts=rounds)
        cuts, wait = sharpener.cuts, self._begin(order, ledger.effort(name, "relaxation"), math.inf)

        def finish() -> Plan:
            answer = wait()
            if sharpener.cuts is cuts:  # or else it lacks some that were found meanwhile
                sharpener.cuts, self.start, self._started_with = answer.cuts, answer.start, grouping
            ledger.stop_if_done()
            if answer.outcome.x is not None:
                self.relaxed = Plan(answer.outcome.x, answer.outcome.objective, is_whole=False)
                return self.relaxed
            if self.spare_s() > GRACE_S:
                raise SolverError("the solver gave up on a linear program. Try another --solver.")
            raise OutOfTime

        return self._once(finish)

    def begin_whole(
        self,
        work: Work,
        groups: Sequence[Array],
        limits: SolverLimits,
        *,
        held: Array | None = None,
        proves_as: str | None = None,
        takes_any_better: bool = False,
    ) -> Callable[[], Plan | None]:
        """Begin to look for a whole plan.

        Args:
            work: What the worker does with the master.
            groups: The master's groups.
            limits: All but the seconds.
            held: For each first-stage column, a value or NaN. Without this and `proves_as`, the
                master is that of a linear relaxation, and can start from its basis.
            proves_as: The name of a relaxation. Only then does the answer raise the bound.
            takes_any_better: Whether a plan above the cutoff is of use, if it beats the best.
        """
        assert held is None or proves_as is None
        ledger, cutoff, is_warm = self.ledger, limits.cutoff, held is None and proves_as is None
        source = None if proves_as is None else ledger.effort(proves_as, "relaxation")
        # "Nothing is below the cutoff" would become a bound, with no solution to confirm it. That
        # is too much trust in the solver if the program's numbers are far from the usual ones.
        given_cutoff = math.inf if source and self._tasks.is_doubtful else cutoff
        limits = attrs.evolve(limits, cutoff=given_cutoff, verbose=self._verbose)
        order = self._order(work, self.sharpener.grouping(groups), limits)
        if not is_warm:
            switched = dict(ledger.evaluations.switched)
            order = attrs.evolve(order, start=None, held=held, switched=switched)
        wait, finder = self._begin(order, source, given_cutoff), source or ledger.at_work[-1]

        def finish() -> Plan | None:
            answer = wait()
            outcome, plan = answer.outcome, None
            if outcome.x is not None:
                plan = Plan(outcome.x, outcome.objective, is_whole=True)
                ledger.finders[plan] = finder
            if outcome.status == "stopped" and self.spare_s() <= min(0.1 * answer.seconds, GRACE_S):
                if plan is not None:
                    ledger.try_plan(plan)
                raise OutOfTime
            most = max(cutoff, ledger.objective) if takes_any_better else cutoff
            if plan is not None and plan.estimate > most + GAP_TOLERANCE * abs(most):
                plan = None
            if plan is None and not is_warm:
                ledger.must_try_a_plan = False
            ledger.stop_if_done()
            return plan

        return self._once(finish)

    def at_prices(self, factor: float, then: Change | None) -> Plan | None:
        """What the units would do at a multiple of the last linear relaxation's prices."""
        if self.start is None:
            return None
        work = functools.partial(_units_at, factor, then)
        order = attrs.evolve(self._order(work, self._started_with, SolverLimits()), is_linear=True)
        values = self._tasks.begin(order, self._seconds, takes_in_rows=False)().outcome.x
        return None if values is None else Plan(values, math.nan, is_whole=False)

    def held_integers(self, plans: Sequence[Plan], free_steps: Iterable[int]) -> Array | None:
        """For each first-stage column: the whole number that all the plans give it, or NaN."""
        program, steps = self._tasks.program, list(free_steps)
        require_plans("agreeing", *plans)
        for step in steps:
            is_whole = isinstance(step, int | np.integer) and not isinstance(step, bool)
            if not (is_whole and 0 <= step < program.step_count):
                raise PluginError(
                    f"free_steps has {step!r}. Give steps from 0 to {program.step_count - 1}, as "
                    "in range(16, 24)."
                )
        if not plans:
            return None
        values, first = np.array([plan.values for plan in plans]), program.first_columns
        is_agreed = (np.abs(values - values[0].round()) < WHOLE).all(axis=0)
        is_agreed &= program.integer[:first]
        if steps:
            is_agreed &= ~np.isin(steps_of(program).columns[:first], steps)
        return np.where(is_agreed, values[0].round(), np.nan)

    def wind_up(self, *, is_cut_short: bool = False) -> None:
        """End the masters that still run. If time ran out, take what they have found."""
        while is_cut_short and self._begun and self._tasks.has_masters_running:
            with contextlib.suppress(Finished, OutOfTime, SolverError):
                self._begun[0]()
        self._begun.clear()
        self._tasks.drop_running_masters()

    def spare_s(self) -> float:
        """The time left, less what evaluating and verifying a last plan will take."""
        clock = self.ledger.clock
        return clock.left_s - 1.5 * self.ledger.evaluations.last_s - min(0.02 * clock.limit_s, 1)

    def _seconds(self) -> float:
        if (spare_s := self.spare_s()) <= 0:
            raise OutOfTime
        return spare_s

    def _order(self, work: Work, grouping: Grouping, limits: SolverLimits) -> Order:
        function, best = getattr(work, "func", work), self.ledger.best
        pickled = pickled_for_workers(work, function, type(getattr(function, "__self__", None)))
        plans = [plan.values for plan in (self.relaxed, best and best.plan) if plan]
        start = self.start if self._started_with.is_same_as(grouping) else None
        cuts = Cuts.none(self._tasks.program) if self._tasks.is_doubtful else self.sharpener.cuts
        return Order(pickled, grouping, cuts, plans, limits, self.ledger.objective, start=start)

    def _begin(self, order: Order, source: Effort | None, cutoff: float) -> Callable[[], Answer]:
        """With a `source`, the master relaxes the whole program, so that its bounds count."""
        ledger = self.ledger
        if source is None:
            wait = self._tasks.begin(order, self._seconds)
            return lambda: self.sharpener.noted(wait())
        source.calls += 1
        had = ledger.objective

        def prove(bound: float) -> None:
            # A schedule found meanwhile can end the search at any moment, always with this bound.
            is_overtaken = not order.is_linear and ledger.objective < had
            ledger.prove(min(bound, cutoff, ledger.target if is_overtaken else math.inf), source)
            if is_overtaken:
                ledger.stop_if_done()

        wait = self._tasks.begin(order, self._seconds, prove, is_run_once=not order.is_linear)

        def finish() -> Answer:
            began_s = ledger.clock.elapsed_s
            try:
                with blaming(f"relaxation {source.name!r}"):
                    answer = self.sharpener.noted(wait())
            finally:
                waited_s = ledger.clock.elapsed_s - began_s
                source.seconds += waited_s
                ledger.at_work[-1].seconds -= waited_s
            source.seconds += max(answer.seconds - waited_s, 0)  # what it did beside others
            outcome = answer.outcome
            if outcome.status == "unbounded":
                raise SolverError(UNBOUNDED)
            prove(cutoff if outcome.status == "infeasible" else outcome.bound)
            return answer

        return finish

    def _once(self, finish: Callable[[], T]) -> Callable[[], T]:
        """`finish`, to be called any number of times, or at the end if it never is."""

        @functools.cache
        def wait() -> T:
            self._begun.remove(wait)
            return finish()

        self._begun.append(wait)
        return wait


def require_plans(place: str, *plans: object) -> None:
    """Raise `PluginError` for the usual slips: passing on None, or an array."""
    for plan in plans:
        if not isinstance(plan, Plan):
            raise PluginError(
                f"{place} was given {plan!r:.40}, not a Plan. Make one with search.plan, and test "
                "for None wherever the search may have no plan to give."
            )


def _units_at(factor: float, then: Change | None, master: Master) -> SolverOutcome:
    if master.duals is None:
        return SolverOutcome("stopped")
    alone = master.lagrangian(factor * master.duals)
    if then is None or alone.x is None:
        return alone
    return attrs.evolve(alone, x=then(master, alone.x))
