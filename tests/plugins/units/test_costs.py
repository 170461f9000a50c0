import pytest

from tests.support import close, exactly, optimum, small_case, unit


@pytest.mark.parametrize(("off_h", "cost"), [(1, 100), (2, 100), (3.9, 100), (4, 200), (9, 900)])
def test_start_categories(off_h, cost):
    categories = [[2, 100], [4, 200], [8, 900]]
    case = small_case([50], [unit(initial_h=-off_h, start_costs=categories)])
    assert exactly(case).cost["startup"] == close(cost)


@pytest.mark.parametrize(("idle_steps", "cost"), [(2, 100), (3, 500)])
def test_the_last_hot_hour_is_not_rounded(idle_steps, cost):
    keys = {"min_down_h": 1.5, "cold_start_h": 1.2, "hot_start_cost": 100, "cold_start_cost": 500}
    case = small_case([50, *[0] * idle_steps, 50], [unit(min_mw=10, **keys)])
    assert exactly(case).cost["startup"] == close(cost)


def test_a_curve_given_point_by_point():
    curve = [[0, 0], [40, 400], [100, 1600], [150, 9000]]
    case = small_case([30, 70], [unit(min_mw=20, cost_linear=0, cost_curve=curve)])
    assert optimum(case) == close(300 + 1000)


def test_exact_cost_is_on_the_quadratic():
    case = small_case([25], [unit(cost_quadratic=0.1)]).updated({"thermal.segments": 2})
    result = exactly(case)
    assert (result.objective, result.exact_cost) == close((250 + 125, 250 + 62.5))


def test_a_unit_with_one_output():
    assert optimum(small_case([50, 0], [unit(min_mw=50, max_mw=50, cost_quadratic=1)])) == close(
        3000
    )
