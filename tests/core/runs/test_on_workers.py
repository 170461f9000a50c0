"""A plugin's own work runs on the workers, or here if it cannot, with the same outcome."""

import os
import threading
import time

import numpy as np
import pytest

import ucev
from tests.support import small_case


def solved_with(in_build=lambda: None, in_check=lambda solution: None, **options):
    class Busy(ucev.Family):
        name = "busy"

        def build(self, model):
            in_build()

        def check(self, solution):
            in_check(solution)

    return ucev.solve(small_case(), add=[Busy()], **{"workers": 2} | options)


def results_of(function, **options):
    found = []
    solved_with(lambda: found.extend(ucev.on_workers(function, range(3))), **options)
    return found


@pytest.mark.parametrize(("workers", "is_here"), [(1, True), (2, False)])
def test_results_come_in_order_from_the_workers_if_there_are_several(workers, is_here):
    here = os.getpid()
    found = results_of(lambda item: (item, os.getpid() == here), workers=workers)
    assert found == [(item, is_here) for item in range(3)]


def test_what_cannot_be_sent_or_fails_there_runs_here():
    lock, here = threading.Lock(), os.getpid()
    assert results_of(lambda item: item + lock.locked()) == [0, 1, 2]
    assert results_of(lambda item: item / (os.getpid() == here)) == [0, 1, 2]


def test_a_fault_is_blamed_on_its_family():
    with pytest.raises(ucev.PluginError, match="busy"):
        results_of(lambda item: 1 / item)


def test_the_time_limit_ends_the_work():
    result = solved_with(lambda: list(ucev.on_workers(time.sleep, [600, 600])), time_limit=0.5)
    assert result.status == "no-schedule"


@pytest.mark.parametrize("workers", [1, 2])
def test_violations_and_warnings_come_back_once(workers):
    def check(solution, item):
        solution.problem.warn(f"saw {item}")
        solution.at_most(f"rule {item}", np.array([item]), 1)

    result = solved_with(in_check=lambda one: list(one.on_workers(check, [0, 1])), workers=workers)
    assert [one for one in result.warnings if one.startswith("saw")] == ["saw 0", "saw 1"]
    with pytest.raises(ucev.SolverError, match="rule 3 is off by 2") as raised:
        solved_with(in_check=lambda one: list(one.on_workers(check, [0, 3])), workers=workers)
    assert str(raised.value).count("rule 3") == 1
