"""Learning from plans: choosing which to run in full, and giving the separators their turns."""

import math
from typing import TYPE_CHECKING

from ucev.contract.search.parts import SearchSettings, Separator
from ucev.errors import blaming
from ucev.solver.search.ledger import Effort
from ucev.solver.search.masters import Masters
from ucev.solver.search.progress import Plan

if TYPE_CHECKING:
    from ucev.contract.search.search import Search

# A plan is run in full after this share of the time limit, so that a run cut short has a schedule.
_TIME_BETWEEN_SCHEDULES = 0.15
_SAVING_WORTH_A_RUN = 0.1  # as a share of what a master may understate


class Learner:
    """How exact the masters need to be, and the plans that make them so."""

    def __init__(
        self,
        search: "Search",
        masters: Masters,
        separators: list[Separator],
        settings: SearchSettings,
    ) -> None:
        self._search, self._masters, self._ledger = search, masters, masters.ledger
        self._separators, self._settings = separators, settings
        self.gap, self.least_gap = masters.ledger.gap, settings.least_gap
        """The gap that masters aim for, which shrinks when the proof stalls; and its floor."""
        self.must_branch = False
        """Whether the proof will need a master with integers."""
        self._understated_schedules = 0
        self._promising: tuple[float, Plan | None] = (math.inf, None)
        self._schedule_is_due_at = search.time_used + _TIME_BETWEEN_SCHEDULES
        self._to_credit: set[str] = set()
        self._learnt_from: set[Plan] = set()

    @property
    def allowed(self) -> float:
        """By how much money the masters may understate a plan."""
        settings, relaxed = self._settings, self._masters.relaxed
        share = settings.branching_share if self.must_branch else settings.linear_share
        size = self._ledger.bound if relaxed is None else relaxed.estimate
        size = max(abs(size), 1) if math.isfinite(size) else 1
        return share * max(self.gap, self.least_gap) * size

    @property
    def is_schedule_due(self) -> bool:
        """Whether much of the time limit has gone since the last plan was run in full."""
        return self._search.time_used > self._schedule_is_due_at

    def applying(self, timing: str) -> list[Separator]:
        """The separators of one timing that want a turn."""
        return [
            one for one in self._separators if one.timing == timing and self._search.applies(one)
        ]

    def separate(self, timing: str, plan: Plan, allowed: float) -> bool:
        """Give separators their turns. Returns whether the masters have changed."""
        has_changed = False
        for separator in self.applying(timing):
            if self._effort(separator.name) in self._ledger.at_work:  # it evaluated this plan
                continue
            size = self._masters.size
            with (
                self._ledger.turn(separator.name, "separator") as effort,
                blaming(f"separator {separator.name!r}"),
            ):
                separator.run(self._search, plan, allowed)
            if self._masters.size != size:
                effort.successes, has_changed = effort.successes + 1, True
                self._to_credit.add(separator.name)
        return has_changed

    def credit(self, rise: float) -> None:
        """Share a rise of the bound among the separators that have changed the masters since."""
        for name in self._to_credit if math.isfinite(rise) else ():
            self._effort(name).gain += rise / len(self._to_credit)
        self._to_credit.clear()

    def learn_from(self, plan: Plan) -> float:
        """Make the masters understate a plan less. Returns by how much they did; 0 if stuck."""
        search, allowed = self._search, self.allowed
        if self.separate("plan", plan, allowed):
            self._learnt_from.add(plan)
        # Its sample may have changed the masters already, before it was run in full.
        has_changed = plan in self._learnt_from
        cost = self._masters.sharpener.take_estimate(plan, allowed, has_changed=has_changed)
        if cost is not None:
            return cost - plan.estimate
        if self.separate("last-resort", plan, allowed):
            return search.value(search.evaluate(plan).costs) - plan.estimate
        return 0.0

    def try_out(self, plan: Plan | None) -> bool:
        """Run a whole plan in every scenario. Returns whether another master is worth trying."""
        if plan is None:
            return False
        search = self._search
        search.evaluate(plan)
        self._schedule_is_due_at = search.time_used + _TIME_BETWEEN_SCHEDULES
        if math.isnan(plan.estimate):  # no master chose it, so none understated it
            return False
        if plan.estimate >= search.target and not search.is_large:
            # The masters already put this plan beyond the proof, which more groups would only slow.
            self.separate("plan", plan, self.allowed)
            return False
        group_count = len(search.groups)
        was_understated = self.learn_from(plan) > self.allowed
        self._understated_schedules += was_understated
        if len(search.groups) > group_count or not was_understated:
            return len(search.groups) > group_count
        # With many scenarios, totals do more than a few groups could, and keep the master small.
        most = self._settings.understated_schedules if search.has_few_scenarios else math.inf
        is_common = self._understated_schedules > most
        return not is_common or self.separate("last-resort", plan, self.allowed)

    def screen(self, plan: Plan) -> bool:
        """Like `try_out`, but with many scenarios only if the plan should close the gap."""
        search = self._search
        is_known = not search.averages or math.isnan(plan.estimate)
        if search.has_few_scenarios or is_known or self.is_schedule_due:
            return self.try_out(plan)
        understated = self.learn_from(plan)
        if plan.estimate + understated < self._promising[0]:
            self._promising = (plan.estimate + understated, plan)
        if self._promising[0] - search.bound <= search.gap * abs(search.bound):
            return self.try_the_most_promising() or understated > self.allowed
        return understated > self.allowed

    def take_from_a_proof(self, plan: Plan | None) -> bool:
        """Like `try_out`, but with many scenarios only if a sample says that it is the best yet."""
        search, size = self._search, self._masters.size
        if plan is None or search.has_few_scenarios or not search.averages:
            return self.try_out(plan)
        saving = search.objective - plan.estimate - self.learn_from(plan)
        has_changed = self._masters.size != size
        if has_changed and saving < _SAVING_WORTH_A_RUN * self.allowed:
            return True
        return self.try_out(plan) or has_changed

    def try_the_most_promising(self) -> bool:
        """`try_out` the best of the plans that `screen` has held back, if it may beat the best."""
        (cost, plan), self._promising = self._promising, (math.inf, None)
        return cost < self._search.objective and self.try_out(plan)

    def brings_the_proof_in_reach(self, relaxed: Plan) -> bool:
        """Separate further than usual, if that may let the next relaxation prove the gap."""
        search = self._search
        way = search.target - search.bound
        if not (search.has_few_scenarios and 0 < way < self.allowed and self.applying("plan")):
            return False
        to_spare = search.value(search.evaluate(relaxed).costs) - search.target
        return to_spare > 0 and self.separate("plan", relaxed, min(way, to_spare) / 2)

    def _effort(self, name: str) -> Effort:
        return self._ledger.effort(name, "separator")
