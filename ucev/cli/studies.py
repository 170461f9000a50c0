"""The command that runs studies."""

from typing import Annotated

import typer

import ucev
from ucev.cli import options

_KINDS = (
    "adoption, sweep, modes, fleets, reduction, randomness, value, aggregation, operation, "
    "optimum, or all."
)
_OVER = "For sweep: a key and its values, as in reserve.up=0.05,0.1. Repeat it for a grid."


def study(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=_KINDS)],
    case: options.CaseName,
    over: Annotated[list[str] | None, typer.Option(metavar="KEY=A,B", help=_OVER)] = None,
    mode: options.Mode = None,
    add: options.With = None,
    remove: options.Without = None,
    changes: options.Set = None,
    gap: options.Gap = 0.005,
    time_limit: options.TimeLimit = 600,
    method: options.Method = "auto",
    solver: options.Solver = "cbc",
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    fresh: options.Fresh = None,
    out: options.Out = None,
    as_json: options.Json = False,
    verbose: options.Verbose = False,
) -> None:
    """Answer a question with many solves. With --out, it resumes where it was stopped."""
    from ucev.cli.terminal import case_with, opened
    from ucev.report.live import showing_progress
    from ucev.report.terminal import say, show_section
    from ucev.studies.findings import section_of
    from ucev.studies.over import over_in

    with opened(as_json, verbose) as terminal:
        if out is not None:
            terminal.after_ctrl_c = "The same command goes on from the solves that are saved."
        with showing_progress(terminal.err) as progress:
            findings = ucev.study(
                kind,
                case_with(case, changes),
                out=out,
                over=over_in(over or ()),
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
                fresh="auto" if fresh is None else fresh,
            )
        terminal.print_json(findings.to_dict())
        if not as_json:
            show_section(terminal.out, section_of(findings, ""))
        if out is not None:
            say(terminal.err, f"The report is {out / 'report.html'}.")
