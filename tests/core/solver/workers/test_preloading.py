"""A new worker loads the chosen solver while it waits for its first task."""

import contextlib
import sys

import pytest

from ucev.solver.workers import child
from ucev.solver.workers.pool import LocalPool


def loaded_libraries(_):
    return {"mip.cbc", "highspy"} & set(sys.modules)


@pytest.mark.parametrize(
    ("solver_name", "libraries"),
    [("cbc", {"mip.cbc"}), ("highs", {"highspy"}), ("reserve", set()), ("no such", set())],
)
def test_only_the_chosen_built_in_solver_is_loaded(solver_name, libraries, monkeypatch):
    monkeypatch.setattr(child, "_idle", [])
    with contextlib.closing(LocalPool(1, solver_name=solver_name)) as pool:
        found = pool.submit(loaded_libraries).result()
    child.take_idle(solver_name).close()
    assert found == libraries
