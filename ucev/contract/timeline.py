"""How a source's random data unfold in time, which a simulation must know."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ucev.common.arrays import Array
from ucev.scenarios.scenarios import Scenarios

if TYPE_CHECKING:
    from ucev.contract.problem import Problem

Data: TypeAlias = Mapping[str, Array]


class Timeline:
    """Cuts, joins and continues the data of an `Uncertainty`. Override the methods that apply.

    As it stands, it suits arrays whose last axis is the step. It takes the future to be independent
    of the past, and forecasts it by its mean. All data have the scenario as their first axis.
    """

    def reach_h(self, problem: "Problem") -> float:
        """The longest that an event may last. `problem` is the whole case, and may be refused."""
        return 0.0

    def origin(self, problem: "Problem") -> str | None:
        """If `actual` replaces what is drawn: by what, in a few words."""
        return None

    def part(self, problem: "Problem", data: Data, steps: range) -> Data:
        """What becomes known in some of the problem's steps, counted from the first of them."""
        return {key: values[..., steps.start : steps.stop] for key, values in data.items()}

    def joined(self, problem: "Problem", parts: Sequence[tuple[Data, range]]) -> Data:
        """Parts as one, each in its steps of the problem. These follow each other from step 0.

        A part with one scenario holds in all. One that is an hour too long or short is made to fit.
        """
        whole = {}
        for key in parts[0][0] if parts else ():
            count = max(len(data[key]) for data, _ in parts)
            fitted = [
                np.take(data[key], range(len(steps)), axis=-1, mode="clip") for data, steps in parts
            ]
            spread = [np.broadcast_to(one, (count, *one.shape[1:])) for one in fitted]
            whole[key] = np.concatenate(spread, axis=-1)
        return whole

    def continued(
        self,
        problem: "Problem",
        past: Data,
        step: int,
        drawn: Scenarios,
        generator: np.random.Generator,
    ) -> Data:
        """Scenarios that have the `past` before `step`, from those `drawn` without knowing it."""
        if not step:
            return drawn.data
        rest = range(step, len(problem.steps))
        future = self.part(problem, drawn.data, rest)
        return self.joined(problem, [(past, range(step)), (future, rest)])

    def actual(self, problem: "Problem", drawn: Data) -> Data:
        """What really happens today, given one scenario that was drawn for it."""
        return drawn

    def forecast(self, problem: "Problem", past: Data, step: int, samples: Scenarios) -> Data:
        """One scenario: the `past` before `step`, and then what the `samples` suggest."""
        mean = {
            key: np.average(values, axis=0, weights=samples.probabilities, keepdims=True)
            for key, values in samples.data.items()
        }
        expected = Scenarios(("forecast",), np.ones(1), mean)
        return self.continued(problem, past, step, expected, np.random.default_rng(0))
