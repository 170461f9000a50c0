"""The adaptive partition method (Song and Luedtke 2015), and the extensive form as its limit.

A master over the means of the scenarios gives a bound and a plan. The plan is run in the scenarios,
and the master is made more exact where it understated the cost.

The *master* is the program that decides the commitment, and a *plan* is its answer. A plan of the
relaxed master may be fractional; a whole one that can run in every scenario is a schedule.
"""

import math
from collections.abc import Callable

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.methods.learning import Learner, has_large_first_stage
from ucev_plugins.methods.windows import improve_by_windows

# The shares of the gap that a rounding, and a proof, may leave open.
_ROUNDING_SHARE, _PROOF_SHARE = 0.25, 0.5
_ROUNDING_NODES, _BRANCHING_NODES = 200, 400
_MOST_ROUNDS = 12
_HIGHER_PRICES = 1.1  # as a factor
_SCENARIOS_TO_TRY = 12
# Relaxations go on while each raises the bound by both of these shares: of what a master may
# understate, and of the way that is left to the proof.
_RISE_OF_THE_ALLOWED, _RISE_OF_THE_WAY = 0.2, 0.25
_FAR_OUT = 0.02  # a plan that is understated by this share is not worth rounding
# The proof gives up after this many rounds that change nothing.
_MOST_STALLS = 8


def partition(search: ucev.Search) -> None:
    """Search with all scenarios in one group at first, and add detail as needed."""
    _close_gap(search, [np.arange(len(search.probabilities))])


def extensive(search: ucev.Search) -> None:
    """Search with every scenario in a group of its own, which is the whole program."""
    _close_gap(search, list(np.arange(len(search.probabilities))[:, None]))


def auto(search: ucev.Search) -> None:
    """`partition` if the mean of a group gives a valid bound, or else `extensive`."""
    if search.can_average:
        partition(search)
    else:
        extensive(search)


def _close_gap(search: ucev.Search, groups: list[Array]) -> None:
    """Any call to the search ends this, once the gap is proven or the time is up."""
    search.announce("finding a first schedule")
    learner = Learner(search, groups, search.relax(groups))
    if learner.sharpens:
        relaxing = learner.begin_relax()
        _find_an_early_schedule(search, learner)
        learner.relaxed = relaxing()
    dived = _dive(search, learner)
    learner.rounds_poorly = dived is None and learner.has_few_scenarios
    first = dived or _begin_rounding(search, learner)()
    learner.note_rounding(first)
    learner.screen(first)
    would_round_alike = not learner.averages and dived is None and search.best is not None
    if not would_round_alike:
        search.announce("sharpening the master")
        _round_and_relax(search, learner)
    if search.best is None:
        learner.try_out(search.dive(learner.groups))
    _prove(search, learner)


def _find_an_early_schedule(search: ucev.Search, learner: Learner) -> None:
    """Give a long run a schedule, on the core that the relaxation with cuts leaves idle."""
    if not (learner.has_few_scenarios and has_large_first_stage(learner.relaxed)):
        return
    if (plan := search.dive(learner.groups, quick=True)) is None:
        return
    # The plan knows nothing of shortfalls yet. If a few scenarios show many, it is not worth a run.
    count = len(search.probabilities)
    if count <= _SCENARIOS_TO_TRY:
        search.evaluate(plan)
        return
    tried = np.unique(np.linspace(0, count - 1, _SCENARIOS_TO_TRY).astype(int))
    weights = search.probabilities[tried]
    cost = np.average(search.mean_costs(plan, list(tried[:, None])), weights=weights)
    if cost - plan.estimate <= _FAR_OUT * abs(plan.estimate):
        search.evaluate(plan)


def _dive(search: ucev.Search, learner: Learner) -> ucev.Plan | None:
    """A dive starts warm, where a rounding starts cold.

    On a large first stage it is rough, so it goes on only while it may close the gap.
    """
    if not learner.has_few_scenarios:
        return None
    if not has_large_first_stage(learner.relaxed):
        return search.dive(learner.groups)
    cutoff = search.bound + search.gap * abs(search.bound)
    return search.dive(learner.groups, cutoff=cutoff, quick=True)


