"""The command that runs studies."""

from typing import Annotated

import typer

import ucev
from ucev.cli import options as o

_KINDS = "modes, fleets, reduction, randomness, value, or all."


def study(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=_KINDS)],
    case: o.CaseName,
    mode: o.Mode = None,
    add: o.With = None,
    remove: o.Without = None,
    changes: o.Set = None,
    gap: o.Gap = 0.005,
    time_limit: o.TimeLimit = 600,
    method: o.Method = "auto",
    solver: o.Solver = "cbc",
    workers: o.Workers = None,
    cluster: o.Cluster = None,
    out: o.Out = None,
    as_json: o.Json = False,
    verbose: o.Verbose = False,
) -> None:
    """Answer one of the paper's questions. With --out, it resumes where it was stopped."""
    from ucev.cli.terminal import case_with, opened
    from ucev.report.live import showing_progress
    from ucev.report.terminal import say, show_section

    with opened(as_json, verbose) as terminal:
        with showing_progress(terminal.err) as progress:
            findings = ucev.study(
                kind,
                case_with(case, changes),
                out=out,
                mode=mode,
                add=add or (),
                remove=remove or (),
                gap=gap,
                time_limit=time_limit,
                method=method,
                solver=solver,
                workers=workers,
                cluster=cluster,
                progress=progress,
                verbose=verbose,
            )
        terminal.print_json(findings.to_dict())
        if not as_json:
            show_section(terminal.out, findings._section(""))
        if out is not None:
            say(terminal.err, f"The report is {out / 'report.html'}.")
