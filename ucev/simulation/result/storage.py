"""A simulation's folder: writing it, reading it, and checking it again."""

import json
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ucev.case.resolved import RESOLVED, resolved_files
from ucev.common.notes import Notes
from ucev.common.output_folder import Folder
from ucev.common.plain_data import plain
from ucev.contract.problem import Problem
from ucev.contract.solution import Violation
from ucev.contract.window import Window
from ucev.errors import InputError, PluginError
from ucev.preparation.prepared import prepared, problem_for
from ucev.report.page import REPORT
from ucev.result.reopening import misfit, stored_request
from ucev.result.stored import FORMAT, Stored, damaged
from ucev.result.verification import field_differences, wrong_cells
from ucev.simulation.days.day_files import DayFiles
from ucev.simulation.days.stitching import stitched
from ucev.simulation.result.report import report_files
from ucev.simulation.result.simulation import Simulation
from ucev.simulation.result.totals import tables_by_time, totals_of

MANIFEST = "simulation.json"
_DAYS_FOLDER = re.compile(r"days-[0-9a-f]{16}")


def holds_a_simulation(path: Path) -> bool:
    """Whether a folder was written by `ucev simulate`."""
    return bool(Folder(path, MANIFEST).owned()) or (path / MANIFEST).is_file()


def holds_only_days(path: Path) -> bool:
    """Whether a folder has nothing but the days of a simulation that was killed."""
    names = [entry.name for entry in path.glob("*")]
    return bool(names) and all(map(_DAYS_FOLDER.fullmatch, names))


def refuse_unusable(path: Path) -> None:
    """Fail before a long run, rather than after it, if it could not be saved."""
    Folder(path, MANIFEST).refuse_clashes([RESOLVED, REPORT, "by_day.csv", "by_step.csv"])


def case_files(problem: Problem) -> dict[str, bytes]:
    """The case of a whole period, and copies of the files that it names."""
    state = prepared(problem)
    classes = [cls for family in problem.families for cls in family.settings]
    plugins = {"add": state.plugin_names, "remove": sorted(state.selection.left_out)}
    return resolved_files(state.document, state.horizon, classes, plugins)


def save(simulation: Simulation, problem: Problem, days: DayFiles, path: Path) -> None:
    """Replace an earlier result here, and its days. `problem` is that of the days that are done."""
    from ucev.result.csv_tables import column_kinds, to_csv

    assert problem.window is not None
    folder = Folder(path, MANIFEST)
    earlier = _manifest(path).get("days_folder") if folder.owned() else None
    files = case_files(problem) | report_files(simulation)
    files |= {f"{name}.csv": to_csv(table) for name, table in simulation.tables.items()}
    manifest = {
        "format": FORMAT,
        **simulation.to_dict(),
        "days_folder": days.folder.name,
        "checked_plugins": prepared(problem).plugin_names,
        "window": plain(attrs.asdict(problem.window, filter=attrs.filters.exclude("today"))),
        "tables": {name: column_kinds(table) for name, table in simulation.tables.items()},
        "files": list(files),
    }
    folder.write({**files, MANIFEST: json.dumps(manifest, allow_nan=False).encode()})
    if earlier != days.folder.name and _DAYS_FOLDER.fullmatch(str(earlier)):
        shutil.rmtree(path / str(earlier), ignore_errors=True)


def load(path: Path) -> Simulation:
    """What `ucev.load_simulation` does."""
    manifest = _manifest(path)
    try:
        known = {field.name: manifest[field.name] for field in attrs.fields(Simulation)}
        known["violations"] = tuple(Violation(**one) for one in known["violations"])
        known["warnings"], known["tables"] = tuple(known["warnings"]), _stored(path).tables()
        return Simulation(**known)
    except (KeyError, TypeError) as error:
        raise damaged(path / MANIFEST, error) from None


def violations_in(path: Path, add: Iterable[object]) -> list[Violation]:
    """Join the stored days again, run every check, and compare the stored figures and tables."""
    manifest, stored = _manifest(path), _stored(path)
    try:
        request = stored_request(stored, manifest["checked_plugins"], add)
        problem = problem_for(request, Notes(quiet=True), _window(manifest["window"])).written_out()
        days = DayFiles(path / Path(manifest["days_folder"]).name)
        whole = stitched(problem, lambda: days.each(manifest["days"]))
        if whole.violations:
            return whole.violations
        figures = _wrong_figures(manifest, totals_of(whole))
        return [*figures, *wrong_cells(stored, tables_by_time(whole))]
    except (PluginError, ValueError, KeyError, TypeError) as error:
        raise misfit(path, error) from error


def _wrong_figures(manifest: Mapping[str, Any], totals: dict[str, Any]) -> Iterator[Violation]:
    fields = totals.pop("fields")
    compared = [(name, manifest[name], value) for name, value in totals.items()]
    compared += [
        (name, one, fields[name]) for name, one in manifest["fields"].items() if name in fields
    ]
    for name, claimed, actual in compared:
        for violation in field_differences(name, {}, claimed, plain(actual)):
            yield attrs.evolve(violation, family=MANIFEST)


def _window(stored: Mapping[str, Any]) -> Window:
    clock_h, day_starts = np.array(stored["clock_h"]), tuple(stored["day_starts"])
    return Window(
        **{**stored, "today": range(len(clock_h)), "clock_h": clock_h, "day_starts": day_starts}
    )


def _manifest(path: Path) -> dict[str, Any]:
    if not holds_a_simulation(path):
        raise InputError(f"{path}: holds no {MANIFEST}. Give a folder that simulate --out wrote.")
    try:
        manifest = dict(json.loads(Folder(path, MANIFEST).read(MANIFEST)))
    except (OSError, ValueError, TypeError) as error:
        raise damaged(path / MANIFEST, error) from None
    if manifest.get("format") != FORMAT:
        raise InputError(
            f"{path / MANIFEST}: its format is {manifest.get('format')!r}, but this ucev reads "
            f"format {FORMAT}. Upgrade ucev."
        )
    return manifest


def _stored(path: Path) -> Stored:
    folder = Folder(path, MANIFEST)
    try:
        files = {
            name: folder.read(name) for name in folder.owned() if name.endswith((".csv", ".toml"))
        }
        return Stored(path, files, _manifest(path)["tables"])
    except (OSError, KeyError) as error:
        raise damaged(path, error) from None
