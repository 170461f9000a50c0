"""What surrounds every command: where output goes, and how errors end it."""

import contextlib
import io
import json
import logging
import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TextIO, cast

import typer
from rich.console import Console

from ucev.case.case import Case
from ucev.case.keys.values import parse_value
from ucev.common.nested_data import plain
from ucev.errors import InputError, SolverError, UcevError
from ucev.preparation.loading import load_case
from ucev.report.terminal import say


class _Outlet:
    """A stream whose failure ends no work, as when `head` has read enough and closed the pipe."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()  # it is None if the shell has closed it
        self.failure: OSError | None = None
        if hasattr(self._stream, "reconfigure"):
            self._stream.reconfigure(errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._surviving():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._surviving():
            self._stream.flush()

    @contextlib.contextmanager
    def _surviving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            with Path(os.devnull).open("w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())  # or Python's exit would fail


class Terminal(logging.Handler):
    """`out` is for the answer. `err` is for progress and warnings, which this also handles."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._answer = _Outlet(sys.stdout)
        self.out = Console(file=cast(TextIO, self._answer))
        self.err = Console(file=cast(TextIO, _Outlet(sys.stderr)))
        self._owes_json = as_json
        self.after_ctrl_c = ""
        """What to tell a user who has abandoned the command."""

    def emit(self, record: logging.LogRecord) -> None:
        say(self.err, f"warning: {record.getMessage()}", "yellow")

    def print_json(self, record: Mapping[str, Any]) -> None:
        """With --json, print the one object. Later calls do nothing."""
        if self._owes_json:
            self._owes_json = False
            print(json.dumps(plain(record), allow_nan=False), file=self.out.file)

    def refuse_a_lost_answer(self) -> None:
        """Fail if the answer could not be written, unless its reader has merely had enough."""
        self._answer.flush()
        failure = self._answer.failure
        if failure is not None and not isinstance(failure, BrokenPipeError):
            raise self.fail(f"the answer could not be written ({failure.strerror}).", 1)

    def fail(self, message: object, status: int) -> typer.Exit:
        """Show an error, and return the exit to raise."""
        say(self.err, f"error: {message}", "red")
        self.print_json({"error": str(message)})
        return typer.Exit(status)


@contextlib.contextmanager
def opened(as_json: bool = False, verbose: bool = False) -> Iterator[Terminal]:
    """Round a command: it turns errors into a message and an exit status."""
    terminal, logger = Terminal(as_json), logging.getLogger("ucev")
    logger.addHandler(terminal)
    try:
        notes = terminal.err.file  # a plugin's print must not spoil the JSON
        with contextlib.redirect_stdout(notes), contextlib.redirect_stderr(notes):
            yield terminal
        terminal.refuse_a_lost_answer()
    except UcevError as error:
        if verbose:
            terminal.err.print_exception()
        raise terminal.fail(error, 1 if isinstance(error, SolverError) else 2) from None
    except MemoryError:
        raise terminal.fail("out of memory. Use fewer samples, scenarios or cohorts.", 1) from None
    except KeyboardInterrupt:
        raise terminal.fail(f"interrupted. {terminal.after_ctrl_c}".strip(), 1) from None
    finally:
        logger.removeHandler(terminal)


def case_with(name: str, assignments: list[str] | None) -> Case:
    """Load a case, and apply each --set."""
    case = load_case(name)
    for assignment in assignments or ():
        key, is_set, value = assignment.partition("=")
        if not is_set or not key.strip():
            raise InputError(f"--set {assignment}: write KEY=VALUE, as in reserve.up=0.1.")
        case = case.updated({key.strip(): parse_value(value.strip())})
    return case
