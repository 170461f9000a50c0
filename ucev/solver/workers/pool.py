"""Where tasks run, and the pool that runs them in child processes on this machine."""

import contextlib
import pickle
import queue
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

from ucev.errors import SolverError, UcevError
from ucev.solver.workers.child import Child, Listeners, keep_idle, take_idle
from ucev.solver.workers.worker import HURRY

T = TypeVar("T")
_PATIENCE_S = (4.0, 12.0)  # for a child that uses no processor: at the first try, and the second
_DIED = "A solver's process died. Its task was run again, and no work was lost."
_STALLED = (
    "A solver's process stalled, using no processor time. It was replaced, its task was run "
    "again, and no work was lost."
)


class Pool(Protocol):
    """Where tasks run."""

    mishaps: list[str]
    """What went wrong with workers without losing any work, as sentences for the user."""

    def warm_up(self, count: int) -> None:
        """Start up to `count` workers now, so that they import while the caller works."""

    def share(self, shared: Any) -> None:
        """Set the first argument of later tasks. Each worker gets it only once."""

    def submit(
        self,
        task: Callable[..., T],
        *arguments: Any,
        on_bound: Callable[[float], None] | None = None,
        on_message: Callable[[Any], None] | None = None,
    ) -> "Future[T]":
        """Run `task(shared, *arguments)`. The listeners are called in another thread.

        `on_bound` may hear of bounds. `on_message` hears all that the task gives to `send_message`,
        again if the task is run again.
        """

    def hurry(self) -> None:
        """Ask running solvers to stop and return what they have."""

    def abort(self) -> None:
        """Drop every task submitted so far."""

    def close(self) -> None:
        """Drop all tasks, and release the workers."""


class LocalPool:
    """A `Pool` of up to `size` children. A task whose child dies or stalls is tried once more."""

    def __init__(self, size: int, verbose: bool = False, solver_name: str = "") -> None:
        self.size = size
        self.mishaps: list[str] = []
        self._verbose, self._solver_name = verbose, solver_name
        self._shared: tuple[object, Any] = (object(), None)
        self._threads = ThreadPoolExecutor(size)
        self._free: queue.LifoQueue[Child] = queue.LifoQueue()
        self._busy: set[Child] = set()
        self._aborts = 0

    def warm_up(self, count: int) -> None:
        missing = min(count, self.size) - self._free.qsize()
        children = [take_idle(self._solver_name) for _ in range(missing)]
        for child in reversed(children):  # so that the oldest gets the first task
            self._free.put(child)

    def share(self, shared: Any) -> None:
        self._shared = (object(), shared)

    def submit(
        self,
        task: Callable[..., T],
        *arguments: Any,
        on_bound: Callable[[float], None] | None = None,
        on_message: Callable[[Any], None] | None = None,
    ) -> "Future[T]":
        listeners: Listeners = {"bound": on_bound, "message": on_message}
        return self._threads.submit(
            self._run, self._aborts, self._shared, task, arguments, listeners
        )

    def hurry(self) -> None:
        for child in list(self._busy):
            with contextlib.suppress(OSError, ValueError):  # it has just died
                child.send(HURRY)

    def abort(self) -> None:
        self._aborts += 1
        for child in list(self._busy):
            child.kill()

    def close(self) -> None:
        self.abort()
        self._threads.shutdown(cancel_futures=True)
        while not self._free.empty():
            keep_idle(self._free.get())

    def _free_child(self) -> Child:
        try:
            return self._free.get_nowait()
        except queue.Empty:
            return take_idle(self._solver_name)

    def _run(
        self,
        aborts: int,
        shared: tuple[object, Any],
        task: Callable[..., T],
        arguments: Any,
        listeners: Listeners,
    ) -> T:
        for attempt, patience_s in enumerate(_PATIENCE_S):
            # Whatever hit one child may have hit those that wait, so the second try gets a new one.
            child = self._free_child() if attempt == 0 else Child()
            self._busy.add(child)
            try:
                if aborts != self._aborts:
                    self._free.put(child)
                    raise SolverError("the task was dropped.")
                newly_shared = None if child.holder is shared[0] else shared[1]
                request = pickle.dumps((task, newly_shared, arguments, self._verbose), -1)
                kind, answer = child.run(request, listeners, patience_s)
            except (EOFError, OSError, pickle.UnpicklingError):
                child.close()
                if aborts == self._aborts:
                    self.mishaps.append(_STALLED if child.has_stalled else _DIED)
                continue
            finally:
                self._busy.discard(child)
            child.holder = shared[0]
            self._free.put(child)
            if kind == "error":
                raise answer
            return answer  # type: ignore[no-any-return]
        if child.has_stalled:
            raise SolverError(
                "the solver's process stalled twice, using no processor time. Try another --solver."
            )
        raise SolverError(
            f"the solver's process died twice (exit status {child.process.returncode}). "
            "If memory ran out, keep fewer scenarios; otherwise try another --solver."
        )


class InlinePool:
    """A `Pool` for work that is on a worker already: each task is run as it is submitted."""

    def __init__(self) -> None:
        self.mishaps: list[str] = []
        self._shared: Any = None

    def warm_up(self, count: int) -> None:
        """There is nothing to start."""

    def share(self, shared: Any) -> None:
        self._shared = shared

    def submit(
        self,
        task: Callable[..., T],
        *arguments: Any,
        on_bound: Callable[[float], None] | None = None,
        on_message: Callable[[Any], None] | None = None,
    ) -> "Future[T]":
        future: Future[T] = Future()
        try:
            # A task may change its arguments, as it expects copies.
            future.set_result(task(self._shared, *pickle.loads(pickle.dumps(arguments, -1))))
        except UcevError as error:
            future.set_exception(error)
        return future

    def hurry(self) -> None:
        """No task is ever running when this is called."""

    abort = close = hurry
