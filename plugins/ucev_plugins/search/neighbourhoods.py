"""Heuristics that hold most integers, and search among the rest."""

import numpy as np

import ucev
from ucev_plugins.search.branching import branch_on_counts


@ucev.settings("search.rens")
class Rens(ucev.Heuristic):
    """Solve for the integers that the relaxation leaves fractional (Berthold 2014)."""

    name = "rens"
    position = 20
    nodes: int = ucev.key(default=200, at_least=0)
    gap_share: float = ucev.key(default=0.25, at_least=0)
    """How much of the gap it may leave open."""
    few_integers: int = ucev.key(default=100, at_least=0)
    few_rows: int = ucev.key(default=15_000, at_least=0)
    """Within both, branching on counts is over before a solver has finished its cuts."""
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

    def solve(self, master: ucev.Master) -> ucev.SolverOutcome:
        linear = master.linear
        free = np.count_nonzero(linear.integer & (linear.lower < linear.upper))
        if free <= self.few_integers and len(linear.row_upper) <= self.few_rows:
            outcome = branch_on_counts(master, master.limits)
            if outcome.status != "stopped" or outcome.x is not None:
                return outcome
        return master.solve()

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
