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
_SPLITS_A_ROUND = 3
_MOST_STALLS = 8


def partition(search: ucev.Search) -> None:
    _close_gap(search, [np.arange(len(search.probabilities))])


def extensive(search: ucev.Search) -> None:
    _close_gap(search, list(np.arange(len(search.probabilities))[:, None]))


def auto(search: ucev.Search) -> None:
    (partition if search.can_average else extensive)(search)


def _close_gap(search: ucev.Search, groups: list[Array]) -> None:
    """Any call to the search ends this, once the gap is proven or the time is up."""
    search.announce("refining the relaxation")
    while True:
        relaxed = search.relax(groups)
        scale = max(abs(relaxed.estimate), 1)
        allowed = _GROUPS_SHARE * max(search.gap, 1e-3) * scale
        finer = refined(search, groups, relaxed, allowed, _SPLITS_A_ROUND)
        if len(finer) == len(groups):
            break
        groups = finer

    search.announce("rounding to a schedule")
    plan = search.decide(groups, _MASTER_SHARE * search.gap, agreeing=[relaxed], nodes=200)

    search.announce("proving the gap")
    gap, stalls = search.gap, 0
    while stalls < _MOST_STALLS:
        before = (len(groups), search.objective, search.bound)
        if plan is not None:
            allowed = _GROUPS_SHARE * max(gap, 1e-9) * scale
            groups = refined(search, groups, plan, allowed, _SPLITS_A_ROUND)
        plan = search.decide(groups, _MASTER_SHARE * gap, cutoff=search.target)
        if before == (len(groups), search.objective, search.bound):
            gap, stalls = gap / 4, stalls + 1


@ucev.hookimpl
def ucev_methods() -> list[ucev.Method]:
    return [
        ucev.Method("auto", auto, "partition, unless a plugin has uncertain coefficients."),
        ucev.Method("partition", partition, "Masters over the means of a few groups of scenarios."),
        ucev.Method("extensive", extensive, "One model of all scenarios."),
    ]
