import pytest

from tests.support import close, optimum, small_case, unit


@pytest.mark.parametrize(
    ("keys", "cost"),
    [
        ({"ceiling_mw": [100, 60]}, 1100 + 20 * 30),
        ({"floor_mw": [60, 0]}, 50 * 30 + 800),
        ({"extra_cost_per_mwh": [5, 40]}, 50 * 15 + 80 * 30),
        ({"extra_cost_per_h": [7, 9]}, 1316),
        ({"initial_h": -1, "start_floor_mw": 70}, 50 * 30 + 800),
    ],
)
def test_limits_and_costs_by_step(keys, cost):
    assert optimum(small_case(units=[unit(**keys), unit("B", cost_linear=30)])) == close(cost)
