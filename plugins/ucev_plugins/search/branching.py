"""Relaxations that branch: by the solver, and on the counts that families name."""

import attrs

import ucev
from ucev import SolverOutcome
from ucev_plugins.search.tree import Tactics, branch_on_counts

MOST_ROWS_TO_BRANCH = 60_000


def is_one_large_master(search: ucev.Search) -> bool:
    """Whether the master is the whole problem, and large, but not too large to branch on."""
    return search.is_large and not search.averages and search.master_size[0] <= MOST_ROWS_TO_BRANCH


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
    """Add rounding cuts, and branch on how many like units are on, where masters are large."""

    name = "count-branching"
    stage = "brief"
    nodes: int = ucev.key(default=2_000, at_least=0)
    cut_rounds: int = ucev.key(default=15, at_least=0)
    nearby_nodes: int = ucev.key(default=60, at_least=0)
    """For each search for a schedule near a node's solution."""
    nodes_between: int = ucev.key(default=6, at_least=1)
    """Between two such searches, while they succeed."""
    most_rows: int = ucev.key(default=MOST_ROWS_TO_BRANCH, at_least=0)
    """On a larger master, each node takes too long."""

    def applies(self, search: ucev.Search) -> bool:
        is_hard = search.is_large or not search.has_few_scenarios
        return is_hard and search.master_size[0] <= self.most_rows

    def solve(self, master: ucev.Master) -> SolverOutcome:
        limits = master.limits
        if len(master.linear.row_upper) > self.most_rows:  # `Search.branch` does not ask `applies`
            return SolverOutcome("stopped")
        if limits.nodes is None:
            limits = attrs.evolve(limits, gap=(1 - 1e-3) * limits.gap, nodes=self.nodes)
        tactics = Tactics(
            cut_rounds=self.cut_rounds,
            nearby_nodes=self.nearby_nodes,
            nodes_between=self.nodes_between,
        )
        return branch_on_counts(master, limits, tactics)
