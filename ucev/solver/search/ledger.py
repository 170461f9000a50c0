"""The ledger of a search: the best schedule, the proven bound, and who found each."""

import contextlib
import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.common.clock import to_the_end
from ucev.errors import SolverError
from ucev.solver.dispatch.dispatch import Dispatch
from ucev.solver.search.evaluations import Evaluations, Schedule
from ucev.solver.search.progress import GAP_TOLERANCE, Plan, Progress, relative_gap
from ucev.solver.search.tasks import Tasks

EVALUATION = "evaluation"


class Finished(BaseException):
    """Ends a method when nothing is left to prove. Its `except Exception` will not catch this."""


@attrs.define(eq=False)
class Effort:
    """What one part of the search took, and what it gave."""

    name: str
    kind: str
    calls: int = 0
    seconds: float = 0.0
    successes: int = 0
    gain: float = 0.0
    """Money. A first schedule or bound is a success, but has nothing to gain on."""

    def credit(self, gain: float) -> None:
        """Count one success."""
        self.successes += 1
        self.gain += gain if math.isfinite(gain) else 0.0


class Ledger:
    """Only `try_plan` changes the best schedule, and only `prove` the bound.

    Args:
        tasks: Runs the program's masters and dispatches.
        gap: The relative gap to prove.
        objective_of: The objective, from each scenario's cost. By default, their mean.
        on_progress: Hears of each new phase, schedule and bound.
    """

    def __init__(
        self,
        tasks: Tasks,
        gap: float,
        objective_of: Callable[[Array], float] | None = None,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.tasks, self.clock, self.gap = tasks, tasks.clock, gap
        self.objective_of = objective_of or (lambda costs: float(tasks.probabilities @ costs))
        self.evaluations = Evaluations(tasks, gap)
        self.history: list[Progress] = []
        self.efforts: dict[tuple[str, str], Effort] = {}
        self.at_work: list[Effort] = []
        """Whose turn it is, after those that called it."""
        self.finders: dict[Plan, Effort] = {}
        self.cuts_from: set[str] = set()
        """The plugins whose own cuts the bound trusts."""
        self.broken_plans_from: set[str] = set()
        self.must_try_a_plan = False
        """A start that is merely within the gap should not keep a better one from being tried."""
        self._objective, self._bound = math.inf, -math.inf
        self._best: Schedule | None = None
        self._bound_from: str | None = None
        self.schedule_from: str | None = None
        self._on_progress, self._phase = on_progress, "solving"

    @property
    def best(self) -> Schedule | None:
        """The best schedule so far."""
        return self._best

    @property
    def objective(self) -> float:
        """That of the best schedule; `inf` while there is none."""
        return self._objective

    @property
    def bound(self) -> float:
        """No schedule has a lower objective."""
        return self._bound

    @property
    def bound_from(self) -> str | None:
        """The name of what proved the bound."""
        return self._bound_from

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
        return self.evaluations.keep_the_gap_open(self.best.dispatch, self.objective, self.bound)

    def try_plan(self, plan: Plan) -> Dispatch:
        """Check a plan against every row. A whole one that beats the best becomes the best."""
        if (known := self.evaluations.of(plan)) is not None:
            return known
        finder = self.finders.get(plan) or self.at_work[-1]
        # It keeps its own time, with some grace.
        with self.turn(EVALUATION, "core"), to_the_end(self._phase, lambda _: None):
            dispatch = self.evaluations.run(plan, has_a_schedule=self.best is not None)
            objective = self.objective_of(dispatch.costs)
        if self.evaluations.of(plan) is None:
            self.broken_plans_from.add(finder.name)
        if plan.is_whole and objective < self.objective:
            self.schedule_from = finder.name
            finder.credit(self.objective - objective)
            self._objective, self._best = objective, Schedule(plan, dispatch)
            self._refuse_a_false_bound()
            self._report()
        return dispatch

    def prove(self, bound: float, source: Effort) -> None:
        """Take the bound of something that relaxes the whole program."""
        if bound > self.bound:
            source.credit(bound - self.bound)
            self._bound, self._bound_from = bound, source.name
            self._refuse_a_false_bound()
            self._report()

    def go_on_from(self, earlier: "Ledger") -> None:
        """Take over the bound and the records of another search for the same schedules."""
        self.history, self.efforts = earlier.history, earlier.efforts
        self.cuts_from = earlier.cuts_from
        self._bound, self._bound_from = earlier.bound, earlier.bound_from
        self._refuse_a_false_bound()

    def dispatch_if_nothing_is_to_commit(self) -> None:
        """With no first stage, a master would only solve the scenarios a second time."""
        program = self.tasks.program
        if program.first_columns or program.first_rows or program.links_scenarios:
            return
        dispatch = self.try_plan(Plan(np.zeros(0), math.nan, is_whole=True))
        self.prove(self.objective_of(dispatch.relaxed_costs), self.effort(EVALUATION, "core"))
        self.must_try_a_plan = False
        self.stop_if_done()

    def stop_if_done(self) -> None:
        """End the method, if there is nothing more that it could prove."""
        is_over = self.is_done or self.is_stuck_in_subproblems
        if self.bound == math.inf or (is_over and not self.must_try_a_plan):
            raise Finished

    def effort(self, name: str, kind: str) -> Effort:
        """The record of one part of the search."""
        return self.efforts.setdefault((name, kind), Effort(name, kind))

    @contextlib.contextmanager
    def turn(self, name: str, kind: str) -> Iterator[Effort]:
        """Count one call, and its time without that of the turns within it."""
        effort, began_s = self.effort(name, kind), self.clock.elapsed_s
        effort.calls += 1
        self.at_work.append(effort)
        try:
            yield effort
        finally:
            seconds = self.clock.elapsed_s - began_s
            self.at_work.pop().seconds += seconds
            if self.at_work:
                self.at_work[-1].seconds -= seconds

    def announce(self, phase: str) -> None:
        """Name the phase that begins."""
        if phase != self._phase:
            self._phase = phase
            self._report()

    def _refuse_a_false_bound(self) -> None:
        bound, source = self.bound, self.bound_from
        if bound > self.objective + 1e-6 * max(abs(self.objective), 1):
            # Whatever made this one false may have made the others so.
            self._bound, self._bound_from = -math.inf, None
            remedy = "Try another --solver. If a plugin calls tighten, those rows"
            if self.cuts_from:
                remedy = f"The cuts of {' and '.join(sorted(self.cuts_from))}"
            raise SolverError(
                f"the solver claims a bound of {bound:,.2f} in {source}, but a schedule costs "
                f"{self.objective:,.2f}. {remedy} may cut off valid schedules: test it with "
                "ucev.testing."
            )

    def _report(self) -> None:
        objective = self.objective if math.isfinite(self.objective) else None
        bound = min(self.bound, self.objective) if math.isfinite(self.bound) else None
        gap = None if objective is None or bound is None else relative_gap(objective, bound)
        progress = Progress(self._phase, self.clock.elapsed_s, objective, bound, gap)
        self.history.append(progress)
        if self._on_progress is not None:
            self._on_progress(progress)
