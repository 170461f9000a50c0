import json

import pytest

import ucev
from tests.support import close, exactly, fleet, optimum, stay


def generator(cost, **keys):
    return {
        "must_run": 0,
        "power_output_minimum": 10,
        "power_output_maximum": 100,
        "ramp_up_limit": 100,
        "ramp_down_limit": 100,
        "ramp_startup_limit": 100,
        "ramp_shutdown_limit": 100,
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "power_output_t0": 0,
        "unit_on_t0": 0,
        "time_up_t0": 0,
        "time_down_t0": 3,
        "startup": [{"lag": 1, "cost": 0}],
        "piecewise_production": [{"mw": 10, "cost": 10 * cost}, {"mw": 100, "cost": 100 * cost}],
    } | keys


def write(tmp_path, demand, reserves=None, renewables=None, **cheap):
    system = {
        "time_periods": len(demand),
        "demand": demand,
        "reserves": reserves or [0] * len(demand),
        "thermal_generators": {"cheap": generator(10, **cheap), "dear": generator(50)},
        "renewable_generators": renewables or {},
    }
    (tmp_path / "system.json").write_text(json.dumps(system))
    return tmp_path / "system.json"


def test_the_ramp_acts_above_the_minimum_at_a_start(tmp_path):
    assert optimum(write(tmp_path, [60], ramp_up_limit=20)) == close(30 * 10 + 30 * 50)


def test_the_ramp_before_a_stop_limits_output_but_not_reserve(tmp_path):
    assert optimum(write(tmp_path, [60, 0], ramp_down_limit=20)) == close(30 * 10 + 30 * 50)
    assert optimum(write(tmp_path, [30, 0], [60, 0], ramp_down_limit=20)) == close(300)


def test_start_categories_and_renewable_bounds(tmp_path):
    wind = {"wind": {"power_output_minimum": [5], "power_output_maximum": [25]}}
    starts = [{"lag": 1, "cost": 10}, {"lag": 3, "cost": 20}, {"lag": 5, "cost": 30}]
    result = exactly(write(tmp_path, [30], renewables=wind, startup=starts))
    assert (result.objective, result.fields["curtailed_mwh"]) == close((100 + 20, 5))


def test_a_case_adds_fleets_to_a_system(tmp_path):
    data = {"system": {"file": write(tmp_path, [50, 50])}, "fleet": [fleet()]}
    result = exactly(ucev.Case(data | {"scenarios": {"stay": [stay(energy_kwh=7)]}}))
    assert result.objective == close(1070)
    result.save(tmp_path / "run", report=False)
    (tmp_path / "system.json").unlink()
    assert ucev.verify(tmp_path / "run") == []


def test_other_json_is_refused(tmp_path):
    (tmp_path / "other.json").write_text('{"demand": [1]}')
    with pytest.raises(ucev.InputError, match="'time_periods' is missing.*pglib-uc"):
        ucev.check(tmp_path / "other.json")


def test_a_start_up_limit_below_the_minimum_keeps_a_unit_off(tmp_path):
    assert optimum(write(tmp_path, [60], ramp_startup_limit=5)) == close(60 * 50)


def test_a_unit_ramps_from_an_initial_output_below_its_minimum(tmp_path):
    running = {"unit_on_t0": 1, "time_up_t0": 3, "power_output_t0": 4, "ramp_up_limit": 20}
    assert optimum(write(tmp_path, [60], **running)) == close(24 * 10 + 36 * 50)


def test_an_unknown_key_gets_a_warning(tmp_path):
    assert "(shutdown_cost)" in exactly(write(tmp_path, [60], shutdown_cost=5)).warnings[0]
