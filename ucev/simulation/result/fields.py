"""The families' fields over several spans: their tallies added up, and their series joined."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.contract.tally import Tally
from ucev.errors import PluginError, blaming
from ucev.result.gathering import fields_of
from ucev.simulation.checking.record import Span

Place = tuple[str, ...]
"""The names that lead to a value in the fields."""


@attrs.define
class JoinedFields:
    """With `is_one_span`, the families' own fields are those of the period."""

    is_one_span: bool
    left_out: set[str] = attrs.Factory(set)
    """The fields that cannot be joined."""
    _values: dict[Place, Any] = attrs.Factory(dict)
    _steps: float = 0.0
    _means: set[Place] = attrs.Factory(set)

    def add(self, span: Span) -> dict[str, Tally]:
        """Returns the tallies that have a column, by its name, in the steps that count."""
        own, steps = dict(_leaves(fields_of(span.whole.solution))), span.steps
        # One that does not add up to the field of its name is another family's.
        tallies = {
            place: attrs.evolve(tally, by_step=tally.by_step[steps])
            for place, tally in _tallies_of(span).items()
            if _is_free(place, own) or _agree(own.get(place), _figure(tally))
        }
        self._steps += span.stretch.weight * (steps.stop - steps.start)
        for place in {**own, **tallies}:
            value = own.get(place)
            if self.is_one_span:
                self._values[place] = value if place in own else _figure(tallies[place])
            elif place in tallies:
                self._add_tally(place, tallies[place], span.stretch.weight)
            elif isinstance(value, list) and len(value) == steps.stop:
                self._values.setdefault(place, []).extend(value[steps])
            elif value in (None, {}) or isinstance(value, str | bool):
                if self._values.setdefault(place, value) != value:
                    self.left_out.add(place[0])
            else:
                self.left_out.add(place[0])
        return {tally.column: tally for tally in tallies.values() if tally.column}

    def whole(self) -> dict[str, Any]:
        """Those of all the spans."""
        fields: dict[str, Any] = {}
        for place, value in self._values.items():
            if place[0] not in self.left_out:
                table = fields
                for name in place[:-1]:
                    table = table.setdefault(name, {})
                table[place[-1]] = value / self._steps if place in self._means else value
        return fields

    def _add_tally(self, place: Place, tally: Tally, weight: float) -> None:
        before = self._values.get(place)
        if tally.how == "max":
            self._values[place] = max(_figure(tally), -math.inf if before is None else before)
            return
        self._values[place] = (before or 0.0) + weight * float(tally.by_step.sum())
        if tally.how == "mean":
            self._means.add(place)


def _tallies_of(span: Span) -> dict[Place, Tally]:
    solution, found = span.whole.solution, {}
    cost_by_step: Array = sum(span.whole.costs.values(), np.zeros(span.steps.stop))
    for family in solution.problem.families:
        with blaming(f"family {family.name!r}, in tallies_by_step"):
            for place, tally in _leaves(family.tallies_by_step(solution, cost_by_step)):
                if tally == {}:
                    continue
                if not isinstance(tally, Tally) or np.shape(tally.by_step) != cost_by_step.shape:
                    raise PluginError(f"{place[-1]} is no Tally with one number for each step.")
                found[place] = attrs.evolve(tally, by_step=np.asarray(tally.by_step, dtype=float))
    return found


def _leaves(tree: Mapping[str, Any], above: Place = ()) -> Iterator[tuple[Place, Any]]:
    for name, value in tree.items():
        if isinstance(value, Mapping) and value:
            yield from _leaves(value, (*above, name))
        else:
            yield (*above, name), value


def _is_free(place: Place, fields: Mapping[Place, Any]) -> bool:
    return all(other[0] != place[0] for other in fields)


def _figure(tally: Tally) -> float:
    return float(getattr(np, tally.how)(tally.by_step))


def _agree(field: object, figure: float) -> bool:
    return isinstance(field, int | float) and math.isclose(
        field, figure, rel_tol=1e-5, abs_tol=1e-4
    )
