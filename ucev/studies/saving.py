"""Writing a study's tables and report into a folder."""

import json
from collections.abc import Mapping
from pathlib import Path

import attrs

from ucev.common.nested_data import plain
from ucev.common.notes import logger
from ucev.common.output_folder import STUDY, Folder
from ucev.common.stored_files import not_a_link
from ucev.contract.components import Study
from ucev.contract.problem import Problem
from ucev.preparation.prepared import prepared
from ucev.report.page import REPORT, Section, page, recipe_of, title_of
from ucev.result.stored import FORMAT
from ucev.runs.outcome import description_of
from ucev.studies.findings import Findings, section_of
from ucev.studies.solves import Solves

MANIFEST, SOLVES = STUDY, "solves"


def look_before_studying(path: Path) -> None:
    """Fail now, rather than after a long study, if it could not be saved here.

    Warn if it would replace another.
    """
    folder = Folder(path, MANIFEST)
    folder.refuse_clashes([REPORT])
    not_a_link(path / SOLVES)
    if earlier := folder.record():
        studies = earlier.get("studies")
        kinds = ", ".join(map(str, studies)) if isinstance(studies, list) else "of unknown kind"
        logger.warning(
            f"{path} holds a finished study of {earlier.get('case')} ({kinds}). This one reuses "
            "the solves that fit. When it has finished, it replaces the report, the tables and "
            "the figures. To keep those, stop now and give another --out."
        )


def save_study(
    path: Path,
    base: Problem,
    solves: Solves,
    parts: Mapping[Study, Findings],
    whole: Findings,
    command: str,
) -> None:
    """Save the findings `whole`, which joins the `parts`."""
    import pandas as pd

    from ucev.report.csv_tables import to_csv

    log = pd.DataFrame(sorted(solves.log, key=lambda entry: entry["solve"]))
    tables = {f"{name}.csv": to_csv(t) for name, t in {**whole.tables, "solves": log}.items()}
    sections = [Section(f"Findings: {study.name}", part.sentences) for study, part in parts.items()]
    sections += [_details(study, part) for study, part in parts.items()]
    files: dict[str, bytes] = {}
    for section in sections:
        for drawing in section.drawings:
            files |= drawing.files
    files |= tables

    state, case_name = prepared(base), solves.request.case.source
    description = description_of(base, solves.options)
    recipe = recipe_of(description, base.mode, state.plugin_names, state.notes.warnings)
    recipe = {**whole.assumptions, "Command": command} | {
        term: text for term, text in recipe.items() if term not in whole.assumptions
    }
    files[REPORT] = page(f"ucev study: {title_of(case_name)}", sections, recipe, list(tables))
    manifest = {
        "format": FORMAT,
        "studies": [study.name for study in parts],
        "case": case_name,
        "findings": list(whole.sentences),
        "solves": solves.log,
        "files": list(files),
    }
    Folder(path, MANIFEST).write(
        {**files, MANIFEST: json.dumps(plain(manifest), indent=1).encode()}
    )


def _details(study: Study, findings: Findings) -> Section:
    """A study's tables and figures."""
    from ucev.report.drawing import drawn  # matplotlib is slow to import

    made = [drawn(f"{study.name}-{name}", *figure) for name, figure in findings.figures.items()]
    section = section_of(findings, study.description or study.name)
    return attrs.evolve(section, sentences=(), drawings=[d for d in made if d is not None])
