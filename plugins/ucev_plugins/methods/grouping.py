"""Splitting scenarios into groups whose means cost nearly as much as their members."""

import numpy as np

import ucev
from ucev import Array


def refined(
    search: ucev.Search, groups: list[Array], plan: ucev.Plan, allowed: float, most: int
) -> list[Array]:
    """Split groups, the worst first, until their means understate the plan by `allowed` in all.

    At most `most` splits are made, which keeps the next master small.
    """
    evaluation = search.evaluate(plan)
    groups, costs = list(groups), evaluation.costs
    (seen,) = _as_masters_see_it(search, plan, costs, costs, [groups])
    for _ in range(most):
        shared = [at for at, members in enumerate(groups) if len(members) > 1]
        if not np.isfinite(costs).all():
            shared = [at for at in shared if np.isinf(costs[groups[at]]).any()]
        elif search.value(costs) - search.value(seen) <= allowed:
            break
        if not shared:
            break
        worst = max(shared, key=lambda at: _understatement(search, costs, seen, groups[at]))
        options = _halvings(search.probabilities, evaluation, groups.pop(worst))
        trials = _as_masters_see_it(search, plan, costs, seen, options)
        best = int(np.argmax([search.value(trial) for trial in trials]))
        groups, seen = groups + options[best], trials[best]
    return groups


def _as_masters_see_it(
    search: ucev.Search, plan: ucev.Plan, costs: Array, seen: Array, options: list[list[Array]]
) -> list[Array]:
    """For each option, `seen` with each of its groups' members at the cost of the group's mean."""
    shared = [members for option in options for members in option if len(members) > 1]
    means = iter(search.mean_costs(plan, shared) if shared else ())
    trials = [seen.copy() for _ in options]
    for trial, option in zip(trials, options, strict=True):
        for members in option:
            trial[members] = next(means) if len(members) > 1 else costs[members]
    return trials


def _understatement(search: ucev.Search, costs: Array, seen: Array, members: Array) -> float:
    """By how much one group's mean lowers the objective. Under risk, that depends on the others."""
    if not np.isfinite(costs).all():
        return float(np.isinf(costs[members]).mean())
    only_this, all_but_this = costs.copy(), seen.copy()
    only_this[members], all_but_this[members] = seen[members], costs[members]
    spread = 1e-9 * float(np.ptp(costs[members]))  # breaks ties towards unlike members
    return spread + max(
        search.value(costs) - search.value(only_this),
        search.value(all_but_this) - search.value(seen),
    )


def _halvings(
    probabilities: Array, evaluation: ucev.Evaluation, members: Array
) -> list[list[Array]]:
    """A few promising ways to cut a group in two.

    A mean is exact for scenarios that share their duals, so the cuts separate unlike duals.
    """
    costs, weights = evaluation.costs[members], probabilities[members]
    if not np.isfinite(costs).all():
        # One that cannot run must go alone: in a mean, others might cover for it.
        stranded = np.flatnonzero(~np.isfinite(costs))
        return [[members[stranded[:1]], np.delete(members, stranded[0])]]
    duals = evaluation.duals[members]
    duals = duals - np.average(duals, axis=0, weights=weights)
    scores = [costs]
    if duals.any():
        weighted = duals * np.sqrt(weights)[:, None]
        directions = np.linalg.svd(weighted, full_matrices=False)[2][:3]
        widest = np.argsort(-(weights @ np.abs(duals)))[:3]
        scores += [*(duals @ directions.T).T, *duals[:, widest].T, np.abs(duals).sum(axis=1)]
    cuts = {}
    for score in scores:
        side = _best_cut(score, weights)
        side = side == side[0]
        cuts[side.tobytes()] = [members[side], members[~side]]
    return list(cuts.values())


def _best_cut(score: Array, weights: Array) -> Array:
    """The threshold on `score` that leaves the least variance within the two sides."""
    order = np.argsort(score, kind="stable")
    share = np.cumsum(weights[order])[:-1] / weights.sum()
    centred = score[order] - np.average(score, weights=weights)
    between = np.cumsum(weights[order] * centred)[:-1] ** 2 / np.maximum(
        share * (1 - share), 1e-300
    )
    side = np.zeros(len(score), dtype=bool)
    side[order[: between.argmax() + 1]] = True
    return side
