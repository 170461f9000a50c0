"""Doing work ahead of need in a thread, while the caller waits for a solver."""

import contextlib
import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


@contextlib.contextmanager
def made_ahead(make: Callable[[T], R], items: Iterable[T], count: int) -> Iterator[Iterator[R]]:
    """`map(make, items)`, begun at once, with up to `count` results waiting. 0 makes none ahead."""
    if not count:
        yield map(make, items)
        return
    thread, left = ThreadPoolExecutor(1), iter(items)
    waiting = deque(thread.submit(make, item) for item in itertools.islice(left, count))

    def results() -> Iterator[R]:
        while waiting:
            waiting.extend(thread.submit(make, item) for item in itertools.islice(left, 1))
            yield waiting.popleft().result()

    try:
        yield results()
    finally:
        thread.shutdown(cancel_futures=True)
