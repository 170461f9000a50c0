"""Splitting scenarios into groups whose means cost nearly as much as their members.

A group is an array of scenario indices. For one plan, `costs` holds what it costs in each scenario.
`master_costs` holds what a master takes it to cost there: its cost in the mean of the scenario's
group, which on average is lower.
"""

import numpy as np

import ucev
from ucev import Array


@ucev.settings("search.group-splitting")
class GroupSplitting(ucev.Separator):
    """Give the masters more whole second stages, which always ends at the whole problem."""

    name = "group-splitting"
    timing = "last-resort"
    splits: int = ucev.key(default=4, at_least=1)
    """The most at a time, which keeps the next master small."""

    def applies(self, search: ucev.Search) -> bool:
        return search.averages

    def run(self, search: ucev.Search, plan: ucev.Plan, allowed: float) -> None:
        search.groups = _refined(search, plan, allowed / 2, self.splits)


def _refined(search: ucev.Search, plan: ucev.Plan, allowed: float, most_splits: int) -> list[Array]:
    """Split groups, the worst first, until their means understate a plan by little enough."""
    evaluation = search.evaluate(plan)
    groups, costs = search.groups, evaluation.costs
    (master_costs,) = _master_costs_with(search, plan, costs, costs, [groups])
    for _ in range(most_splits):
        candidates = [at for at, members in enumerate(groups) if len(members) > 1]
        if not np.isfinite(costs).all():  # only the groups in which the plan cannot run matter
            candidates = [at for at in candidates if np.isinf(costs[groups[at]]).any()]
        elif search.value(costs) - search.value(master_costs) <= allowed:
            break
        if not candidates:
            break
        worst = max(
            candidates, key=lambda at: _understatement(search, costs, master_costs, groups[at])
        )
        splits = _splits(search.probabilities, evaluation, groups.pop(worst))
        trials = _master_costs_with(search, plan, costs, master_costs, splits)
        best = int(np.argmax([search.value(trial) for trial in trials]))
        groups += splits[best]
        master_costs = trials[best]
    return groups


def _master_costs_with(
    search: ucev.Search,
    plan: ucev.Plan,
    costs: Array,
    master_costs: Array,
    options: list[list[Array]],
) -> list[Array]:
    """For each option, which is a list of new groups: what `master_costs` would be with them."""
    # The means of all options are solved in one call, and taken up again in the same order.
    to_average = [members for option in options for members in option if len(members) > 1]
    mean_costs = iter(search.mean_costs(plan, to_average) if to_average else ())
    trials = []
    for option in options:
        trial = master_costs.copy()
        for members in option:
            trial[members] = next(mean_costs) if len(members) > 1 else costs[members]
        trials.append(trial)
    return trials


def _understatement(
    search: ucev.Search, costs: Array, master_costs: Array, members: Array
) -> float:
    """By how much one group's mean lowers the objective. Under risk, that depends on the others."""
    if not np.isfinite(costs).all():
        return float(np.isinf(costs[members]).mean())
    only_this_averaged = costs.copy()
    only_this_averaged[members] = master_costs[members]
    only_others_averaged = master_costs.copy()
    only_others_averaged[members] = costs[members]
    spread = 1e-9 * float(np.ptp(costs[members]))  # breaks ties towards unlike members
    return spread + max(
        search.value(costs) - search.value(only_this_averaged),
        search.value(only_others_averaged) - search.value(master_costs),
    )


def _splits(probabilities: Array, evaluation: ucev.Evaluation, members: Array) -> list[list[Array]]:
    """A few promising ways to cut a group in two.

    A mean is exact for scenarios that share their duals, so the cuts separate unlike duals.
    """
    costs, weights = evaluation.costs[members], probabilities[members]
    if not np.isfinite(costs).all():
        # One that cannot run must go alone: in a mean, others might cover for it.
        first = np.flatnonzero(~np.isfinite(costs))[0]
        return [[members[[first]], np.delete(members, first)]]
    splits = {}
    for score in [costs, *_scores_from_duals(evaluation.duals[members], weights)]:
        is_low = _best_cut(score, weights)
        with_first = is_low == is_low[0]  # so that a split and its mirror image count as one
        splits[with_first.tobytes()] = [members[with_first], members[~with_first]]
    return list(splits.values())


def _scores_from_duals(duals: Array, weights: Array) -> list[Array]:
    """Numbers to sort a group's members by, from their duals, which are members by rows."""
    deviations = duals - np.average(duals, axis=0, weights=weights)
    if not deviations.any():
        return []
    _, _, directions = np.linalg.svd(deviations * np.sqrt(weights)[:, None], full_matrices=False)
    principal_components = (deviations @ directions[:3].T).T
    most_varied_rows = np.argsort(-(weights @ np.abs(deviations)))[:3]
    distance_from_mean = np.abs(deviations).sum(axis=1)
    return [*principal_components, *deviations[:, most_varied_rows].T, distance_from_mean]


def _best_cut(score: Array, weights: Array) -> Array:
    """Which members lie below the threshold that leaves the least variance within the two sides."""
    order = np.argsort(score, kind="stable")
    share_below = np.cumsum(weights[order])[:-1] / weights.sum()
    centred = score[order] - np.average(score, weights=weights)
    sum_below = np.cumsum(weights[order] * centred)[:-1]
    # The total variance is fixed, so the most between the sides is the least within them.
    variance_between = sum_below**2 / np.maximum(share_below * (1 - share_below), 1e-300)
    is_low = np.zeros(len(score), dtype=bool)
    is_low[order[: variance_between.argmax() + 1]] = True
    return is_low
