"""The state of a search. It alone keeps the best schedule and the proven bound.

A solve method steers it through `ucev.Search`, whose docstrings say what each step does.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.common.clock import OutOfTime, to_the_end
from ucev.errors import SolverError
from ucev.program.program import Program
from ucev.program.steps import Steps, steps_of
from ucev.solver.dispatch import Depth, Dispatch
from ucev.solver.interface import SolverLimits, SolverOutcome
from ucev.solver.job import UNBOUNDED
from ucev.solver.progress import GAP_TOLERANCE, Evaluation, Plan, Progress, relative_gap
from ucev.solver.search.evaluations import Evaluations, Schedule
from ucev.solver.search.master import Order
from ucev.solver.search.near_plans import unused_integers
from ucev.solver.search.outlines import Outlines
from ucev.solver.search.sharpener import Sharpener
from ucev.solver.search.tasks import GRACE_S, Tasks

T = TypeVar("T")
_RELAXATION_SHARE = 0.1  # of the gap, by which a relaxation may stop short of its optimum


class Finished(BaseException):
    """Ends a method when nothing is left to prove. Its `except Exception` will not catch this."""


class SearchState:
    """A search for a schedule within `gap` of the least objective.

    Args:
        tasks: Runs the program's masters and dispatches.
        gap: The relative gap to prove.
        objective_of: The objective, from each scenario's cost. By default, their mean.
        on_progress: Hears of each new phase, schedule and bound.
        verbose: Whether the solver prints its log.
    """

    def __init__(
        self,
        tasks: Tasks,
        gap: float,
        objective_of: Callable[[Array], float] | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        verbose: bool = False,
    ) -> None:
        self.clock, self.gap = tasks.clock, gap
        self.objective_of = objective_of or (
            lambda costs: float(self.program.probabilities @ costs)
        )
        self.objective, self.bound = math.inf, -math.inf
        self.best: Schedule | None = None
        self.history: list[Progress] = []
        self._tasks, self._on_progress, self._verbose = tasks, on_progress, verbose
        self._phase, self.evaluations = "solving", Evaluations(tasks, gap)
        self._sharpener, self._outlines = Sharpener(tasks), Outlines(tasks, gap)
        self._last_relaxation: Order | None = None
        self._relaxed_plan: Plan | None = None
        self._begun: list[Callable[[], object]] = []  # the masters that nobody has waited for
        # A start that is merely within the gap should not keep a better schedule from being tried.
        self._must_try_a_plan = False

    @property
    def program(self) -> Program:
        """The program, with the lazy rows that have been broken so far."""
        return self._tasks.program

    @property
    def target(self) -> float:
        """The bound that would prove the gap; `inf` while there is no schedule."""
        if self.objective == math.inf:
            return math.inf
        return self.objective - self.gap * (1 - 1e-6) * max(abs(self.objective), 1.0)

    @property
    def is_done(self) -> bool:
        """Whether the gap is proven, or that there is no schedule."""
        if self.best is None:
            return self.bound == math.inf
        return relative_gap(self.objective, self.bound) <= self.gap + GAP_TOLERANCE

    @property
    def is_stuck_in_subproblems(self) -> bool:
        """Whether most of the gap that is left lies inside them, where no master can close it."""
        if self.best is None or self.is_done:
            return False
        return self._outlines.keep_the_gap_open(self.best.dispatch, self.objective, self.bound)

    @property
    def may_gain_from_ordinary_rows(self) -> bool:
        """Whether the gap is open, and subproblems have left a part of it unproven."""
        return not self.is_done and self._outlines.have_left_much_unproven(self.bound)

    @functools.cached_property
    def steps(self) -> Steps:
        """Which step each column belongs to."""
        return steps_of(self.program)

    def announce(self, phase: str) -> None:
        """Name the phase that begins."""
        self._phase = phase
        self._report()

    def start_from(self, values: Array) -> None:
        """Take a whole first stage from elsewhere as the first schedule."""
        self._evaluate(Plan(values, math.nan, is_whole=True))
        self._must_try_a_plan = True

    def dispatch_if_nothing_is_to_commit(self) -> None:
        """With no first stage, a master would only solve the scenarios a second time."""
        program = self.program
        if program.first_columns or program.first_rows or program.links_scenarios:
            return
        plan = Plan(np.zeros(0), math.nan, is_whole=True)
        self._raise_bound(self.objective_of(self._evaluate(plan).relaxed_costs))
        self._must_try_a_plan = False
        self._stop_if_done()

    def begin_relax(self, groups: Sequence[Array], with_cuts: bool) -> Callable[[], Plan]:
        """Begin to solve the master without integers. Waiting for it raises the bound."""
        order = attrs.evolve(self.order(groups), adds_cuts=with_cuts)
        gap = _RELAXATION_SHARE * self.gap
        wait = self._tasks.relax(
            self._with_start(order), gap, self.target, self._seconds_for_a_master, self._raise_bound
        )

        def finish() -> Plan:
            answer = wait()
            self._sharpener.note(answer)
            if answer.order.cuts is not None and self._sharpener.cuts is order.cuts:
                self._sharpener.cuts = answer.order.cuts
            if answer.order.cuts is None or answer.order.cuts is self._sharpener.cuts:
                self._last_relaxation = answer.order
            self._take_bound(answer.outcome, math.inf)
            self._stop_if_done()
            if (x := answer.outcome.x) is not None:
                self._relaxed_plan = Plan(x, answer.outcome.objective, is_whole=False)
                return self._relaxed_plan
            if self._spare_s() > GRACE_S:
                raise SolverError("the solver gave up on a linear program. Try another --solver.")
            raise OutOfTime

        return self._once(finish)

    def at_prices(self, factor: float) -> Plan | None:
        """What the units would do at a multiple of the last relaxation's prices."""
        order, gap = self._last_relaxation, _RELAXATION_SHARE * self.gap
        if order is None or order.basis is None:
            return None
        values = self._tasks.answer_prices(order, factor, gap, self._seconds_for_a_master())
        return None if values is None else Plan(values, math.nan, is_whole=False)

    def dive(self, groups: Sequence[Array], cutoff: float, quick: bool) -> Plan | None:
        """Round the relaxed master step by step."""
        order = self._with_start(self.order(groups))
        cutoff, seconds = min(cutoff, self.objective), self._seconds_for_a_master
        if not quick or order.basis is not None:
            answer = self._tasks.dive(order, cutoff, quick, seconds)
        elif self._relaxed_plan is not None:
            answer = self._tasks.round_up(order, self._relaxed_plan.values, cutoff, seconds)
        else:
            return None
        self._sharpener.note(answer)
        return _whole_plan(answer.outcome)

    def begin_decide(
        self, order: Order, held: Array, wanted: SolverLimits
    ) -> Callable[[], Plan | None]:
        """Begin to solve the master with integers. With none of them held, it raises the bound."""
        proves_a_bound, cutoff = bool(np.isnan(held).all()), wanted.cutoff
        # "Nothing is below the cutoff" would become a bound, with no solution to confirm it. That
        # is too much trust in the solver if the program's numbers are far from the usual ones.
        given_cutoff = math.inf if proves_a_bound and self._tasks.is_doubtful else cutoff
        seconds = math.inf

        def limits() -> SolverLimits:
            nonlocal seconds
            seconds = self._seconds_for_a_master()
            return attrs.evolve(wanted, seconds=seconds, cutoff=given_cutoff, verbose=self._verbose)

        def on_bound(bound: float) -> None:
            if proves_a_bound and self.bound < min(bound, cutoff):
                self._raise_bound(min(bound, cutoff))

        wait = self._tasks.decide(order, dict(self.evaluations.switched), held, limits, on_bound)

        def finish() -> Plan | None:
            answer = wait()
            self._sharpener.note(answer)
            outcome = answer.outcome
            if proves_a_bound:
                self._take_bound(outcome, given_cutoff)
            plan = _whole_plan(outcome)
            if outcome.status == "stopped" and self._spare_s() <= min(0.1 * seconds, GRACE_S):
                if plan is not None:
                    self._evaluate(plan)
                raise OutOfTime
            if plan is not None and plan.estimate > cutoff + GAP_TOLERANCE * abs(cutoff):
                plan = None
            if plan is None:
                self._must_try_a_plan = False
            self._stop_if_done()
            return plan

        return self._once(finish)

    def held_integers(self, plans: Sequence[Plan], free_steps: Iterable[int]) -> Array:
        """For each first-stage column: the whole number that all the plans give it, or NaN."""
        held = np.full(self.program.first_columns, np.nan)
        if plans:
            values = np.array([plan.values for plan in plans])
            is_agreed = (np.abs(values - np.round(values[0])) < 1e-6).all(axis=0)
            is_agreed &= self.program.integer[: len(held)]
            if steps := list(free_steps):
                is_agreed &= ~np.isin(self.steps.columns[: len(held)], steps)
            held[is_agreed] = np.round(values[0, is_agreed])
        return held

    def sharpen(self, plan: Plan, allowed: float) -> float | None:
        """Make later masters understate this plan less. Returns its estimated cost."""
        return self._sharpener.sharpen(plan, allowed, self.evaluations.of(plan))

    def wind_up(self, *, is_cut_short: bool) -> None:
        """End the masters that still run. If time ran out, take what they have found."""
        while is_cut_short and self._begun and self._tasks.has_masters_running:
            with contextlib.suppress(Finished, OutOfTime, SolverError):
                self._begun[0]()
        self._tasks.drop_running_masters()

    def evaluate(self, plan: Plan) -> Evaluation:
        """Run a plan in every scenario. A whole plan that beats the best becomes the best."""
        dispatch = self._evaluate(plan)
        if plan.is_whole:
            self._must_try_a_plan = False
        self._stop_if_done()
        self._outlines.tighten(dispatch, self.bound)
        return Evaluation(dispatch.costs, dispatch.duals)

    def mean_costs(self, plan: Plan, groups: Sequence[Array]) -> Array:
        """What a plan costs in each group's mean scenario, without integers."""
        return self._tasks.dispatch(plan.values, groups, Depth.RELAXED, 0).costs

    def order(self, groups: Sequence[Array], *, branches_on_counts: bool = False) -> Order:
        """The master of these groups, with all that has been learnt."""
        grouping, cuts = self._sharpener.for_master(list(groups))
        return Order(grouping, cuts, branches_on_counts=branches_on_counts)

    def _with_start(self, order: Order) -> Order:
        """The order, to start from the last relaxation's basis, or else near the plans so far."""
        last = self._last_relaxation
        is_same = last is not None and last.grouping.is_same_as(order.grouping)
        if last and is_same:
            return attrs.evolve(order, basis=last.basis, unused=last.unused)
        plans = [plan.values for plan in (self._relaxed_plan, self.best and self.best.plan) if plan]
        return attrs.evolve(order, unused=unused_integers(self.program, plans)) if plans else order

    def _once(self, finish: Callable[[], T]) -> Callable[[], T]:
        """`finish`, to be called any number of times, or at the end if it never is."""

        @functools.cache
        def wait() -> T:
            self._begun.remove(wait)
            return finish()

        self._begun.append(wait)
        return wait

    def _evaluate(self, plan: Plan) -> Dispatch:
        if (known := self.evaluations.of(plan)) is not None:
            return known
        with to_the_end(self._phase, lambda _: None):  # it keeps its own time, with some grace
            dispatch = self.evaluations.run(
                plan,
                has_a_schedule=self.best is not None,
                with_slopes=self._sharpener.wants_every_slope,
            )
            self._outlines.note(dispatch)
            objective = self.objective_of(dispatch.costs)
        if plan.is_whole and objective < self.objective:
            self.objective, self.best = objective, Schedule(plan, dispatch)
            self._raise_bound(self.bound)  # which checks the bound against the new schedule
        return dispatch

    def _take_bound(self, outcome: SolverOutcome, cutoff: float) -> None:
        """Take the bound of a master that relaxes the whole program."""
        if outcome.status == "unbounded":
            raise SolverError(UNBOUNDED)
        self._raise_bound(cutoff if outcome.status == "infeasible" else min(outcome.bound, cutoff))

    def _raise_bound(self, bound: float) -> None:
        if bound > self.objective + 1e-6 * max(abs(self.objective), 1):
            self.bound = -math.inf  # whatever made this one false may have made the others so
            raise SolverError(
                f"the solver claims a bound of {bound:,.2f}, but a schedule costs "
                f"{self.objective:,.2f}. Try another --solver. If a plugin calls tighten, those "
                "rows may cut off valid schedules: test it with ucev.testing."
            )
        self.bound = max(self.bound, bound)
        self._report()

    def _stop_if_done(self) -> None:
        is_over = self.is_done or self.is_stuck_in_subproblems
        if self.bound == math.inf or (is_over and not self._must_try_a_plan):
            raise Finished

    def _spare_s(self) -> float:
        """The time left, less what evaluating and verifying a last plan will take."""
        verifying_s = min(0.02 * self.clock.limit_s, 1)
        return self.clock.left_s - 1.5 * self.evaluations.last_s - verifying_s

    def _seconds_for_a_master(self) -> float:
        if (spare_s := self._spare_s()) <= 0:
            raise OutOfTime
        return spare_s

    def _report(self) -> None:
        objective = self.objective if math.isfinite(self.objective) else None
        bound = min(self.bound, self.objective) if math.isfinite(self.bound) else None
        gap = None if objective is None or bound is None else relative_gap(objective, bound)
        progress = Progress(self._phase, self.clock.elapsed_s, objective, bound, gap)
        self.history.append(progress)
        if self._on_progress is not None:
            self._on_progress(progress)


def _whole_plan(outcome: SolverOutcome) -> Plan | None:
    return None if outcome.x is None else Plan(outcome.x, outcome.objective, is_whole=True)
