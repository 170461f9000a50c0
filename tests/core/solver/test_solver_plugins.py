"""Solvers from outside ucev: how they reach the workers, and what happens when they misbehave."""

import json
import math
import shutil
import subprocess
import sys
import time

import attrs
import numpy as np
import pytest

import ucev
from tests.core.solver import scipy_solver
from tests.core.solver.scipy_solver import Scipy
from tests.support import CASES, close, exactly, small_case

FILE = scipy_solver.__file__
QUARTERS = CASES / "rules" / "quarter-hour-steps.toml"


def test_a_solver_from_a_file(cli):
    answer = json.loads(
        cli("solve", QUARTERS, "--with", FILE, "--solver", "scipy", "--json").stdout
    )
    assert (answer["status"], answer["objective"]) == ("optimal", close(1750))


@pytest.mark.slow
def test_a_solver_defined_in_a_notebook_or_in_a_module_beside_it(tmp_path):
    shutil.copy(FILE, tmp_path / "beside.py")
    cells = (
        "import beside, ucev\n"
        "class Mine(beside.Scipy): name = 'mine'\n"
        "for solver in (beside.Scipy(), Mine()):\n"
        f"    result = ucev.solve({str(QUARTERS)!r}, add=[solver], solver=solver.name)\n"
        "    print(round(result.objective))"
    )
    printed = subprocess.check_output([sys.executable, "-c", cells], cwd=tmp_path, text=True)
    assert printed.split() == ["1750", "1750"]


def test_solvers_are_listed(cli):
    listed = json.loads(cli("plugins", "--with", FILE, "--json").stdout)["plugins"]
    assert {"cbc", "highs", "scipy"} <= {one["name"] for one in listed if one["kind"] == "solver"}
    assert "SciPy's linprog" in cli("plugins", "--with", FILE).stdout


def test_evaluate_and_study_use_a_plugins_solver():
    case = small_case().updated({"load.error": 0.1, "scenarios.samples": 4})
    options = {"add": [Scipy()], "solver": "scipy", "workers": 1}
    result = exactly(case, **options)
    ours = ucev.evaluate(result, samples=5, **options)
    assert ours.mean == close(ucev.evaluate(result, samples=5).mean)
    ours, default = ucev.study("value", case, **options), ucev.study("value", case, workers=1)
    assert ours.sentences == default.sentences

    options["add"] = [Rubbish(lambda _: None)]
    with pytest.raises(ucev.SolverError, match="the solver scipy returned None"):
        ucev.study("value", case, **options)
    with pytest.raises(ucev.SolverError, match="the solver scipy returned None"):
        ucev.evaluate(exactly(case), samples=5, **options)


def test_a_missing_package_is_named():
    class Needy(Scipy):
        packages = ("scipy", "absent-solver")

    with pytest.raises(ucev.InputError, match="solver scipy needs .* pip install absent-solver"):
        exactly(small_case(), add=[Needy()], solver="scipy")


class Rubbish(Scipy):
    def __init__(self, spoil):
        self.spoil = spoil

    def solve(self, program, limits):
        return self.spoil(super().solve(program, limits))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda _: None, "returned None, not a SolverOutcome"),
        (lambda o: attrs.evolve(o, status="optimal"), "gave the status 'optimal'"),
        (lambda o: attrs.evolve(o, x=None), "gave no x"),
        (lambda o: attrs.evolve(o, x=o.x[1:]), "gave x of shape"),
        (lambda o: attrs.evolve(o, x=o.x * np.nan), "gave x with NaN"),
        (lambda o: attrs.evolve(o, duals=None), "gave no duals"),
        (lambda o: attrs.evolve(o, objective=math.inf), "gave the objective inf"),
        (lambda o: attrs.evolve(o, bound=None), "gave the bound None"),
        (lambda _: 1 / 0, r"raised ZeroDivisionError.*in <lambda>, line \d+"),
    ],
)
def test_rubbish_is_an_error_that_names_the_solver(spoil, message):
    with pytest.raises(ucev.SolverError, match=f"^the solver scipy {message}"):
        exactly(small_case(), add=[Rubbish(spoil)], solver="scipy")


def test_giving_up_on_a_scenario_is_not_taken_for_infeasibility():
    class GivesUp(Scipy):
        def solve(self, program, limits):
            if limits.seconds == math.inf:
                return ucev.SolverOutcome("stopped")
            return super().solve(program, limits)

    with pytest.raises(ucev.SolverError, match="scipy stopped, though it was given no limit"):
        exactly(small_case(), add=[GivesUp()], solver="scipy")


@pytest.mark.slow
@pytest.mark.parametrize("runs_elsewhere", [True, False])
def test_an_idle_worker_is_replaced_unless_its_solver_runs_elsewhere(
    runs_elsewhere, tmp_path, monkeypatch
):
    class WaitsOnce(Scipy):
        def solve(self, program, limits):
            if not marker.exists():
                marker.touch()
                time.sleep(3)
            return super().solve(program, limits)

    marker, solver = tmp_path / "waited", WaitsOnce()
    solver.runs_elsewhere = runs_elsewhere
    monkeypatch.setattr("ucev.solver.workers.pool._PATIENCE_S", (1.5, 12.0))
    result = exactly(small_case(), add=[solver], solver="scipy")
    assert any("stalled" in warning for warning in result.warnings) is not runs_elsewhere
