import csv

import pytest

import ucev
from tests.support import CASES, SHARED, exactly, needs_shared, no_more

with (CASES / "expected.csv").open() as file:
    ROWS = list(csv.DictReader(file))


solvers = pytest.mark.parametrize("solver", ["cbc", "highs"])


def rows(prefix):
    chosen = [row for row in ROWS if row["case"].startswith(prefix)]
    return pytest.mark.parametrize("row", chosen, ids=lambda row: row["mode"] or row["case"])


@rows("rules/")
@solvers
@pytest.mark.parametrize("method", ["partition", "extensive"])
def test_each_rule(row, method, solver):
    result = exactly(CASES / row["case"], method=method, solver=solver)
    known = pytest.approx(float(row["objective"]), rel=float(row["tolerance"]))
    assert result.objective == known
    assert result.bound == known


@rows("paper-5")
@solvers
def test_five_scenarios_of_the_paper(row, solver):
    result = exactly(CASES / row["case"], mode=row["mode"], gap=0.005, solver=solver)
    known = float(row["objective"])
    assert no_more(result.bound, known) and no_more(known, result.objective)


@rows("kazarlis")
@solvers
def test_kazarlis_to_the_last_cent(row, solver):
    result = exactly("kazarlis-10", solver=solver)
    assert result.objective == pytest.approx(float(row["objective"]), rel=1e-6)
    assert result.exact_cost == pytest.approx(563_937.7, abs=1)


@pytest.mark.parametrize(("mode", "known"), [("coordinated", 577_332.70), ("v2g", 575_099.93)])
def test_no_bound_is_above_a_schedule_known_for_100_scenarios(mode, known):
    result = ucev.solve(CASES / "paper-100", mode=mode)
    assert result.status == "optimal"
    assert result.bound <= known


@needs_shared
@solvers
def test_egrets_own_case(solver):
    result = exactly(SHARED / "cases" / "egret-1", gap=0.005, solver=solver)
    assert no_more(result.bound, 4_201_915.0173) and no_more(4_201_915.0173, result.objective)
