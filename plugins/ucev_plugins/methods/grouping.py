"""Splitting scenarios into groups whose means cost nearly as much as their members."""

import math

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
    groups = list(groups)
    if all(len(members) == 1 for members in groups):
        return groups
    errors = list(_understatement(search, plan, evaluation, groups))
    for _ in range(most):
        worst = int(np.argmax(errors))
        if sum(errors) <= allowed or errors[worst] <= 0:
            break
        options = _halvings(search.probabilities, evaluation, groups.pop(worst))
        halves = [half for option in options for half in option]
        left = _understatement(search, plan, evaluation, halves).reshape(-1, 2)
        best = int(left.sum(axis=1).argmin())
        errors.pop(worst)
        groups += options[best]
        errors += list(left[best])
    return groups


def _understatement(
    search: ucev.Search, plan: ucev.Plan, evaluation: ucev.Evaluation, groups: list[Array]
) -> Array:
    """By how much each group's mean lowers the objective. A lone scenario hides nothing."""
    errors = np.zeros(len(groups))
    shared = [number for number, members in enumerate(groups) if len(members) > 1]
    means = search.mean_costs(plan, [groups[number] for number in shared]) if shared else ()
    for number, mean in zip(shared, means, strict=True):
        costs, weights = evaluation.costs[groups[number]], search.probabilities[groups[number]]
        errors[number] = weights @ (costs - mean) if np.isfinite(costs).all() else math.inf
    return errors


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
