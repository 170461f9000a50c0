"""A file for each finished day, from which a run resumes and the whole period is checked."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.common.nested_data import from_json
from ucev.common.output_folder import write_file
from ucev.common.stored_files import arrays_in, not_a_link, read_stored
from ucev.errors import InputError
from ucev.simulation.days.day import Day
from ucev.simulation.period.stretch import Stretch
from ucev.simulation.windows.ledger import Entries, Ledger

_INDEX = "index"
_FIGURES = ("are_costs_exact", "planned_cost", "gap", "initial")
_BY_FAMILY = ("actual", "tracked", "tomorrow", "breaches")


@attrs.frozen
class DayFiles:
    """Those of one stretch. Each is a zip of numbered arrays with a JSON index."""

    folder: Path
    stretch: Stretch

    def path(self, number: int) -> Path:
        """The file of a day, which is counted from 0."""
        own = self.stretch
        prefix = f"stretch-{own.first_day + 1}-{own.start + 1}-" if own.start else ""
        return not_a_link(self.folder) / f"{prefix}day-{number + 1:04}.npz"

    def write(self, number: int, content: bytes) -> None:
        """Write a day whole, or not at all. An earlier run's next day does not follow from it."""
        try:
            not_a_link(self.folder).mkdir(parents=True, exist_ok=True)
            self.path(number + 1).unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be written ({error.strerror}).") from None
        write_file(self.path(number), [content])

    def read(self, number: int) -> Day:
        """Raises `InputError` if the file is missing or damaged."""
        path = self.path(number)
        try:
            arrays = arrays_in(read_stored(path), path)
            return _day_in(from_json(str(arrays[_INDEX])), arrays)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(
                f"{path}: is missing or damaged ({error}). Run the simulation again "
                "with the same folder, which goes on from that day."
            ) from None


def content_of(day: Day) -> bytes:
    """That of its file."""
    arrays: dict[str, Any] = {}

    def stored(values: Array) -> str:
        arrays[name := str(len(arrays))] = values
        return name

    index = {name: getattr(day, name) for name in _FIGURES}
    index["costs"] = {part: values.tolist() for part, values in day.costs.items()}
    for name in _BY_FAMILY:
        index[name] = {
            family: {key: stored(values) for key, values in data.items()}
            for family, data in getattr(day, name).items()
        }
    index["ledger"] = {
        name: (entries.layout, stored(entries.keys), stored(entries.values))
        for name, entries in day.ledger.entries.items()
    }
    content = io.BytesIO()
    arrays[_INDEX] = np.array(json.dumps(index))
    np.savez_compressed(content, **arrays)
    return content.getvalue()


def _day_in(index: dict[str, Any], arrays: dict[str, Array]) -> Day:
    ledger = {
        name: Entries(tuple(map(tuple, layout)), arrays[keys], arrays[values])
        for name, (layout, keys, values) in index["ledger"].items()
    }
    figures = {name: index[name] for name in _FIGURES}
    for name in index.keys() & _BY_FAMILY:
        figures[name] = {
            family: {key: arrays[at] for key, at in own.items()}
            for family, own in index[name].items()
        }
    costs = {part: np.array(values) for part, values in index["costs"].items()}
    return Day(ledger=Ledger(ledger), costs=costs, **figures)
