"""Running plans in every scenario, once each."""

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.stack import each_alone
from ucev.solver.dispatch import GAP_SHARE_OF_A_SCENARIO, Depth, Dispatch
from ucev.solver.progress import Plan
from ucev.solver.search.tasks import GRACE_S, Tasks


@attrs.frozen(eq=False)
class Schedule:
    """A whole plan, and its dispatch in every scenario."""

    plan: Plan
    dispatch: Dispatch


class Evaluations:
    """The plans that a search has run, and what they have shown."""

    def __init__(self, tasks: Tasks, gap: float) -> None:
        self._tasks, self._scenario_gap = tasks, GAP_SHARE_OF_A_SCENARIO * gap
        self._by_plan: dict[bytes, Dispatch] = {}
        self.switched: dict[int, Array] = {}
        """By scenario, the exclusive pairs that a dispatch needed a binary for."""
        self.last_s = 0.0
        """How long the last plan took."""

    def of(self, plan: Plan) -> Dispatch | None:
        """A plan's dispatch without its records; None if it has not been run."""
        return self._by_plan.get(_key(plan))

    def run(self, plan: Plan, *, has_a_schedule: bool, with_slopes: bool) -> Dispatch:
        """A plan's dispatch in every scenario, which is exact if the plan is whole."""
        depth, grace_s, clock = Depth.RELAXED, 0.0, self._tasks.clock
        if plan.is_whole:
            # Past the limit, a first schedule is worth waiting for. A better one, only briefly.
            depth = Depth.EXACT
            grace_s = GRACE_S if has_a_schedule else GRACE_S + 3 * self.last_s
        began_s, groups = clock.elapsed_s, each_alone(self._tasks.program)
        dispatch = self._tasks.dispatch(
            plan.values, groups, depth, self._scenario_gap, grace_s, with_slopes=with_slopes
        )
        self.last_s = clock.elapsed_s - began_s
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


def _key(plan: Plan) -> bytes:
    """The same for plans that differ only by a solver's noise. Adding 0 turns -0 into 0."""
    return (plan.values.round(9) + 0.0).tobytes() + bytes([plan.is_whole])
