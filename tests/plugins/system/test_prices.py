import pytest

from tests.support import close, exactly, small_case, stay, unit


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
