"""The search, as a solve method and the components of the search see it."""

import math
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ucev.common.arrays import Array
from ucev.contract.search.learning import Learner
from ucev.contract.search.parts import Relaxation, SearchPart, SearchSettings, Separator
from ucev.contract.search.single_steps import SingleSteps, require_a_partition, require_valid_means
from ucev.contract.search.turns import Turns
from ucev.errors import PluginError, blaming
from ucev.program import named
from ucev.program.stack import each_alone
from ucev.solver.calling.interface import SolverLimits, SolverOutcome
from ucev.solver.dispatch.dispatch import Depth
from ucev.solver.search.master import Master
from ucev.solver.search.masters import Masters, require_plans
from ucev.solver.search.progress import Evaluation, Plan, ScenarioPlans


class Search(SingleSteps):
    """The best schedule, the bound, and the means to improve them.

    A master is the first stage, with one second stage for the mean of each group of scenarios.

    Any call may end the method, by a `BaseException` that it must let pass: once the gap is
    proven, the case is proven infeasible, or time is up.
    """

    def __init__(
        self, masters: Masters, parts: Sequence[SearchPart], settings: SearchSettings
    ) -> None:
        super().__init__(masters, parts)
        self._masters, self._ledger, self._tasks = masters, masters.ledger, masters.ledger.tasks
        self._settings = settings
        separators = [one for one in parts if isinstance(one, Separator)]
        self._learner = Learner(self, masters, separators, settings)
        self._turns = Turns(self, masters, self._learner, parts, settings)
        self._lagrangian_bounds = weakref.WeakKeyDictionary[ScenarioPlans, float]()

    @property
    def gap(self) -> float:
        """The relative gap to prove."""
        return self._ledger.gap

    @property
    def probabilities(self) -> Array:
        """The probability of each scenario."""
        return self._tasks.probabilities

    @property
    def step_count(self) -> int:
        """How many steps the horizon has."""
        return self._tasks.program.step_count

    @property
    def step_h(self) -> float:
        """The length of a step."""
        return self._tasks.program.step_h

    @property
    def objective(self) -> float:
        """The objective of the best schedule so far; `inf` while there is none."""
        return self._ledger.objective

    @property
    def bound(self) -> float:
        """No schedule has a lower objective than this."""
        return self._ledger.bound

    @property
    def target(self) -> float:
        """The bound that would prove the gap; `inf` while there is no schedule."""
        return self._ledger.target

    @property
    def best(self) -> Plan | None:
        """The plan of the best schedule so far."""
        return None if self._ledger.best is None else self._ledger.best.plan

    @property
    def relaxed(self) -> Plan | None:
        """The plan of the last linear relaxation."""
        return self._masters.relaxed

    @property
    def rounded(self) -> Plan | None:
        """The last plan that a heuristic gave."""
        return self._turns.rounded

    @property
    def allowed(self) -> float:
        """By how much money the masters may now understate a plan."""
        return self._learner.allowed

    @property
    def time_used(self) -> float:
        """The share of the time limit that has gone."""
        return self._ledger.clock.elapsed_s / self._ledger.clock.limit_s

    @property
    def groups(self) -> list[Array]:
        """The masters' groups, as arrays of scenario indices that hold each scenario once.

        Assign to change them. At first there is one group, if `can_average`.
        """
        return list(self._masters.groups)

    @groups.setter
    def groups(self, groups: Sequence[Array]) -> None:
        require_a_partition(self._tasks.program, groups)
        self._masters.groups = [np.asarray(members) for members in groups]

    @property
    def can_average(self) -> bool:
        """Whether groups may have several scenarios.

        They may not if coefficients are uncertain, or rows hold across scenarios.
        """
        return self._tasks.program.can_average

    @property
    def averages(self) -> bool:
        """Whether any group has several scenarios."""
        return len(self._masters.groups) < len(self.probabilities)

    @property
    def has_few_scenarios(self) -> bool:
        """Whether every whole plan is run in all of them."""
        return len(self.probabilities) <= self._settings.few_scenarios

    @property
    def has_subproblems(self) -> bool:
        """Whether masters hold only the outlines of some."""
        return bool(self._tasks.program.outlined)

    @property
    def variables(self) -> int:
        """How many the first stage has."""
        return self._tasks.program.first_columns

    @property
    def is_large(self) -> bool:
        """Whether the first stage is."""
        return self.variables >= self._settings.large_variables

    @property
    def master_size(self) -> tuple[int, int]:
        """About how many rows, and how many coefficients, the next master has."""
        return self._masters.rows_and_coefficients()

    @property
    def has_basis(self) -> bool:
        """Whether the solver kept one from the last linear relaxation."""
        return self._masters.start is not None and self._masters.start.basis is not None

    @property
    def is_branching(self) -> bool:
        """Whether `take_turns` is past its linear relaxations."""
        return self._turns.is_branching

    def take_turns(self) -> None:
        """Let the selected heuristics, separators and relaxations close the gap."""
        self._turns.take()

    def applies(self, part: SearchPart) -> bool:
        """Whether a component wants a turn now."""
        with blaming(f"{part.name!r}, in applies"):
            return part.applies(self)

    def announce(self, phase: str) -> None:
        """Name what the method is doing, for the progress display."""
        self._ledger.announce(phase)

    def value(self, costs: Array) -> float:
        """The objective, from each scenario's cost: their mean, unless a family weighs risk."""
        return self._ledger.objective_of(costs)

    def read(self, plan: Plan) -> dict[str, Array]:
        """A plan by the names that families record, such as `on`."""
        require_plans("read", plan)
        return named.read(self._tasks.program, plan.values)

    def plan(self, **values: Any) -> Plan | None:
        """The cheapest whole plan with these named values, of which NaN leaves one free.

        It is None if they break a rule of the first stage, such as a minimum up time.
        """
        found = self._tasks.recover(named.in_shape(self._tasks.program, values))
        return None if found is None else Plan(found, math.nan, is_whole=True)

    def evaluate(self, plan: Plan) -> Evaluation:
        """Run a plan in every scenario. A whole plan that beats the best becomes the best.

        A whole plan that breaks any row costs `inf`.
        """
        require_plans("evaluate", plan)
        dispatch = self._ledger.try_plan(plan)
        self._ledger.must_try_a_plan &= not plan.is_whole
        self._ledger.stop_if_done()
        self._learner.separate("evaluation", plan, self.allowed)
        return Evaluation(dispatch.costs, dispatch.duals)

    def mean_costs(self, plan: Plan, groups: Sequence[Array]) -> Array:
        """What a plan costs in the mean scenario of each of any groups, without integers."""
        program = self._tasks.program
        require_valid_means(program, groups)
        if program.links_scenarios:  # so no scenario has a cost of its own
            costs = self._tasks.dispatch(plan.values, each_alone(program), Depth.RELAXED, 0).costs
            return costs[[members[0] for members in groups]]
        return self._tasks.dispatch(plan.values, groups, Depth.RELAXED, 0).costs

    def solve_master(
        self,
        solve: Callable[[Master], SolverOutcome] = Master.solve,
        *,
        agreeing: Sequence[Plan] = (),
        free_steps: Iterable[int] = (),
        gap: float = 0.0,
        cutoff: float = math.inf,
        nodes: int | None = None,
    ) -> Plan | None:
        """Have a worker look for a whole plan in the master. This proves nothing.

        Args:
            solve: What the worker does. By default, it calls the solver.
            agreeing: Integers on which all these plans agree are held. With none, the master
                starts where the last linear relaxation ended.
            free_steps: Steps by their numbers. In these, no integer is held.
            gap: For the master's `limits`.
            cutoff: Likewise. It is at most the best schedule's cost.
            nodes: Likewise.

        Returns:
            The plan; or None if it finds none below the cutoff.
        """
        held = self._masters.held_integers(agreeing, free_steps)
        limits = SolverLimits(gap, cutoff=min(cutoff, self.objective), nodes=nodes)
        return self._masters.begin_whole(solve, self.groups, limits, held=held)()

    def solve_relaxation(self, relaxation: Relaxation) -> Plan | None:
        """Have a worker run any relaxation on the master, and take its bound and its plan."""
        masters, name, solve = self._masters, relaxation.name, relaxation.solve
        if relaxation.stage == "linear":
            return masters.begin_linear(name, solve, self.groups, rounds_of_cuts=0)()
        limits = SolverLimits(self.gap, cutoff=self.target)
        return masters.begin_whole(solve, self.groups, limits, proves_as=name)()

    def solve_scenarios(
        self,
        *,
        costs: Mapping[str, Any] | None = None,
        held: Mapping[str, Any] | None = None,
        gap: float = 0.0,
        relaxed: bool = False,
    ) -> ScenarioPlans:
        """Have the workers solve each scenario alone, with a first stage of its own.

        Args:
            costs: By name, what each value costs on top. Arrays broadcast to scenarios by the
                shapes of `read`.
            held: Likewise, values to hold. NaN leaves one free.
            gap: The relative gap to solve each to.
            relaxed: Whether to leave out the integers, which gives slopes.
        """
        program, count = self._tasks.program, len(self.probabilities)
        if program.links_scenarios:
            raise PluginError(
                f"{program.linking_family} has a row across scenarios, so none can be solved "
                "alone. Use --method auto."
            )
        costs, held = (named.in_shape(program, one or {}, count) for one in (costs, held))
        with self._ledger.turn("scenarios", "core"):
            outcomes = self._tasks.solve_alone(costs, held, SolverLimits(gap), relaxed)
        found = ScenarioPlans.of(program, outcomes, held, relaxed)
        if not held and all(_averages_zero(one, self.probabilities) for one in costs.values()):
            self._lagrangian_bounds[found] = float(self.probabilities @ found.bounds)
        return found

    def prove(self, found: ScenarioPlans) -> None:
        """Take the Lagrangian bound of `solve_scenarios`: the mean of the scenarios' bounds.

        Raises:
            PluginError: Unless nothing was held, and the added costs had a mean of 0.
        """
        if not isinstance(found, ScenarioPlans) or found not in self._lagrangian_bounds:
            raise PluginError(
                "prove needs an answer of solve_scenarios in which nothing was held, and each "
                "added cost had a mean of 0 over the scenarios. It takes no plain number."
            )
        source = self._ledger.effort("lagrangian", "relaxation")
        source.calls += 1
        self._ledger.prove(self._lagrangian_bounds[found], source)
        self._ledger.stop_if_done()

    def add_cut(self, weights: Mapping[str, Any], *, at_most: float) -> None:
        """Give all later masters a row: named values times their weights, summed, are limited.

        Every schedule must keep it, or the bound will be false.
        """
        program = self._tasks.program
        coefficients, constant = named.weighted_sum(program, named.in_shape(program, weights))
        self._masters.add_cut(coefficients, at_most - constant)

    def cut_shortfalls(self, plan: Plan, allowed: float) -> None:
        """Add cuts that make masters pay for a plan's shortfalls, but for `allowed` money.

        Like `split_steps`, it runs the plan on a sample, unless it has been evaluated. Both do
        nothing under risk, with doubtful numbers, or if the plan cannot run everywhere.
        """
        self._masters.sharpener.cut_shortfalls(plan, allowed)

    def split_steps(self, plan: Plan, allowed: float) -> None:
        """Give masters finer groups in those steps in which means understate a plan's fuel."""
        self._masters.sharpener.split_steps(plan, allowed)

    def cut_outlines(self, plan: Plan, allowed: float) -> None:
        """Add cuts where the outlines of subproblems understate a plan that has been evaluated."""
        self._ledger.evaluations.cut_outlines(plan, allowed)


def _averages_zero(costs: Array, probabilities: Array) -> bool:
    mean = np.tensordot(probabilities, costs, 1)
    return bool((np.abs(mean) <= 1e-9 * np.abs(costs).max(initial=1)).all())
