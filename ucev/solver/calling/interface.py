"""What a solver plugin is given, and how it answers."""

import abc
import math
from typing import Literal

import attrs

from ucev.common import channel
from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram


@attrs.frozen(eq=False)
class SolverOutcome:
    """A solver's answer. Its figures include the program's `offset`."""

    status: Literal["solved", "stopped", "infeasible", "unbounded"]
    """`solved` within the gap; or `stopped` by a limit, with or without a solution. Say
    `infeasible` only if it is proven that there is no solution below the cutoff."""
    x: Array | None = None
    """The best solution, one value a column, if there is one."""
    objective: float = math.inf
    """The cost of `x`."""
    bound: float = -math.inf
    """No solution below the cutoff costs less than this. Give only what is proven."""
    duals: Array | None = None
    """For a solved program with no integers: by how much the cost rises for each unit by which a
    row's limits rise."""


@attrs.frozen(eq=False)
class SolverLimits:
    """When a solve may end."""

    gap: float = 0.0
    """The relative gap at which a solution is good enough."""
    seconds: float = math.inf
    """The wall time that the solve may take."""
    cutoff: float = math.inf
    """Solutions that cost this or more are of no interest. A solver may ignore it."""
    nodes: int | None = None
    """The most branch-and-bound nodes, for a quick search. None for no limit."""
    verbose: bool = False
    """Whether the solver should print its log."""
    integer_tolerance: float | None = None
    """How far from whole an integer may be. None leaves it to the solver."""

    def must_stop(self) -> bool:
        """Whether the user has pressed Ctrl-C. Ask in a callback, and return what you have.

        A solver that never asks is killed 2 seconds later, and its solution is lost.
        """
        return channel.must_stop.is_set()

    def report_bound(self, bound: float) -> None:
        """Pass on a bound that is proven while the solve runs, which may end the search."""
        channel.tell_bound(bound)


class WarmProgram(abc.ABC):
    """A linear program that is solved again and again, each time from the last basis."""

    @abc.abstractmethod
    def solve(self, program: LinearProgram, seconds: float = math.inf) -> SolverOutcome:
        """Solve with the bounds, row limits and offset of `program`, ignoring its integers.

        Its matrix and cost are those that `Solver.keep_warm` was given.
        """

    def basis(self) -> Array | None:
        """The last solve's basis, as an array in any code that `start_from` understands."""
        return None

    def basis_without(self, rows: Array) -> Array | None:
        """What `basis` would give if the program lacked these rows, which are not tight.

        Optional. Without it, a program is solved from scratch each time that it loses cuts.
        """
        return None if len(rows) else self.basis()

    def start_from(self, basis: Array) -> None:  # noqa: B027  (optional)
        """Begin with a basis that `basis` gave for the same program, perhaps in another process."""

    def start_from_part(self, basis: Array, shape: tuple[int, int]) -> None:  # noqa: B027
        """Begin with the basis of a smaller program: the first `shape` rows and columns of this.

        Optional. Without it, a master is solved from scratch each time that it gains cuts.
        """

    def start_from_similar(self, basis: Array, columns: Array, rows: Array) -> None:  # noqa: B027
        """Begin with the basis of a program that shares most columns and rows with this.

        `columns` and `rows` give each one's position among that program's columns followed by its
        rows, or -1. Optional. Without it, each step of a simulation is solved from scratch.
        """


class Solver:
    """A solver of mixed-integer linear programs. Subclass it, and write `solve`.

    The instance is pickled and sent to worker processes, where its methods run. It may therefore
    print or crash without harm. The first line of the docstring is its description.
    """

    name: str
    """What `--solver` calls it."""
    packages: tuple[str, ...] = ()
    """The packages that it needs, as pip names them. Results record their versions."""
    runs_elsewhere: bool = False
    """Set this if it waits for a server. A worker that uses no processor is otherwise replaced."""
    preloads: bool = False
    """Set this if an idle worker may call `keep_warm` to open its library: if that takes no
    licence, say. Its entry point must have the solver's name."""

    def solve(self, program: LinearProgram, limits: SolverLimits) -> SolverOutcome:
        """Minimise a program. If it has no integers, the outcome must have duals.

        Raises:
            SolverError: If the solver fails. Any other exception is reported as one.
        """
        raise NotImplementedError("a Solver needs a solve method")

    def keep_warm(self, program: LinearProgram) -> WarmProgram:
        """A linear program for many solves that differ only in their bounds and row limits.

        By default each goes to `solve` from scratch. Overriding this makes many scenarios several
        times faster.
        """
        return _FromScratch(self)


@attrs.frozen
class _FromScratch(WarmProgram):
    solver: Solver

    def solve(self, program: LinearProgram, seconds: float = math.inf) -> SolverOutcome:
        return self.solver.solve(program.without_integers(), SolverLimits(seconds=seconds))
