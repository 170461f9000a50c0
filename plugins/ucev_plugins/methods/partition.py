"""The adaptive partition method (Song and Luedtke 2015), and the extensive form as its limit.

A master over the means of a few groups of scenarios gives a bound and a plan. The plan is run in
every scenario, and the groups whose means understate it most are split.
"""

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.methods.grouping import refined


def partition(search: ucev.Search) -> None:
    _close_gap(search, [np.arange(len(search.probabilities))])


def extensive(search: ucev.Search) -> None:
    _close_gap(search, list(np.arange(len(search.probabilities))[:, None]))


def auto(search: ucev.Search) -> None:
    (partition if search.can_average else extensive)(search)


def _close_gap(search: ucev.Search, groups: list[Array]) -> None:
    import os, time

    t = time.time()

    def log(*a):
        if "L" in os.environ:
            print(
                f"{time.time() - t:6.1f} g={len(groups)} ub={search.objective:.0f} lb={search.bound:.0f}",
                *a,
                flush=True,
            )

    A = float(os.environ.get("A", 0.2))
    M = int(os.environ.get("M", 3))
    search.announce("relaxing")
    while True:
        relaxed = search.relax(groups)
        allowed = A * search.gap * abs(relaxed.estimate)
        log("lp", search.probabilities @ search.evaluate(relaxed).costs)
        finer = refined(search, groups, relaxed, allowed, M)
        if len(finer) == len(groups):
            break
        groups = finer
    search.announce("rounding")
    while True:
        plan = search.decide(groups, search.gap / 2, agreeing=[relaxed], nodes=200)
        if plan is None:
            break
        log("round", plan.estimate, search.probabilities @ search.evaluate(plan).costs)
        finer = refined(search, groups, plan, allowed, M)
        if len(finer) == len(groups):
            break
        groups = finer
        break
    search.announce("proving")
    while True:
        plan = search.decide(groups, search.gap / 2, cutoff=search.target)
        log("mip", plan.estimate, search.probabilities @ search.evaluate(plan).costs)
        groups = refined(search, groups, plan, allowed, M)


@ucev.hookimpl
def ucev_methods() -> list[ucev.Method]:
    return [
        ucev.Method("auto", auto, "partition, unless a plugin has uncertain coefficients."),
        ucev.Method("partition", partition, "Masters over the means of a few groups of scenarios."),
        ucev.Method("extensive", extensive, "One model of all scenarios."),
    ]
