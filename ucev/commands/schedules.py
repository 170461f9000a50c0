"""`ucev schedules`."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ucev.common.output_folder import write_file
from ucev.errors import InputError
from ucev.report.csv_tables import parts_to_csv
from ucev.result.record import source_of
from ucev.result.reopening import table_from_schedule
from ucev.result.result import load_result
from ucev.result.stored import Stored

if TYPE_CHECKING:
    import pandas as pd

_TABLE = "vehicle_schedules"


def write_schedules(
    folder: Path,
    file: Path | None,
    fleet: str | None,
    scenario: str | None,
    all_scenarios: bool,
    add: Iterable[object],
) -> dict[str, Any]:
    """Write a stored result's table of that name part by part, and say what was written."""
    if all_scenarios and scenario is not None:
        raise InputError("--scenario and --all-scenarios are both given. Keep one.")
    result = load_result(folder)
    stored = source_of(result)
    if not isinstance(stored, Stored) or result.objective is None:
        raise InputError(f"{folder} holds no schedule: its status is {result.status}. Solve again.")
    file = file or stored.folder / f"{_TABLE}.csv"
    if file.suffix.lower() != ".csv":
        raise InputError(f"{file}: the schedules are written as CSV. End the name in .csv.")
    if file.resolve().parent == stored.folder.resolve() and file.name in stored.files:
        raise InputError(
            f"{file}: this is one of the result's own files. Choose another with --out."
        )
    if scenario is None and not all_scenarios:
        scenario = stored.scenarios.names[int(stored.scenarios.probabilities.argmax())]
    parts = table_from_schedule(result, _TABLE, add, fleet=fleet, scenario=scenario, in_parts=True)
    sizes = []

    def counted() -> Iterator["pd.DataFrame"]:
        for part in parts:
            sizes.append(len(part))
            yield part

    write_file(file, parts_to_csv(counted()))
    return {"file": str(file), "rows": sum(sizes), "fleet": fleet, "scenario": scenario}
