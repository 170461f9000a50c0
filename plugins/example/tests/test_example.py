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
    """Alone, a calm day needs no peaker. It must be committed for the busy one all the same."""
    units = [
        {"name": "base", "min_mw": 0, "max_mw": 100, "cost_linear": 10, "initial_h": 5},
        {"name": "peaker", "min_mw": 0, "max_mw": 100, "cost_linear": 20, "initial_h": -5},
    ]
    days = [
        {"scenario": "calm", "probability": 0.75, "mw": [60, 80]},
        {"scenario": "busy", "probability": 0.25, "mw": [60, 150]},
    ]
    data = {"load": {"mw": [60, 80]}, "thermal": {"unit": units}, "scenarios": {"series": days}}
    case = ucev.Case(data).updated({"thermal.unit.*.cost_fixed": 100})
    result = ucev.solve(case, add=[progressive_hedging], method="progressive-hedging", gap=1e-6)
    assert (result.status, result.run["bound_from"]) == ("optimal", "lagrangian")
    assert result.objective == pytest.approx(0.75 * 1400 + 0.25 * 2600 + 3 * 100)
    assert result.table("search").set_index("name").loc["lagrangian", "gain"] == pytest.approx(75)


def test_the_cap_binds_in_the_example():
    case = ucev.load_case(Path(__file__).parent.parent / "case.toml")
    capped = ucev.solve(case, add=[emission_cap, van])
    free = ucev.solve(case.updated({"emissions.cap_t": 1e6}), add=[emission_cap, van])
    assert capped.cost["carbon"] == pytest.approx(10 * 3200)
    assert free.cost["carbon"] > 10 * 3500
