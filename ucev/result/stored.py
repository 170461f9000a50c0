"""The files that stand beside result.json, in format 1."""

import functools
import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from ucev.common.arrays import Array, Axes, Axis
from ucev.common.nested_data import from_json
from ucev.common.output_folder import RESULT
from ucev.common.stored_files import arrays_in
from ucev.contract.solution import Solution, checked
from ucev.errors import InputError
from ucev.result.duals import LabelledPrices, price_axes
from ucev.scenarios.scenarios import Scenarios

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
MANIFEST, SCHEDULE = RESULT, "schedule.npz"
FRESH, FRESH_COSTS = "fresh", "fresh-costs.npy"
"""The field of result.json for the fresh scenarios, and the file with the cost of each."""


@attrs.frozen(eq=False, slots=False)
class Stored:
    """A result's files, held in memory so that the folder may change or go."""

    folder: Path
    files: Mapping[str, bytes]
    columns: Mapping[str, Mapping[str, str]]
    """For each table, whether each of its columns is `text` or `number`."""

    def tables(self) -> dict[str, "pd.DataFrame"]:
        """The tables, by name."""
        return {name: self.table(name) for name in self.columns}

    def table(self, name: str) -> "pd.DataFrame":
        """One of them."""
        from ucev.report.csv_tables import from_csv

        try:
            return from_csv(self.files[f"{name}.csv"], self.columns[name])
        except (KeyError, ValueError) as error:
            raise damaged(self.folder / f"{name}.csv", error) from None

    @property
    def values(self) -> dict[str, Array]:
        """What the families recorded, by name."""
        return self._named("values")

    @property
    def prices(self) -> LabelledPrices:
        """The prices of the priced rows, by name."""
        return LabelledPrices(self._named("prices"), self._price_axes())

    @property
    def scenarios(self) -> Scenarios:
        """The scenarios that were solved."""
        names, data = tuple(self._array("scenarios").tolist()), self._named("data")
        return Scenarios(names, self._array("probabilities"), data, drawn_keys=frozenset(data))

    def _price_axes(self) -> dict[str, Axes]:
        if "price_axes" not in self._arrays:  # release 0.1.0 did not store them
            return {}
        try:
            return {
                name: tuple(None if axis is None else Axis(**axis) for axis in axes)
                for name, axes in from_json(self._array("price_axes").item()).items()
            }
        except (ValueError, TypeError, AttributeError) as error:
            raise damaged(self.folder / SCHEDULE, error) from None

    def _named(self, group: str) -> dict[str, Array]:
        names = self._array(group).tolist()
        return {name: self._array(f"{group}_{number}") for number, name in enumerate(names)}

    def _array(self, name: str) -> Array:
        try:
            return np.atleast_1d(self._arrays[name])
        except KeyError as error:
            raise damaged(self.folder / SCHEDULE, error) from None

    @functools.cached_property
    def _arrays(self) -> dict[str, Array]:
        try:
            return arrays_in(self.files[SCHEDULE], self.folder / SCHEDULE)
        except (KeyError, ValueError, OSError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise damaged(self.folder / SCHEDULE, error) from None


def schedule_file(solution: Solution) -> bytes:
    """The content of schedule.npz, which `Stored` reads."""
    scenarios, numbers = solution.problem.scenarios, checked(solution)
    arrays: dict[str, Any] = {
        "scenarios": scenarios.names,
        "probabilities": scenarios.probabilities,
        "price_axes": json.dumps(price_axes(solution), default=attrs.asdict),
    }
    groups = {"values": numbers.values, "prices": numbers.prices, "data": scenarios.data}
    for group, named in groups.items():  # numbered, as users' names are no file names
        arrays[group] = np.array(list(named), dtype=str)
        arrays |= {f"{group}_{number}": array for number, array in enumerate(named.values())}
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def array_file(array: Array) -> bytes:
    """The content of a .npy file."""
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def damaged(path: Path, error: Exception) -> InputError:
    """The error to raise for a stored file that cannot be read."""
    return InputError(
        f"{path}: damaged or missing ({type(error).__name__}: {error}). Restore it, or solve again."
    )
