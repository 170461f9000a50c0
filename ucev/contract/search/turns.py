"""The loop that gives relaxations, heuristics and separators their turns.

Linear relaxations come first, for as long as the separators make them rise. Then the search
branches. Either way, heuristics work on one core while a relaxation runs on another.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from ucev.contract.search.learning import Learner
from ucev.contract.search.parts import Heuristic, Relaxation, SearchPart, SearchSettings
from ucev.errors import blaming
from ucev.solver.calling.interface import SolverLimits
from ucev.solver.search.masters import Masters, require_plans
from ucev.solver.search.progress import Plan

if TYPE_CHECKING:
    from ucev.contract.search.search import Search

# Linear relaxations go on while each raises the bound by both of these shares: of what a master
# may understate, and of the way that is left to the proof.
_RISE_OF_THE_ALLOWED, _RISE_OF_THE_WAY = 0.2, 0.25
_LOSS_THAT_NEEDS_BRANCHING = 1.5  # in gaps: if rounding costs this much, no relaxation proves it
Finish = Callable[[], None]


class Turns:
    """Any step may end the loop, once the gap is proven or the time is up."""

    def __init__(
        self,
        search: "Search",
        masters: Masters,
        learner: Learner,
        parts: Sequence[SearchPart],
        settings: SearchSettings,
    ) -> None:
        self._search, self._masters, self._ledger = search, masters, masters.ledger
        self._learner, self._settings = learner, settings
        self._heuristics = [one for one in parts if isinstance(one, Heuristic)]
        self._relaxations = [one for one in parts if isinstance(one, Relaxation)]
        self.is_branching = False
        self.rounded: Plan | None = None
        self._due: list[Heuristic] = []
        self._rounds = self._stalls = 0
        self._have_branched: set[str] = set()
        self._to_separate: Plan | None = None
        self._understated = 0.0  # by the last relaxation, of its own plan
        self._was_a_schedule_understated = False
        # Plans wait here while a linear relaxation adds cuts of its own.
        self._waiting: list[Plan] | None = None

    def take(self) -> None:
        """Go on until no component can do more."""
        self._ledger.announce("finding a first schedule")
        finish_relaxation = None
        while True:
            begin = self._begin_proof if self.is_branching else self._begin_linear
            finish_relaxation = finish_relaxation or begin()
            if self._due:
                self._run(self._due.pop(0))
            elif finish_relaxation:
                finish_relaxation = finish_relaxation()
            elif not self.is_branching:
                self._begin_branching()
            else:
                return

    def _applying(self, stage: str) -> list[Relaxation]:
        """The relaxations of one stage that want a turn."""
        return [
            one for one in self._relaxations if one.stage == stage and self._search.applies(one)
        ]

    def _run(self, heuristic: Heuristic) -> None:
        if not self._search.applies(heuristic):
            return
        with self._ledger.turn(heuristic.name, "heuristic") as effort:
            for plan in self._plans_of(heuristic):
                self._ledger.finders[plan] = effort
                self._take(plan)
        if self.is_branching:
            self._learner.try_the_most_promising()

    def _plans_of(self, heuristic: Heuristic) -> Iterator[Plan]:
        with blaming(f"heuristic {heuristic.name!r}"):
            found = heuristic.run(self._search)
            for plan in [found] if found is None or isinstance(found, Plan) else found:
                if plan is not None:
                    require_plans("the search", plan)
                    yield plan

    def _take(self, plan: Plan) -> None:
        search, relaxed, self.rounded = self._search, self._masters.relaxed, plan
        if relaxed is not None and not self.is_branching:
            most_loss = _LOSS_THAT_NEEDS_BRANCHING * search.gap * abs(relaxed.estimate)
            self._learner.must_branch = plan.estimate - relaxed.estimate > most_loss
        if self._waiting is None:
            self._was_a_schedule_understated |= self._learner.screen(plan)
            return
        self._waiting.append(plan)
        if search.has_few_scenarios:
            search.evaluate(plan)

    def _begin_linear(self) -> Finish | None:
        if self._rounds and not self._is_another_worthwhile():
            return None
        if not (relaxations := self._applying("linear")):
            return None
        if self._rounds:
            self._ledger.announce("sharpening the master")
        rounds = max((one.rounds for one in self._learner.applying("plan")), default=0)
        chosen, groups = relaxations[0], self._search.groups
        wait = self._masters.begin_linear(chosen.name, chosen.solve, groups, rounds)
        self._rounds, self._waiting = self._rounds + 1, []
        return lambda: self._finish_linear(wait)

    def _is_another_worthwhile(self) -> bool:
        """Separate the last relaxation's plan, and drop heuristics that would round it in vain."""
        search, learner = self._search, self._learner
        may_end_at_once = self._rounds == 1 and self._due and self.rounded is None
        if may_end_at_once or self._rounds > self._settings.linear_rounds:
            return False
        if (plan := self._to_separate) is not None:
            self._to_separate = None
            if learner.brings_the_proof_in_reach(plan):
                self._due.clear()
                return True
            self._understated = learner.learn_from(plan)
        if self._understated <= learner.allowed:
            if self._was_a_schedule_understated or self._masters.has_new_cuts:
                self._due.clear()
                return True
            return False
        share = self._understated / max(abs(search.bound), 1)
        if share > self._settings.far_out and not learner.is_schedule_due:
            self._due.clear()
        # Many scenarios need all cores for a plan that may well end the search.
        return not self._due or search.has_few_scenarios or share > search.gap

    def _finish_linear(self, wait: Callable[[], Plan]) -> None:
        search, learner, bound_before = self._search, self._learner, self._search.bound
        try:
            relaxed = wait()
        finally:
            learner.credit(search.bound - bound_before)
        plans, self._waiting = self._waiting or [], None
        hoped_for = min([search.objective, *(plan.estimate for plan in plans)])
        way = hoped_for - search.gap * abs(hoped_for) - search.bound if hoped_for < math.inf else 0
        least_rise = max(_RISE_OF_THE_ALLOWED * learner.allowed, _RISE_OF_THE_WAY * way)
        is_rising = search.bound - bound_before > least_rise
        self._understated = 0.0
        self._was_a_schedule_understated = sum(map(learner.screen, plans)) > 0
        is_known = plans and search.has_few_scenarios and not self._was_a_schedule_understated
        if is_known and learner.must_branch:
            is_rising = False  # the masters are right about a schedule, and cannot prove it
        if not is_rising and not search.has_few_scenarios:  # branching will learn more from each
            self._was_a_schedule_understated = False
        self._to_separate = relaxed if is_rising else None
        self._due = list(self._heuristics) if is_rising or not plans else []

    def _begin_branching(self) -> None:
        self._learner.try_the_most_promising()
        self.is_branching = self._learner.must_branch = True
        self._ledger.announce("improving the schedule")
        self._due = list(self._heuristics)

    def _begin_proof(self) -> Finish | None:
        brief = [one for one in self._applying("brief") if one.name not in self._have_branched]
        relaxations = brief or self._applying("proof")
        if self._stalls == self._settings.stalls or not relaxations:
            return None
        search, learner, chosen = self._search, self._learner, relaxations[0]
        limits, objective = SolverLimits(learner.gap, cutoff=search.target), search.objective
        revision = self._ledger.tasks.revision
        wait = self._masters.begin_whole(
            chosen.solve,
            search.groups,
            limits,
            proves_as=chosen.name,
            takes_any_better=not search.averages,
        )

        def finish() -> None:
            if not brief and search.objective < objective - learner.allowed / 4:
                self._masters.wind_up()  # a lower cutoff is far easier to prove
                return
            self._ledger.announce("proving the gap")
            learner.least_gap, before = 1e-9, (search.objective, search.bound)
            try:
                plan = wait()
            finally:
                learner.credit(search.bound - before[1])
            has_new_rows = plan is not None and self._ledger.tasks.revision != revision
            if learner.take_from_a_proof(plan) or has_new_rows:
                return
            self._have_branched.add(chosen.name)
            if not brief and before == (search.objective, search.bound):
                learner.gap /= 4
                self._stalls += 1

        return finish
