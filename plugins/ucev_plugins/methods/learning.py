"""Learning from plans: making the masters more exact, and choosing which plans to run in full."""

import math
from collections.abc import Callable

import ucev
from ucev import Array
from ucev_plugins.methods.grouping import refined

# The share of the gap by which a master may understate a plan. A relaxation must leave room for
# what rounding costs. A master with integers need not, and is far quicker with less detail.
_SHARE_OF_A_RELAXATION, _SHARE_WITH_INTEGERS = 0.4, 0.9
_SPLITS_A_ROUND = 4
# Up to this many, running a plan in every scenario takes little longer than estimating its cost.
_FEW_SCENARIOS = 500
# With few scenarios and fewer first-stage variables, whole groups cost less than cuts do.
_TINY_FIRST_STAGE = 300
_LARGE_FIRST_STAGE = 2_000  # variables. With fewer, the whole master is as quick as a window.
# Where shortfalls are an everyday thing, cuts learn slowly. After this many, groups are split too.
_UNDERSTATED_SCHEDULES = 3
# A plan is run in full after this share of the time limit, so that a run cut short has a schedule.
_TIME_BETWEEN_SCHEDULES = 0.15


def has_large_first_stage(plan: ucev.Plan) -> bool:
    """Whether it is large enough for windows to help, and for a dive to be slow."""
    return len(plan.values) >= _LARGE_FIRST_STAGE


class Learner:
    """What a method keeps from round to round."""

    def __init__(self, search: ucev.Search, groups: list[Array], relaxed: ucev.Plan) -> None:
        self._search = search
        self.groups = groups
        self.relaxed = relaxed
        """The plan of the latest relaxation."""
        self.gap = search.gap
        """The gap that masters aim for. It shrinks when the proof stalls."""
        self.least_gap = 5e-4
        """Until the proof, masters are made no more exact than this gap needs."""
        self.must_branch = False
        """Whether the proof will need a master with integers."""
        self.rounds_poorly = False
        """Whether the last rounding alone cost more than the gap."""
        is_tiny = self.has_few_scenarios and len(relaxed.values) < _TINY_FIRST_STAGE
        self.sharpens = self.averages and not is_tiny
        """Whether cuts and finer groups are tried before whole groups."""
        self._understated_schedules = 0
        self._promising: ucev.Plan | None = None
        self._promised_cost = math.inf
        self._schedule_is_due_at = search.time_used + _TIME_BETWEEN_SCHEDULES

    @property
    def allowed(self) -> float:
        """By how much money the masters may understate a plan."""
        share = _SHARE_WITH_INTEGERS if self.must_branch else _SHARE_OF_A_RELAXATION
        return share * max(self.gap, self.least_gap) * max(abs(self.relaxed.estimate), 1)

    @property
    def has_few_scenarios(self) -> bool:
        """Whether every whole plan is worth running in all of them."""
        return len(self._search.probabilities) <= _FEW_SCENARIOS

    @property
    def is_schedule_due(self) -> bool:
        """Whether much of the time limit has gone since the last plan was run in full."""
        return self._search.time_used > self._schedule_is_due_at

    def begin_relax(self) -> Callable[[], ucev.Plan]:
        """Begin to solve the relaxation of the master as it now is."""
        return self._search.begin_relax(self.groups, with_cuts=self.sharpens)

    def note_rounding(self, plan: ucev.Plan | None) -> None:
        """If rounding the relaxation costs well over the gap, no relaxation will prove it."""
        if plan is not None:
            loss = plan.estimate - self.relaxed.estimate
            gap = self._search.gap * abs(self.relaxed.estimate)
            self.rounds_poorly, self.must_branch = loss > gap, loss > 1.5 * gap

    def try_out(self, plan: ucev.Plan | None) -> bool:
        """Run a whole plan in every scenario. Returns whether another master is worth trying."""
        if plan is None:
            return False
        self._search.evaluate(plan)
        self._schedule_is_due_at = self._search.time_used + _TIME_BETWEEN_SCHEDULES
        if plan.estimate >= self._search.target and not has_large_first_stage(plan):
            # The masters already put this plan beyond the proof, which more groups would only slow.
            if self.sharpens:
                self._search.sharpen(plan, self.allowed)
            return False
        group_count = len(self.groups)
        was_understated = self.learn_from(plan) > self.allowed
        self._understated_schedules += was_understated
        if self._understated_schedules <= _UNDERSTATED_SCHEDULES:
            return was_understated or len(self.groups) > group_count
        return len(self.groups) > group_count or (was_understated and self._split_groups(plan))

    def screen(self, plan: ucev.Plan | None) -> bool:
        """Like `try_out`, but with many scenarios only if the plan should close the gap."""
        search = self._search
        if plan is None:
            return False
        if self.has_few_scenarios or self.is_schedule_due:
            return self.try_out(plan)
        understated = self.learn_from(plan)
        if plan.estimate + understated < self._promised_cost:
            self._promising, self._promised_cost = plan, plan.estimate + understated
        if self._promised_cost - search.bound <= search.gap * abs(search.bound):
            return self.evaluate_the_most_promising() or understated > self.allowed
        return understated > self.allowed

    def evaluate_the_most_promising(self) -> bool:
        """`try_out` the best of the plans that `screen` has held back, if it may beat the best."""
        plan, cost = self._promising, self._promised_cost
        self._promising, self._promised_cost = None, math.inf
        return cost < self._search.objective and self.try_out(plan)

    def learn_from(self, plan: ucev.Plan) -> float:
        """Make the masters understate a plan less. Returns by how much they did; 0 if stuck."""
        search = self._search
        if not self.averages:
            if plan.is_whole:
                search.evaluate(plan)
            return 0.0
        cost = search.sharpen(plan, self.allowed) if self.sharpens else None
        if cost is None and self._split_groups(plan):
            cost = search.value(search.evaluate(plan).costs)
        return 0.0 if cost is None else cost - plan.estimate

    def brings_the_proof_in_reach(self) -> bool:
        """Sharpen further than usual if that may let the next relaxation prove the gap."""
        search = self._search
        way = search.target - search.bound
        if not (self.sharpens and self.has_few_scenarios and 0 < way < self.allowed):
            return False
        to_spare = search.value(search.evaluate(self.relaxed).costs) - search.target
        return to_spare > 0 and search.sharpen(self.relaxed, min(way, to_spare) / 2) is not None

    @property
    def averages(self) -> bool:
        """Whether any group has several scenarios."""
        return any(len(members) > 1 for members in self.groups)

    def _split_groups(self, plan: ucev.Plan) -> bool:
        """Give the masters more whole second stages. Returns whether any group was split."""
        count = len(self.groups)
        self.groups = refined(self._search, self.groups, plan, self.allowed / 2, _SPLITS_A_ROUND)
        return len(self.groups) > count
