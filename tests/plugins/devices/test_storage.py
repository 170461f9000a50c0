import pytest
from hypothesis import given

from tests.support import close, exactly, no_more, optimum, small_case, unit
from ucev.testing import cases

STORE = {
    "name": "S",
    "power_mw": 30,
    "energy_mwh": 40,
    "charge_efficiency": 0.8,
    "discharge_efficiency": 0.5,
}


def test_storage_pays_both_losses():
    result = exactly(small_case([50, 110], storage=[STORE]))
    assert result.objective == close(10 * (50 + 25 + 100))
    assert result.tables["storage_use"]["held_mwh"].tolist() == close([20, 0])


def test_storage_never_burns_surplus():
    full = STORE | {"initial_mwh": 40}
    case = small_case(
        [50], [unit(min_mw=60, must_run=True)], storage=[full], penalty={"surplus": 100}
    )
    assert optimum(case) == close(1600)


@given(cases())
def test_storage_never_raises_the_cost(case):
    assert no_more(optimum(case.updated({"storage": [STORE | {"initial_mwh": 10}]})), optimum(case))


@pytest.mark.parametrize(
    ("keys", "cost"),
    [
        ({}, 1000 + 100 + 10 * 50),
        ({"cyclic": True}, 1000 + 100 + 100),
        ({"cyclic": True, "loss_per_h": 0.5}, 1000 + 100 + 200),
        ({"cyclic": True, "discharge_cost_per_mwh": 3}, 1000 + 100 + 130),
        ({"cyclic": True, "min_discharge_mw": 25}, 1000 + 100 + 100),
        ({"cyclic": True, "min_mwh": 26}, 1000 + 100 + 40 + 6 * 50),
        ({"inflow_mw": [4, 99]}, 1000 + 6 * 50),
        ({"initial_mwh": 30, "final_min_mwh": 15}, 1000 + 50),
        ({"initial_mwh": 30, "final_min_mwh": 0, "power_mw": [0, 4]}, 1000 + 60 + 10 * 50),
    ],
)
def test_levels_losses_and_costs(keys, cost):
    store = {"name": "S", "power_mw": 30, "energy_mwh": 30, "charge_efficiency": 1}
    units = [unit(), unit("dear", cost_linear=50)]
    case = small_case([110, 10], units, storage=[store | {"discharge_efficiency": 1} | keys])
    assert optimum(case) == close(cost)
