"""A long-lived child process, in which a solver may print, crash, stall or be killed.

It is a plain subprocess, not one of multiprocessing's, so the caller needs no `__main__` guard.
"""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from ucev.common.huge_pages import NO_HUGE_PAGES

_SERVE = (
    "import sys; solver_name, *sys.path[:] = sys.argv[1:]; "
    "from ucev.solver.workers.worker import serve; serve(solver_name)"
)
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
_LOOK_EVERY_S = 0.5
_NOTICEABLE_CPU_S = 0.02


def apart_from_ctrl_c() -> dict[str, Any]:
    """Arguments for `Popen` under which Ctrl-C reaches the parent alone."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


Listeners = dict[str, Callable[[Any], None] | None]
"""By the kind of message that each hears."""


class Child:
    """The parent's end of a process that runs `worker.serve`.

    `solver_name` is the solver that it should load while it waits. It can still run any other.
    """

    def __init__(self, solver_name: str = "") -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-c", _SERVE, str(solver_name), *filter(None, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**NO_HUGE_PAGES, **os.environ, **_ONE_THREAD},
            **apart_from_ctrl_c(),
        )
        self.parent, self.started_at = os.getpid(), time.monotonic()
        self.holder: object = None
        """Stands for the shared data that the child was last sent."""
        self.has_stalled = False
        self._messages = 0
        self._sending = threading.Lock()

    def send(self, request: bytes) -> None:
        """Send a request without waiting for an answer."""
        assert self.process.stdin
        with self._sending:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()

    def run(self, request: bytes, listeners: Listeners, patience_s: float) -> tuple[str, Any]:
        """Send a request, and return the kind and content of its answer.

        A child that neither works nor speaks for `patience_s` is killed, which breaks the pipe.
        """
        assert self.process.stdout
        answered = threading.Event()
        threading.Thread(target=self._watch, args=(answered, patience_s), daemon=True).start()
        try:
            self.send(request)
            while True:
                kind, content = pickle.load(self.process.stdout)
                self._messages += 1
                if kind in ("answer", "error"):
                    return kind, content
                if (listener := listeners.get(kind)) is not None:
                    listener(content)
        finally:
            answered.set()

    def kill(self) -> None:
        """End the process at once. Any thread may call this."""
        self.process.kill()
        self.process.wait()

    def close(self) -> None:
        """End the process, and close its pipes."""
        self.kill()
        for pipe in (self.process.stdin, self.process.stdout):
            with contextlib.suppress(OSError):
                assert pipe
                pipe.close()

    def _watch(self, answered: threading.Event, patience_s: float) -> None:
        # Looks are counted, not seconds, so that a laptop's sleep is not taken for a stall.
        idle_looks, last_cpu_s, last_messages = 0, 0.0, self._messages
        while not answered.wait(_LOOK_EVERY_S):
            cpu_s = _cpu_seconds(self.process.pid)
            is_working = cpu_s is None or abs(cpu_s - last_cpu_s) > _NOTICEABLE_CPU_S
            if is_working or self._messages != last_messages:
                idle_looks, last_cpu_s, last_messages = 0, cpu_s or 0.0, self._messages
            else:
                idle_looks += 1
            if idle_looks * _LOOK_EVERY_S >= patience_s:
                self.has_stalled = True
                self.kill()
                return


def _cpu_seconds(pid: int) -> float | None:
    """The processor time of a process and all that it started; None if the system won't tell."""
    import psutil

    try:
        process = psutil.Process(pid)
        family = [process, *process.children(recursive=True)]
        return float(sum(sum(member.cpu_times()[:4]) for member in family))
    except psutil.Error:
        return None


_idle: list[Child] = []  # kept between solves: starting a child takes half a second
_idle_lock = threading.Lock()


def take_idle(solver_name: str) -> Child:
    """The oldest child that waits, as it has had most time to import; or else a new one."""
    with _idle_lock:
        _idle.sort(key=lambda child: -child.started_at)
        while _idle:
            child = _idle.pop()
            if child.parent == os.getpid() and child.process.poll() is None:
                return child
    return Child(solver_name)


def start_one_early(solver_name: str) -> None:
    """Have a child ready, so that it imports while the caller reads a case."""
    keep_idle(take_idle(solver_name))


def keep_idle(child: Child) -> None:
    """Keep a child for a later solve."""
    with _idle_lock:
        _idle.append(child)


@atexit.register
def _close_idle() -> None:
    while _idle:
        if (child := _idle.pop()).parent == os.getpid():
            child.close()
