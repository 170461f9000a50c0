"""How outages unfold in a simulation: one that has begun goes on past midnight."""

from collections.abc import Callable, Mapping

import attrs
import numpy as np

import ucev
from ucev import Array


@attrs.frozen
class OutageTimeline(ucev.Timeline):
    """A unit that is never repaired is drawn anew each day."""

    correlations: Callable[[ucev.Problem], Mapping[str, float]]
    """By the data's key, for the units that fail at random: that of their states a step apart."""

    def continued(
        self,
        problem: ucev.Problem,
        past: Mapping[str, Array],
        step: int,
        drawn: ucev.Scenarios,
        generator: np.random.Generator,
    ) -> Mapping[str, Array]:
        """A unit keeps its state for a random time, and then follows what was drawn.

        That is the law of a Markov chain with two states, given its last one.
        """
        data = dict(super().continued(problem, past, step, drawn, generator))
        steps_on = np.arange(1, len(problem.steps) - step + 1)
        for key, correlation in self.correlations(problem).items() if step else ():
            if correlation == 1:
                continue
            is_unchanged = generator.random((len(drawn), 1)) < correlation**steps_on
            data[key][:, step:] = np.where(is_unchanged, past[key][:, -1:], data[key][:, step:])
        return data

    def forecast(
        self, problem: ucev.Problem, past: Mapping[str, Array], step: int, samples: ucev.Scenarios
    ) -> Mapping[str, Array]:
        """An outage that all listed scenarios have is planned. Any other lasts once it begins."""
        data, at_random = {}, self.correlations(problem)
        for key, out in samples.data.items():
            data[key] = planned = out.min(axis=0, keepdims=True) * (key not in at_random)
            if step:
                surprise = past[key][:, -1:] * (planned[:, [step - 1]] == 0)
                data[key] = np.hstack([past[key], np.maximum(planned[:, step:], surprise)])
        return data
