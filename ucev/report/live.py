"""Live progress: one changing line on a terminal, and a line for each step forward elsewhere."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from ucev.report.terminal import say
from ucev.report.words import duration, money, percent, printable
from ucev.solver.search.progress import Progress


def _state(progress: Progress) -> str:
    parts = [progress.phase]
    if progress.objective is not None:
        parts.append(f"best {money(progress.objective)}")
    if progress.bound is not None:
        parts.append(f"bound {money(progress.bound)}")
    if progress.gap is not None:
        parts.append(f"gap {percent(progress.gap)}")
    if progress.left_s is not None:
        parts.append(f"about {duration(progress.left_s)} left")
    return "  ".join(parts)


@contextmanager
def showing_progress(console: Console) -> Iterator[Callable[[Progress], None]]:
    """Gives the function to pass as `progress`."""
    began, state = time.monotonic(), "reading the case"
    printed: object = None
    quiet_until = began

    def line() -> Text:
        return Text(printable(f"{time.monotonic() - began:6.1f} s  {state}"))

    def update(progress: Progress) -> None:
        nonlocal state, printed, quiet_until
        state, news = _state(progress), (progress.phase, progress.objective)
        if not console.is_terminal and (news != printed or time.monotonic() > quiet_until):
            printed, quiet_until = news, time.monotonic() + 2
            say(console, line())

    if not console.is_terminal:
        yield update
        return
    with Live(console=console, get_renderable=line, transient=True, redirect_stdout=False):
        yield update
