"""Relaxations that solve a master without its integers."""

import math

import attrs
import numpy as np
import scipy.sparse as sp

import ucev
from ucev import Array

_NOISE = 1e-6
_ROUGH_PRICES = (1, 1.25)  # as factors. What units do alike at both is held at first.
_RAISE_BY = 4
_NEAR_H = 0.5


@ucev.settings("search.simplex")
class Simplex(ucev.Relaxation):
    """Solve the whole master, from the last basis."""

    name = "simplex"
    position = 90
    rows_a_decision: int = ucev.key(default=50, at_least=0)
    """With this many and no basis, it is quicker to solve first with every unit on."""

    def solve(self, master: ucev.Master) -> ucev.SolverOutcome:
        linear, on = master.linear, master.decisions
        has_many_rows = len(on) > 0 and len(linear.row_upper) >= self.rows_a_decision * len(on)
        if master.duals is None and has_many_rows and np.isfinite(linear.upper[on]).all():
            master.warm.solve(linear.with_fixed(on, linear.upper[on]), master.limits.seconds)
        return master.warm.solve(master.linear, master.limits.seconds)


@ucev.settings("search.sifting")
class Sifting(ucev.Relaxation):
    """Solve a large master with most integers held, and free those that would earn at its prices.

    A solver's presolve then drops most rows, and it is many times quicker. The cost is no bound,
    but the Lagrangian relaxation at those prices is (Bixby and others 1992).
    """

    name = "sifting"
    position = 10
    fewest_coefficients: int = ucev.key(default=100_000, at_least=0)
    """A smaller master is quick enough whole."""
    fewest_variables: int = ucev.key(default=50_000, at_least=0)
    """With a smaller first stage, the first relaxation is solved whole."""
    longest_step_minutes: float = ucev.key(default=10.0, at_least=0)
    """In such short steps, it takes any large first stage, and begins with whole hours."""
    gap_share: float = ucev.key(default=0.1, at_least=0)
    """By how much of the gap the bound may stay below the cost."""
    rounds: int = ucev.key(default=8, at_least=1)
    """After this many, the master is solved whole."""

    def applies(self, search: ucev.Search) -> bool:
        can_start = search.relaxed is not None or search.variables >= self.fewest_variables
        can_start |= search.is_large and 60 * search.step_h <= self.longest_step_minutes + _NOISE
        return can_start and search.master_size[1] >= self.fewest_coefficients

    def solve(self, master: ucev.Master) -> ucev.SolverOutcome:
        limits, bound = master.limits, -math.inf
        has_short_steps = 60 * _shortest_gap_h(master) <= self.longest_step_minutes + _NOISE
        held, miss_cost = master.notes.get("held") or _first_guess(master, has_short_steps)
        for rounds_left in reversed(range(self.rounds if len(held.columns) else 0)):
            outcome, misses = _solved(master, held, miss_cost)
            if outcome.status == "stopped":
                return ucev.SolverOutcome("stopped", bound=bound)
            if outcome.duals is None or (alone := master.lagrangian(outcome.duals)).x is None:
                break
            bound, is_wanted = max(bound, alone.bound), held.differs_from(alone.x)
            if has_short_steps:
                is_wanted |= _is_near_a_change(master, held.columns, outcome)
            may_reach_cutoff = bound < limits.cutoff < outcome.objective and is_wanted.any()
            allowed = self.gap_share * limits.gap * abs(outcome.objective)
            if misses:
                miss_cost *= _RAISE_BY
            elif outcome.objective - bound <= allowed and not (may_reach_cutoff and rounds_left):
                master.notes["held"] = held, miss_cost
                return attrs.evolve(outcome, bound=min(bound, outcome.objective))
            elif not is_wanted.any():
                break
            held = _Held(held.columns[~is_wanted], held.values[~is_wanted])
        master.notes["held"] = _Held(), math.inf
        return master.warm.solve(master.linear, master.limits.seconds)


@attrs.frozen(eq=False)
class _Held:
    columns: Array = attrs.Factory(lambda: np.zeros(0, dtype=int))
    values: Array = attrs.Factory(lambda: np.zeros(0))

    def differs_from(self, x: Array) -> Array:
        return np.asarray(np.abs(x[self.columns] - self.values) > _NOISE)


