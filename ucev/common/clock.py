"""The time limit of a run, and Ctrl-C, which ends it early in the same way."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

_QUIET_S = 2.0


class OutOfTime(BaseException):
    """Unwinds work that has no time left. Not an Exception, so that plugins let it pass."""


class Clock:
    """Time since a run began, and whether it must end."""

    def __init__(self, limit_s: float = math.inf, parent: "Clock | None" = None) -> None:
        self._began = time.monotonic()
        self.limit_s = limit_s
        self._parent, self._interrupted = parent, False

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C has ended this run, or the study that it is part of."""
        return self._interrupted or bool(self._parent and self._parent.interrupted)

    def interrupt(self) -> None:
        """End the time now."""
        self._interrupted = True

    @property
    def elapsed_s(self) -> float:
        """Since the run began."""
        return time.monotonic() - self._began

    @property
    def left_s(self) -> float:
        """Until the limit; 0 after it, or after Ctrl-C."""
        return 0.0 if self.interrupted else max(self.limit_s - self.elapsed_s, 0.0)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Serve `checkpoint`, and turn a first Ctrl-C into the end of the time."""
        with self.enforced(), _interrupting(self):
            yield

    def enforced(self) -> AbstractContextManager[None]:
        """Let `checkpoint` end the work when the time is up."""

        def stop_if_late(_: str) -> None:
            if self.left_s <= 0:
                raise OutOfTime

        return _at_checkpoints(stop_if_late)


@contextmanager
def _interrupting(clock: Clock) -> Iterator[None]:
    """A first Ctrl-C interrupts the clock, and a second one the program."""

    def on_ctrl_c(*_: object) -> None:
        if clock.interrupted:
            raise KeyboardInterrupt
        clock.interrupt()

    owns_ctrl_c = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if owns_ctrl_c:
        signal.signal(signal.SIGINT, on_ctrl_c)
    try:
        yield
    finally:
        if owns_ctrl_c:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def ignoring_one_ctrl_c() -> AbstractContextManager[None]:
    """Round the saving of finished work, which a Ctrl-C meant for the search would lose."""
    return _interrupting(Clock())


def to_the_end(phase: str, tell: Callable[[str], None]) -> AbstractContextManager[None]:
    """Round work that no time limit cuts short. `tell` hears now and then how far it has come."""
    told_at = time.monotonic()

    def tell_if_due(doing: str) -> None:
        nonlocal told_at
        if doing and time.monotonic() > told_at + _QUIET_S:
            told_at = time.monotonic()
            tell(f"{phase}: {doing}")

    return _at_checkpoints(tell_if_due)


def overhearing(hear: Callable[[str], str]) -> AbstractContextManager[None]:
    """Give `hear` what each `checkpoint` is doing. Those who listened before get its answer."""
    before = _listener.get()

    def pass_on(doing: str) -> None:
        doing = doing and hear(doing)
        if before is not None:
            before(doing)

    return _at_checkpoints(pass_on)


_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


@contextmanager
def _at_checkpoints(listener: Callable[[str], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def checkpoint(doing: str = "") -> None:
    """Call this in a long loop: it ends the run if the time limit or Ctrl-C says so.

    Args:
        doing: How far the loop has come, in a few words. Verification is never cut short, and
            shows these as its progress.
    """
    if (listener := _listener.get()) is not None:
        listener(doing)
