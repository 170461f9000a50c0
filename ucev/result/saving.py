"""Writing a result into a folder, with its report."""

import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ucev.case.resolved import RESOLVED, resolved_files
from ucev.common.notes import logger
from ucev.common.output_folder import Folder
from ucev.contract.solution import Solution
from ucev.errors import InputError
from ucev.preparation.prepared import inputs_to_store, prepared
from ucev.report.page import REPORT, Section, page, recipe_of, title_of
from ucev.result.figures import figures_of
from ucev.result.record import SEARCH, ResultRecord, source_of
from ucev.result.stored import FRESH_COSTS, MANIFEST, SCHEDULE, Stored, array_file, schedule_file
from ucev.result.summary import search_of, summary_of

_OWN_SCENARIOS = b"# It was solved on scenarios from Python, which schedule.npz holds.\n"


def look_before_solving(path: Path) -> None:
    """Fail now, rather than after a long solve, if the result could not be saved here.

    Warn if it would replace another.
    """
    folder = Folder(path, MANIFEST)
    folder.refuse_clashes([RESOLVED, SCHEDULE, REPORT])
    if earlier := folder.record():
        logger.warning(
            f"{path} holds another result ({_run_in(earlier).get('case')}, mode "
            f"{earlier.get('mode')}). This one replaces it when it has finished. To keep both, "
            "choose another folder."
        )


def save(result: ResultRecord, path: Path, report: bool = True) -> None:
    """What `Result.save` does."""
    folder = Folder(path, MANIFEST)
    if why := _why_to_keep(folder.record(), result):
        raise InputError(f"{path}: {why}, so it was left as it is. Choose another folder.")
    stored = _as_stored(result)
    files = dict(stored.files)
    if result.fresh is not None:
        files[FRESH_COSTS] = array_file(result.fresh.costs)
    if report:
        files |= _report_files(result)
    manifest = result.to_dict() | {"files": list(files), "tables": stored.columns}
    folder.write({**files, MANIFEST: json.dumps(manifest, indent=1, allow_nan=False).encode()})


def save_or_rescue(result: ResultRecord, path: Path) -> str:
    """Save, and say so. A schedule that cannot go to `path` is kept elsewhere, not lost."""
    try:
        save(result, path)
    except InputError as error:
        if result.objective is None:
            return str(error)
        rescue = Path(tempfile.mkdtemp(prefix="ucev-result-"))
        save(result, rescue)
        raise InputError(f"{error} The result is in {rescue} instead.") from None
    return f"Saved in {path}. The report is {path / REPORT}."


def _why_to_keep(earlier: Mapping[str, Any], result: ResultRecord) -> str | None:
    """Why the result must not replace the one with this manifest; None if it may."""
    if not earlier:
        return None
    if result.objective is None and SCHEDULE in earlier["files"]:
        return "this holds a schedule, and the new result has none"
    was_finished = _is_finished(earlier.get("status"), _run_in(earlier))
    if was_finished and not _is_finished(result.status, result.run):
        return "this holds a finished result, and the new one was cut short"
    return None


def _is_finished(status: object, run: Mapping[str, Any]) -> bool:
    """A search that has a schedule when its time is up has done what was asked of it."""
    return status in ("optimal", "infeasible") or (
        status == "feasible" and not run.get("interrupted")
    )


def _run_in(manifest: Mapping[str, Any]) -> Mapping[str, Any]:
    run = manifest.get("run")
    return run if isinstance(run, Mapping) else {}


def _as_stored(result: ResultRecord) -> Stored:
    """A result's files, whether it was just solved or loaded."""
    solution = source_of(result)
    if not isinstance(solution, Solution):
        return solution or Stored(Path(), {}, {})
    from ucev.report.csv_tables import column_kinds, to_csv

    state = prepared(solution.problem)
    files = resolved_files(
        state.document,
        state.horizon,
        [cls for family in state.selection.families for cls in family.settings],
        {"add": list(result.plugins), "remove": sorted(state.selection.left_out)},
        inputs_to_store(solution.problem),
    )
    if state.has_own_scenarios:
        files[RESOLVED] = _OWN_SCENARIOS + files[RESOLVED]
    files[SCHEDULE] = schedule_file(solution)
    files |= {f"{name}.csv": to_csv(table) for name, table in result.tables.items()}
    return Stored(Path(), files, {name: column_kinds(t) for name, t in result.tables.items()})


def _report_files(result: ResultRecord) -> dict[str, bytes]:
    from ucev.report.drawing import drawn  # matplotlib is slow to import

    files: dict[str, bytes] = {}
    sections, drawings = [summary_of(result)], []
    for name, (caption, draw) in figures_of(result).items():
        drawing = drawn(name, caption, draw)
        if drawing is not None:
            drawings.append(drawing)
            files |= drawing.files
    if drawings:
        sections.append(Section("Figures", drawings=drawings))
    if result.run.get(SEARCH):
        sections.append(search_of(result))
    title = f"ucev: {title_of(result.run['case'])}, {result.mode}"
    recipe = recipe_of(result.run, result.mode, result.plugins, result.warnings)
    return {REPORT: page(title, sections, recipe, [f"{n}.csv" for n in result.tables]), **files}
