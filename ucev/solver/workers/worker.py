"""The child process: it runs the tasks that arrive, pickled, on its standard input.

It answers each with any number of ("bound", number), ("message", anything) and ("alive", None),
and then with ("answer", the task's result) or ("error", an exception).
"""

import ctypes
import importlib
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from typing import Any, BinaryIO

from ucev.common import channel
from ucev.errors import SolverError, UcevError

HURRY = b""
"""The request that asks a running solver to return what it has."""
_SIGN_OF_LIFE_EVERY_S = 0.5


class _Replies:
    def __init__(self, pipe: BinaryIO) -> None:
        self._pipe, self._lock = pipe, threading.Lock()

    def send(self, kind: str, content: object) -> None:
        message = pickle.dumps((kind, content), pickle.HIGHEST_PROTOCOL)
        with self._lock:
            self._pipe.write(message)
            self._pipe.flush()


def serve(solver_name: str) -> None:
    """Run tasks until the parent goes away."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    requests, replies = os.fdopen(os.dup(0), "rb"), _Replies(os.fdopen(os.dup(1), "wb"))
    terminal, silence = os.dup(2), os.open(os.devnull, os.O_RDWR)
    os.dup2(silence, 1)
    # On Windows, a library that looks at standard input while it loads waits for any thread
    # that is reading it (numpy issue 24290). So the pipe must not stay standard input.
    os.dup2(silence, 0)

    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    channel.listeners.append(replies.send)
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    threading.Thread(target=_send_signs_of_life, args=(replies,), daemon=True).start()
    # Tasks will need these. They are imported now, while the parent is still preparing.
    importlib.import_module("ucev._public")
    from ucev.solver.workers.preloading import preload_solver

    os.dup2(silence, 2)
    preload_solver(solver_name)
    shared: Any = None
    while True:
        try:
            task, newly_shared, arguments, verbose = pickle.loads(inbox.get())
            if newly_shared is not None:
                shared = newly_shared
            for stream in (1, 2):  # solvers print from C, past sys.stdout
                os.dup2(terminal if verbose else silence, stream)
            replies.send("answer", _run(task, shared, arguments))
        except UcevError as error:
            replies.send("error", error)
        except Exception:
            replies.send("error", SolverError(f"a worker failed:\n{traceback.format_exc()}"))


def _run(task: Any, shared: Any, arguments: Any) -> Any:
    try:
        return task(shared, *arguments)
    finally:
        channel.is_waiting_for_a_server.clear()
        sys.stdout.flush()  # or this task's log would come out during the next
        if sys.platform != "win32":
            ctypes.CDLL(None).fflush(None)


def _listen(requests: BinaryIO, inbox: "queue.SimpleQueue[bytes]") -> None:
    try:
        while True:
            request = pickle.load(requests)
            if request == HURRY:
                channel.must_stop.set()
            else:
                channel.must_stop.clear()
                inbox.put(request)
    finally:
        os._exit(0)  # the parent is gone, so even a running solve is of no use


def _send_signs_of_life(replies: _Replies) -> None:
    while channel.is_waiting_for_a_server.wait():
        replies.send("alive", None)
        time.sleep(_SIGN_OF_LIFE_EVERY_S)
