"""The steps of `take_turns` one by one, for a method that keeps its own groups and its own loop."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from ucev.common.arrays import Array
from ucev.contract.search.parts import Heuristic, Relaxation, SearchPart, Separator
from ucev.errors import PluginError
from ucev.program.program import Program
from ucev.solver.calling.interface import SolverLimits, SolverOutcome
from ucev.solver.search.master import Master
from ucev.solver.search.masters import Masters, require_plans
from ucev.solver.search.progress import Plan

if TYPE_CHECKING:
    from ucev.contract.search.search import Search

_QUICK_NODES = 25


class SingleSteps:
    """Each takes the master's groups, which must hold each scenario once."""

    def __init__(self, masters: Masters, parts: Sequence[SearchPart]) -> None:
        self._masters, self._parts, self._search = masters, parts, cast("Search", self)

    def relax(self, groups: Sequence[Array], *, with_cuts: bool = False) -> Plan:
        """Solve the master without integers, raise the bound, and return the fractional plan.

        With `with_cuts`, it adds cuts for the plan's shortfalls and solves again, until they change
        little. All later masters keep those cuts.
        """
        return self.begin_relax(groups, with_cuts=with_cuts)()

    def begin_relax(
        self, groups: Sequence[Array], *, with_cuts: bool = False
    ) -> Callable[[], Plan]:
        """Like `relax`, on a spare worker. Call the function that it returns to wait for the plan.

        The search changes only when you wait, so the answer does not depend on who is quicker.
        """
        self._search.groups = list(groups)
        applying = [one for one in self._relaxations("linear") if self._search.applies(one)]
        name, solve = (applying[0].name, applying[0].solve) if applying else ("solver", _relaxed)
        rounds = [one.rounds for one in self._parts if isinstance(one, Separator) and with_cuts]
        return self._masters.begin_linear(name, solve, groups, max(rounds, default=0))

    def dive(
        self, groups: Sequence[Array], *, cutoff: float = math.inf, quick: bool = False
    ) -> Plan | None:
        """Have the heuristic `dive` round the relaxed master step by step.

        It gives up, and returns None, as soon as the estimate reaches `cutoff` or the best cost.
        A `quick` dive rounds many integers at a time if there are many fractions. If it cannot
        start from the last relaxation's basis, `round-up` rounds that relaxation's plan at once.
        """
        search = self._search
        search.groups = list(groups)
        name = "round-up" if quick and not search.has_basis else "dive"
        for part in self._parts:
            if isinstance(part, Heuristic) and part.name == name:
                nodes = _QUICK_NODES if quick else None
                return search.solve_master(part.solve, cutoff=cutoff, nodes=nodes)
        return None

    def decide(
        self,
        groups: Sequence[Array],
        gap: float,
        *,
        agreeing: Sequence[Plan] = (),
        cutoff: float = math.inf,
        nodes: int | None = None,
        free_steps: Iterable[int] = (),
    ) -> Plan | None:
        """Have the solver solve the master with its integers, and return its plan or None.

        The arguments are those of `solve_master`. If no integer is held, it raises the bound.
        """
        wait = self.begin_decide(
            groups, gap, agreeing=agreeing, cutoff=cutoff, nodes=nodes, free_steps=free_steps
        )
        return wait()

    def begin_decide(
        self,
        groups: Sequence[Array],
        gap: float,
        *,
        agreeing: Sequence[Plan] = (),
        cutoff: float = math.inf,
        nodes: int | None = None,
        free_steps: Iterable[int] = (),
    ) -> Callable[[], Plan | None]:
        """Like `decide`, on a spare worker. Call the function that it returns to wait."""
        self._search.groups = list(groups)
        masters, limits = self._masters, SolverLimits(gap, cutoff=cutoff, nodes=nodes)
        held = masters.held_integers(agreeing, free_steps)
        if held is None or np.isnan(held).all():
            return masters.begin_whole(Master.solve, groups, limits, proves_as="solver")
        return masters.begin_whole(Master.solve, groups, limits, held=held)

    def branch(
        self, groups: Sequence[Array], gap: float, *, nodes: int, cutoff: float = math.inf
    ) -> Plan | None:
        """Like `decide`, by the first brief relaxation, such as `count-branching`."""
        self._search.groups = list(groups)
        limits = SolverLimits(gap, cutoff=cutoff, nodes=nodes)
        for one in self._relaxations("brief"):
            return self._masters.begin_whole(one.solve, groups, limits, proves_as=one.name)()
        return None

    def at_prices(
        self, factor: float, *, then: Callable[[Master, Array], Array] | None = None
    ) -> Plan | None:
        """What each unit would do on its own, at `factor` times the last relaxation's prices.

        The plan is never a schedule, and has no estimate. Among the plans that are `agreeing`,
        it frees the units that the relaxation only just leaves off. None if there are no prices.
        The worker may `then` change the master's values. An integer that it sets to 0.5 is freed.
        """
        if not 0 < factor < math.inf:
            raise PluginError(f"at_prices got the factor {factor}. Give one above 0, such as 1.1.")
        return self._masters.at_prices(factor, then)

    def sharpen(self, plan: Plan, allowed: float) -> float | None:
        """`cut_shortfalls` and `split_steps`, for a plan that a master chose.

        Returns:
            An estimate of the plan's objective, which proves nothing. None if this cannot help, so
            that only splitting the groups can.
        """
        require_plans("sharpen", plan)
        sharpener, size = self._masters.sharpener, self._masters.size
        sharpener.cut_shortfalls(plan, allowed)
        sharpener.split_steps(plan, allowed)
        return sharpener.take_estimate(plan, allowed, has_changed=self._masters.size != size)

    def _relaxations(self, stage: str) -> list[Relaxation]:
        return [one for one in self._parts if isinstance(one, Relaxation) and one.stage == stage]


def _relaxed(master: Master) -> SolverOutcome:
    return master.warm.solve(master.linear, master.limits.seconds)


def require_a_partition(program: Program, groups: Sequence[Array]) -> None:
    """Raise `PluginError` unless these can be a master's groups."""
    members = np.sort(np.concatenate([np.zeros(0, dtype=int), *groups]))
    if not np.array_equal(members, np.arange(len(program.probabilities))):
        raise PluginError("a master's groups must hold every scenario exactly once.")
    require_valid_means(program, groups)


def require_valid_means(program: Program, groups: Sequence[Array]) -> None:
    """Raise `PluginError` if a group's mean might overstate its cost."""
    if program.can_average or all(len(members) == 1 for members in groups):
        return
    cause = "a family multiplies a variable by uncertain data, so a mean proves no bound"
    if program.links_scenarios:
        cause = f"{program.linking_family} has a row across scenarios, so they cannot be grouped"
    raise PluginError(f"{cause}. Use --method extensive or auto.")
