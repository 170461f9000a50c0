"""The example plugin's solver gives the known answers."""

import csv
import queue

import pytest

import ucev
from tests.support import CASES, ROOT, close, exactly, small_case, unit
from ucev.selection.registry import Registry
from ucev.solver.calling.packing import PackedSolver
from ucev.solver.workers.pool import LocalPool
from ucev.testing import programs

FILE = ROOT / "plugins" / "example" / "src" / "ucev_example" / "scip.py"
SCIP = {"add": [FILE], "solver": "scip"}
with (CASES / "expected.csv").open() as file:
    RULES = [row for row in csv.DictReader(file) if row["case"].startswith("rules/")]


@pytest.mark.parametrize("row", RULES, ids=lambda row: row["case"])
def test_each_rule(row):
    result = exactly(CASES / row["case"], **SCIP)
    assert (result.objective, result.bound) == close((float(row["objective"]),) * 2)


def test_huge_penalties_lead_to_no_false_optimum():
    result = exactly(CASES / "faults" / "false-optimum", **SCIP)
    assert (result.objective, result.bound) == pytest.approx((31_230.73, 31_230.73), rel=1e-5)


def test_a_unit_of_1e9_mw_cannot_run_while_all_but_off():
    case = small_case([50], [unit(max_mw=1e9, cost_fixed=300, initial_h=-1)])
    assert exactly(case, **SCIP).objective == close(300 + 500)


def test_infeasibility_that_only_integers_show_is_proven():
    result = ucev.solve(CASES / "faults" / "infeasible-called-late", **SCIP)
    assert result.status == "infeasible"
    assert [(v.rule, v.amount) for v in result.violations] == [("balance_mw", close(20))]


def test_the_price_where_a_store_is_idle():
    result = exactly(CASES / "faults" / "idle-store-price", **SCIP)
    assert result.prices["system"] == close([-40, -40, -40])


def solve_for_hours(packed):
    return packed.unpacked().solve(programs.market_split(), ucev.SolverLimits())


def test_it_reports_its_bound_and_stops_when_asked():
    pool, bounds = LocalPool(1), queue.SimpleQueue()
    try:
        pool.share(PackedSolver.of(Registry([FILE]).get(ucev.Solver, "scip", "the test")))
        answer = pool.submit(solve_for_hours, on_bound=bounds.put)
        assert bounds.get(timeout=60) == 0
        pool.hurry()
        assert answer.result(timeout=60).status == "stopped"
    finally:
        pool.close()
