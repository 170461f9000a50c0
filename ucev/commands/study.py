"""`ucev study`."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from ucev.common.clock import ignoring_one_ctrl_c
from ucev.contract.components import Study
from ucev.errors import InputError, blaming
from ucev.preparation.loading import CaseLike
from ucev.preparation.prepared import problem_for
from ucev.preparation.request import Request
from ucev.runs.fresh import start_workers_for_fresh
from ucev.runs.options import FreshCount, Options
from ucev.solver.search.progress import Progress
from ucev.studies.command import command_of
from ucev.studies.findings import Findings, joined
from ucev.studies.fresh_variants import FreshVariants
from ucev.studies.lab import Lab
from ucev.studies.over import validated
from ucev.studies.saving import SOLVES, look_before_studying, save_study
from ucev.studies.solves import Solves


def study(
    kind: str,
    case: CaseLike,
    *,
    out: str | Path | None = None,
    over: Mapping[str, Iterable[Any]] | None = None,
    mode: str | None = None,
    add: Iterable[object] = (),
    remove: Iterable[str] = (),
    gap: float = 0.005,
    time_limit: float = 600.0,
    method: str = "auto",
    solver: str = "cbc",
    workers: int | None = None,
    cluster: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    verbose: bool = False,
    fresh: FreshCount = 0,
) -> Findings:
    """Run a study: many solves that answer one question.

    The arguments from `mode` on are those of `solve`, and apply to each solve.

    Args:
        kind: `adoption`, `sweep`, `modes`, `fleets`, `reduction`, `randomness`, `value`,
            `aggregation`, `operation`, `optimum`, a plugin's, or `all`.
        case: A `Case`, a path, or the name of a shipped case.
        out: A folder for the report and the tables. Each solve is saved there as it ends, and is
            reused later if nothing that it rests on has changed.
        over: For `sweep`: by dotted key, such as `reserve.up` or `mode`, the values to try.

    Returns:
        The study's sentences, tables and figures.
    """
    options = Options(gap, time_limit, method, solver, workers, cluster, progress, verbose, fresh)
    request, folder = Request.of(case, mode, add, remove), None if out is None else Path(out)
    values = {} if over is None else validated(over)
    if folder is not None:
        look_before_studying(folder)
    solves = Solves(request, options, folder and folder / SOLVES)
    base = problem_for(request)
    if kind == "all":
        studies = sorted(base.components(Study), key=lambda one: one.position)
        studies = [one for one in studies if one.is_in_all]
    else:
        studies = [base.component(Study, kind, "study")]
    if values and not any(one.reads_over for one in studies):
        raise InputError(f"the study {kind} takes no --over. {_instead_of_over(kind, values)}")
    start_workers_for_fresh(base, options)
    parts = {}
    for one in studies:
        variants = FreshVariants(solves)
        with blaming(f"study {one.name!r}"):
            findings = one.run(Lab(base, solves, variants, values))
            parts[one] = variants.added_to(findings, one.name, base)
    whole = joined({one.name: part for one, part in parts.items()}, prefix_tables=kind == "all")
    if folder is not None:
        with ignoring_one_ctrl_c():
            options.tell("writing the report", solves.clock.elapsed_s)
            command = command_of(kind, request, options, values, folder)
            save_study(folder, base, solves, parts, whole, command)
    return whole


def _instead_of_over(kind: str, keys: Iterable[str]) -> str:
    """A sweep runs no other study, so it is no use for the keys of one."""
    if own := [key for key in keys if key.startswith(f"{kind}.")]:
        return f"Give its own keys with --set, and a list in brackets: --set '{own[0]}=[...]'."
    return "Leave that out, or run sweep."
