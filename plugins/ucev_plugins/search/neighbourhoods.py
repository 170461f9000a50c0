"""Heuristics that hold most integers, and search among the rest."""

import itertools
import math
from collections.abc import Iterator

import attrs
import numpy as np

import ucev
from ucev_plugins.search.branching import branch_on_counts


@attrs.frozen(kw_only=True)
class _Neighbourhood(ucev.Heuristic):
    nodes: int = ucev.key(default=200, at_least=0)
    gap_share: float = ucev.key(default=0.25, at_least=0)
    """How much of the gap it may leave open."""
    few_integers: int = ucev.key(default=100, at_least=0)
    """Branching on this many counts is over before a solver has finished its cuts."""

    def solve(self, master: ucev.Master) -> ucev.SolverOutcome:
        linear = master.linear
        if np.count_nonzero(linear.integer & (linear.lower < linear.upper)) <= self.few_integers:
            outcome = branch_on_counts(master, master.limits)
            if outcome.status != "stopped" or outcome.x is not None:
                return outcome
        return master.solve()


@ucev.settings("search.rens")
class Rens(_Neighbourhood):
    """Solve for the integers that the relaxation leaves fractional (Berthold 2014)."""

    name = "rens"
    position = 20
    higher_prices: float = ucev.key(default=1.1, at_least=1)
    """On a large system that rounds poorly, units that would run at this factor stay free too."""

    def applies(self, search: ucev.Search) -> bool:
        return not search.is_branching

    def run(self, search: ucev.Search) -> ucev.Plan | None:
        assert search.relaxed is not None
        rounds_poorly = search.has_few_scenarios  # as the dive has found nothing
        if search.rounded is not None:
            loss = search.rounded.estimate - search.relaxed.estimate
            rounds_poorly = loss > search.gap * abs(search.relaxed.estimate)
        return self._round(search, [search.relaxed], is_wide=rounds_poorly and search.is_large)

    def _round(
        self, search: ucev.Search, plans: list[ucev.Plan], *, is_wide: bool
    ) -> ucev.Plan | None:
        # If the relaxation runs a large unit in part, one that it just leaves off may be cheaper.
        if is_wide and (at_higher_prices := search.at_prices(self.higher_prices)) is not None:
            plans = [*plans, at_higher_prices]
        gap = self.gap_share * search.gap
        return search.solve_master(self.solve, agreeing=plans, gap=gap, nodes=self.nodes)


@ucev.settings("search.rins")
class Rins(Rens):
    """Solve for the integers on which the relaxation and the best schedule differ (Danna 2005)."""

    name = "rins"
    position = 30

    def applies(self, search: ucev.Search) -> bool:
        return search.is_branching and search.is_large and bool(search.best and search.relaxed)

    def run(self, search: ucev.Search) -> ucev.Plan | None:
        assert search.relaxed is not None and search.best is not None
        return self._round(search, [search.relaxed, search.best], is_wide=True)


@ucev.settings("search.windows")
class Windows(_Neighbourhood):
    """Solve for one window of steps after another, and hold the best schedule elsewhere."""

    name = "windows"
    position = 40
    nodes: int = ucev.key(default=20, at_least=0)
    gap_share: float = ucev.key(default=0.1, at_least=0)
    in_the_horizon: int = ucev.key(default=3, at_least=1)
    """How many windows fit end to end. They overlap by half."""
    most_steps: int = ucev.key(default=48, at_least=1)
    least_gain: float = ucev.key(default=0.025, above=0)
    """As a share of what a master may understate. It ends when a whole round gains less."""

    def applies(self, search: ucev.Search) -> bool:
        return search.is_branching and search.is_large and search.step_count > 0

    def run(self, search: ucev.Search) -> Iterator[ucev.Plan | None]:
        steps = range(search.step_count)
        length = min(math.ceil(len(steps) / self.in_the_horizon), self.most_steps)
        starts, failures = steps[: len(steps) - length // 2 : max(length // 2, 1)], 0
        for first in itertools.cycle(starts):
            best, before = search.best, search.objective
            if best is None or failures == len(starts):
                return
            least_gain = self.least_gain * search.allowed
            yield search.solve_master(
                self.solve,
                agreeing=[best],
                free_steps=steps[first : first + length],
                gap=self.gap_share * search.allowed / max(abs(before), 1),
                cutoff=min(before, best.estimate) - least_gain,
                nodes=self.nodes,
            )
            failures = 0 if search.objective < before - least_gain / 2 else failures + 1
