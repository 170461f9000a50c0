import random

import pytest

from tests.support import CASES, close, exactly, fleet, small_case, stay, unit


@pytest.mark.parametrize("step_minutes", [60, 15])
@pytest.mark.parametrize("stays", [None, [stay("a", 0.2), stay("b", 0.8, energy_kwh=0.1)]])
def test_prices_are_per_mwh_whatever_the_step_and_probability(step_minutes, stays):
    units = [unit(min_mw=30, cost_linear=20)]
    result = exactly(small_case([50, 120], units, stays, time={"step_minutes": step_minutes}))
    assert result.prices["system"] == close([20, 100])
    assert result.tables["balance"]["price_per_mwh"].tolist() == close([20, 100] * result.scenarios)


@pytest.mark.parametrize("solver", ["cbc", "highs"])
def test_surplus_makes_the_price_negative(solver):
    case = small_case([10], [unit(min_mw=30, must_run=True)], penalty={"surplus": 70})
    assert exactly(case, solver=solver).prices["system"] == close([-70])


@pytest.mark.parametrize("solver", ["cbc", "highs"])
def test_an_idle_store_does_not_bend_the_price(solver):
    result = exactly(CASES / "faults" / "idle-store-price", solver=solver)
    assert result.prices["system"] == close([-40, -40, -40])


def with_surplus(seed):
    """Round numbers and a unit that must run, so that there are ties, kinks and idle stores."""
    draw = random.Random(seed)
    load = [draw.choice([30, 40, 50, 60]) for _ in range(3)]
    units = [unit(min_mw=50, max_mw=60, must_run=True, cost_linear=draw.choice([-10, 10]))]
    losses = {"charge_efficiency": draw.choice([1, 0.5]), "discharge_efficiency": 0.5}
    case = small_case(load, units, penalty={"unserved": 500, "surplus": 40})
    if draw.random() < 0.5:
        size = {"power_mw": 10, "energy_mwh": 5, "initial_mwh": draw.choice([0, 5])}
        return case.updated({"storage": [{"name": "S"} | size | losses]})
    stays = [stay(energy_kwh=draw.choice([0, 5]))]
    return case.updated({"mode": "v2g", "fleet": [fleet(**losses)], "scenarios.stay": stays})


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["cbc", "highs"])
@pytest.mark.parametrize("seed", range(12))
def test_prices_lie_between_the_finite_differences(seed, solver):
    case = with_surplus(seed)
    result = exactly(case, solver=solver)
    for step, price in enumerate(result.prices["system"]):
        slopes = []
        for by_mw in (-0.01, 0.01):
            load = list(case.data["load"]["mw"])
            load[step] += by_mw
            cost = exactly(case.updated({"load.mw": load}), solver=solver).objective
            slopes.append((cost - result.objective) / by_mw)
        assert min(slopes) - 0.01 <= price <= max(slopes) + 0.01
