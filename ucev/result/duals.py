"""A table for the duals of each priced row, labelled by the row's axes."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ucev.common.arrays import Array, Axes, Axis
from ucev.contract.solution import Solution, checked

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS_SAVED = 50_000


class LabelledPrices(dict[str, Array]):
    """The duals of the priced rows by name, with each row's `axes` after the scenario's."""

    def __init__(self, prices: Mapping[str, Array], axes: Mapping[str, Axes]) -> None:
        super().__init__(prices)
        self.axes = axes


def price_axes(solution: Solution) -> dict[str, Axes]:
    """The axes of each priced row. Those that have no labels, or are not known, are None."""
    prices = checked(solution).prices
    known = prices.axes if isinstance(prices, LabelledPrices) else {}
    return {name: known.get(name, (None,) * (duals.ndim - 1)) for name, duals in prices.items()}


def dual_tables(solution: Solution) -> dict[str, "pd.DataFrame | Callable[[], pd.DataFrame]"]:
    """`dual_NAME` for each priced row. In place of a large table stands a function to make it."""
    tables = {}
    for name, axes in price_axes(solution).items():
        duals = solution.price(name)
        make = functools.partial(_table, duals, (solution.problem.scenarios.axis, *axes))
        tables[f"dual_{name}"] = make() if duals.size <= _MOST_ROWS_SAVED else make
    return tables


def _table(duals: Array, axes: Axes) -> "pd.DataFrame":
    """Unlike `Solution.frame`, this takes a row's axes as they come: cut, repeated or unnamed."""
    import pandas as pd

    positions = np.indices(duals.shape, dtype=np.int32).reshape(duals.ndim, duals.size)
    columns = {
        name: _labels(axis, at)
        for name, axis, at in zip(_column_names(axes), axes, positions, strict=True)
    }
    return pd.DataFrame(columns | {"dual": duals.ravel().round(9) + 0.0})


def _column_names(axes: Sequence[Axis | None]) -> list[str]:
    """A row over units by units gets `unit` and `unit_2`."""
    names: list[str] = []
    for position, axis in enumerate(axes):
        name = own = f"index{position - 1}" if axis is None else axis.name
        count = 1
        while name in (*names, "dual"):
            count += 1
            name = f"{own}_{count}"
        names.append(name)
    return names


def _labels(axis: Axis | None, positions: Array) -> Any:
    import pandas as pd

    if axis is None:
        return positions
    if axis.role == "steps":
        return np.array([int(label) for label in axis.labels], dtype=np.int32)[positions]
    codes, distinct = pd.Index(axis.labels).factorize()
    return pd.Categorical.from_codes(codes[positions], distinct)
