"""In a worker: the line between a running solver and the process that waits for it."""

import threading
from collections.abc import Callable

must_stop = threading.Event()
"""Set when the solver should return what it has."""

is_waiting_for_a_server = threading.Event()
"""Set while a task may rightly use no processor. The worker then sends signs of life."""

listeners: list[Callable[[str, object], None]] = []
"""Each hears a message's kind and its content."""


def tell_bound(bound: float) -> None:
    """Send a proven bound to the process that waits."""
    for listener in listeners:
        listener("bound", bound)


def send_message(content: object) -> None:
    """Send a part of a task's result ahead, to its `on_message`."""
    for listener in listeners:
        listener("message", content)
