"""How far the items of a study have got that run side by side, and the time that they have left."""

import contextlib
import statistics
import time
from collections.abc import Callable, Iterator

import attrs

from ucev.solver.search.progress import Progress


class Batch:
    """`count` items, of which `at_once` run at a time, each in a thread."""

    def __init__(
        self, count: int, at_once: int, now_s: Callable[[], float] = time.monotonic
    ) -> None:
        self._count, self._at_once, self._now_s = count, at_once, now_s
        self._running_since_s: list[float] = []
        self._lengths_s: list[float] = []

    @contextlib.contextmanager
    def running_one(self) -> Iterator[None]:
        """Time one item."""
        start_s = self._now_s()
        self._running_since_s.append(start_s)
        yield
        self._running_since_s.remove(start_s)
        self._lengths_s.append(self._now_s() - start_s)

    def shown_in(self, state: Progress) -> Progress:
        """One item's progress, with the count and the time left of them all."""
        if self._count <= self._at_once:
            return state
        phase = f"{state.phase} ({len(self._lengths_s)} of {self._count} done)"
        return attrs.evolve(state, phase=phase, left_s=self._left_s())

    def _left_s(self) -> float | None:
        """At the pace of the latest items, as the first may be the slowest, or resumed."""
        if len(self._lengths_s) < self._at_once:
            return None
        length_s, now_s = statistics.fmean(self._lengths_s[-self._at_once :]), self._now_s()
        rests_s = [max(start_s + length_s - now_s, 0) for start_s in list(self._running_since_s)]
        waiting = self._count - len(self._lengths_s) - len(rests_s)
        shared_s = (sum(rests_s) + waiting * length_s) / self._at_once
        return max(shared_s, *rests_s, length_s if waiting else 0) or None
