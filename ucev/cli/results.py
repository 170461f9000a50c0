"""The commands that work on a stored result."""

from pathlib import Path
from typing import Annotated

import typer

import ucev
from ucev.cli import options


def verify(
    folder: options.ResultFolder,
    add: options.With = None,
    as_json: options.Json = False,
    verbose: options.Verbose = False,
) -> None:
    """Check a stored result against every rule, with no solver."""
    import attrs

    from ucev.cli.terminal import opened
    from ucev.common.clock import to_the_end
    from ucev.common.output_folder import holds_only_days
    from ucev.report.live import showing_progress
    from ucev.report.terminal import say
    from ucev.report.words import counted, faults, money
    from ucev.simulation.result.storage import holds_a_simulation
    from ucev.solver.search.progress import Progress

    def verified(stored: "Path | ucev.Result") -> list["ucev.Violation"]:
        with (
            showing_progress(terminal.err) as progress,
            to_the_end("verifying", lambda phase: progress(Progress(phase, 0))),
        ):
            return ucev.verify(stored, add=add or ())

    with opened(as_json, verbose) as terminal:
        if holds_a_simulation(folder):
            violations = verified(folder)
            done = ucev.load_simulation(folder)
            days = f"{done.days:,} of {counted(done.run['days'], 'day')}"
            if done.run.get("weeks") is not None:
                days += ", scaled to the period"
            figure = f"realised cost is {money(done.realised_cost)} for {days}"
        elif holds_only_days(folder):
            raise terminal.fail(
                f"{folder} holds days of an unfinished simulation. Run its command again to go on.",
                1,
            )
        else:
            result = ucev.load_result(folder)
            if result.objective is None:
                raise terminal.fail(
                    f"{folder} holds no schedule: its status is {result.status}.", 1
                )
            violations = verified(result)
            figure = f"objective is {money(result.objective)}"
        terminal.print_json(
            {"verified": not violations, "violations": [*map(attrs.asdict, violations)]}
        )
        if violations and not as_json:
            say(terminal.out, f"{folder} fails verification:", "bold red")
            for line in faults(violations):
                say(terminal.out, f"  {line}")
        elif not as_json:
            say(terminal.out, f"{folder} meets every rule, and its {figure}.", "green")
    raise typer.Exit(1 if violations else 0)


def evaluate(
    folder: options.ResultFolder,
    samples: Annotated[int, typer.Option(metavar="N", help="How many fresh scenarios.")] = 1000,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Default: the case's, plus 1.")
    ] = None,
    add: options.With = None,
    solver: options.Solver = "cbc",
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    as_json: options.Json = False,
    verbose: options.Verbose = False,
) -> None:
    """Run a stored commitment on fresh scenarios."""
    from ucev.cli.summaries import show_assessment
    from ucev.cli.terminal import opened
    from ucev.report.live import showing_progress

    with opened(as_json, verbose) as terminal:
        with showing_progress(terminal.err) as progress:
            assessment = ucev.evaluate(
                folder,
                samples=samples,
                seed=seed,
                add=add or (),
                solver=solver,
                workers=workers,
                cluster=cluster,
                progress=progress,
            )
        terminal.print_json(assessment.to_dict())
        if not as_json:
            show_assessment(terminal.out, assessment.to_dict())


def schedules(
    folder: options.ResultFolder,
    fleet: Annotated[str | None, typer.Option(metavar="NAME", help="Default: all fleets.")] = None,
    scenario: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Or its position from 0. Default: the likeliest."),
    ] = None,
    all_scenarios: Annotated[
        bool, typer.Option("--all-scenarios", help="Write every scenario.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: vehicle_schedules.csv in DIR.")
    ] = None,
    add: options.With = None,
    as_json: options.Json = False,
    verbose: options.Verbose = False,
) -> None:
    """Write each vehicle's power and state of charge by step, as CSV."""
    from ucev.cli.terminal import opened
    from ucev.commands.schedules import write_schedules
    from ucev.report.terminal import say

    with opened(as_json, verbose) as terminal:
        written = write_schedules(folder, out, fleet, scenario, all_scenarios, add or ())
        terminal.print_json(written)
        if not as_json:
            of = "all scenarios" if all_scenarios else f"the scenario {written['scenario']}"
            say(terminal.out, f"Wrote {written['rows']:,} rows for {of} to {written['file']}.")
