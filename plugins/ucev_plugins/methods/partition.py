"""The adaptive partition method (Song and Luedtke 2015), and the extensive form as its limit.

A master over the means of a few groups of scenarios gives a bound and a plan. The plan is run in
every scenario, and the groups whose means understate it most are split.
"""

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.methods.grouping import refined

# Of the gap: what the master may leave unproven, and what the groups' means may understate.
_MASTER_SHARE, _GROUPS_SHARE = 0.5, 0.2
_SPLITS_A_ROUND = 4
_WORTH_A_ROUND = 0.4  # of what the means may understate: the least rise of the bound to go on for
_TIME_BETWEEN_SCHEDULES = 0.15  # of the limit, so that a run that meets it has a good schedule
_MOST_STALLS = 8


def partition(search: ucev.Search) -> None:
    _close_gap(search, [np.arange(len(search.probabilities))])


def extensive(search: ucev.Search) -> None:
    _close_gap(search, list(np.arange(len(search.probabilities))[:, None]))


def auto(search: ucev.Search) -> None:
    (partition if search.can_average else extensive)(search)


def _close_gap(search: ucev.Search, groups: list[Array]) -> None:
    """Any call to the search ends this, once the gap is proven or the time is up."""
    run = _Run(search, groups)
    search.announce("finding a first schedule")
    run.relax()
    run.learn_from(run.round())
    while run.is_refined:
        search.announce("refining the groups")
        run.relax_until_settled()
        search.announce("rounding to a schedule")
        run.learn_from(run.round())
    search.announce("improving the schedule")
    run.learn_from(search.dive(run.groups))
    if search.best is not None:
        run.learn_from(run.round(search.best))
    search.announce("proving the gap")
    run.prove()


class _Run:
    def __init__(self, search: ucev.Search, groups: list[Array]) -> None:
        self.search, self.groups = search, groups
        self.gap = search.gap
        self.is_refined = False
        """Whether the last plan led to a split."""

    def relax(self) -> None:
        self.relaxed = self.search.relax(self.groups)

    def round(self, *agreeing: ucev.Plan) -> ucev.Plan | None:
        """Solve for the integers that the relaxation leaves open, or on which plans differ."""
        plans, cutoff = [self.relaxed, *agreeing], self.search.objective
        gap = _MASTER_SHARE * self.gap
        return self.search.decide(self.groups, gap, agreeing=plans, cutoff=cutoff, nodes=200)

    def learn_from(self, plan: ucev.Plan | None, least_gap: float = 1e-3) -> None:
        """Evaluate a plan, and split the groups that understate it."""
        count = len(self.groups)
        if plan is not None:
            allowed = self._allowed(least_gap)
            self.groups = refined(self.search, self.groups, plan, allowed, _SPLITS_A_ROUND)
        self.is_refined = len(self.groups) > count

    def relax_until_settled(self) -> None:
        """Refine on the relaxation, which is cheap, for as long as that raises the bound."""
        due = self.search.time_used + _TIME_BETWEEN_SCHEDULES
        while self.is_refined:
            before = self.search.bound
            self.relax()
            if self.search.time_used > due:
                return
            if self.search.bound - before < _WORTH_A_ROUND * self._allowed(1e-3):
                return
            self.learn_from(self.relaxed)

    def prove(self) -> None:
        search, stalls = self.search, 0
        while stalls < _MOST_STALLS:
            before = (len(self.groups), search.objective, search.bound)
            plan = search.decide(self.groups, _MASTER_SHARE * self.gap, cutoff=search.target)
            self.learn_from(plan, least_gap=1e-9)
            if before == (len(self.groups), search.objective, search.bound):
                self.gap, stalls = self.gap / 4, stalls + 1

    def _allowed(self, least_gap: float) -> float:
        return _GROUPS_SHARE * max(self.gap, least_gap) * max(abs(self.relaxed.estimate), 1)


@ucev.hookimpl
def ucev_methods() -> list[ucev.Method]:
    return [
        ucev.Method("auto", auto, "partition, unless a plugin has uncertain coefficients."),
        ucev.Method("partition", partition, "Masters over the means of a few groups of scenarios."),
        ucev.Method("extensive", extensive, "One model of all scenarios."),
    ]