def _round_and_relax(search: ucev.Search, learner: Learner) -> None:
    """Round the last relaxation on one core, while another solves a sharper one."""
    is_rising = True
    for _ in range(_MOST_ROUNDS):
        if is_rising and learner.brings_the_proof_in_reach():
            is_rising = _take_relaxation(search, learner, learner.begin_relax(), None)
            continue
        understated = learner.learn_from(learner.relaxed) if is_rising else 0.0
        is_rising, size = understated > learner.allowed, abs(learner.relaxed.estimate)
        rounding = relaxing = None
        if learner.is_schedule_due or understated <= _FAR_OUT * size:
            rounding = _begin_rounding(search, learner)
        # Many scenarios need all cores for a plan that may well end the search.
        if is_rising and (learner.has_few_scenarios or understated > search.gap * size):
            relaxing = learner.begin_relax()

        plan = None if rounding is None else rounding()
        if plan is not None and learner.has_few_scenarios:
            search.evaluate(plan)
        learner.note_rounding(plan)
        if relaxing is not None:
            is_rising = _take_relaxation(search, learner, relaxing, plan)
        was_understated = learner.screen(plan)
        is_known = plan is not None and learner.has_few_scenarios and not was_understated
        if is_known and learner.must_branch:
            break  # the masters are right about a schedule, and no relaxation can prove it
        if relaxing is None and is_rising:
            relaxing = learner.begin_relax()
            is_rising = _take_relaxation(search, learner, relaxing, plan)
        elif was_understated and not is_rising:
            learner.relaxed = learner.begin_relax()()
        elif not is_rising and (relaxing is None or plan is not None):
            break
    learner.evaluate_the_most_promising()


def _take_relaxation(
    search: ucev.Search,
    learner: Learner,
    relaxing: Callable[[], ucev.Plan],
    rounded: ucev.Plan | None,
) -> bool:
    """Wait for a relaxation. Returns whether it raised the bound enough to be worth another."""
    bound_before, learner.relaxed = search.bound, relaxing()
    hoped_for = min(search.objective, math.inf if rounded is None else rounded.estimate)
    way = 0 if hoped_for == math.inf else hoped_for - search.gap * abs(hoped_for) - search.bound
    least_rise = max(_RISE_OF_THE_ALLOWED * learner.allowed, _RISE_OF_THE_WAY * way)
    return search.bound - bound_before > least_rise


def _begin_rounding(
    search: ucev.Search, learner: Learner, *others: ucev.Plan
) -> Callable[[], ucev.Plan | None]:
    """Solve for the integers that the relaxation leaves open, or on which plans differ."""
    plans = [learner.relaxed, *others]
    # If the relaxation runs a large unit in part, one that it only just leaves off may be cheaper.
    is_wide = (learner.rounds_poorly or bool(others)) and has_large_first_stage(learner.relaxed)
    if is_wide and (at_higher_prices := search.at_prices(_HIGHER_PRICES)) is not None:
        plans.append(at_higher_prices)
    return search.begin_decide(
        learner.groups,
        _ROUNDING_SHARE * learner.gap,
        agreeing=plans,
        cutoff=search.objective,
        nodes=_ROUNDING_NODES,
    )


def _prove(search: ucev.Search, learner: Learner) -> None:
    """Solve whole masters and learn from their plans, more exactly whenever nothing moves."""
    learner.must_branch = True
    if has_large_first_stage(learner.relaxed):
        _branch_on_counts(search, learner)
    proving, stalls = _begin_proof(search, learner), 0
    if search.best is not None and has_large_first_stage(search.best):
        search.announce("improving the schedule")
        objective_before = search.objective
        learner.try_out(_begin_rounding(search, learner, search.best)())
        improve_by_windows(search, learner)
        if search.objective < objective_before - learner.allowed / 4:
            proving = _begin_proof(search, learner)  # a lower cutoff is far easier to prove
    search.announce("proving the gap")
    learner.least_gap = 1e-9
    while True:
        before = (search.objective, search.bound)
        was_understated = learner.try_out(proving())
        if not was_understated and before == (search.objective, search.bound):
            learner.gap /= 4
            stalls += 1
        if stalls == _MOST_STALLS:
            return
        proving = _begin_proof(search, learner)


def _branch_on_counts(search: ucev.Search, learner: Learner) -> None:
    """Where a few large units keep the gap open, this closes it sooner than a solver does."""
    search.announce("branching")
    share = _PROOF_SHARE if learner.averages else 1 - 1e-3
    plan = search.branch(
        learner.groups, share * learner.gap, nodes=_BRANCHING_NODES, cutoff=search.target
    )
    learner.try_out(plan)


def _begin_proof(search: ucev.Search, learner: Learner) -> Callable[[], ucev.Plan | None]:
    return search.begin_decide(learner.groups, _PROOF_SHARE * learner.gap, cutoff=search.target)


@ucev.hookimpl
def ucev_methods() -> list[ucev.Method]:
    """Offer this plugin's solve methods to ucev."""
    return [
        ucev.Method("auto", auto, "partition, unless a plugin has uncertain coefficients."),
        ucev.Method("partition", partition, "Masters over the means of a few groups of scenarios."),
        ucev.Method("extensive", extensive, "One model of all scenarios."),
    ]
