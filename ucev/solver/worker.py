"""The child process: it runs the tasks that arrive, pickled, on its standard input."""

import ctypes
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from typing import Any, BinaryIO

from ucev.errors import SolverError, UcevError


def _listen(requests: BinaryIO, inbox: "queue.SimpleQueue[bytes]") -> None:
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)  # the parent is gone, so even a running solve is of no use


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    silence = os.open(os.devnull, os.O_WRONLY)
    os.dup2(silence, 1)
    terminal = os.dup(2)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, inbox), daemon=True).start()
    shared: Any = None
    reply: tuple[Any, UcevError | None]
    while True:
        # A solver may take SIGINT as "stop and keep what you have". Otherwise it means nothing.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        request = inbox.get()
        try:
            task, new_shared, arguments, verbose = pickle.loads(request)
            del request
            shared = shared if new_shared is None else new_shared
            for stream in (1, 2):  # solvers print from C, past sys.stdout
                os.dup2(terminal if verbose else silence, stream)
            reply = (task(shared, *arguments), None)
        except UcevError as error:
            reply = (None, error)
        except Exception:
            reply = (None, SolverError(f"a worker failed:\n{traceback.format_exc()}"))
        if sys.platform != "win32":
            ctypes.CDLL(None).fflush(None)  # or this task's log would come out during the next
        pickle.dump(reply, replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()
