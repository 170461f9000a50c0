"""Heuristics that round a linear relaxation without branching."""

import math

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.search.branching import is_one_large_master
from ucev_plugins.search.counts import WHOLE


@ucev.settings("search.dive")
class Dive(ucev.Heuristic):
    """Round integers up a few at a time, the nearest first, and solve again from the last basis."""

    name = "dive"
    position = 10
    batches: int = ucev.key(default=25, at_least=1)
    """With more fractions than this, several are rounded at once."""
    rough_from: int = ucev.key(default=25, at_least=0)
    """On a large first stage, half are rounded at once beyond this many fractions or solves."""

    def applies(self, search: ucev.Search) -> bool:
        if search.is_branching:
            return search.best is None
        # In one large master, RENS is quicker, as a presolve leaves far less of it.
        can_start = (search.has_basis and not is_one_large_master(search)) or not search.is_large
        return search.rounded is None and search.has_few_scenarios and can_start

    def run(self, search: ucev.Search) -> ucev.Plan | None:
        if not search.is_large:
            return search.solve_master(self.solve)
        cutoff = math.inf if search.is_branching else _within_the_gap(search)
        return search.solve_master(self.solve, cutoff=cutoff, nodes=self.rough_from)

    def solve(self, master: ucev.Master) -> ucev.SolverOutcome:
        linear, limits = master.linear, master.limits
        integers = np.flatnonzero(master.first_stage.integer)
        is_decision = np.isin(integers, master.decisions)
        outcome, solves, is_rough = master.warm.solve(linear, limits.seconds), 0, False
        while outcome.x is not None and outcome.objective < limits.cutoff:
            values = outcome.x[integers]
            is_fraction = np.abs(values - values.round()) > WHOLE
            if not is_fraction.any():
                return outcome
            priority = np.where(is_fraction, values % 1 + is_decision, -1)
            fractions, solves = int((is_fraction & is_decision).sum()), solves + 1
            is_rough |= limits.nodes is not None and max(fractions, solves) > limits.nodes
            if is_rough:  # or among like units, each fraction that is rounded would move to another
                is_whole = is_decision & ~is_fraction
                linear = linear.with_fixed(integers[is_whole], values[is_whole].round())
            count = max(fractions // (2 if is_rough else self.batches), 1)
            chosen = np.argsort(-priority, kind="stable")[:count]
            linear, outcome = _rounded(master, linear, integers[chosen], values[chosen])
        return ucev.SolverOutcome("stopped")


def _rounded(
    master: ucev.Master, linear: ucev.LinearProgram, columns: Array, values: Array
) -> tuple[ucev.LinearProgram, ucev.SolverOutcome]:
    """Round all these columns up, and solve. If that is infeasible, round the first one down."""
    rounded = linear.with_fixed(columns, np.ceil(values))
    outcome = master.warm.solve(rounded, master.limits.seconds)
    if outcome.status == "infeasible":
        rounded = linear.with_fixed(columns[:1], np.floor(values[:1]))
        outcome = master.warm.solve(rounded, master.limits.seconds)
    return rounded, outcome


@ucev.settings("search.round-up")
class RoundUp(ucev.Heuristic):
    """Commit all that the relaxation uses at all, and longer only as minimum times ask."""

    name = "round-up"
    position = 5
    nodes: int = ucev.key(default=200, at_least=0)

    def applies(self, search: ucev.Search) -> bool:
        is_first = search.rounded is None and not search.is_branching and search.has_few_scenarios
        return is_first and search.is_large and not search.has_basis  # so a dive would be slow

    def run(self, search: ucev.Search) -> ucev.Plan | None:
        return search.solve_master(self.solve, cutoff=_within_the_gap(search))

    def solve(self, master: ucev.Master) -> ucev.SolverOutcome:
        if not master.plans or (whole := self._whole(master, master.plans[0])) is None:
            return ucev.SolverOutcome("stopped")
        integers = np.flatnonzero(master.first_stage.integer)
        held = master.linear.without_integers().with_fixed(integers, whole[integers].round())
        return master.solve(held)

    def _whole(self, master: ucev.Master, relaxed: Array) -> Array | None:
        linear, owners = master.first_stage, master.owners[1][: len(relaxed)]
        is_fraction = linear.integer & (np.abs(relaxed - relaxed.round()) > WHOLE)
        settled = np.flatnonzero(linear.integer & ~np.isin(owners, owners[is_fraction]))
        linear = linear.with_fixed(settled, relaxed[settled].round())
        is_decision = np.isin(np.arange(len(relaxed)), master.decisions)
        fewest_decisions = attrs.evolve(
            linear,
            lower=np.where(is_decision, np.ceil(relaxed - WHOLE), linear.lower),
            cost=linear.cost + 2 * np.abs(linear.cost).max(initial=1) * is_decision,
        )
        limits = attrs.evolve(master.limits, cutoff=math.inf, nodes=self.nodes)
        return master.solve(fewest_decisions, limits).x


def _within_the_gap(search: ucev.Search) -> float:
    """A rough plan is worth running only if it may end the search."""
    return search.bound + search.gap * abs(search.bound)
