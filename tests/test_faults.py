"""Small cases that were once solved wrongly, and others of their kinds."""

import json
import math
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ucev
from tests import random_cases
from tests.random_cases import in_other_units, random_case, with_penalties
from tests.random_fleets import random_fleet_case
from tests.support import CASES, close, exactly, no_more, small_case, unit

pytestmark = pytest.mark.slow

FAULTS = CASES / "faults"
solvers = pytest.mark.parametrize("solver", ["cbc", "highs"])


def in_a_fresh_process(case, *flags):
    command = [sys.executable, "-m", "ucev", "solve", case, "--json", "--time-limit", "90", *flags]
    return json.loads(subprocess.run(command, capture_output=True, check=False).stdout)


def test_the_case_that_hung_is_solved_in_a_fresh_process():
    answer = in_a_fresh_process(FAULTS / "hang")
    assert (answer["status"], round(answer["objective"], 2)) == ("optimal", 15_260.74)
    assert answer["warnings"] == []


@pytest.mark.parametrize("seed", range(6))
def test_a_random_case_ends_proven_in_a_fresh_process(seed, tmp_path):
    answer = in_a_fresh_process(random_cases.write(random_case(seed), tmp_path / "case.toml"))
    assert answer["status"] in ("optimal", "infeasible")
    assert not [warning for warning in answer["warnings"] if "process" in warning]


@solvers
@pytest.mark.parametrize(
    ("name", "objective"),
    [("false-optimum", 31_230.73), ("false-unbounded", 12.8333), ("slow-cvar", 95_759.53)],
)
def test_known_optimum(name, objective, solver):
    result = exactly(FAULTS / name, solver=solver)
    assert (result.objective, result.bound) == pytest.approx((objective, objective), rel=1e-5)


@solvers
@pytest.mark.parametrize("time_limit", [600, math.inf])
def test_infeasibility_that_only_integers_show_is_proven(solver, time_limit):
    result = ucev.solve(FAULTS / "infeasible-called-late", solver=solver, time_limit=time_limit)
    assert result.status == "infeasible"
    assert [(v.rule, v.amount) for v in result.violations] == [("balance_mw", close(20))]


def test_a_time_limit_that_was_not_reached_is_not_blamed():
    gives_up = ucev.Method("gives-up", lambda search: None)
    result = ucev.solve(small_case(), add=[gives_up], method="gives-up")
    assert result.status == "no-schedule" and not result.run["out_of_time"]
    assert "time limit" not in result._repr_html_() and "though it had time" in result._repr_html_()


# Stores that burn a surplus make these searches long, which is not what is tested here.
quick_cases = st.integers(0, 10_000).map(random_case).filter(lambda data: "storage" not in data)


@solvers
@given(data=quick_cases, power=st.integers(-3, 4), money=st.integers(-3, 7))
def test_the_optimum_is_the_same_in_any_units(solver, data, power, money):
    money = min(money, power + 7)  # a case holds no number above 1e12
    plain = ucev.solve(ucev.Case(data), gap=0, solver="highs", workers=1)
    other = ucev.Case(in_other_units(data, 10.0**power, 10.0**money))
    result = ucev.solve(other, gap=1e-6, solver=solver, workers=1)
    assert result.status == plain.status
    if plain.objective is not None:
        assert result.objective / 10.0**money == pytest.approx(plain.objective, rel=2e-6, abs=2e-3)
        assert no_more(result.bound / 10.0**money, plain.objective)


@pytest.mark.parametrize("penalty", [1e6, 1e7, 1e11])
def test_cbc_keeps_the_optimum_where_a_huge_penalty_must_be_paid_under_cvar(penalty):
    case = ucev.Case(with_penalties(random_case(1017), penalty) | {"cvar": {}})
    cbc, highs = (ucev.solve(case, solver=solver, workers=1) for solver in ("cbc", "highs"))
    assert cbc.status == "optimal" and no_more(cbc.bound, highs.objective)


@given(data=quick_cases, exponent=st.integers(5, 12), is_averse=st.booleans())
def test_a_huge_penalty_gives_no_false_bound(data, exponent, is_averse):
    data = data | {"cvar": {}} if is_averse else data
    case = ucev.Case(with_penalties(data, 10.0**exponent))
    results = [exactly(case, gap=1e-6, solver=solver) for solver in ("cbc", "highs")]
    never = ucev.solve(ucev.Case(with_penalties(data, math.inf)), gap=0, workers=1)
    best = min(result.objective for result in (*results, never) if result.objective is not None)
    assert all(no_more(result.bound, best) for result in results)


@solvers
def test_prices_come_back_in_the_cases_own_units(solver):
    units = [unit(max_mw=0.002, cost_linear=3e7), unit("B", max_mw=0.002, cost_linear=5e7)]
    case = small_case([0.001, 0.003, 0.005], units, penalty={"unserved": 1e12, "surplus": 1e12})
    assert exactly(case, solver=solver).prices["system"] == close([3e7, 5e7, 1e12])


@solvers
@pytest.mark.parametrize("seed", [15, 30])
def test_a_unit_of_1e9_mw_is_one_with_no_limit(seed, solver):
    data = with_penalties(random_case(seed), 10_000)
    data.pop("storage", None)
    case = ucev.Case(data).updated({"thermal.unit.U0.cost_quadratic": 0})
    costs = [
        exactly(case.updated({"thermal.unit.U0.max_mw": mw}), gap=1e-5, solver=solver).objective
        for mw in (1e4, 1e9)
    ]
    assert costs[1] == pytest.approx(costs[0], rel=1e-4)
    with pytest.raises(ucev.InputError, match="too far above the load"):
        ucev.check(case.updated({"thermal.unit.U0.max_mw": 1e12}))


def test_a_bound_that_cbcs_preprocessing_loses_does_not_stall_the_proof():
    case = ucev.Case(random_fleet_case(626, with_surplus=True))
    assert exactly(case).objective == close(158_388)
