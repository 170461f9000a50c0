"""The same tasks on a Dask cluster. Each Dask thread hands them to a local child of its own.

Tasks travel as bytes, so the scheduler needs no ucev, and workers no plugin but the solver's.
They are pickles: a cluster runs whatever it is sent, and we load whatever it sends back.
"""

import contextlib
import functools
import pickle
import threading
import uuid
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from ucev.errors import SolverError, UcevError
from ucev.solver.workers.connection import in_background
from ucev.solver.workers.pool import LocalPool

T = TypeVar("T")
_SILENCE_S = 8  # a worker's heartbeats come every 0.5 s, or every 5 s in the largest clusters
_RELAY_EVERY_S = 0.2
_ORDER_S = 1  # how long to wait for workers to confirm that they have stopped


class ClusterPool:
    """A `Pool` on a cluster.

    Dask runs a lost worker's tasks again. A suspended worker it gives up only after minutes, so
    the pool watches the heartbeats, and sends the tasks to those workers that still have one.
    """

    def __init__(self, client: Any) -> None:
        self.mishaps: list[str] = []
        self._client, self._name = client, uuid.uuid4().hex
        self._shared_bytes = b""
        self._shared: Any = None
        self._version = ""
        self._running: dict[Any, tuple[bytes, Future[Any]]] = {}  # by Dask's future
        self._workers: list[str] | None = None  # None for all
        self._lock, self._closed = threading.RLock(), threading.Event()
        in_background(self._watch_heartbeats)

    def warm_up(self, count: int) -> None:
        """The workers are up already."""

    def share(self, shared: Any) -> None:
        with self._lock:
            self._version, self._shared_bytes = uuid.uuid4().hex, pickle.dumps(shared, -1)
            self._send_shared()

    def submit(
        self,
        task: Callable[..., T],
        *arguments: Any,
        on_bound: Callable[[float], None] | None = None,
        on_message: Callable[[Any], None] | None = None,
    ) -> "Future[T]":
        if self._shared is None:
            self.share(None)
        future: Future[T] = Future()
        mailbox = None if on_message is None else f"ucev-{uuid.uuid4().hex}"
        self._send(pickle.dumps((task, arguments, mailbox), -1), future)
        if on_message is None:
            return future
        return in_background(self._relay, mailbox, on_message, future)

    def hurry(self) -> None:
        self._tell_workers("hurry")

    def abort(self) -> None:
        with self._lock:
            running, self._running = list(self._running), {}
        if running:
            orders = [self._tell_workers("abort"), in_background(self._client.cancel, running)]
            wait(orders, _ORDER_S)

    def close(self) -> None:
        self._closed.set()
        self.abort()
        self._shared, self._shared_bytes = None, b""

    def _send_shared(self) -> None:
        # As a task's result, not scattered: the scheduler can then make it again for a new worker.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._shared = self._client.submit(
                bytes, self._shared_bytes, pure=False, workers=self._workers
            )

    def _send(self, request: bytes, future: "Future[Any]") -> None:
        def solve_part(*message: Any) -> bytes:
            from ucev.solver.workers.cluster import serve

            return serve(*message)

        with self._lock:
            message = (self._name, self._version, self._shared, request)
            remote = self._client.submit(solve_part, *message, pure=False, workers=self._workers)
            self._running[remote] = (request, future)
        # All of Dask's callbacks share a thread, which a fetch from a suspended worker would block.
        remote.add_done_callback(functools.partial(in_background, self._finish))

    def _relay(self, mailbox: str, on_message: Callable[[Any], None], task: "Future[T]") -> T:
        """Pass on a task's messages, which wait in the scheduler, and then its result."""
        from distributed import Queue

        messages = Queue(mailbox, self._client)
        with contextlib.closing(messages):
            while not self._closed.is_set():
                is_done = not wait([task], _RELAY_EVERY_S).not_done
                for message in messages.get(batch=True):
                    on_message(pickle.loads(message))
                if is_done:
                    return task.result()
        raise SolverError("the task was dropped.")

    def _finish(self, remote: Any) -> None:
        try:
            answer, error, mishaps = pickle.loads(remote.result())
        except BaseException as lost:  # Dask's cancellations are not Exceptions
            answer, mishaps = None, []
            error = SolverError(f"the cluster lost a task ({lost!r}). See its logs.")
        with self._lock:
            if remote not in self._running:  # it was dropped, or sent again
                return
            _, future = self._running.pop(remote)
        self.mishaps += mishaps
        if error is None:
            future.set_result(answer)
        else:
            future.set_exception(error)

    def _watch_heartbeats(self) -> None:
        last_seen: dict[str, float] = {}
        missed: Counter[str] = Counter()
        while not self._closed.wait(1):
            workers = self._client.scheduler_info(n_workers=-1)["workers"]
            for address, worker in workers.items():
                is_silent = worker["last_seen"] == last_seen.get(address)
                missed[address] = missed[address] + 1 if is_silent else 0
                last_seen[address] = worker["last_seen"]
            alive = [address for address in workers if missed[address] < _SILENCE_S]
            if not alive:
                continue
            before = workers if self._workers is None else self._workers
            self._workers = None if len(alive) == len(workers) else alive
            if silent := [address for address in before if address in workers.keys() - alive]:
                self.mishaps.append(
                    f"The worker {silent[0]} stopped answering. The tasks went to the other "
                    "workers, and no work was lost."
                )
                self._send_all_again()

    def _send_all_again(self) -> None:
        """Any task may be stuck, as the silent worker may hold the only copy of the model."""
        with self._lock:
            running, self._running = self._running, {}
            self._tell_workers("abort")
            self._name = uuid.uuid4().hex  # so that the order cannot hit the new tasks
            in_background(self._client.cancel, list(running))
            self._send_shared()
            for request, future in running.values():
                self._send(request, future)

    def _tell_workers(self, order: str) -> "Future[Any]":
        def tell(name: str, order: str) -> None:
            from ucev.solver.workers.cluster import obey

            obey(name, order)

        return in_background(
            self._client.run, tell, self._name, order, workers=self._workers, on_error="ignore"
        )


_own = threading.local()  # each Dask thread's pool, and the key of what its child holds
_serving: dict[LocalPool, str] = {}  # for each busy pool, the name of the one that it works for


def serve(name: str, key: str, shared: bytes, request: bytes) -> bytes:
    """On a worker. The child keeps the model, so it is loaded once for all tasks of a search."""
    if not hasattr(_own, "pool"):
        _own.pool, _own.key = LocalPool(1), None
    pool: LocalPool = _own.pool
    if _own.key != key:
        pool.share(pickle.loads(shared))
        _own.key = key
    task, arguments, mailbox = pickle.loads(request)
    _serving[pool], pool.mishaps = name, []
    try:
        answer = pool.submit(task, *arguments, on_message=_sender(mailbox)).result()
        return pickle.dumps((answer, None, pool.mishaps), -1)
    except UcevError as error:
        return pickle.dumps((None, error, pool.mishaps))
    finally:
        del _serving[pool]


def _sender(mailbox: str | None) -> Callable[[Any], None] | None:
    from distributed import Queue, get_client

    if mailbox is None:
        return None
    messages = Queue(mailbox, get_client())
    return lambda content: messages.put(pickle.dumps(content, -1))


def obey(name: str, order: str) -> None:
    """On a worker: `hurry` or `abort` the tasks of the pool that has this name."""
    for pool, served in list(_serving.items()):
        if served == name:
            getattr(pool, order)()
