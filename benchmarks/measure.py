"""Running one command, and measuring it with all its child processes."""

import contextlib
import json
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import psutil


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_mb: float
    answer: dict[str, Any]
    """The JSON object on the last line of standard output; empty if the command was killed."""


def measured(command: Sequence[object], limit_s: float = 3600, has_answer: bool = True) -> Run:
    """Wall time, and the peak of the resident memory summed over the process tree."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began, peak = time.perf_counter(), 0
        process = psutil.Popen([str(word) for word in command], stdout=output, stderr=errors)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error, subprocess.TimeoutExpired):
                tree = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in tree))
                if time.perf_counter() - began > limit_s:
                    for member in tree:
                        member.kill()
                    return Run(limit_s, peak / 1e6, {})
                process.wait(0.05)
        seconds = time.perf_counter() - began
        output.seek(0)
        errors.seek(0)
        lines = [line for line in output.read().splitlines() if line.startswith("{")]
        if not has_answer:
            return Run(seconds, peak / 1e6, {"done": True})
        if not lines:
            raise RuntimeError(f"{command} gave no answer:\n{errors.read()[-2000:]}")
        return Run(seconds, peak / 1e6, json.loads(lines[-1]))