def _changes(master: ucev.Master) -> Array:
    """The first-stage integers that follow from the decisions, such as starts and stops."""
    integers = np.flatnonzero(master.first_stage.integer & (master.first_stage.lower == 0))
    return np.setdiff1d(integers[np.isfinite(master.hours[integers])], master.decisions)


def _shortest_gap_h(master: ucev.Master) -> float:
    return float(np.diff(np.unique(master.hours[_changes(master)])).min(initial=math.inf))


def _is_near_a_change(master: ucev.Master, columns: Array, outcome: ucev.SolverOutcome) -> Array:
    """A start is likely to move by a few steps, which prices would show only one step a round."""
    assert outcome.x is not None
    changes, owners, hours = _changes(master), master.owners[1], master.hours
    is_near = np.zeros(len(columns), dtype=bool)
    for change in changes[outcome.x[changes] > _NOISE]:
        is_own = owners[columns] == owners[change]
        is_near |= is_own & (np.abs(hours[columns] - hours[change]) <= _NEAR_H + _NOISE)
    return is_near


def _first_guess(master: ucev.Master, has_short_steps: bool) -> tuple[_Held, float]:
    """What to hold, and what it costs to miss a linking row."""
    linear, first_stage = master.linear, master.first_stage
    if master.is_doubtful or master.duals is not None:  # with duals, the whole master starts warm
        return _Held(), math.inf
    if master.plans:
        is_unused = (np.abs(master.plans) < _NOISE).all(axis=0)
        columns = np.flatnonzero(first_stage.integer & is_unused)
        return _Held(columns, np.zeros(len(columns))), math.inf
    if has_short_steps:
        changes = _changes(master)
        columns = changes[np.abs(master.hours[changes] - master.hours[changes].round()) > _NOISE]
        return _Held(columns, np.zeros(len(columns))), math.inf
    # The linking rows alone give prices like those of a merit order.
    is_link = master.owners[0] < 0
    lower, upper = linear.row_lower[is_link], linear.row_upper[is_link]
    links = attrs.evolve(linear, matrix=linear.matrix[is_link], row_lower=lower, row_upper=upper)
    duals, prices = np.zeros(len(is_link)), master.solver.keep_warm(links).solve(links).duals
    duals[is_link] = 0 if prices is None else prices
    low, high = (master.lagrangian(factor * duals).x for factor in _ROUGH_PRICES)
    if low is None or high is None or not duals.any():
        return _Held(), math.inf
    integers = np.flatnonzero(first_stage.integer)
    held = _Held(integers, low[integers].round())
    agreed = ~(held.differs_from(low) | held.differs_from(high))
    return _Held(integers[agreed], held.values[agreed]), 2 * np.abs(duals).max()


def _solved(master: ucev.Master, held: _Held, miss_cost: float) -> tuple[ucev.SolverOutcome, bool]:
    """Also whether it misses a linking row. That keeps a rough guess feasible, at sane prices."""
    linear, seconds = master.linear.with_fixed(held.columns, held.values), master.limits.seconds
    if miss_cost == math.inf:
        return master.warm.solve(linear, seconds), False
    (height, width), terms = linear.matrix.shape, sp.csr_array(linear.matrix)
    is_missable = (master.owners[0] < 0) & (abs(terms) @ (master.owners[1] >= 0) > 0)
    misses = sp.eye_array(height, format="csc")[:, is_missable]
    added = (0, 2 * misses.shape[1])
    elastic = attrs.evolve(
        linear,
        matrix=sp.hstack([terms, misses, -misses], format="csc"),
        lower=np.pad(linear.lower, added),
        upper=np.pad(linear.upper, added, constant_values=np.inf),
        cost=np.pad(linear.cost, added, constant_values=miss_cost),
        integer=np.pad(linear.integer, added),
    )
    outcome = master.solver.keep_warm(elastic).solve(elastic, seconds)
    if outcome.x is None:
        return outcome, False
    return attrs.evolve(outcome, x=outcome.x[:width]), bool((outcome.x[width:] > _NOISE).any())
