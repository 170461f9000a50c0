"""Branch and cut on a presolved master, with any solver's simplex method."""

import heapq
import math
import time
from collections.abc import Callable

import attrs
import numpy as np

import ucev
from ucev import Array, LinearProgram, SolverLimits, SolverOutcome
from ucev_plugins.search.counts import WHOLE, Columns, PseudoCosts, with_counts
from ucev_plugins.search.rounding_cuts import CutRounds
from ucev_plugins.search.standby import on_standby

_NODES_BETWEEN_PLUNGES = 5
_MOST_RISE = 0.05  # of the objective. An infeasible branch counts as this much.
_NEARBY_GAP_SHARE, _NEARBY_CUT_ROUNDS = 0.25, 4
_LEAST_IMPROVEMENT = 1e-5
_DOWN, _UP = 0, 1
_Branches = tuple[tuple[int, int, float], ...]
"""Each has a column, `_DOWN` or `_UP`, and the new bound."""


@attrs.frozen(kw_only=True)
class Tactics:
    """How a tree spends its time."""

    cut_rounds: int
    nearby_nodes: int = 0
    """For each search near a node's solution. With none, the tree plunges for solutions instead."""
    nodes_between: int = 1
    """Between two such searches. It grows while they find nothing."""
    enough: float = -math.inf
    """It ends with the first solution that costs no more than this."""


def branch_on_counts(master: ucev.Master, limits: SolverLimits, tactics: Tactics) -> SolverOutcome:
    """It stops with no bound if the numbers are doubtful, or the solver keeps no basis."""
    if master.is_doubtful:
        return SolverOutcome("stopped")
    linear, columns = with_counts(master)

    def search(rest: LinearProgram, kept: Array) -> SolverOutcome:
        return _Tree(master, rest, columns[kept], limits, tactics, limits.report_bound).search()

    outcome = master.solve(linear, by=search)
    if outcome.x is None:
        return outcome
    return attrs.evolve(outcome, x=outcome.x[: len(master.linear.cost)])


@attrs.frozen(eq=False)
class _Node:
    """A solved relaxation, with the branches that lead to it."""

    objective: float
    branches: _Branches
    integers: Array
    basis: Array

    def __lt__(self, other: "_Node") -> bool:
        return self.objective < other.objective


class _Stopped(Exception):
    """A relaxation was not solved to the end."""


