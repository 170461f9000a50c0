"""Running plans in every scenario, once each."""

import math

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.errors import PluginError
from ucev.program.program import Program
from ucev.program.stack import each_alone, first_stage_alone
from ucev.program.uncertain_data import mean_data
from ucev.solver.cuts.outline_cuts import prices_to_cut_at
from ucev.solver.dispatch.dispatch import GAP_SHARE_OF_A_SCENARIO, Depth, Dispatch
from ucev.solver.search.progress import GAP_TOLERANCE, Plan, relative_gap
from ucev.solver.search.tasks import GRACE_S, Tasks

_MOST_SLOPES = 1_000_000  # up to this many, an evaluation can serve as its plan's sample
_TOLERANCE = 1e-5  # as a share of a row's terms
# Subproblems may leave the first share of the gap unproven. With the second, a search is stuck.
_SHARE_OF_SUBPROBLEMS, _MOST_OF_THE_GAP = 0.2, 0.6


@attrs.frozen(eq=False)
class Schedule:
    """A whole plan, and its dispatch in every scenario."""

    plan: Plan
    dispatch: Dispatch


class Evaluations:
    """The plans that a search has run, and what they have shown."""

    def __init__(self, tasks: Tasks, gap: float) -> None:
        self._tasks, self._gap, self._scenario_gap = tasks, gap, GAP_SHARE_OF_A_SCENARIO * gap
        self._by_plan: dict[bytes, Dispatch] = {}
        self._scenarios_cut: dict[Dispatch, list[int]] = {}
        self.switched: dict[int, Array] = {}
        """By scenario, the exclusive pairs that a dispatch needed a binary for."""
        self.last_s = 0.0
        """How long the last plan took."""

    def of(self, plan: Plan) -> Dispatch | None:
        """A plan's dispatch without its records; None if it has not been run."""
        return self._by_plan.get(_key(plan))

    def run(self, plan: Plan, *, has_a_schedule: bool) -> Dispatch:
        """A plan's dispatch in every scenario, which is exact if the plan is whole."""
        tasks, program, depth, grace_s = self._tasks, self._tasks.program, Depth.RELAXED, 0.0
        if np.shape(plan.values) != (program.first_columns,):
            raise PluginError(
                f"a plan has values of shape {np.shape(plan.values)}, for {program.first_columns} "
                "first-stage variables. Make it with search.plan."
            )
        if plan.is_whole and _breaks_the_first_stage(program, plan.values):
            return Dispatch.impossible(program, len(program.probabilities))
        if plan.is_whole:
            # Past the limit, a first schedule is worth waiting for. A better one, only briefly.
            depth = Depth.EXACT
            grace_s = GRACE_S if has_a_schedule else GRACE_S + 3 * self.last_s
        began_s, groups = tasks.clock.elapsed_s, each_alone(program)
        slopes = tasks.can_sharpen and len(groups) * len(mean_data(program)) <= _MOST_SLOPES
        dispatch = tasks.dispatch(
            plan.values, groups, depth, self._scenario_gap, grace_s, with_slopes=slopes
        )
        self.last_s = tasks.clock.elapsed_s - began_s
        self._by_plan[_key(plan)] = attrs.evolve(dispatch, records=np.zeros((0, 0)))
        for scenario, pairs in dispatch.switched.items():
            self.switched[scenario] = np.union1d(self.switched.get(scenario, pairs), pairs)
        return dispatch

    def priced(self, schedule: Schedule) -> Dispatch:
        """A schedule's dispatch, with true prices.

        Where a dispatch held one side of an exclusive pair at 0, as it does for an idle store, its
        duals overlook that the pair could switch sides. Those scenarios are priced again.
        """
        scenarios = schedule.dispatch.unpriced
        if not scenarios:
            return schedule.dispatch
        groups, grace_s = list(np.array(scenarios)[:, None]), GRACE_S + 3 * self.last_s
        again = self._tasks.dispatch(
            schedule.plan.values, groups, Depth.PRICED, self._scenario_gap, grace_s
        )
        duals = schedule.dispatch.duals.copy()
        duals[scenarios] = again.duals
        return attrs.evolve(schedule.dispatch, duals=duals, unpriced=[])

    def cut_outlines(self, plan: Plan, allowed: float) -> None:
        """Add cuts, if the outlines of subproblems understate a plan. Each call adds others."""
        if (dispatch := self.of(plan)) is None:
            return
        done = self._scenarios_cut.setdefault(dispatch, [])
        open_ones = {at: one for at, one in dispatch.deliveries.items() if at not in done}
        prices, scenarios = prices_to_cut_at(open_ones, self._tasks.probabilities, allowed)
        done += scenarios
        if prices:
            may_relax = all(one.is_from_relaxations for one in dispatch.deliveries.values())
            self._tasks.cut_outlines(prices, allowed / 4, may_relax=may_relax)

    def keep_the_gap_open(self, best: Dispatch, objective: float, bound: float) -> bool:
        """Whether the subproblems alone leave more than the gap unproven, and little else is."""
        unproven = self._unproven(best, with_own_integers=False)
        is_too_much = relative_gap(objective, objective - unproven) > self._gap + GAP_TOLERANCE
        return is_too_much and unproven > _MOST_OF_THE_GAP * (objective - bound)

    def have_left_much_unproven(self, bound: float) -> bool:
        """Whether subproblems have, in any dispatch so far."""
        size = max(abs(bound), 1) if math.isfinite(bound) else 1
        allowed = _SHARE_OF_SUBPROBLEMS * max(self._gap, GAP_TOLERANCE) * size
        dispatches = self._by_plan.values()
        return any(self._unproven(one, with_own_integers=True) > allowed for one in dispatches)

    def _unproven(self, dispatch: Dispatch, *, with_own_integers: bool) -> float:
        return math.fsum(
            self._tasks.probabilities[scenario] * delivery.unproven
            for scenario, delivery in dispatch.deliveries.items()
            if with_own_integers or not delivery.has_own_integers
        )


def _breaks_the_first_stage(program: Program, values: Array) -> bool:
    """A dispatch takes the first stage's own rows, bounds and integers for granted."""
    linear = first_stage_alone(program)
    activity, slack = linear.matrix @ values, _TOLERANCE * (1 + abs(linear.matrix) @ abs(values))
    holds = (activity <= linear.row_upper + slack) & (activity >= linear.row_lower - slack)
    allowed = np.clip(np.where(linear.integer, values.round(), values), linear.lower, linear.upper)
    return not (
        (holds | program.is_implied[: program.first_rows]).all()
        and np.allclose(values, allowed, rtol=_TOLERANCE, atol=_TOLERANCE)
    )


def _key(plan: Plan) -> bytes:
    """The same for plans that differ only by a solver's noise. Adding 0 turns -0 into 0."""
    return (plan.values.round(9) + 0.0).tobytes() + bytes([plan.is_whole])
