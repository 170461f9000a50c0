"""The components of a search: heuristics, separators and relaxations."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from ucev.case.keys.schema import key, settings
from ucev.solver.calling.interface import SolverOutcome
from ucev.solver.search.master import Master
from ucev.solver.search.progress import Plan

if TYPE_CHECKING:
    from ucev.contract.search.search import Search


class SearchPart:
    """What heuristics, separators and relaxations have in common.

    Put `@ucev.settings("search.NAME")` above a subclass, and its fields become parameters that a
    case can set. The first line of its docstring is its description.
    """

    name: str
    """What `--without` and results call it."""
    position: float = 50
    """Those with lower positions get their turns first."""

    def applies(self, search: "Search") -> bool:
        """Whether it wants the turn that it is about to get."""
        return True


class Heuristic(SearchPart):
    """A way to find schedules. Subclass it, and write `solve` or `run`.

    It gets a turn after each linear relaxation, and one when branching begins. It cannot raise the
    bound, and its plans are checked against every row.
    """

    def run(self, search: "Search") -> Plan | Iterable[Plan | None] | None:
        """Return a whole plan, or yield several. By default, this has a worker call `solve`."""
        return search.solve_master(self.solve)

    def solve(self, master: Master) -> SolverOutcome:
        """Find a solution of the master whose first-stage integers are whole."""
        raise NotImplementedError("a Heuristic needs a run or a solve method")


class Separator(SearchPart):
    """A way to make masters more exact where a plan shows them loose. Write `run`."""

    timing: Literal["plan", "last-resort", "evaluation"] = "plan"
    """Whether it sees each plan that a master chooses; only those that the others cannot mend; or
    each plan that is run in all scenarios, by any method."""
    rounds: int = 0
    """How many rounds of `cut_shortfalls` each linear relaxation makes by itself, on its worker."""

    def run(self, search: "Search", plan: Plan, allowed: float) -> None:
        """Add cuts or split groups, until masters understate `plan` by at most `allowed` money."""
        raise NotImplementedError("a Separator needs a run method")


class Relaxation(SearchPart):
    """A way to solve a master that proves a bound. Write `solve`."""

    stage: Literal["linear", "brief", "proof"] = "linear"
    """The first `linear` one that applies solves masters without integers. When that gains no
    more, each `brief` one branches until it shows nothing new. The first `proof` that applies
    then closes the gap."""

    def solve(self, master: Master) -> SolverOutcome:
        """Solve the master, on a worker. As with a solver, give only a bound that is proven.

        The outcome's `x` may have the first stage's columns alone.
        """
        raise NotImplementedError("a Relaxation needs a solve method")


@settings("search", extension="search")
class SearchSettings:
    """The parameters of the loop that gives the components their turns."""

    few_scenarios: int = key(default=500, at_least=0)
    """Up to this many, running a plan in all of them takes little longer than estimating it."""
    large_variables: int = key(default=2_000, at_least=0)
    """A first stage is large from this many variables."""
    linear_rounds: int = key(default=12, at_least=0)
    """The most linear relaxations after the first."""
    linear_share: float = key(default=0.4, above=0, below=1)
    """Of the gap, by which a master may understate a plan. The rest is for what rounding costs."""
    branching_share: float = key(default=0.9, above=0, below=1)
    """The same with integers, where less detail makes a master far quicker."""
    least_gap: float = key(default=5e-4, at_least=0)
    """Until the proof, masters are made no more exact than this gap needs."""
    far_out: float = key(default=0.02, at_least=0)
    """A relaxation that understates its plan by this share is not worth rounding."""
    understated_schedules: int = key(default=3, at_least=0)
    """After this many, the last resort is used too: where shortfalls are common, cuts are slow."""
    stalls: int = key(default=8, at_least=1)
    """The proof gives up after this many rounds that change nothing."""
