"""The search, as a solve method sees it."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ucev.common.arrays import Array
from ucev.errors import PluginError
from ucev.program.stack import each_alone
from ucev.solver.interface import SolverLimits
from ucev.solver.progress import Evaluation, Plan
from ucev.solver.search.search_state import SearchState


class Search:
    """Masters and evaluations, for a solve method to call in a loop.

    A master is the first stage, with one second stage for the mean of each group of scenarios.
    `groups` is a list of arrays of scenario indices. A master's groups hold each scenario once.

    Any call may end the method, by a `BaseException` that it must let pass: once the gap is
    proven, the case is proven infeasible, or time is up.
    """

    def __init__(self, state: SearchState) -> None:
        self._state = state

    @property
    def gap(self) -> float:
        """The relative gap to prove."""
        return self._state.gap

    @property
    def probabilities(self) -> Array:
        """The probability of each scenario."""
        return self._state.program.probabilities

    @property
    def can_average(self) -> bool:
        """Whether groups may have several scenarios.

        They may not if coefficients are uncertain, or rows hold across scenarios.
        """
        return self._state.program.can_average

    @property
    def step_count(self) -> int:
        """How many steps the horizon has."""
        return self._state.steps.count

    @property
    def objective(self) -> float:
        """The objective of the best schedule so far; `inf` while there is none."""
        return self._state.objective

    @property
    def bound(self) -> float:
        """No schedule has a lower objective than this."""
        return self._state.bound

    @property
    def best(self) -> Plan | None:
        """The plan of the best schedule so far."""
        return None if self._state.best is None else self._state.best.plan

    @property
    def target(self) -> float:
        """The bound that would prove the gap; `inf` while there is no schedule."""
        return self._state.target

    @property
    def time_used(self) -> float:
        """The share of the time limit that has gone."""
        return self._state.clock.elapsed_s / self._state.clock.limit_s

    def value(self, costs: Array) -> float:
        """The objective, from each scenario's cost: their mean, unless a family weighs risk."""
        return self._state.objective_of(costs)

    def announce(self, phase: str) -> None:
        """Name what the method is doing, for the progress display."""
        self._state.announce(phase)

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
        self._require_a_partition(groups)
        return self._state.begin_relax(groups, with_cuts)

    def dive(
        self, groups: Sequence[Array], *, cutoff: float = math.inf, quick: bool = False
    ) -> Plan | None:
        """Round the relaxed master step by step.

        It gives up, and returns None, as soon as the estimate reaches `cutoff` or the best cost.
        A `quick` dive rounds many integers at a time if there are many fractions. If it cannot
        start from the last relaxation's basis, it rounds that relaxation's plan up at once.
        """
        self._require_a_partition(groups)
        return self._state.dive(groups, cutoff, quick)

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
        """Solve the master with its integers.

        Args:
            groups: The master's groups.
            gap: The relative gap to solve it to.
            agreeing: Integers on which all these plans agree are held. The bound rises only if
                none is.
            cutoff: Plans that cost this or more are of no interest.
            nodes: The most branch-and-bound nodes, for a quick search.
            free_steps: Steps by their numbers. In these, no integer is held.

        Returns:
            A whole plan, to `evaluate`; or None if it finds none below `cutoff`.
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
        self._require_a_partition(groups)
        _require_plans("agreeing", *agreeing)
        steps = list(free_steps)
        for step in steps:
            is_whole = isinstance(step, int | np.integer) and not isinstance(step, bool)
            if not (is_whole and 0 <= step < self.step_count):
                raise PluginError(
                    f"free_steps has {step!r}. Give steps from 0 to {self.step_count - 1}, as in "
                    "range(16, 24)."
                )
        held = self._state.held_integers(agreeing, steps)
        limits = SolverLimits(gap, cutoff=cutoff, nodes=nodes)
        return self._state.begin_decide(self._state.order(groups), held, limits)

    def at_prices(self, factor: float) -> Plan | None:
        """What each unit would do on its own, at `factor` times the last relaxation's prices.

        The plan is never a schedule, and has no estimate. Among the plans that are `agreeing`,
        it frees the units that the relaxation only just leaves off. None if no basis was kept.
        """
        if not 0 < factor < math.inf:
            raise PluginError(f"at_prices got the factor {factor}. Give one above 0, such as 1.1.")
        return self._state.at_prices(factor)

    def branch(
        self, groups: Sequence[Array], gap: float, *, nodes: int, cutoff: float = math.inf
    ) -> Plan | None:
        """Like `decide`, by ucev's own branching on the counts that `model.branch_on` names.

        It raises the bound. It does nothing on a master of over 15,000 rows.
        """
        self._require_a_partition(groups)
        held = self._state.held_integers((), ())
        order = self._state.order(groups, branches_on_counts=True)
        limits = SolverLimits(gap, cutoff=cutoff, nodes=nodes)
        return self._state.begin_decide(order, held, limits)()

    def sharpen(self, plan: Plan, allowed: float) -> float | None:
        """Make all later masters understate a plan less, whatever their groups.

        It runs the plan on a sample of the scenarios, unless it has been evaluated. The masters
        then get cuts for its shortfalls, and more detail in the steps where the fuel cost bends.

        Args:
            plan: A plan that a master chose.
            allowed: By how much money a master may go on understating it.

        Returns:
            An estimate of the plan's objective, which proves nothing. None if this cannot help, so
            that only splitting the `groups` can: under risk, or if the plan cannot run everywhere.
        """
        _require_plans("sharpen", plan)
        return self._state.sharpen(plan, allowed)

    def evaluate(self, plan: Plan) -> Evaluation:
        """Run a plan in every scenario. A whole plan that beats the best becomes the best."""
        _require_plans("evaluate", plan)
        return self._state.evaluate(plan)

    def mean_costs(self, plan: Plan, groups: Sequence[Array]) -> Array:
        """What a plan costs in the mean scenario of each of any groups, without integers."""
        self._require_valid_means(groups)
        if self._state.program.links_scenarios:  # so no scenario has a cost of its own
            costs = self._state.mean_costs(plan, each_alone(self._state.program))
            return costs[[members[0] for members in groups]]
        return self._state.mean_costs(plan, groups)

    def _require_a_partition(self, groups: Sequence[Array]) -> None:
        members = np.sort(np.concatenate([np.zeros(0, dtype=int), *groups]))
        if not np.array_equal(members, np.arange(len(self.probabilities))):
            raise PluginError("a master's groups must hold every scenario exactly once.")
        self._require_valid_means(groups)

    def _require_valid_means(self, groups: Sequence[Array]) -> None:
        if self.can_average or all(len(members) == 1 for members in groups):
            return
        program = self._state.program
        if program.links_scenarios:
            cause = (
                f"{program.linking_family} has a row across scenarios, "
                "so they cannot be solved in groups"
            )
        else:
            cause = (
                "a family multiplies a variable by uncertain data, "
                "so the mean of scenarios proves no bound"
            )
        raise PluginError(f"{cause}. Use --method extensive or auto.")


def _require_plans(place: str, *plans: object) -> None:
    for plan in plans:
        if not isinstance(plan, Plan):
            raise PluginError(
                f"{place} was given {plan!r:.40}, not a Plan. Test for None what best, dive and "
                "decide give."
            )
