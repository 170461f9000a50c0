"""Separators that make a master more exact without giving it more whole second stages."""

import math

import attrs

import ucev


@attrs.frozen(kw_only=True)
class _ForMeans(ucev.Separator):
    fewest_variables: int = ucev.key(default=300, at_least=0)
    """With few scenarios and a smaller first stage, whole groups cost less than this does."""

    def applies(self, search: ucev.Search) -> bool:
        is_tiny = search.has_few_scenarios and search.variables < self.fewest_variables
        return search.averages and not is_tiny


@ucev.settings("search.shortfall-cuts")
class ShortfallCuts(_ForMeans):
    """Make masters pay for the shortfalls on rare days, which a mean hides."""

    name = "shortfall-cuts"
    position = 10
    rounds: int = ucev.key(default=12, at_least=0)

    def run(self, search: ucev.Search, plan: ucev.Plan, allowed: float) -> None:
        search.cut_shortfalls(plan, allowed)


@ucev.settings("search.finer-groups")
class FinerGroups(_ForMeans):
    """Split the groups of a few steps, where the cost of fuel bends."""

    name = "finer-groups"
    position = 20

    def run(self, search: ucev.Search, plan: ucev.Plan, allowed: float) -> None:
        search.split_steps(plan, allowed)


@ucev.settings("search.outline-cuts")
class OutlineCuts(ucev.Separator):
    """Tighten the outlines of subproblems, such as the pools of a very large fleet."""

    name = "outline-cuts"
    timing = "evaluation"
    gap_share: float = ucev.key(default=0.2, above=0)
    """By how much of the gap the outlines may understate a schedule."""

    def applies(self, search: ucev.Search) -> bool:
        return search.has_subproblems

    def run(self, search: ucev.Search, plan: ucev.Plan, allowed: float) -> None:
        size = abs(search.bound) if math.isfinite(search.bound) else 0
        search.cut_outlines(plan, self.gap_share * max(search.gap, 1e-8) * max(size, 1))
