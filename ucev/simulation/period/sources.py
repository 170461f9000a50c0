"""All of a case's sources of randomness together, each handled by its own `Timeline`."""

from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.contract.problem import Problem
from ucev.contract.timeline import Data, Timeline
from ucev.errors import InputError, blaming
from ucev.preparation.prepared import prepared
from ucev.scenarios.scenarios import Scenarios
from ucev.scenarios.streams import Streams

T = TypeVar("T")
ByFamily: TypeAlias = dict[str, Data]
"""Each family's data, by its name."""


def timelines_of(problem: Problem) -> dict[str, Timeline]:
    """By the name of each family that has an uncertainty."""
    found = {}
    for family in problem.families:
        if family.uncertainty is not None:
            own = family.uncertainty.timeline  # an older plugin may mean something else by it
            found[family.name] = own if isinstance(own, Timeline) else Timeline()
    return found


class Sources:
    """The methods are those of `Timeline`, for all families at once."""

    def __init__(self, base: Problem) -> None:
        self._base, self._timelines = base, timelines_of(base)
        maker = prepared(base).scenario_maker
        self._examples = {name: maker.example(name) for name in self._timelines}
        self._refuse_data_without_steps()
        self.reach_h = max(self._each(lambda _, one: one.reach_h(base)).values(), default=0.0)

    @property
    def origins(self) -> dict[str, str]:
        """For each family whose data can differ from the plan: where what happens comes from."""
        maker, found = prepared(self._base).scenario_maker, {}
        for name, origin in self._each(lambda _, one: one.origin(self._base)).items():
            if origin is None and maker.is_drawn(name):
                origin = "drawn at random"
            elif origin is None and self._examples[name] and maker.count > 1:
                origin = "picked from the listed scenarios"
            if origin is not None:
                found[name] = origin
        return found

    def split(self, data: Data) -> ByFamily:
        """The data of the case's own scenarios, by family."""
        return {
            name: {key: data[key] for key in example if key in data}
            for name, example in self._examples.items()
        }

    def part(self, problem: Problem, data: ByFamily, steps: range) -> ByFamily:
        return self._each(lambda name, one: one.part(problem, data[name], steps))

    def joined(self, problem: Problem, parts: Sequence[tuple[ByFamily, range]]) -> ByFamily:
        return self._each(
            lambda name, one: one.joined(problem, [(data[name], at) for data, at in parts])
        )

    def continued(
        self,
        problem: Problem,
        past: ByFamily,
        step: int,
        drawn: "Drawn",
        numbers: Streams,
    ) -> "Drawn":
        def continued(name: str, timeline: Timeline) -> Data:
            return timeline.continued(problem, past[name], step, drawn.of(name), numbers.of(name))

        return Drawn(drawn.probabilities, self._each(continued))

    def actual(self, problem: Problem, drawn: ByFamily) -> ByFamily:
        return self._each(lambda name, one: one.actual(problem, drawn[name]))

    def forecast(self, problem: Problem, past: ByFamily, step: int, samples: "Drawn") -> "Drawn":
        data = self._each(
            lambda name, one: one.forecast(problem, past[name], step, samples.of(name))
        )
        return Drawn(np.ones(1), data)

    def _each(self, call: Callable[[str, Timeline], T]) -> dict[str, T]:
        found = {}
        for name, timeline in self._timelines.items():
            with blaming(f"the timeline of family {name!r}"):
                found[name] = call(name, timeline)
        return found

    def _refuse_data_without_steps(self) -> None:
        for name, example in self._examples.items():
            if type(self._timelines[name]).part is not Timeline.part:
                continue
            for key, values in example.items():
                if np.shape(values)[1:][-1:] != (len(self._base.steps),):
                    raise InputError(
                        f"{name} cannot be simulated: its random data {key!r} are not by step, so "
                        "it is unclear when they become known. Give its Uncertainty a timeline, "
                        f"or run --without {name}."
                    )


@attrs.frozen(eq=False)
class Drawn:
    """Scenarios whose data are kept apart by family."""

    probabilities: Array
    data: ByFamily

    def of(self, family: str) -> Scenarios:
        """With one family's data."""
        return Scenarios(self._names, self.probabilities, self.data[family])

    def together(self) -> Scenarios:
        """With all their data."""
        data = {key: values for own in self.data.values() for key, values in own.items()}
        return Scenarios(self._names, self.probabilities, data)

    def first(self, count: int) -> "Drawn":
        """The first scenarios alone."""
        data: ByFamily = {
            name: {key: values[:count] for key, values in own.items()}
            for name, own in self.data.items()
        }
        return Drawn(self.probabilities[:count] / self.probabilities[:count].sum(), data)

    @property
    def _names(self) -> tuple[str, ...]:
        return tuple(f"s{number}" for number in range(1, len(self.probabilities) + 1))