class _Tree:
    """The open node with the lowest bound is next, but now and then it seeks a solution."""

    def __init__(
        self,
        master: ucev.Master,
        program: LinearProgram,
        columns: Columns,
        limits: SolverLimits,
        tactics: Tactics,
        on_bound: Callable[[float], None] = lambda _: None,
    ) -> None:
        self._master, self._program, self._columns = master, program, columns
        self._limits, self._tactics, self._on_bound = limits, tactics, on_bound
        self._deadline = time.monotonic() + limits.seconds
        self._warm = master.solver.keep_warm(program)
        self._integers = np.flatnonzero(program.integer)
        self._pseudo_costs = PseudoCosts(columns.sizes[self._integers])
        self._best = SolverOutcome("stopped")
        self._open: list[_Node] = []
        self._least_pruned, self._root_bound = math.inf, -math.inf
        self._next_nearby = self._misses_nearby = 0

    def search(self) -> SolverOutcome:
        """Go on until the gap is proven, or a limit is reached."""
        try:
            node = self._node_of((), root := self._root())
        except _Stopped:
            return SolverOutcome("stopped", bound=self._root_bound)
        plunges = not self._tactics.nearby_nodes
        branched, is_plunging = 0, plunges
        is_holdable = self._columns.is_decision
        if not plunges and root.duals is not None:
            owners = self._columns.owners
            is_holdable = is_holdable & ~on_standby(self._program, root.duals, owners, is_holdable)
        while node is not None or self._open:
            if node is None:
                node = heapq.heappop(self._open)
                is_plunging = plunges and branched % _NODES_BETWEEN_PLUNGES == 0
            if self._is_pruned(node.objective):
                node = None
                continue
            self._on_bound(self._bound(node))
            if not plunges and branched == self._next_nearby:
                self._search_near(node, is_holdable)
                continue
            if branched == self._limits.nodes or self._best.objective <= self._tactics.enough:
                break
            try:
                children = sorted(self._children(node))
            except _Stopped:
                break
            branched += 1
            goes_on = is_plunging and children and self._is_promising(children[0])
            node = children.pop(0) if goes_on else None
            for child in children:
                heapq.heappush(self._open, child)
        if node is not None or self._open:
            return attrs.evolve(self._best, bound=self._bound(node))
        if self._best.x is None:
            return SolverOutcome("infeasible")
        return attrs.evolve(self._best, status="solved", bound=self._bound(None))

    def _root(self) -> SolverOutcome:
        """The relaxation, with rounds of cuts for as long as they raise it."""
        outcome = self._solved((), None)
        if outcome.x is not None and self._warm.basis() is None:
            raise _Stopped
        rounds = CutRounds(self._program, self._columns.owners, self._tactics.cut_rounds)
        while outcome.status == "solved" and outcome.objective < self._cutoff:
            self._root_bound = max(self._root_bound, outcome.objective)
            self._on_bound(self._root_bound)
            if (warm := rounds.after(outcome, self._warm, self._master.solver)) is None:
                break
            self._program, self._warm = rounds.program, warm
            outcome = self._solved((), None)
        return outcome

    def _search_near(self, node: _Node, is_holdable: Array) -> None:
        """RENS at the root, and RINS below it: a small tree, with most decisions held."""
        columns, limits, master = self._columns, self._limits, self._master
        values = node.integers.round()
        is_held = is_holdable[self._integers] & (np.abs(node.integers - values) <= WHOLE)
        if node.branches:
            in_best = columns.in_best if self._best.x is None else self._best.x
            is_held &= ~(np.abs(in_best[self._integers] - values) > 0.5)
        # A master that averages understates a schedule, so it cannot tell which is the better.
        to_beat = limits.cutoff if master.averages else master.objective
        if (to_beat := min(to_beat, self._best.objective)) < math.inf:
            to_beat -= _LEAST_IMPROVEMENT * abs(to_beat)
        gap, seconds = _NEARBY_GAP_SHARE * limits.gap, self._deadline - time.monotonic()
        limits = SolverLimits(gap, seconds, to_beat, self._tactics.nearby_nodes)

        def search(rest: LinearProgram, kept: Array) -> SolverOutcome:
            tactics = Tactics(cut_rounds=_NEARBY_CUT_ROUNDS)
            return _Tree(master, rest, columns[kept], limits, tactics).search()

        held = self._program.with_fixed(self._integers[is_held], values[is_held])
        found = master.solve(held, by=search)
        self._misses_nearby += 1
        if found.objective < to_beat:
            self._best, self._misses_nearby = SolverOutcome("stopped", found.x, found.objective), 0
        self._next_nearby += self._tactics.nodes_between * (1 + self._misses_nearby)

    def _bound(self, in_hand: _Node | None) -> float:
        waiting = [node.objective for node in (in_hand, *self._open[:1]) if node is not None]
        return min(self._best.objective, self._least_pruned, *waiting)

    @property
    def _cutoff(self) -> float:
        """A node that costs this much or more cannot keep the gap open."""
        best, limits = self._best.objective, self._limits
        return min(limits.cutoff, best if best == math.inf else best - limits.gap * abs(best))

    def _is_promising(self, node: _Node) -> bool:
        """Once there is a solution, a plunge ends half-way from the bound to the cutoff."""
        return self._best.x is None or node.objective < (self._bound(node) + self._cutoff) / 2

    def _is_pruned(self, objective: float) -> bool:
        if objective < self._cutoff:
            return False
        self._least_pruned = min(self._least_pruned, objective)
        return True

    def _children(self, node: _Node) -> list[_Node]:
        floors = np.floor(node.integers + WHOLE)
        fractions = node.integers - floors
        chosen, children = self._pseudo_costs.best(fractions), []
        for side in (_DOWN, _UP):
            branches = (*node.branches, (self._integers[chosen], side, floors[chosen] + side))
            outcome = self._solved(branches, node.basis)
            reached = min(outcome.objective, self._best.objective, self._limits.cutoff)
            rise = min(max(reached - node.objective, 0), _MOST_RISE * abs(node.objective))
            self._pseudo_costs.note(chosen, side, rise / abs(side - fractions[chosen]))
            if (child := self._node_of(branches, outcome)) is not None:
                children.append(child)
        return children

    def _solved(self, branches: _Branches, basis: Array | None) -> SolverOutcome:
        seconds = self._deadline - time.monotonic()
        if seconds <= 0 or self._limits.must_stop():
            raise _Stopped
        lower, upper = self._program.lower.copy(), self._program.upper.copy()
        for column, side, bound in branches:
            (lower if side == _UP else upper)[column] = bound
        if basis is not None:
            self._warm.start_from(basis)
        return self._warm.solve(attrs.evolve(self._program, lower=lower, upper=upper), seconds)

    def _node_of(self, branches: _Branches, outcome: SolverOutcome) -> _Node | None:
        """From the last solve. None if it is infeasible, pruned or whole."""
        if outcome.status == "infeasible":
            return None
        if outcome.status != "solved" or outcome.x is None or (basis := self._warm.basis()) is None:
            raise _Stopped
        integers = outcome.x[self._integers]
        is_whole = (np.abs(integers - integers.round()) <= WHOLE).all()
        if is_whole and outcome.objective < min(self._best.objective, self._limits.cutoff):
            self._best = SolverOutcome("stopped", outcome.x, outcome.objective)
        if self._is_pruned(outcome.objective):
            return None
        return _Node(outcome.objective, branches, integers, basis)
