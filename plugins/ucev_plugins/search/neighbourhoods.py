"""Heuristics that hold most integers, and search among the rest."""

import functools
import math

import numpy as np

import ucev
from ucev_plugins.search.branching import is_one_large_master
from ucev_plugins.search.standby import with_standby_free
from ucev_plugins.search.tree import Tactics, branch_on_counts


@ucev.settings("search.rens")
class Rens(ucev.Heuristic):
    """Solve for the integers that the relaxation leaves fractional (Berthold 2014)."""

    name = "rens"
    position = 20
    nodes: int = ucev.key(default=60, at_least=0)
    gap_share: float = ucev.key(default=0.25, at_least=0)
    """How much of the gap it may leave open."""
    cut_rounds: int = ucev.key(default=4, at_least=0)
    few_integers: int = ucev.key(default=100, at_least=0)
    """With no more than these, branching is over before cuts could pay."""
    higher_prices: float = ucev.key(default=1.1, at_least=1)
    """On a large system that rounds poorly, units that would run at this factor stay free too."""

    def applies(self, search: ucev.Search) -> bool:
        return not search.is_branching

    def run(self, search: ucev.Search) -> ucev.Plan | None:
        assert search.relaxed is not None
        if is_one_large_master(search):  # branching will begin with a thorough RENS of its own
            return self._round(search, [search.relaxed], is_wide=False, with_cuts=False)
        rounds_poorly = search.has_few_scenarios  # as the dive has found nothing
        if search.rounded is not None:
            loss = search.rounded.estimate - search.relaxed.estimate
            rounds_poorly = loss > search.gap * abs(search.relaxed.estimate)
        return self._round(search, [search.relaxed], is_wide=rounds_poorly and search.is_large)

    def solve(
        self, master: ucev.Master, enough: float = -math.inf, *, with_cuts: bool = True
    ) -> ucev.SolverOutcome:
        linear = master.linear
        free = np.count_nonzero(linear.integer & (linear.lower < linear.upper))
        cut_rounds = self.cut_rounds if with_cuts and free > self.few_integers else 0
        tactics = Tactics(cut_rounds=cut_rounds, enough=enough)
        outcome = branch_on_counts(master, master.limits, tactics)
        is_needed = outcome.bound == -math.inf or master.objective == math.inf
        if outcome.status == "stopped" and outcome.x is None and is_needed:
            return master.solve()
        return outcome

    def _round(
        self, search: ucev.Search, plans: list[ucev.Plan], *, is_wide: bool, with_cuts: bool = True
    ) -> ucev.Plan | None:
        # If the relaxation runs a large unit in part, one that it just leaves off may be cheaper.
        if is_wide and (wider := search.at_prices(self.higher_prices, then=with_standby_free)):
            plans = [*plans, wider]
        gap = self.gap_share * search.gap
        solve = self.solve
        if search.is_large and not search.averages:  # so its cost is exact, and may end the search
            enough = search.bound + search.gap * abs(search.bound)
            solve = functools.partial(solve, enough=enough, with_cuts=with_cuts)
        return search.solve_master(solve, agreeing=plans, gap=gap, nodes=self.nodes)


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
