"""Long-lived child processes, in which solvers may print, crash or be killed.

They are plain subprocesses, not multiprocessing's, so the caller needs no `__main__` guard.
"""

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

from ucev.errors import SolverError
from ucev.solver.worker import HURRY

T = TypeVar("T")
_SERVE = "import sys; sys.path[:] = sys.argv[1:]; from ucev.solver.worker import serve; serve()"
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")


class _Child:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-c", _SERVE, *filter(None, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,  # Ctrl-C reaches the parent alone, which decides
        )
        self.parent = os.getpid()
        self.holder: object = None
        self._sending = threading.Lock()

    def send(self, request: bytes) -> None:
        assert self.process.stdin
        with self._sending:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()

    def run(self, request: bytes, on_bound: Callable[[float], None] | None) -> tuple[str, Any]:
        assert self.process.stdout
        self.send(request)
        while True:
            kind, content = pickle.load(self.process.stdout)
            if kind != "bound":
                return kind, content
            if on_bound is not None:
                on_bound(content)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def close(self) -> None:
        self.kill()
        for pipe in (self.process.stdin, self.process.stdout):
            with contextlib.suppress(OSError):
                assert pipe
                pipe.close()


_idle: list[_Child] = []  # kept between solves: starting a child takes half a second
_idle_lock = threading.Lock()


@atexit.register
def _close_idle() -> None:
    while _idle:
        if (child := _idle.pop()).parent == os.getpid():
            child.close()


def _idle_child() -> _Child:
    with _idle_lock:
        while _idle:
            child = _idle.pop()
            if child.parent == os.getpid() and child.process.poll() is None:
                return child
    return _Child()


class Pool(Protocol):
    """Where tasks run. `LocalPool` says what each method does."""

    crashes: int

    def warm_up(self, count: int) -> None: ...

    def share(self, shared: Any) -> None: ...

    def submit(
        self,
        task: Callable[..., T],
        *arguments: Any,
        on_bound: Callable[[float], None] | None = None,
    ) -> "Future[T]": ...

    def hurry(self) -> None: ...

    def abort(self) -> None: ...

    def close(self) -> None: ...


class LocalPool:
    """Runs `task(shared, *arguments)` in up to `size` children. Each gets `shared` once."""

    def __init__(self, size: int, verbose: bool = False) -> None:
        self.size, self.crashes = size, 0
        self._verbose = verbose
        self._shared: tuple[object, Any] = (object(), None)
        self._threads = ThreadPoolExecutor(size)
        self._free: queue.LifoQueue[_Child] = queue.LifoQueue()
        self._busy: set[_Child] = set()
        self._aborts = 0

    def warm_up(self, count: int) -> None:
        """Start children now, so that they import while the caller works."""
        for _ in range(min(count, self.size) - self._free.qsize()):
            self._free.put(_idle_child())

    def share(self, shared: Any) -> None:
        self._shared = (object(), shared)

    def submit(
        self,
        task: Callable[..., T],
        *arguments: Any,
        on_bound: Callable[[float], None] | None = None,
    ) -> "Future[T]":
        """`on_bound` hears, in another thread, of each bound that a running solver proves."""
        return self._threads.submit(
            self._run, self._aborts, self._shared, task, arguments, on_bound
        )

    def hurry(self) -> None:
        """Ask running solvers to stop and return what they have."""
        for child in list(self._busy):
            with contextlib.suppress(OSError, ValueError):  # it has just died
                child.send(HURRY)

    def abort(self) -> None:
        """Drop every task submitted so far."""
        self._aborts += 1
        for child in list(self._busy):
            child.kill()

    def close(self) -> None:
        self.abort()
        self._threads.shutdown(cancel_futures=True)
        with _idle_lock:
            while not self._free.empty():
                _idle.append(self._free.get())

    def _run(
        self,
        aborts: int,
        shared: tuple[object, Any],
        task: Callable[..., T],
        arguments: Any,
        on_bound: Callable[[float], None] | None,
    ) -> T:
        for _ in range(2):  # a child that was killed from outside deserves one more try
            try:
                child = self._free.get_nowait()
            except queue.Empty:
                child = _idle_child()
            self._busy.add(child)
            try:
                if aborts != self._aborts:
                    self._free.put(child)
                    raise SolverError("the task was dropped.")
                news = None if child.holder is shared[0] else shared[1]
                request = pickle.dumps((task, news, arguments, self._verbose), -1)
                kind, answer = child.run(request, on_bound)
            except (EOFError, OSError, pickle.UnpicklingError):
                child.close()
                self.crashes += aborts == self._aborts
                continue
            finally:
                self._busy.discard(child)
            child.holder = shared[0]
            self._free.put(child)
            if kind == "error":
                raise answer
            return answer  # type: ignore[no-any-return]
        raise SolverError(
            f"the solver's process died twice (exit status {child.process.returncode}). "
            "If memory ran out, keep fewer scenarios; otherwise try another --solver."
        )
