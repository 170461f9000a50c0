"""The commands that work on a case."""

from pathlib import Path
from typing import Annotated

import typer

import ucev
from ucev.cli import options


def solve(
    case: options.CaseName,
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
    commitment: options.Commitment = None,
    fresh: options.Fresh = None,
    out: options.Out = None,
    as_json: options.Json = False,
    verbose: options.Verbose = False,
) -> None:
    """Find a verified schedule, and prove how good it is."""
    from ucev.solver.workers.child import start_one_early

    if cluster is None:
        start_one_early(solver)  # it imports on one core, while this process does on another

    from ucev.cli.summaries import show_result
    from ucev.cli.terminal import case_with, opened
    from ucev.common.clock import ignoring_one_ctrl_c
    from ucev.report.live import showing_progress
    from ucev.report.terminal import say
    from ucev.result.saving import look_before_solving, save_or_rescue

    with opened(as_json, verbose) as terminal:
        if out is not None:
            look_before_solving(out)
        with showing_progress(terminal.err) as progress:
            result = ucev.solve(
                case_with(case, changes),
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
                commitment=commitment,
                fresh="auto" if fresh is None else fresh,
            )
        try:
            with ignoring_one_ctrl_c():
                saved = None if out is None else save_or_rescue(result, out)
        finally:  # a result that could not be saved is shown all the same
            terminal.print_json(result.to_dict())
            if not as_json or result.objective is None:
                show_result(terminal.err if as_json else terminal.out, result)
        if saved is not None:
            say(terminal.err, saved)
    raise typer.Exit(1 if result.objective is None else 0)


def check(
    case: options.CaseName,
    mode: options.Mode = None,
    add: options.With = None,
    remove: options.Without = None,
    changes: options.Set = None,
    as_json: options.Json = False,
    verbose: options.Verbose = False,
) -> None:
    """Validate a case, and say how each file was understood."""
    from ucev.cli.summaries import show_check
    from ucev.cli.terminal import case_with, opened

    with opened(as_json, verbose) as terminal:
        found = ucev.check(case_with(case, changes), mode=mode, add=add or (), remove=remove or ())
        terminal.print_json(found)
        if not as_json:
            show_check(terminal.out, found)


def export(
    case: options.CaseName,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Ends in .mps or .lp.")],
    mode: options.Mode = None,
    add: options.With = None,
    remove: options.Without = None,
    changes: options.Set = None,
    as_json: options.Json = False,
    verbose: options.Verbose = False,
) -> None:
    """Write the whole model for another solver."""
    from ucev.cli.terminal import case_with, opened
    from ucev.report.terminal import say

    with opened(as_json, verbose) as terminal:
        ucev.export(case_with(case, changes), file, mode=mode, add=add or (), remove=remove or ())
        terminal.print_json({"file": str(file)})
        say(terminal.err, f"Wrote {file}.")


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    template: Annotated[
        str, typer.Option("--from", metavar="NAME", help="A shipped case.")
    ] = "starter",
    as_json: options.Json = False,
) -> None:
    """Write a case to edit."""
    from ucev.cli.terminal import opened
    from ucev.report.terminal import say

    with opened(as_json) as terminal:
        path = ucev.init(folder, template)
        terminal.print_json({"file": str(path)})
        if not as_json:
            say(terminal.out, f"Wrote {path}. Edit it, then run: ucev solve {path}")


def plugins(
    case: Annotated[str | None, typer.Argument(metavar="[CASE]", help=options.CASE_HELP)] = None,
    mode: options.Mode = None,
    add: options.With = None,
    remove: options.Without = None,
    changes: options.Set = None,
    as_json: options.Json = False,
    verbose: options.Verbose = False,
) -> None:
    """List what is installed, or what a case selects and why."""
    from ucev.cli.summaries import show_plugins
    from ucev.cli.terminal import case_with, opened

    with opened(as_json, verbose) as terminal:
        if case is None and (mode or remove or changes):
            raise ucev.InputError("--mode, --without and --set act on a case. Name one.")
        loaded = None if case is None else case_with(case, changes)
        found = ucev.plugins(loaded, mode=mode, add=add or (), remove=remove or ())
        terminal.print_json(found)
        if not as_json:
            show_plugins(terminal.out, found)


def new_plugin(
    name: Annotated[str, typer.Argument(metavar="NAME")], as_json: options.Json = False
) -> None:
    """Write a plugin package to edit, with its tests."""
    from ucev.cli.terminal import opened
    from ucev.report.terminal import say

    with opened(as_json) as terminal:
        folder = ucev.new_plugin(name)
        terminal.print_json({"folder": str(folder)})
        if not as_json:
            steps = [f"cd {folder}", 'pip install -e ".[test]"', "ucev solve case.toml", "pytest"]
            say(terminal.out, "\n  ".join([f"Wrote {folder}. Next:", *steps]))
