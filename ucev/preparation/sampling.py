"""From a case to its scenarios: take the listed ones or draw samples, then reduce."""

import copy
import functools
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager

import attrs
import numpy as np

from ucev.case.keys.schema import key, settings
from ucev.common import limits
from ucev.common.arrays import Array
from ucev.common.clock import checkpoint
from ucev.contract.components import Reducer, Sampler
from ucev.contract.family import Uncertainty
from ucev.contract.problem import Problem
from ucev.errors import InputError, PluginError, blaming
from ucev.preparation.reduction import reduce
from ucev.scenarios.dimension import Dimension
from ucev.scenarios.scenarios import Scenarios
from ucev.scenarios.validation import refuse_unread_keys, validated

NO_REDUCER = "none"
_INDEPENDENT = Sampler("independent", lambda rows, width, numbers: numbers.random((rows, width)))
_NUMBERS_IN_A_BATCH, _SMALLEST_BATCH, _LARGEST_BATCH = 50_000, 50, 1000


@settings("scenarios")
class ScenarioSettings:
    """The core's keys of `[scenarios]`."""

    sampler: str = "latin-hypercube"
    samples: int = key(default=1000, at_least=1)
    reducer: str | None = None
    """`backward` for samples; listed scenarios are reduced only if this is set."""
    keep: int = key(default=20, at_least=1)
    seed: int = key(default=0, at_least=0)


@attrs.frozen(eq=False)
class _Source:
    """A family's uncertainty, and what it makes of this case."""

    family_name: str
    title: str
    uncertainty: Uncertainty
    dimensions: int
    listed: Scenarios | None

    @classmethod
    def of(cls, problem: Problem, family_name: str, uncertainty: Uncertainty) -> "_Source":
        title = f"the uncertainty of family {family_name!r}"
        with blaming(title):
            dimensions, listed = uncertainty.dimensions(problem), uncertainty.given(problem)
        listed = None if listed is None else validated(listed, title)
        return cls(family_name, title, uncertainty, dimensions, listed)

    def blamed(self) -> AbstractContextManager[None]:
        return blaming(self.title)

    def example(self, problem: Problem) -> dict[str, Array]:
        """Its data, in what it lists and in one sample."""
        own = {} if self.listed is None else dict(self.listed.data)
        if self.dimensions:
            own |= self.uncertainty.sample(problem, np.full((1, self.dimensions), 0.5))
        return own

    def labels(self, problem: Problem) -> list[Dimension]:
        """A label for each of its random numbers, with the source and the number filled in."""
        with self.blamed():
            labels = list(self.uncertainty.dimension_labels(problem))
            are_labels = all(isinstance(label, Dimension) for label in labels)
            if len(labels) != self.dimensions or not are_labels:
                raise PluginError(
                    "dimension_labels must return one ucev.Dimension for each of its "
                    f"{self.dimensions} dimensions."
                )
        return [
            attrs.evolve(label, source=self.family_name, number=number)
            for number, label in enumerate(labels)
        ]


