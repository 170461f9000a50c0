import tomllib

import pytest

import ucev
from tests.support import CASES, close, exactly, optimum, small_case, unit


def test_a_ramp_that_takes_days_is_warned_of_with_its_remedy():
    case = ucev.load_case(CASES / "faults" / "units-ramp-per-unit")
    (warning,) = ucev.check(case)["warnings"]
    assert "implausible" in warning
    line = warning.splitlines()[-1].replace('"..."', '"share/min"')
    mended = case.updated({"thermal.columns": tomllib.loads(line)["columns"]})
    assert ucev.check(mended)["warnings"] == []
    assert optimum(mended) == close(4000)


@pytest.mark.parametrize(("ramp", "warnings"), [(0, 1), (1, 1), (10, 0)])
def test_inline_ramps_are_judged_too(ramp, warnings):
    case = small_case(units=[unit(ramp_down_mw_per_h=ramp)])
    assert len(ucev.check(case)["warnings"]) == warnings


def slow_and_dear(load, **keys):
    """A cheap unit with the limits in `keys`, and a dear one that has none."""
    cheap = unit("cheap", min_mw=10, cost_linear=10, **keys)
    return small_case(load, [cheap, unit("dear", cost_linear=50)], penalty={"unserved": 1000})


@pytest.mark.parametrize(
    ("load", "keys", "output_mw"),
    [
        ([20, 90, 90], {"ramp_up_mw_per_h": 30, "min_down_h": 3}, [20, 50, 80]),
        ([90, 90, 90], {"ramp_up_mw_per_h": 30, "initial_mw": 15}, [45, 75, 90]),
        ([90, 90, 20], {"ramp_down_mw_per_h": 30, "shutdown_mw": 10}, [80, 50, 20]),
        ([90, 90, 90], {"startup_mw": 25, "initial_h": -5}, [25, 90, 90]),
        ([90, 90, 90], {"startup_mw": 25, "ramp_up_mw_per_h": 40, "initial_h": -5}, [25, 65, 90]),
        ([90, 90, 0], {"shutdown_mw": 35}, [90, 35, 0]),
        ([90, 90, 0], {"shutdown_mw": 35, "ramp_down_mw_per_h": 20}, [55, 35, 0]),
        ([0, 90, 0], {"startup_mw": 60, "shutdown_mw": 40, "initial_h": -5}, [0, 40, 0]),
    ],
)
def test_each_limit_gives_the_output_worked_out_from_the_rule(load, keys, output_mw):
    result = exactly(slow_and_dear(load, **keys))
    dispatch = result.tables["dispatch"]
    assert dispatch[dispatch["unit"] == "cheap"]["output_mw"].tolist() == close(output_mw)
    assert result.objective == close(10 * sum(output_mw) + 50 * (sum(load) - sum(output_mw)))
    assert optimum(slow_and_dear(load, **keys), remove=["ramping"]) == close(10 * sum(load))


def test_a_ramp_is_by_the_hour_whatever_the_step():
    hourly = slow_and_dear([20, 90, 90], ramp_up_mw_per_h=40, min_down_h=3)
    case = hourly.updated({"time.step_minutes": 15})
    assert optimum(case) == close((10 * (20 + 30 + 40) + 50 * (60 + 50)) / 4)
