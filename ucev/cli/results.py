"""The commands that work on a stored result."""

import typer

import ucev
from ucev.cli import options as o


def verify(
    folder: o.ResultFolder, add: o.With = None, as_json: o.Json = False, verbose: o.Verbose = False
) -> None:
    """Check a stored result against every rule, with no solver."""
    import attrs

    from ucev.cli.terminal import opened
    from ucev.report.terminal import say
    from ucev.report.words import faults, money

    with opened(as_json, verbose) as terminal:
        result = ucev.load_result(folder)
        if result.objective is None:
            raise terminal.fail(f"{folder} holds no schedule: its status is {result.status}.", 1)
        violations = ucev.verify(result, add=add or ())
        terminal.print_json(
            {"verified": not violations, "violations": [*map(attrs.asdict, violations)]}
        )
        if violations and not as_json:
            say(terminal.out, f"{folder} fails verification:", "bold red")
            for line in faults(violations):
                say(terminal.out, f"  {line}")
        elif not as_json:
            cost = money(result.objective)
            say(terminal.out, f"{folder} meets every rule, and its objective is {cost}.", "green")
    raise typer.Exit(1 if violations else 0)
