"""Letting a plugin's own long work use the workers of the run that it is part of."""

import concurrent.futures
import contextlib
import pickle
import queue
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

from ucev.common.channel import send_message
from ucev.common.clock import checkpoint, overhearing
from ucev.common.pickling import pickled_for_workers

Item = TypeVar("Item")
Result = TypeVar("Result")
_POLL_S = 0.05


class _Pool(Protocol):
    def submit(
        self, task: Callable[..., Result], *arguments: Any, on_message: Callable[[Any], None] | None
    ) -> "Future[Result]": ...

    def abort(self) -> None: ...


_pool: ContextVar[_Pool | None] = ContextVar("pool", default=None)


@contextlib.contextmanager
def sharing_out(pool: _Pool | None) -> Iterator[None]:
    """Let `on_workers` use this pool."""
    token = _pool.set(pool)
    try:
        yield
    finally:
        _pool.reset(token)


def on_workers(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """As `map`, but side by side on the run's workers, if it has several.

    Use it in `build`, for calls that take a tenth of a second or more. A worker gets a copy of
    `function`, so only its results count. A call that cannot run there is made here instead.

    Args:
        function: What to call. It should be quick to pickle.
        items: Its argument in each call.

    Returns:
        The results, in order.
    """
    return shared_out(function, items, with_progress=False)


def shared_out(
    function: Callable[[Item], Result], items: Iterable[Item], *, with_progress: bool
) -> Iterator[Result]:
    """The same. With progress, each `checkpoint` of a worker is repeated here.

    On a cluster, that takes a queue and a thread for each item.
    """
    items, pool = list(items), _pool.get()
    if pool is None or len(items) < 2:
        yield from map(function, items)
        return
    tasks: list[Future[bytes]] = []
    doings: queue.SimpleQueue[str] = queue.SimpleQueue()
    with contextlib.suppress(Exception):  # pickling can fail in any way
        work = pickled_for_workers(function, getattr(function, "func", function))
        calls = [pickled_for_workers(item) for item in items]
        hear = doings.put if with_progress else None
        tasks = [pool.submit(_call, work, item, with_progress, on_message=hear) for item in calls]
    try:
        for number, item in enumerate(items):
            found = _result_of(tasks[number], doings) if tasks else []
            yield found[0] if found else function(item)
    finally:
        if not all(task.done() for task in tasks):
            pool.abort()


def _call(_: object, work: bytes, item: bytes, with_progress: bool) -> bytes:
    def send(doing: str) -> str:
        send_message(doing)
        return doing

    with overhearing(send) if with_progress else contextlib.nullcontext():
        return pickled_for_workers(pickle.loads(work)(pickle.loads(item)))


def _result_of(task: "Future[bytes]", doings: "queue.SimpleQueue[str]") -> list[Any]:
    """Empty if it failed. A fault in the function then shows here, with its own traceback."""
    is_running = True
    while is_running:
        if is_running := bool(concurrent.futures.wait([task], _POLL_S).not_done):
            checkpoint()
        while not doings.empty():
            checkpoint(doings.get())
    with contextlib.suppress(Exception):
        return [pickle.loads(task.result())]
    return []
