"""The `ucev` command. Heavy modules are imported inside each command, to keep --help quick."""

import gc
import os

import typer

from ucev.cli import cases, results, simulations, studies
from ucev.common.huge_pages import NO_HUGE_PAGES

app = typer.Typer(
    help="Stochastic unit commitment with electric vehicles. Try: ucev solve paper",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    cases.solve,
    cases.check,
    results.verify,
    results.evaluate,
    results.schedules,
    simulations.simulate,
    studies.study,
    cases.export,
    cases.init,
    cases.plugins,
    cases.new_plugin,
):
    app.command()(command)


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        from importlib.metadata import version

        typer.echo(f"ucev {version('ucev')}")
        raise typer.Exit


@app.callback()
def _top(
    version: bool = typer.Option(
        False, "--version", help="Show the version.", callback=_print_version, is_eager=True
    ),
) -> None:
    pass


def main() -> None:
    """Run the command."""
    # The workers use every core, so further BLAS threads in this process would only wait for them.
    for name, value in (NO_HUGE_PAGES | {"OPENBLAS_NUM_THREADS": "1"}).items():
        os.environ.setdefault(name, value)  # NumPy reads it once, as it is imported
    try:
        app(prog_name="ucev")
    finally:
        gc.freeze()  # spares the exit a search for garbage among all that was imported
