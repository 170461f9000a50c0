"""What the columns of an expression stand for."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ucev import limits
from ucev.arrays import Array


class Symbols:
    """A symbol is a variable, a parameter (one number for each scenario), or their product.

    Symbol 0 is unused, so that an empty expression has a column.
    """

    def __init__(self, scenario_count: int) -> None:
        self.scenario_count = scenario_count
        self.variable = np.array([-1])
        self.parameter = np.array([-1])
        self._blocks: list[Array] = []  # parameters by scenarios
        self._starts = [0]

    @property
    def count(self) -> int:
        return len(self.variable)

    def add_variables(self, columns: Array) -> Array:
        return self._add(columns, np.full(len(columns), -1))

    def add_parameters(self, values: Array, columns: Array | None = None) -> Array:
        """Symbols for `values`, scenarios by parameters, each times a variable if given."""
        first, count = self._starts[-1], values.shape[1]
        limits.refuse_above(
            limits.MAX_SCENARIO_VALUES,
            (first + count) * self.scenario_count,
            "uncertain values in the model",
            "Keep fewer scenarios, or use fewer cohorts.",
        )
        self._blocks.append(np.ascontiguousarray(values.T))
        self._starts.append(first + count)
        columns = np.full(count, -1) if columns is None else columns
        return self._add(columns, np.arange(first, first + count))

    def multiply(self, ids: Array, factors: Array) -> Array:
        """Symbols for each of `ids` times a column of `factors`."""
        parameters = self.parameter[ids]
        factors = factors.copy()
        factors[:, parameters >= 0] *= self.values(parameters[parameters >= 0])
        return self.add_parameters(factors, self.variable[ids])

    def values(self, parameters: Array) -> Array:
        """Scenarios by `parameters`."""
        count = len(parameters)
        shape = (count, self._starts[-1])
        return self._mix(sp.csr_array((np.ones(count), (np.arange(count), parameters)), shape))

    def evaluate(self, terms: Any) -> Array:
        """Scenarios by entries, for terms that hold no variable."""
        shape = (terms.shape[0], self._starts[-1])
        return self._mix(
            sp.csr_array((terms.data, self.parameter[terms.indices], terms.indptr), shape)
        )

    def _mix(self, weights: Any) -> Array:
        total = np.zeros((weights.shape[0], self.scenario_count))
        for index in np.unique(np.searchsorted(self._starts, weights.indices, side="right") - 1):
            total += weights[:, self._starts[index] : self._starts[index + 1]] @ self._blocks[index]
        return total.T

    def _add(self, columns: Array, parameters: Array) -> Array:
        first = self.count
        self.variable = np.concatenate([self.variable, columns])
        self.parameter = np.concatenate([self.parameter, parameters])
        return np.arange(first, self.count)