class ScenarioMaker:
    """Makes the scenarios of a problem. Creating it validates the settings and draws nothing."""

    def __init__(self, problem: Problem) -> None:
        self._problem, place = problem, problem.table("scenarios").place
        self.settings = problem.settings(ScenarioSettings)
        self._sampler = problem.component(Sampler, self.settings.sampler, place)
        self._sources = [
            _Source.of(problem, family.name, family.uncertainty)
            for family in sorted(problem.families, key=lambda family: family.name)
            if family.uncertainty is not None
        ]
        self._dimensions = sum(source.dimensions for source in self._sources)
        self.listed = _joined([s.listed for s in self._sources if s.listed is not None], place)
        """The scenarios that the case lists, if it does."""
        if self.listed is not None and self.is_random:
            problem.warn(
                f"The case lists {len(self.listed)} scenarios, so what it leaves to chance is "
                "drawn once for each of them, whatever samples says."
            )
        name = self.settings.reducer or ("backward" if self.listed is None else NO_REDUCER)
        self._reducer = problem.component(Reducer, name, place)
        self._reduces = name != NO_REDUCER and self.settings.keep < self.count
        self._refuse_too_many(place)

    @property
    def is_random(self) -> bool:
        """Whether anything is drawn."""
        return self._dimensions > 0

    @property
    def is_correlated(self) -> bool:
        """Whether the sampler is part of the law: it makes the draws depend on each other."""
        return self.is_random and self._sampler.correlates

    @functools.cached_property
    def labels(self) -> tuple[Dimension, ...]:
        """What each random number of a sample decides."""
        random = [source for source in self._sources if source.dimensions]
        return tuple(label for source in random for label in source.labels(self._problem))

    @property
    def count(self) -> int:
        """The number of scenarios before reduction."""
        if self.listed is not None:
            return len(self.listed)
        return self.settings.samples if self.is_random else 1

    @property
    def kept_count(self) -> int:
        """The number of scenarios after reduction."""
        return self.settings.keep if self._reduces else self.count

    @property
    def reducer_name(self) -> str:
        """That of the reducer which really runs."""
        return self._reducer.name if self._reduces else NO_REDUCER

    @property
    def batch_size(self) -> int:
        """How many scenarios to hold at once when streaming."""
        fitting = _NUMBERS_IN_A_BATCH // max(self._dimensions, 1)
        return min(max(fitting, _SMALLEST_BATCH), _LARGEST_BATCH)

    def everything(self) -> Scenarios:
        """All the scenarios, before reduction."""
        drawn = self.draw(self.count, np.random.default_rng(self.settings.seed), is_fresh=False)
        if self.listed is None:
            return drawn
        return _made(self.listed, {**self.listed.data, **drawn.data})

    def fresh(self, count: int, seed: int) -> Iterator[tuple[Scenarios, float]]:
        """Batches of new draws, each with its share. Listed ones are drawn by chance.

        The draws are independent, unless the sampler correlates: then it draws each batch.
        """
        # Streams of their own, so that no seed repeats the samples of the solve.
        numbers, picks = np.random.default_rng(seed).spawn(2)
        for first in range(0, count, self.batch_size):
            size = min(self.batch_size, count - first)
            batch = self.draw(size, numbers, is_fresh=True)
            if self.listed is not None:
                picked = picks.choice(len(self.listed), size, p=self.listed.probabilities)
                batch = _made(batch, {**self.listed.take(picked).data, **batch.data})
            yield batch, size / count

    def example(self, family_name: str) -> dict[str, Array]:
        """Data with the keys and the shapes that a family's uncertainty makes."""
        (source,) = (one for one in self._sources if one.family_name == family_name)
        with source.blamed():
            return source.example(self._problem)

    def is_drawn(self, family_name: str) -> bool:
        """Whether a family takes random numbers."""
        return any(one.dimensions for one in self._sources if one.family_name == family_name)

    def on_window(self, problem: Problem) -> "ScenarioMaker":
        """A copy that draws and reduces for a window of a simulation of this case."""
        other = copy.copy(self)
        vars(other).pop("labels", None)
        other._problem, other._sources = problem, []
        for source in self._sources:
            with source.blamed():
                dimensions = source.dimensions and source.uncertainty.dimensions(problem)
            other._sources.append(attrs.evolve(source, dimensions=dimensions))
        other._dimensions = sum(source.dimensions for source in other._sources)
        other._refuse_too_many(problem.table("scenarios").place)
        return other

    def footprints(self, scenarios: Scenarios) -> Array:
        """What the grid sees of each scenario, from all sources, as one row each."""
        parts = [np.zeros((len(scenarios), 0))]
        for source in self._sources:
            if source.dimensions or source.listed is not None:
                with source.blamed():
                    footprint = source.uncertainty.footprint_mw(self._problem, scenarios)
                    parts.append(footprint.reshape(len(scenarios), -1))
        return np.hstack(parts)

    def reduced(self, scenarios: Scenarios) -> Scenarios:
        """The scenarios that the case's reducer keeps."""
        if not self._reduces:
            return scenarios
        points, keep, seed = self.footprints(scenarios), self.settings.keep, self.settings.seed
        return scenarios.take(*reduce(self._reducer, points, scenarios.probabilities, keep, seed))

    def accepted(self, scenarios: Scenarios, has_other_readers: bool) -> Scenarios:
        """Scenarios from Python, validated. `has_other_readers` lets unknown keys pass."""
        scenarios = validated(scenarios, "with_scenarios")
        read: set[str] = set()
        for source in self._sources:
            with source.blamed():
                keys = source.uncertainty.check_scenario_data(self._problem, scenarios)
                read.update(self._like_own_data(source, scenarios) if keys is None else keys)
        if not has_other_readers:
            refuse_unread_keys(scenarios, read, "with_scenarios")
        return scenarios

    def _like_own_data(self, source: _Source, scenarios: Scenarios) -> set[str]:
        """Compare the scenarios with what a source makes itself, and return its keys."""
        own = source.example(self._problem)
        for name, example in own.items():
            if name not in scenarios.data:
                self._problem.warn(f"with_scenarios: these lack {name!r}, of {source.title}.")
            elif (shape := scenarios.data[name].shape) and len(shape) != np.ndim(example):
                raise InputError(
                    f"with_scenarios: the data {name!r} have the shape {shape}. "
                    f"Give {np.shape(example)[1:]} for each scenario, as {source.title} does."
                )
        return set(own)

    def draw(self, count: int, generator: np.random.Generator, *, is_fresh: bool) -> Scenarios:
        """Equally likely samples of whatever is not listed. Fresh ones are as in `fresh`."""
        sampler = _INDEPENDENT if is_fresh and not self.is_correlated else self._sampler
        uniform = self._uniform_numbers(count, sampler, generator)
        data: dict[str, Array] = {}
        first = 0
        for source in self._sources:
            if not source.dimensions:
                continue
            checkpoint()
            own_numbers = uniform[:, first : first + source.dimensions]
            first += source.dimensions
            with source.blamed():
                drawn = source.uncertainty.sample(self._problem, own_numbers)
                if any(len(values) != count for values in drawn.values()):
                    raise PluginError("sample must return arrays with one row a sample.")
                if taken := drawn.keys() & data.keys():
                    raise PluginError(f"another family has data named {min(taken)!r}. Rename it.")
            data |= drawn
        names = tuple(f"s{number}" for number in range(1, count + 1))
        return Scenarios(names, np.full(count, 1 / count), data, drawn_keys=frozenset(data))

    def _uniform_numbers(
        self, count: int, sampler: Sampler, generator: np.random.Generator
    ) -> Array:
        shape = (count, self._dimensions)
        if not self.is_random:
            return np.empty(shape)
        extras = {"labels": self.labels} if sampler.correlates else {}
        with blaming(f"sampler {sampler.name!r}"):
            uniform = np.asarray(sampler.draw(*shape, generator, **extras), dtype=float)
            if uniform.shape != shape or not 0 <= uniform.min() <= uniform.max() <= 1:
                raise PluginError(f"it must return {count} by {shape[1]} numbers from 0 to 1.")
        checkpoint()
        # At exactly 0 or 1 an unbounded law gives infinity.
        return np.asarray(np.clip(uniform, 1e-12, 1 - 1e-12))

    def _refuse_too_many(self, place: str) -> None:
        limits.refuse_above(limits.MAX_SAMPLES, self.count, f"{place}, samples", "Draw fewer.")
        limits.refuse_above(
            limits.MAX_RANDOM_NUMBERS,
            self.count * self._dimensions,
            f"{place}, samples times the random numbers in each",
            "Draw fewer samples, or use fewer cohorts.",
        )
        if self._reduces:
            what, remedy = f"{place}, samples to reduce", "Draw fewer: 10,000 are plenty."
            limits.refuse_above(limits.MAX_SAMPLES_TO_REDUCE, self.count, what, remedy)


def _made(named: Scenarios, data: Mapping[str, Array]) -> Scenarios:
    """The names and probabilities of `named`, with these data."""
    return Scenarios(named.names, named.probabilities, data, drawn_keys=frozenset(data))


def _joined(lists: list[Scenarios], place: str) -> Scenarios | None:
    """The data of several sources that list the same scenarios, in the order of the first."""
    if not lists:
        return None
    first, data = lists[0], dict(lists[0].data)
    for other in lists[1:]:
        if {*first.names} == {*other.names}:
            ordered = other.take(np.array([other.names.index(name) for name in first.names]))
            if np.allclose(first.probabilities, ordered.probabilities, atol=1e-6):
                data |= ordered.data
                continue
        raise InputError(
            f"{place}: two tables list scenarios, with different names or probabilities. "
            "List the same scenarios in both."
        )
    return _made(first, data)
