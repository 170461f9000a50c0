"""The straight pieces of quadratic costs."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ucev
from tests.core.simulation.support import simulated, six_hour_case
from tests.support import CASES, FIXTURES, close, exactly, no_more, small_case, unit


@pytest.mark.parametrize(("name", "optimum"), [("pypsa", 8580), ("matpower", 1595)])
def test_a_capacity_far_above_the_load_does_not_spoil_the_optimum(name, optimum):
    assert exactly(CASES / "faults" / f"{name}-wide-quadratic").objective == close(optimum)


def shared_by_two(load, max_mw, quadratics, **tables):
    """Two units with one linear cost, and the least cost, at which their slopes are equal."""
    units = [
        unit(str(n), max_mw=max_mw, cost_quadratic=one, must_run=True)
        for n, one in enumerate(quadratics)
    ]
    together = 1 / sum(1 / one for one in quadratics)
    case = small_case(load, units, penalty={"unserved": 1e5}, **tables)
    return case, sum(10 * mw + together * mw**2 for mw in load)


@settings(max_examples=max(settings().max_examples, 25))
@given(
    load=st.lists(st.floats(0, 300), min_size=1, max_size=3),
    max_mw=st.sampled_from([300, 700, 1e4, 1e6]),
    quadratics=st.tuples(st.floats(0.001, 1), st.floats(0.001, 1)),
    gap=st.sampled_from([0.001, 0.005, 0.05]),
)
def test_the_cost_is_within_the_gap_or_the_advice_brings_it_there(load, max_mw, quadratics, gap):
    case, least = shared_by_two(load, max_mw, quadratics)
    result = ucev.solve(case, gap=gap, workers=1)
    if result.warnings and (advice := re.search(r"close that.*=(\d+)", result.warnings[0])):
        result = ucev.solve(case.updated({"thermal.segments": int(advice[1])}), gap=gap, workers=1)
        assert not result.warnings
    assert no_more(least, result.exact_cost) and no_more(result.exact_cost, result.objective)
    assert result.warnings or no_more(result.bound - least, gap * max(result.objective, 1))


@pytest.mark.parametrize("segments", [1, 4, 30])
def test_a_unit_may_run_far_beyond_the_load(segments):
    """A store takes 300 MW beside a load of 1. The checks find the piece by themselves."""
    store = {"name": "S", "power_mw": 300, "energy_mwh": 300, "charge_efficiency": 1}
    units = [unit(min_mw=0.5, max_mw=5000, cost_quadratic=0.01)]
    case = small_case([1], units, storage=[store | {"final_min_mwh": 300}])
    result = exactly(case.updated({"thermal.segments": segments}))
    assert result.exact_cost == close(3010 + 0.01 * 301**2)
    assert 0 <= result.objective - result.exact_cost < 0.01 * 301**2 / (2 + segments)


def test_a_simulation_has_the_pieces_of_a_solve():
    load = np.repeat([500, 40, 90], 4) + np.tile([0, 5, 9, 2], 3)
    case = six_hour_case(load.tolist(), [unit(n, max_mw=3000, cost_quadratic=0.1) for n in "AB"])
    found = simulated(case)
    assert found.realised_cost == close(exactly(case).objective)
    assert "straight pieces" in found.warnings[0]


def test_a_stored_result_with_pieces_over_the_whole_range_verifies():
    folder = FIXTURES / "format-1-wide-quadratic"
    assert ucev.verify(folder) == []
    assert exactly(folder / "resolved.toml").objective < 0.5 * ucev.load_result(folder).objective


@pytest.mark.parametrize("max_mw", [1e4, 1e9])
@pytest.mark.parametrize("segments", [4, 20])
def test_the_warning_covers_an_optimum_that_a_store_takes_beyond_the_load(max_mw, segments):
    lossless = {"charge_efficiency": 1, "discharge_efficiency": 1}
    store = {"name": "S", "power_mw": 200, "energy_mwh": 200, **lossless}
    case = small_case([100, 160], [unit(max_mw=max_mw, cost_quadratic=0.1)], storage=[store])
    result = exactly(case.updated({"thermal.segments": segments}))
    further = float(re.search(r"further ([\d,.]+) away", result.warnings[0])[1].replace(",", ""))
    assert 0 < result.objective - (2600 + 0.2 * 130**2) <= further
