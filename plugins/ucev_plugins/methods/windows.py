"""A local search: solve the master for a window of steps, and hold the best schedule elsewhere."""

import itertools
import math

import ucev
from ucev_plugins.methods.learning import Learner

_WINDOWS_IN_THE_HORIZON, _LONGEST_WINDOW_STEPS = 3, 48
_GAP_SHARE, _NODES = 0.1, 20
_LEAST_GAIN = 0.025  # as a share of what a master may understate


def improve_by_windows(search: ucev.Search, learner: Learner) -> None:
    """Go round the horizon in windows that overlap by half, until a whole round gains nothing."""
    if not search.step_count:
        return
    length = min(math.ceil(search.step_count / _WINDOWS_IN_THE_HORIZON), _LONGEST_WINDOW_STEPS)
    starts = range(0, search.step_count - length // 2, max(length // 2, 1))
    failures = 0
    for first in itertools.cycle(starts):
        best, before, least_gain = search.best, search.objective, _LEAST_GAIN * learner.allowed
        if best is None or failures == len(starts):
            break
        plan = search.decide(
            learner.groups,
            _GAP_SHARE * max(learner.gap, learner.least_gap),
            agreeing=[best],
            free_steps=range(first, min(first + length, search.step_count)),
            cutoff=min(before, best.estimate) - least_gain,
            nodes=_NODES,
        )
        learner.screen(plan)
        failures = 0 if search.objective < before - least_gain / 2 else failures + 1
    learner.evaluate_the_most_promising()
