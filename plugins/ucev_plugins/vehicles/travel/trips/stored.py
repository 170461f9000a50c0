"""Trips as a result stores them: read and cleaned, so that no later reader alters a draw."""

import json
from pathlib import Path
from typing import Any

import numpy as np

import ucev
from ucev_plugins.vehicles.travel.trips.trip_keys import AMOUNTS
from ucev_plugins.vehicles.travel.trips.trips import Trips

_OPENING = b'{"ucev_trips": 1,'
_ARRAYS = {
    **dict.fromkeys(("start_h", "length_h", "amount", "weight"), float),
    **dict.fromkeys(("day", "weekday"), int),
    "destination": object,
}


def stored_keys(trips: Trips, places: tuple[str, ...]) -> dict[str, Any]:
    """A fleet's `trips` that gives the same again, with the bytes of its file."""
    content = {"ucev_trips": 1, "measure": trips.measure, "summary": trips.summary}
    content |= {name: getattr(trips, name).tolist() for name in _ARRAYS}
    return {
        "file": json.dumps(content).encode(),
        "purposes": {name: name for name in places},
    }


def is_stored(path: Path) -> bool:
    """Whether a file is one of these."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_OPENING)) == _OPENING


def read_stored(path: Path) -> Trips:
    """Raises `InputError` if the file has been damaged."""
    content = ucev.read_json(path)
    try:
        arrays: dict[str, Any] = {
            name: np.array(content[name], one) for name, one in _ARRAYS.items()
        }
        if (
            len({values.shape for values in arrays.values()}) > 1
            or content["measure"] not in AMOUNTS
        ):
            raise ValueError("its columns do not fit each other")
        return Trips(path, measure=content["measure"], summary=dict(content["summary"]), **arrays)
    except (KeyError, TypeError, ValueError) as error:
        raise ucev.InputError(
            f"{path}: it is damaged ({error}). Restore it, or solve again."
        ) from None
