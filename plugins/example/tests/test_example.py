from pathlib import Path

import pytest
from hypothesis import strategies as st

import ucev
from ucev.testing import check_plugin, parametrize_with_checks
from ucev_example import emission_cap, progressive_hedging, scip, van

SETTINGS = {
    "emissions.cap_t": st.sampled_from([40, 100, 300]),
    "emissions.price_per_t": st.sampled_from([30, 0]),
    "thermal.unit.*.co2_t_per_mwh": st.sampled_from([1, 0.4, 0]),
}


@parametrize_with_checks(emission_cap, SETTINGS)
def test_emission_cap(check):
    check()


def test_van():
    check_plugin(van)


def test_scip():
    pytest.importorskip("pyscipopt")
    check_plugin(scip, examples=5)


def test_progressive_hedging_agrees_with_the_extensive_form():
    check_plugin(progressive_hedging, examples=4)


def test_hedging_proves_a_gap_that_the_scenarios_alone_leave_open():
    case = ucev.load_case("starter").updated({"scenarios.samples": 6})
    result = ucev.solve(case, add=[progressive_hedging], method="progressive-hedging", gap=0.004)
    assert (result.status, result.run["bound_from"]) == ("optimal", "lagrangian")
    assert result.table("search").set_index("name").loc["lagrangian", "successes"] > 1
    assert result.bound <= ucev.solve(case, gap=0).objective


def test_the_cap_binds_in_the_example():
    case = ucev.load_case(Path(__file__).parent.parent / "case.toml")
    capped = ucev.solve(case, add=[emission_cap, van])
    free = ucev.solve(case.updated({"emissions.cap_t": 1e6}), add=[emission_cap, van])
    assert capped.cost["carbon"] == pytest.approx(10 * 3200)
    assert free.cost["carbon"] > 10 * 3500
