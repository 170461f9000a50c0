"""One family's source of randomness, as the maker of scenarios uses it."""

from collections.abc import Mapping
from contextlib import AbstractContextManager

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.contract.family import Uncertainty
from ucev.contract.problem import Problem
from ucev.errors import PluginError, blaming
from ucev.scenarios.scenarios import Scenarios
from ucev.scenarios.streams import Dimension
from ucev.scenarios.validation import validated


@attrs.frozen(eq=False)
class Source:
    """A family's uncertainty, and what it makes of this case."""

    family_name: str
    title: str
    uncertainty: Uncertainty
    dimensions: int
    listed: Scenarios | None

    @classmethod
    def of(cls, problem: Problem, family_name: str, uncertainty: Uncertainty) -> "Source":
        """Ask it what it draws and lists."""
        title = f"the uncertainty of family {family_name!r}"
        with blaming(title):
            dimensions, listed = uncertainty.dimensions(problem), uncertainty.given(problem)
        listed = None if listed is None else validated(listed, title)
        return cls(family_name, title, uncertainty, dimensions, listed)

    @property
    def has_data(self) -> bool:
        """Whether it draws or lists anything."""
        return bool(self.dimensions) or self.listed is not None

    @property
    def has_footprint(self) -> bool:
        """Whether it has a `footprint_mw` of its own."""
        own = getattr(self.uncertainty.footprint_mw, "__func__", None)
        return own is not Uncertainty.footprint_mw

    def blamed(self) -> AbstractContextManager[None]:
        """Names it in whatever goes wrong."""
        return blaming(self.title)

    def example(self, problem: Problem) -> dict[str, Array]:
        """Its data, in what it lists and in one sample."""
        own = {} if self.listed is None else dict(self.listed.data)
        if self.dimensions:
            own |= self.uncertainty.sample(problem, np.full((1, self.dimensions), 0.5))
        return own

    def streams(self, problem: Problem) -> Mapping[str, int]:
        """By name, how many of its random numbers each stream has."""
        with self.blamed():
            streams = self.uncertainty.dimensions_by_stream(problem)
        # A subclass may have changed the dimensions of a class that names its streams.
        return streams if sum(streams.values()) == self.dimensions else {"": self.dimensions}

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

    def totals(self, problem: Problem, scenarios: Scenarios) -> Mapping[str, Array]:
        """As `Uncertainty.totals_mwh` gives them, each with a row for each scenario."""
        with self.blamed():
            totals = self.uncertainty.totals_mwh(problem, scenarios)
            return {
                what or f"the random data of {self.family_name}": mwh.reshape(len(scenarios), -1)
                for what, mwh in totals.items()
            }
