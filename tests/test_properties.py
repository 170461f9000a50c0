"""What must hold of the whole model, on random small cases."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ucev
from tests.brute_force import least_cost
from tests.support import close, exactly, no_more, optimum
from ucev.testing import cases


@given(cases(max_units=2, max_steps=3, max_scenarios=2))
def test_the_optimum_is_that_of_brute_force(case):
    assert optimum(case) == close(least_cost(case))


@given(cases(max_units=1, max_steps=7, with_fleets=False))
def test_long_runs_of_one_unit_match_brute_force(case):
    assert optimum(case) == close(least_cost(case))


@given(cases(max_scenarios=5, with_fleets=True))
def test_both_methods_agree_and_verify(case):
    results = [exactly(case, method=method) for method in ("partition", "extensive")]
    assert results[0].objective == close(results[1].objective)
    for result in results:
        assert ucev.verify(result) == []
        assert sum(result.cost.values()) == close(result.objective)


@given(cases())
def test_both_solvers_agree(case):
    assert optimum(case, solver="highs") == close(optimum(case))


@given(cases(max_scenarios=4), st.sampled_from([0.01, 0.1, 0.5]))
def test_a_loose_gap_still_brackets_the_optimum(case, gap):
    best, loose = optimum(case), exactly(case, gap=gap)
    assert no_more(loose.bound, best) and no_more(best, loose.objective)
    assert loose.gap <= gap + 1e-7


@given(cases(with_fleets=True))
def test_a_freer_mode_is_never_dearer(case):
    v2g, coordinated, uncontrolled = (
        optimum(case, mode=mode) for mode in ("v2g", "coordinated", "uncontrolled")
    )
    assert no_more(v2g, coordinated) and no_more(coordinated, uncontrolled)


@given(cases(with_fleets=True))
def test_splitting_a_scenario_changes_nothing(case):
    rows = case.data["scenarios"]["stay"]
    halves = [
        row | {"scenario": name, "probability": row["probability"] / 2}
        for row in rows
        if row["scenario"] == "s1"
        for name in ("left", "right")
    ]
    split = case.updated({"scenarios.stay": halves + [r for r in rows if r["scenario"] != "s1"]})
    assert optimum(split) == close(optimum(case))


@pytest.mark.parametrize("family", ["ramping", "min-up-down", "start-costs", "reserve", "dod"])
@given(case=cases(modes=["v2g"]))
def test_dropping_a_rule_never_raises_the_optimum(family, case):
    assert no_more(optimum(case, remove=[family]), optimum(case))
