"""The command that simulates operation."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import ucev
from ucev.cli import options

_WEEKS = "Run only representative weeks: 4 chooses four, and 3,29 or 3:30,29:22 names them."
_POLICIES = "look-ahead, least-laxity, perfect-foresight, or a plugin's."


def simulate(
    case: options.CaseName,
    days: Annotated[int | None, Option(metavar="N", help="Default: the case's own.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Save each day here, and resume from them.")
    ] = None,
    policy: Annotated[str, Option(metavar="NAME", help=_POLICIES)] = "look-ahead",
    window_h: Annotated[
        float, Option("--window", metavar="HOURS", help="How far from midnight a day looks.")
    ] = 36,
    commit_on: Annotated[
        str, Option(metavar="WHAT", help="scenarios, or mean for the mean forecast alone.")
    ] = "scenarios",
    quick_start: Annotated[
        bool, Option("--quick-start", help="Let quick units start during the day.")
    ] = False,
    seed: Annotated[
        int | None, Option(metavar="N", help="Of what happens. Default: the case's, plus 1.")
    ] = None,
    parts: Annotated[int, Option(metavar="N", help="Run N stretches side by side.")] = 1,
    weeks: Annotated[str | None, Option(metavar="WHICH", help=_WEEKS)] = None,
    warm_up_days: Annotated[
        int, Option("--warm-up", metavar="DAYS", help="Before each stretch or week.")
    ] = 2,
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
    as_json: options.Json = False,
    verbose: options.Verbose = False,
) -> None:
    """Operate day after day without foresight, and say what that really costs."""
    from ucev.cli.terminal import case_with, opened
    from ucev.report.live import showing_progress
    from ucev.report.terminal import say, show_section
    from ucev.simulation.result.report import headline, summary_of
    from ucev.simulation.result.storage import holds_a_finished_one

    with opened(as_json, verbose) as terminal:
        with showing_progress(terminal.err) as progress:
            simulation = ucev.simulate(
                case_with(case, changes),
                days=days,
                out=out,
                policy=policy,
                window_h=window_h,
                commit_on=commit_on,
                quick_start=quick_start,
                seed=seed,
                parts=parts,
                weeks=weeks_in(weeks),
                warm_up_days=warm_up_days,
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
        is_sound = simulation.verified and simulation.status == "complete"
        terminal.print_json(simulation.to_dict())
        if not as_json or not is_sound:
            console, run = terminal.err if as_json else terminal.out, simulation.run
            say(console, headline(simulation), "bold green" if is_sound else "bold yellow")
            say(console, f"{run['case']}, mode {run['mode']}, {policy}, {simulation.seconds:.1f} s")
            show_section(console, summary_of(simulation))
        if out is not None and not simulation.days:
            say(terminal.err, f"\nNo day is done, so nothing is saved in {out}.")
        elif out is not None and not is_sound and holds_a_finished_one(out):
            say(terminal.err, f"\nThe report and the tables in {out} are the earlier run's.")
        elif out is not None:
            say(terminal.err, f"\nSaved in {out}. The report is {out / 'report.html'}.")
        if simulation.status == "interrupted":
            hint = "The same command goes on from there." if out else "With --out, it could resume."
            say(terminal.err, hint)
    raise typer.Exit(0 if is_sound else 1)


def weeks_in(text: str | None) -> int | list[int] | dict[int, float] | None:
    """From what follows `--weeks`."""
    if text is None:
        return None
    entries = [entry.split(":") for entry in text.split(",") if entry.strip()]
    try:
        if ":" not in text:
            return [int(week) for (week,) in entries] if "," in text else int(text)
        weights = {int(week): float(weight) for week, weight in entries}
    except ValueError:
        raise ucev.InputError(
            f"--weeks is {text!r}. Give how many to choose, as in 4; or weeks, as in 3,29; or "
            "weeks with their weights, as in 3:30,29:22."
        ) from None
    return weights if len(weights) == len(entries) else [int(week) for week, _ in entries]
