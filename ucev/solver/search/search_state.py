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
from ucev.common.clock import OutOfTime
from ucev.errors import SolverError
from ucev.program.program import Program
from ucev.program.stack import each_alone
from ucev.program.steps import Steps, steps_of
from ucev.solver.dispatch import GAP_SHARE_OF_A_SCENARIO, Depth, Dispatch
from ucev.solver.interface import SolverLimits, SolverOutcome
from ucev.solver.job import UNBOUNDED
from ucev.solver.progress import GAP_TOLERANCE, Evaluation, Plan, Progress, relative_gap
from ucev.solver.search.master import Order
from ucev.solver.search.outlines import Outlines
from ucev.solver.search.sharpener import Sharpener
from ucev.solver.search.tasks import GRACE_S, Tasks

T = TypeVar("T")
_RELAXATION_SHARE = 0.1  # of the gap, by which a relaxation may stop short of its optimum


class Finished(BaseException):
    """Ends a method when nothing is left to prove. Its `except Exception` will not catch this."""


@attrs.frozen(eq=False)
class Schedule:
    """A whole plan, and its dispatch in every scenario."""

    plan: Plan
    dispatch: Dispatch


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
        self._phase, self._scenario_gap = "solving", GAP_SHARE_OF_A_SCENARIO * gap
        # By scenario, the exclusive pairs that a dispatch needed a binary for. Masters get them.
        self._switched: dict[int, Array] = {}
        self._evaluations: dict[bytes, Dispatch] = {}  # without their records
        self._sharpener, self._outlines = Sharpener(tasks), Outlines(tasks, gap)
        self._last_relaxation: Order | None = None
        self._begun: list[Callable[[], object]] = []  # the masters that nobody has waited for
        self._last_evaluation_s = 0.0
        # A start that is merely within the gap should not keep a better schedule from being tried.
        self._must_try_a_plan = False

    @property
    def program(self) -> Program:
        """The program, with the lazy rows that have been broken so far."""
        return self._tasks.program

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
        self._evaluate(plan)
        self._raise_bound(self.objective_of(self._evaluations[_key(plan)].relaxed_costs))
        self._must_try_a_plan = False
        self._stop_if_done()

    def begin_relax(self, groups: Sequence[Array], with_cuts: bool) -> Callable[[], Plan]:
        """Begin to solve the master without integers. Waiting for it raises the bound."""
        order = attrs.evolve(self._order(groups), adds_cuts=with_cuts)
        gap = _RELAXATION_SHARE * self.gap
        wait = self._tasks.relax(
            self._with_basis(order), gap, self._seconds_for_a_master, self._raise_bound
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
            if answer.outcome.x is not None:
                return Plan(answer.outcome.x, answer.outcome.objective, is_whole=False)
            if self._spare_s() > GRACE_S:
                raise SolverError("the solver gave up on a linear program. Try another --solver.")
            raise OutOfTime

        return self._once(finish)

    def dive(self, groups: Sequence[Array], cutoff: float, quick: bool) -> Plan | None:
        """Round the relaxed master step by step."""
        order = self._with_basis(self._order(groups))
        if quick and order.basis is None:
            return None
        cutoff = min(cutoff, self.objective)
        answer = self._tasks.dive(order, cutoff, quick, self._seconds_for_a_master)
        self._sharpener.note(answer)
        return _whole_plan(answer.outcome)

    def begin_decide(
        self,
        groups: Sequence[Array],
        gap: float,
        held: Array,
        cutoff: float,
        nodes: int | None,
        *,
        on_counts: bool = False,
    ) -> Callable[[], Plan | None]:
        """Begin to solve the master with integers. With none of them held, it raises the bound."""
        proves_a_bound = bool(np.isnan(held).all())
        # "Nothing is below the cutoff" would become a bound, with no solution to confirm it. That
        # is too much trust in the solver if the program's numbers are far from the usual ones.
        given_cutoff = math.inf if proves_a_bound and self._tasks.is_doubtful else cutoff
        seconds = math.inf

        def limits() -> SolverLimits:
            nonlocal seconds
            seconds = self._seconds_for_a_master()
            return SolverLimits(gap, seconds, given_cutoff, nodes, self._verbose)

        def on_bound(bound: float) -> None:
            if proves_a_bound and self.bound < min(bound, cutoff):
                self._raise_bound(min(bound, cutoff))

        order = attrs.evolve(self._order(groups), branches_on_counts=on_counts)
        wait = self._tasks.decide(order, dict(self._switched), held, limits, on_bound)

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
        return self._sharpener.sharpen(plan, allowed, self._evaluations.get(_key(plan)))

    def wind_up(self, *, is_cut_short: bool) -> None:
        """End the masters that still run. If time ran out, take what they have found."""
        while is_cut_short and self._begun and self._tasks.has_masters_running:
            with contextlib.suppress(Finished, OutOfTime, SolverError):
                self._begun[0]()
        self._tasks.drop_running_masters()

    def evaluate(self, plan: Plan) -> Evaluation:
        """Run a plan in every scenario. A whole plan that beats the best becomes the best."""
        evaluation = self._evaluate(plan)
        if plan.is_whole:
            self._must_try_a_plan = False
        self._stop_if_done()
        self._outlines.tighten(self._evaluations[_key(plan)], self.bound)
        return evaluation

    def mean_costs(self, plan: Plan, groups: Sequence[Array]) -> Array:
        """What a plan costs in each group's mean scenario, without integers."""
        return self._tasks.dispatch(plan.values, groups, Depth.RELAXED, 0).costs

    def priced(self, schedule: Schedule) -> Dispatch:
        """A schedule's dispatch, with true prices.

        Where a dispatch held one side of an exclusive pair at 0, as it does for an idle store, its
        duals overlook that the pair could switch sides. Those scenarios are priced again.
        """
        scenarios = schedule.dispatch.unpriced
        if not scenarios:
            return schedule.dispatch
        groups, grace_s = list(np.array(scenarios)[:, None]), GRACE_S + 3 * self._last_evaluation_s
        again = self._tasks.dispatch(
            schedule.plan.values, groups, Depth.PRICED, self._scenario_gap, grace_s
        )
        duals = schedule.dispatch.duals.copy()
        duals[scenarios] = again.duals
        return attrs.evolve(schedule.dispatch, duals=duals, unpriced=[])

    def _order(self, groups: Sequence[Array]) -> Order:
        return Order(*self._sharpener.for_master(list(groups)))

    def _with_basis(self, order: Order) -> Order:
        """The order, with the last relaxation's basis if that is of the same groups."""
        last = self._last_relaxation
        is_same = last is not None and last.grouping.is_same_as(order.grouping)
        return attrs.evolve(order, basis=last.basis) if last and is_same else order

    def _once(self, finish: Callable[[], T]) -> Callable[[], T]:
        """`finish`, to be called any number of times, or at the end if it never is."""

        @functools.cache
        def wait() -> T:
            self._begun.remove(wait)
            return finish()

        self._begun.append(wait)
        return wait

    def _evaluate(self, plan: Plan) -> Evaluation:
        if (dispatch := self._evaluations.get(_key(plan))) is None:
            dispatch = self._dispatch_everywhere(plan)
            self._evaluations[_key(plan)] = attrs.evolve(dispatch, records=np.zeros((0, 0)))
            for scenario, pairs in dispatch.switched.items():
                self._switched[scenario] = np.union1d(self._switched.get(scenario, pairs), pairs)
            self._outlines.note(dispatch)
            objective = self.objective_of(dispatch.costs)
            if plan.is_whole and objective < self.objective:
                self.objective, self.best = objective, Schedule(plan, dispatch)
                self._raise_bound(self.bound)  # which checks the bound against the new schedule
        return Evaluation(dispatch.costs, dispatch.duals)

    def _dispatch_everywhere(self, plan: Plan) -> Dispatch:
        depth, grace_s = Depth.RELAXED, 0.0
        if plan.is_whole:
            # Past the limit, a first schedule is worth waiting for. A better one, only briefly.
            depth = Depth.EXACT
            grace_s = GRACE_S if self.best else GRACE_S + 3 * self._last_evaluation_s
        began_s, groups = self.clock.elapsed_s, each_alone(self.program)
        with_slopes = self._sharpener.wants_every_slope
        dispatch = self._tasks.dispatch(
            plan.values, groups, depth, self._scenario_gap, grace_s, with_slopes=with_slopes
        )
        self._last_evaluation_s = self.clock.elapsed_s - began_s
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
        return self.clock.left_s - 1.5 * self._last_evaluation_s - verifying_s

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


def _key(plan: Plan) -> bytes:
    """The same for plans that differ only by a solver's noise. Adding 0 turns -0 into 0."""
    return (plan.values.round(9) + 0.0).tobytes() + bytes([plan.is_whole])


def _whole_plan(outcome: SolverOutcome) -> Plan | None:
    return None if outcome.x is None else Plan(outcome.x, outcome.objective, is_whole=True)
