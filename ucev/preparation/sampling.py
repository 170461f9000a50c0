"""From a case to its scenarios: take the listed ones or draw samples, then reduce."""

import copy
import functools
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from ucev.common import limits
from ucev.common.arrays import Array
from ucev.common.clock import checkpoint
from ucev.contract.components import Reducer, Sampler
from ucev.contract.problem import Problem
from ucev.errors import InputError, PluginError, blaming
from ucev.preparation.random_source import Source
from ucev.preparation.reduction import misfit, reduce
from ucev.preparation.sample_size import NO_REDUCER, Counts, ScenarioSettings, counts_for
from ucev.scenarios import streams
from ucev.scenarios.scenarios import Scenarios
from ucev.scenarios.streams import Dimension, Streams
from ucev.scenarios.validation import refuse_unread_keys, validated

_NUMBERS_IN_A_BATCH, _SMALLEST_BATCH, _LARGEST_BATCH = 50_000, 50, 1000


def _independent(samples: int, dimensions: int, generator: np.random.Generator) -> Array:
    return generator.random((samples, dimensions))


_INDEPENDENT = Sampler("independent", _independent, draw_stream=_independent)


class ScenarioMaker:
    """Makes the scenarios of a problem. Creating it validates the settings and draws nothing.

    A variant in a study has the maker of the study's case as its `leader`. It draws as many samples
    as that one, and keeps the same of them.
    """

    def __init__(self, problem: Problem, leader: "ScenarioMaker | None" = None) -> None:
        self._problem, place = problem, problem.table("scenarios").place
        self.settings = problem.settings(ScenarioSettings)
        self._sampler = problem.component(Sampler, self.settings.sampler, place)
        self._sources = [
            Source.of(problem, family.name, family.uncertainty)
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
        self._leader = leader if leader is not None and self._can_follow(leader) else None
        given = len(self.listed) if self.listed is not None else None if self.is_random else 1
        self._counts: Counts = self._leader._counts if self._leader else counts_for(problem, given)
        self._reducer = problem.component(Reducer, self._counts.reducer, place)
        self._choice: tuple[Array, Array] | None = None
        self._refuse_too_many(place)

    @property
    def is_random(self) -> bool:
        """Whether anything is drawn."""
        return self._dimensions > 0

    @property
    def numbers_in_a_scenario(self) -> int:
        """About how many it takes to draw one, and to hold its data and its footprint."""
        examples = [self.example(source.family_name) for source in self._sources]
        data = sum(values[0].size for example in examples for values in example.values())
        return self._dimensions + data + len(self._sources) * len(self._problem.steps)

    @property
    def has_footprints(self) -> bool:
        """Whether every source says what the grid sees of it. Only reducers demand that."""
        return all(source.has_footprint for source in self._sources if source.has_data)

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
        return self._counts.samples

    @property
    def kept_count(self) -> int:
        """The number of scenarios after reduction."""
        return self._counts.kept

    @property
    def _reduces(self) -> bool:
        return self.kept_count < self.count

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
        drawn = self.draw(self.count, Streams(self.settings.seed), is_fresh=False)
        if self.listed is None:
            return drawn
        return _made(self.listed, {**self.listed.data, **drawn.data})

    def fresh(self, count: int, seed: int, batch_size: int) -> Iterator[Scenarios]:
        """Batches of new draws. Listed ones are drawn by chance.

        The draws are independent, unless the sampler correlates: then it draws each batch.
        """
        # Streams of their own, so that no seed repeats the samples of the solve.
        numbers, picks = Streams(seed, streams.FRESH), Streams(seed, streams.FRESH_PICKS)
        for first in range(0, count, batch_size):
            # Whole batches are drawn, so that a larger count begins with the same scenarios.
            batch = self._fresh_batch(batch_size, numbers, picks)
            yield batch.take(np.arange(min(batch_size, count - first)))

    def to_search_for_extremes(self, count: int, seed: int) -> Scenarios:
        """Draws like the fresh ones, but independent of them."""
        numbers, picks = Streams(seed, streams.EXTREMES), Streams(seed, streams.EXTREME_PICKS)
        return self._fresh_batch(count, numbers, picks)

    def _fresh_batch(self, size: int, numbers: Streams, picks: Streams) -> Scenarios:
        batch = self.draw(size, numbers, is_fresh=True)
        if self.listed is None:
            return batch
        picked = picks.of().choice(len(self.listed), size, p=self.listed.probabilities)
        return _made(batch, {**self.listed.take(picked).data, **batch.data})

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
        other._problem, other._sources, other._leader = problem, [], None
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
            if source.has_data:
                with source.blamed():
                    footprint = source.uncertainty.footprint_mw(self._problem, scenarios)
                    parts.append(footprint.reshape(len(scenarios), -1))
        return np.hstack(parts)

    def reduced(self, scenarios: Scenarios) -> Scenarios:
        """The scenarios that the case's reducer keeps."""
        if not self._reduces:
            return scenarios
        self._choice = self._chosen(scenarios)
        return scenarios.take(*self._choice)

    def misfit_of_reduction(self, scenarios: Scenarios) -> str | None:
        """After `reduced`: a warning, if those that it kept are unlike these in any source."""
        if not self._reduces or self._choice is None:
            return None
        totals: dict[str, Array] = {}
        for source in self._sources:
            if source.has_data:
                totals |= source.totals(self._problem, scenarios)
        return misfit(totals, scenarios.probabilities, *self._choice)

    def _chosen(self, scenarios: Scenarios) -> tuple[Array, Array]:
        """The indices to keep, and their probabilities."""
        if (leader := self._leader) is not None:
            leader._choice = leader._choice or leader._chosen(leader.everything())
            return leader._choice
        points, seed = self.footprints(scenarios), self.settings.seed
        return reduce(self._reducer, points, scenarios.probabilities, self.kept_count, seed)

    def _can_follow(self, leader: "ScenarioMaker") -> bool:
        if self.settings != leader.settings:
            return False
        if self.listed is None or leader.listed is None:
            return self.listed is leader.listed and self.is_random and leader.is_random
        return self.listed.names == leader.listed.names and np.array_equal(
            self.listed.probabilities, leader.listed.probabilities
        )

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

    def _like_own_data(self, source: Source, scenarios: Scenarios) -> set[str]:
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

    def draw(self, count: int, numbers: Streams, *, is_fresh: bool) -> Scenarios:
        """Equally likely samples of whatever is not listed. Fresh ones are as in `fresh`."""
        sampler = _INDEPENDENT if is_fresh and not self.is_correlated else self._sampler
        uniform = self._uniform_numbers(count, sampler, numbers)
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

    def _uniform_numbers(self, count: int, sampler: Sampler, numbers: Streams) -> Array:
        widths: dict[tuple[str, ...], int] = {(): self._dimensions}
        draw = sampler.draw
        if sampler.draw_stream and self.settings.by_stream:
            draw = sampler.draw_stream
            widths = {
                (source.family_name, name): width
                for source in self._sources
                if source.dimensions
                for name, width in source.streams(self._problem).items()
            }
        uniform, first = np.empty((count, self._dimensions)), 0
        for names, width in widths.items():
            if not width:
                continue
            extras = {"labels": self.labels} if sampler.correlates else {}
            with blaming(f"sampler {sampler.name!r}"):
                own = np.asarray(draw(count, width, numbers.of(*names), **extras), float)
                if own.shape != (count, width) or not 0 <= own.min() <= own.max() <= 1:
                    raise PluginError(f"it must return {count} by {width} numbers from 0 to 1.")
            checkpoint()
            # At exactly 0 or 1 an unbounded law gives infinity.
            np.clip(own, 1e-12, 1 - 1e-12, out=uniform[:, first : first + width])
            first += width
        return uniform

    def _refuse_too_many(self, place: str) -> None:
        limits.refuse_above(limits.MAX_SAMPLES, self.count, f"{place}, samples", "Draw fewer.")
        limits.refuse_above(
            limits.MAX_RANDOM_NUMBERS,
            self.count * self._dimensions,
            f"{place}, samples times the random numbers in each",
            "Draw fewer samples, or use fewer cohorts.",
        )
        if self._reduces:
            what, remedy = f"{place}, samples to reduce", "Draw fewer, or leave samples out."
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
