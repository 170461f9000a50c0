"""Relaxations that solve a master without its integers."""

import math

import attrs
import numpy as np

import ucev
from ucev import Array

_USED = 1e-6


class Simplex(ucev.Relaxation):
    """Solve the whole master, from the last basis."""

    name = "simplex"
    position = 90

    def solve(self, master: ucev.Master) -> ucev.SolverOutcome:
        return master.warm.solve(master.linear, master.limits.seconds)


@ucev.settings("search.sifting")
class Sifting(ucev.Relaxation):
    """Solve a large master with units held off, and let in those that would earn at its prices.

    A solver's presolve then drops most rows, and it is many times quicker. The cost is no bound,
    but the Lagrangian relaxation at those prices is (Bixby and others 1992).
    """

    name = "sifting"
    position = 10
    fewest_coefficients: int = ucev.key(default=100_000, at_least=0)
    """A smaller master is quick enough whole."""
    fewest_variables: int = ucev.key(default=50_000, at_least=0)
    """With a smaller first stage, the first relaxation is solved whole."""
    gap_share: float = ucev.key(default=0.1, at_least=0)
    """By how much of the gap the bound may stay below the cost."""
    rounds: int = ucev.key(default=6, at_least=1)
    """After this many, the master is solved whole."""

    def applies(self, search: ucev.Search) -> bool:
        can_start = search.relaxed is not None or search.variables >= self.fewest_variables
        return can_start and search.master_size[1] >= self.fewest_coefficients

    def solve(self, master: ucev.Master) -> ucev.SolverOutcome:
        linear, limits, bound = master.linear, master.limits, -math.inf
        held = master.notes["held"] if "held" in master.notes else _unused(master)
        for rounds_left in reversed(range(self.rounds if len(held) else 0)):
            outcome = master.warm.solve(linear.with_fixed(held, 0), master.limits.seconds)
            if outcome.status == "stopped":
                return ucev.SolverOutcome("stopped", bound=bound)
            if outcome.duals is None or (alone := master.lagrangian(outcome.duals)).x is None:
                break
            bound, is_wanted = max(bound, alone.bound), alone.x[held] > _USED
            may_reach_cutoff = bound < limits.cutoff < outcome.objective and is_wanted.any()
            is_close = outcome.objective - bound <= self.gap_share * limits.gap * abs(bound)
            if math.isfinite(bound) and is_close and not (may_reach_cutoff and rounds_left):
                master.notes["held"] = held
                return attrs.evolve(outcome, bound=min(bound, outcome.objective))
            if not is_wanted.any():
                break
            held = held[~is_wanted]
        master.notes["held"] = held[:0]
        return master.warm.solve(linear, master.limits.seconds)


def _unused(master: ucev.Master) -> Array:
    """The first-stage integers that a relaxation is likely to leave at 0."""
    first_stage = master.first_stage
    if master.is_doubtful or master.duals is not None:  # the whole master then starts warm
        return np.zeros(0, dtype=int)
    plans = master.plans or _plans_at_rough_prices(master)
    is_unused = (np.abs(plans) < _USED).all(axis=0) & bool(plans)
    return np.flatnonzero(first_stage.integer & (first_stage.lower == 0) & is_unused)


def _plans_at_rough_prices(master: ucev.Master) -> list[Array]:
    """The linking rows alone give prices like those of a merit order."""
    linear, links = master.linear, np.flatnonzero(master.owners[0] < 0)
    alone = attrs.evolve(
        linear,
        matrix=linear.matrix[links],
        row_lower=linear.row_lower[links],
        row_upper=linear.row_upper[links],
    )
    if (prices := master.solver.keep_warm(alone).solve(alone).duals) is None:
        return []
    duals, width = np.zeros(len(linear.row_upper)), len(master.first_stage.cost)
    duals[links] = prices
    answers = [master.lagrangian(factor * duals).x for factor in (0.8, 1.1, 1.5)]
    return [x[:width] for x in answers if x is not None]
