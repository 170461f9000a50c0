"""What a search learns about subproblems: where outlines are loose, and what stays unproven."""

import math

from ucev.solver.dispatch import Dispatch
from ucev.solver.progress import GAP_TOLERANCE, relative_gap
from ucev.solver.search.outline_cuts import prices_to_cut_at
from ucev.solver.search.tasks import Tasks

_SHARE_OF_THE_GAP = 0.2  # by which outlines may understate a cost
_MOST_OF_THE_GAP = 0.6


class Outlines:
    """For a search that is to prove `gap`. With no subproblems, it has nothing to do."""

    def __init__(self, tasks: Tasks, gap: float) -> None:
        self._tasks, self._gap = tasks, gap
        self._most_unproven = 0.0
        self._scenarios_cut: dict[Dispatch, list[int]] = {}

    def note(self, dispatch: Dispatch) -> None:
        """Take note of a plan's dispatch in all scenarios."""
        self._most_unproven = max(self._most_unproven, self._unproven(dispatch, True))

    def tighten(self, dispatch: Dispatch, bound: float) -> None:
        """Add cuts, if the outlines understate this dispatch by much. Each call adds others."""
        allowed, probabilities = self._allowed(bound), self._tasks.program.probabilities
        done = self._scenarios_cut.setdefault(dispatch, [])
        open_ones = {at: one for at, one in dispatch.deliveries.items() if at not in done}
        prices, scenarios = prices_to_cut_at(open_ones, probabilities, allowed)
        done += scenarios
        if prices:
            self._tasks.cut_outlines(prices, allowed / 4)

    def keep_the_gap_open(self, best: Dispatch, objective: float, bound: float) -> bool:
        """Whether the subproblems alone leave more than the gap unproven, and little else is."""
        unproven = self._unproven(best, False)
        is_too_much = relative_gap(objective, objective - unproven) > self._gap + GAP_TOLERANCE
        return is_too_much and unproven > _MOST_OF_THE_GAP * (objective - bound)

    def have_left_much_unproven(self, bound: float) -> bool:
        """Whether they have in any dispatch so far."""
        return self._most_unproven > self._allowed(bound)

    def _allowed(self, bound: float) -> float:
        size = max(abs(bound), 1) if math.isfinite(bound) else 1
        return _SHARE_OF_THE_GAP * max(self._gap, GAP_TOLERANCE) * size

    def _unproven(self, dispatch: Dispatch, with_own_integers: bool) -> float:
        probabilities = self._tasks.program.probabilities
        return math.fsum(
            probabilities[scenario] * delivery.unproven
            for scenario, delivery in dispatch.deliveries.items()
            if with_own_integers or not delivery.has_own_integers
        )
