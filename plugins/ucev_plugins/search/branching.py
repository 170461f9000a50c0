"""Relaxations that branch: by the solver, and on the counts that families name.

In a commitment, much of the gap is a few large units that are partly on. If a solver branches on
one unit in one step, the fraction moves to the next step or to a like unit. Branching on how many
like units are on, or how often they start, settles it at once.
"""

import heapq
import math
import time

import attrs
import numpy as np
import scipy.sparse as sp

import ucev
from ucev import Array, LinearProgram, Solver, SolverLimits, SolverOutcome

WHOLE = 1e-6
_NODES_BETWEEN_PLUNGES = 5
_MOST_RISE = 0.05  # of the objective. An infeasible branch counts as this much.
_DOWN, _UP = 0, 1
_Branches = tuple[tuple[int, int, float], ...]
"""Each has a column, `_DOWN` or `_UP`, and the new bound."""


@ucev.settings("search.branch-and-cut")
class BranchAndCut(ucev.Relaxation):
    """Have the solver solve the master with its integers."""

    name = "branch-and-cut"
    stage = "proof"
    position = 90
    gap_share: float = ucev.key(default=0.5, at_least=0, below=1)
    """How much of the gap it may leave open. The rest is for what the master understates."""

    def solve(self, master: ucev.Master) -> SolverOutcome:
        limits = master.limits
        return master.solve(limits=attrs.evolve(limits, gap=self.gap_share * limits.gap))


@ucev.settings("search.count-branching")
class CountBranching(ucev.Relaxation):
    """Branch on how many like units are on, where a few large ones keep the gap open."""

    name = "count-branching"
    stage = "brief"
    nodes: int = ucev.key(default=400, at_least=0)
    least_rise: float = ucev.key(default=0.002, at_least=0)
    """If the bound need rise by less than this share, the solver's cuts get there sooner."""
    most_rows: int = ucev.key(default=60_000, at_least=0)
    """On a larger master, each node takes too long."""

    def applies(self, search: ucev.Search) -> bool:
        is_far = search.target - search.bound >= self.least_rise * abs(search.bound)
        return search.is_large and is_far and search.master_size[0] <= self.most_rows

    def solve(self, master: ucev.Master) -> SolverOutcome:
        limits = master.limits
        if len(master.linear.row_upper) > self.most_rows:  # `Search.branch` does not ask `applies`
            return SolverOutcome("stopped")
        if limits.nodes is None:
            gap = (0.5 if master.averages else 1 - 1e-3) * limits.gap
            limits = attrs.evolve(limits, gap=gap, nodes=self.nodes)
        return branch_on_counts(master, limits)


def branch_on_counts(master: ucev.Master, limits: SolverLimits) -> SolverOutcome:
    """It stops at once if the numbers are doubtful, or the solver keeps no basis."""
    if master.is_doubtful:
        return SolverOutcome("stopped")
    terms, sizes = master.counts
    terms = sp.csr_array(terms, copy=True)
    terms.resize(len(sizes), len(master.linear.cost))

    def branched(rest: LinearProgram, columns: Array) -> SolverOutcome:
        return _Tree(master.solver, *_with_counts(rest, terms[:, columns], sizes), limits).search()

    return master.solve(by=branched)


def _with_counts(
    program: LinearProgram, terms: sp.csr_array, count_sizes: Array
) -> tuple[LinearProgram, Array]:
    """The program with an integer column for each count, and every column's size; 0 if unnamed."""
    height, width = program.matrix.shape
    term_counts, sizes = np.diff(terms.indptr), np.zeros(width)
    np.maximum.at(sizes, terms[term_counts == 1].indices, count_sizes[term_counts == 1])
    sums = terms[term_counts > 1]
    added = sums.shape[0]
    zeros, endless = np.zeros(added), np.full(added, np.inf)
    blocks = [[program.matrix, sp.csr_array((height, added))], [sums, -sp.eye_array(added)]]
    counted = LinearProgram(
        matrix=sp.block_array(blocks, format="csr") if added else program.matrix,
        row_lower=np.concatenate([program.row_lower, zeros]),
        row_upper=np.concatenate([program.row_upper, zeros]),
        lower=np.concatenate([program.lower, -endless]),
        upper=np.concatenate([program.upper, endless]),
        cost=np.concatenate([program.cost, zeros]),
        offset=program.offset,
        integer=np.concatenate([program.integer, np.ones(added, dtype=bool)]),
    )
    return counted, np.concatenate([sizes, count_sizes[term_counts > 1]])


@attrs.frozen(eq=False)
class _Node:
    """A solved relaxation, with the branches that lead to it."""

    objective: float
    branches: _Branches
    integers: Array
    basis: Array

    def __lt__(self, other: "_Node") -> bool:
        return self.objective < other.objective


class _PseudoCosts:
    """By how much branching on each integer has raised the objective, per unit that it moved."""

    def __init__(self, sizes: Array) -> None:
        self._sizes = sizes
        self._rises, self._trials = np.zeros((2, 2, len(sizes)))

    def best(self, fractions: Array) -> int:
        """The integer that promises most both ways. Its size counts as one trial."""
        is_open = fractions > WHOLE
        is_named = is_open & (self._sizes > 0)
        if not is_named.any():
            return int((is_open * np.minimum(fractions, 1 - fractions)).argmax())
        rise_per_size = (self._rises.sum(axis=1) + WHOLE) / (self._trials @ self._sizes + WHOLE)
        rates = (self._rises + rise_per_size[:, None] * self._sizes) / (self._trials + 1)
        promise = np.maximum(rates * [fractions, 1 - fractions], WHOLE).prod(axis=0)
        return int(np.where(is_named, promise, -1).argmax())

    def note(self, integer: int, side: int, rise_per_unit: float) -> None:
        """Take in what one branch did."""
        if self._sizes[integer] > 0:
            self._rises[side, integer] += rise_per_unit
            self._trials[side, integer] += 1


class _Stopped(Exception):
    """A relaxation was not solved to the end."""


class _Tree:
    """The open node with the lowest bound is next, but now and then a plunge seeks a solution."""

    def __init__(
        self, solver: Solver, program: LinearProgram, sizes: Array, limits: SolverLimits
    ) -> None:
        self._program, self._limits = program, limits
        self._deadline = time.monotonic() + limits.seconds
        self._warm = solver.keep_warm(program)
        self._integers = np.flatnonzero(program.integer)
        self._pseudo_costs = _PseudoCosts(sizes[self._integers])
        self._best = SolverOutcome("stopped")
        self._open: list[_Node] = []
        self._least_pruned = math.inf

    def search(self) -> SolverOutcome:
        """Go on until the gap is proven, or a limit is reached."""
        try:
            node = self._node_of((), self._solved((), None))
        except _Stopped:
            return self._best
        branched, is_plunging = 0, True
        while (node is not None or self._open) and branched != self._limits.nodes:
            if node is None:
                node = heapq.heappop(self._open)
                is_plunging = branched % _NODES_BETWEEN_PLUNGES == 0
            if self._is_pruned(node.objective):
                node = None
                continue
            self._limits.report_bound(self._bound(node))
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
