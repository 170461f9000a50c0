"""The time limit, Ctrl-C and crashes."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import ucev
from tests.support import CASES, close, optimum, small_case
from ucev.solver.workers.pool import LocalPool

pytestmark = pytest.mark.slow

KNOWN_V2G = 577_380.23


def test_ctrl_c_keeps_the_best_schedule_with_its_true_gap(tmp_path):
    command = [sys.executable, "-m", "ucev", "solve", CASES / "paper-5", "--gap", "0", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    default = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen([*command, "--out", tmp_path], preexec_fn=default, **pipes) as run:
        next(line for line in run.stderr if "best" in line)
        run.send_signal(signal.SIGINT)
        answer = json.loads(run.communicate()[0])
    assert run.returncode == 0
    assert (answer["status"], answer["verified"]) == ("feasible", True)
    assert answer["bound"] <= KNOWN_V2G <= answer["objective"] + 0.01
    assert answer["gap"] == close(1 - answer["bound"] / answer["objective"])
    assert ucev.verify(tmp_path) == []


def test_the_time_limit_covers_the_reduction():
    result = ucev.solve(
        ucev.load_case("paper").updated({"scenarios.samples": 90_000}), time_limit=1
    )
    assert (result.status, result.objective, result.bound) == ("no-schedule", None, None)


def test_a_start_is_kept_when_time_runs_out():
    first = ucev.solve(CASES / "paper-5", mode="coordinated", gap=0.02)
    result = ucev.solve(CASES / "paper-5", start=first, gap=0, time_limit=3)
    assert result.status == "feasible" and result.verified
    assert KNOWN_V2G - 0.01 <= result.objective <= first.objective
    assert result.bound is None or result.bound <= KNOWN_V2G


def die(_):
    os.kill(os.getpid(), signal.SIGSEGV)


def test_a_crash_is_an_error_and_the_next_solve_works():
    pool = LocalPool(1)
    with pytest.raises(ucev.SolverError, match="died twice"):
        pool.submit(die).result()
    pool.close()
    assert optimum(small_case()) == close(1300)


def test_threads_may_solve_at_once():
    with ThreadPoolExecutor(3) as threads:
        costs = list(threads.map(lambda mw: optimum(small_case([mw])), [10, 20, 30]))
    assert costs == close([100, 200, 300])


def test_a_script_needs_no_main_guard(tmp_path):
    case = CASES / "rules" / "quarter-hour-steps.toml"
    (tmp_path / "script.py").write_text(f"import ucev\nprint(ucev.solve({str(case)!r}).objective)")
    assert (
        subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True) == "1750.0\n"
    )


def stall_once(_, marker):
    if not marker.exists():
        marker.touch()
        threading.Event().wait()
    return "answer"


def work_in_silence(_, seconds):
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        pass
    return "answer"


def test_a_stalled_child_is_replaced_and_reported_but_a_busy_one_is_left(tmp_path, monkeypatch):
    monkeypatch.setattr("ucev.solver.workers.pool._PATIENCE_S", (1.0, 1.0))
    pool = LocalPool(1)
    assert pool.submit(work_in_silence, 2.5).result() == "answer" and pool.mishaps == []
    assert pool.submit(stall_once, tmp_path / "tried").result() == "answer"
    pool.close()
    assert len(pool.mishaps) == 1 and "stalled" in pool.mishaps[0]


def test_a_suspended_child_costs_a_warning_and_no_more():
    def suspend_once(progress):
        if progress.objective is not None and not suspended:
            children = psutil.Process().children()
            suspended.extend(c for c in children if "ucev.solver" in " ".join(c.cmdline()))
            for child in suspended:
                child.suspend()

    suspended = []
    try:
        result = ucev.solve(CASES / "faults" / "hang", workers=1, progress=suspend_once)
    finally:
        for child in suspended:
            with contextlib.suppress(psutil.NoSuchProcess):
                child.resume()
    assert (result.status, round(result.objective)) == ("optimal", 15_261)
    assert "stalled" in result.warnings[0]


def standard_input(_):
    return os.read(0, 1)


def test_a_child_does_not_wait_on_its_standard_input():
    pool = LocalPool(1)
    assert pool.submit(standard_input).result() == b""
    pool.close()
