"""The same tasks on a Dask cluster. Each Dask thread hands them to a local child of its own.

Tasks travel as bytes and hold arrays only, so the scheduler needs no ucev and workers no plugins.
They are pickles: a cluster runs whatever it is sent, and we load whatever it sends back.
"""

import atexit
import contextlib
import functools
import importlib.metadata
import pickle
import threading
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from ucev.errors import InputError, SolverError, UcevError
from ucev.solver.backend import SOLVERS
from ucev.solver.pool import LocalPool

T = TypeVar("T")
_PATIENCE_S = 5
_connecting = threading.Lock()


def connected(address: str, solver: str) -> Any:
    """A client whose workers can all run `solver`. It is kept for later solves."""
    with _connecting:
        if _client(address, solver).status != "running":
            _client.cache_clear()
        return _client(address, solver)


@functools.cache
def _client(address: str, solver: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--cluster needs Dask. Install ucev with its extra: '.[cluster]'."
        ) from None

    def installed(packages: list[str]) -> dict[str, str]:
        import importlib.metadata  # this runs where ucev may be missing

        first_wins = reversed(list(importlib.metadata.distributions()))
        found = {dist.name: dist.version for dist in first_wins}
        return {name: found.get(name, "none") for name in packages}

    try:
        client = distributed.Client(address, timeout=_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        raise InputError(
            f"--cluster {address}: no Dask scheduler answers there ({error}). "
            "Start one with `dask scheduler`, and give its address, as in tcp://HOST:8786."
        ) from None
    try:
        client.wait_for_workers(1, timeout=_PATIENCE_S)
        version, package = importlib.metadata.version("ucev"), SOLVERS[solver][0]
        for worker, found in client.run(installed, ["ucev", package]).items():
            if found["ucev"] != version or found[package] == "none":
                raise InputError(
                    f"--cluster {address}: the worker {worker} has ucev {found['ucev']} and "
                    f"{package} {found[package]}. Install ucev {version} and {package} there."
                )
    except (TimeoutError, InputError) as error:
        client.close()
        no_workers = f"--cluster {address}: it has no workers. Start some: dask worker {address}"
        raise error if isinstance(error, InputError) else InputError(no_workers) from None
    atexit.register(client.close)
    return client


class ClusterPool:
    """What `LocalPool` does, on a cluster. Dask runs a lost worker's tasks again."""

    def __init__(self, client: Any) -> None:
        self.crashes = 0
        self._client, self._name = client, uuid.uuid4().hex
        self._shared: Any = None
        self._version = ""
        self._running: set[Any] = set()

    def warm_up(self, count: int) -> None:
        """The workers are up already."""

    def share(self, shared: Any) -> None:
        # As a task's result, not scattered: the scheduler can then make it again for a new worker.
        self._version = uuid.uuid4().hex
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._shared = self._client.submit(bytes, pickle.dumps(shared, -1), pure=False)

    def submit(
        self,
        task: Callable[..., T],
        *arguments: Any,
        on_bound: Callable[[float], None] | None = None,
    ) -> "Future[T]":
        def solve_part(*message: Any) -> bytes:
            from ucev.solver.cluster import serve

            return serve(*message)

        def finish(remote: Any) -> None:
            self._running.discard(remote)
            try:
                answer, error, crashes = pickle.loads(remote.result())
                self.crashes += crashes
            except BaseException as lost:  # Dask's cancellations are not Exceptions
                answer, error = (
                    None,
                    SolverError(f"the cluster lost a task ({lost!r}). See its logs."),
                )
            if error is None:
                future.set_result(answer)
            else:
                future.set_exception(error)

        future: Future[T] = Future()
        message = (self._name, self._version, self._shared, pickle.dumps((task, arguments), -1))
        remote = self._client.submit(solve_part, *message, pure=False)
        self._running.add(remote)
        remote.add_done_callback(finish)
        return future

    def hurry(self) -> None:
        self._tell_workers("hurry")

    def abort(self) -> None:
        if self._running:
            self._tell_workers("abort")
            with contextlib.suppress(Exception):
                self._client.cancel(list(self._running))

    def close(self) -> None:
        self.abort()
        self._shared = None

    def _tell_workers(self, order: str) -> None:
        def tell(name: str, order: str) -> None:
            from ucev.solver.cluster import obey

            obey(name, order)

        with contextlib.suppress(Exception):  # a worker that is gone has stopped anyway
            self._client.run(tell, self._name, order, on_error="ignore")


_own = threading.local()
_serving: dict[LocalPool, str] = {}


def serve(name: str, key: str, shared: bytes, request: bytes) -> bytes:
    """On a worker. The child keeps the model, so it is loaded once for all tasks of a search."""
    if not hasattr(_own, "pool"):
        _own.pool, _own.key = LocalPool(1), None
    pool: LocalPool = _own.pool
    if _own.key != key:
        pool.share(pickle.loads(shared))
        _own.key = key
    task, arguments = pickle.loads(request)
    _serving[pool], pool.crashes = name, 0
    try:
        return pickle.dumps((pool.submit(task, *arguments).result(), None, pool.crashes), -1)
    except UcevError as error:
        return pickle.dumps((None, error, pool.crashes))
    finally:
        del _serving[pool]


def obey(name: str, order: str) -> None:
    for pool, served in list(_serving.items()):
        if served == name:
            getattr(pool, order)()
