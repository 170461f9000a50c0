"""A simulation's folder: writing it, reading it, and checking it again."""

import functools
import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ucev.case.resolved import RESOLVED, resolved_files
from ucev.common.nested_data import from_json, plain
from ucev.common.notes import Notes, logger
from ucev.common.output_folder import DAYS_FOLDER, SIMULATION, Folder
from ucev.contract.problem import Problem
from ucev.contract.solution import Violation
from ucev.contract.window import Window
from ucev.errors import InputError, PluginError
from ucev.preparation.prepared import inputs_to_store, prepared, problem_for
from ucev.report.page import REPORT
from ucev.result.reopening import misfit, stored_request
from ucev.result.stored import FORMAT, Stored, damaged
from ucev.result.verification import field_differences, wrong_cells
from ucev.runs.options import Options
from ucev.simulation.checking.record import Record
from ucev.simulation.days.day_files import DayFiles
from ucev.simulation.period.period import Period
from ucev.simulation.period.stretch import Stretch
from ucev.simulation.result.report import report_files
from ucev.simulation.result.simulation import COMPLETE, Simulation
from ucev.simulation.result.spooled import SpooledTables
from ucev.simulation.result.totals import Totals, verified

MANIFEST = SIMULATION
_NOT_STORED = attrs.filters.exclude("today", "period")  # of a window


def holds_a_simulation(path: Path) -> bool:
    """Whether a folder was written by `ucev simulate`."""
    return os.path.lexists(path / MANIFEST) or bool(Folder(path, MANIFEST).record())


def holds_a_finished_one(path: Path) -> bool:
    """Whether a folder holds a simulation whose days are all done and verified."""
    record = Folder(path, MANIFEST).record()
    return record.get("status") == COMPLETE and record.get("verified") is True


def refuse_unusable(path: Path) -> None:
    """Fail before a long run, rather than after it, if it could not be saved."""
    Folder(path, MANIFEST).refuse_clashes([RESOLVED, REPORT, "by_day.csv", "by_step.csv"])


def warn_of_another(path: Path, days: Path) -> None:
    """At the start of a run: say if its folder holds a simulation with other days."""
    record = Folder(path, MANIFEST).record()
    if record and record.get("days_folder") != days.name:
        run = record["run"] if isinstance(record.get("run"), Mapping) else {}
        logger.warning(
            f"{path} holds another simulation ({run.get('case')}, mode {run.get('mode')}, days "
            f"done: {record.get('days')}). This one starts from day 1 or from its own saved days, "
            "and replaces that one when it has finished. To keep both, choose another folder."
        )


def case_files(problem: Problem) -> dict[str, bytes]:
    """The case of a whole period, and copies of the files that it names."""
    state = prepared(problem)
    classes = [cls for family in problem.families for cls in family.settings]
    plugins = {"add": state.plugin_names, "remove": sorted(state.selection.left_out)}
    return resolved_files(state.document, state.horizon, classes, plugins, inputs_to_store(problem))


def save(simulation: Simulation, record: Record, path: Path, *, report: bool) -> None:
    """Write the result.

    Only a finished run replaces a finished one, or deletes the days of another.
    """
    from ucev.report.csv_tables import column_kinds, parts_to_csv

    is_finished = simulation.status == COMPLETE and simulation.verified
    if not is_finished and holds_a_finished_one(path):
        logger.warning(
            f"{path} keeps its finished simulation, as this one did not finish. The days that are "
            f"done are in {record.folder}."
        )
        return
    folder = Folder(path, MANIFEST)
    earlier = folder.record().get("days_folder")
    period, first = record.period, record.stretches[0]
    problem = period.problem_to_check(
        period.calendar.whole(range(period.calendar.days), record.reach_h)
    )
    assert problem.window is not None
    is_tracked = bool(DayFiles(record.folder, first).read(first.first_day).tracked)
    window = attrs.evolve(problem.window, has_trackers=is_tracked)
    files: dict[str, Iterable[bytes] | bytes] = {**case_files(problem)}
    if report:
        files |= report_files(simulation, prepared(problem).registry)
    kinds = {}
    if isinstance(tables := simulation.tables, SpooledTables):
        files |= {f"{name}.csv": parts_to_csv(tables.parts(name)) for name in tables}
        kinds = {name: column_kinds(next(tables.parts(name))) for name in tables}
    manifest = {
        "format": FORMAT,
        **simulation.to_dict(),
        "days_folder": record.folder.name,
        "checked_plugins": prepared(problem).plugin_names,
        "window": plain(attrs.asdict(window, filter=_NOT_STORED)),
        "stretches": [attrs.asdict(one) for one in record.stretches],
        "tables": kinds,
        "files": list(files),
    }
    folder.write({**files, MANIFEST: json.dumps(manifest, allow_nan=False).encode()})
    if is_finished and earlier != record.folder.name and DAYS_FOLDER.fullmatch(str(earlier)):
        shutil.rmtree(path / str(earlier), ignore_errors=True)  # which leaves a link alone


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
        if not DAYS_FOLDER.fullmatch(manifest["days_folder"]):
            raise ValueError(f"days_folder is {manifest['days_folder']!r}")
        listed = manifest.get("stretches", [{"first_day": 0, "start": 0, "end": manifest["days"]}])
        run, stretches = manifest["run"], [Stretch(**one) for one in listed]
        record = Record(
            Period(problem, None),
            stretches,
            path / manifest["days_folder"],
            run["window_h"],
            manifest["window"]["reach_h"],
            are_weeks=run.get("weeks") is not None,
            is_of_release_0_2="stretches" not in manifest,
        )
        with Options().pool():
            totals = verified(record)
        if not isinstance(totals, Totals):
            return totals
        tables = {name: functools.partial(totals.tables.whole, name) for name in totals.tables}
        return [*_wrong_figures(manifest, totals.figures()), *wrong_cells(stored, tables)]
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
        kind = Folder(path, MANIFEST).other_kind()
        holds = f"no {MANIFEST}" if kind is None else f"{kind}, not a simulation"
        raise InputError(f"{path}: holds {holds}. Give a folder that simulate --out wrote.")
    try:
        manifest = dict(from_json(Folder(path, MANIFEST).read(MANIFEST)))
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
