"""A case needs no thermal unit."""

import pytest

import ucev
from tests.core.simulation.support import simulated
from tests.support import CASES, close, exactly, small_case, stay


def test_renewables_alone_serve_the_load():
    assert exactly(CASES / "faults" / "ucjl-no-thermal-unit").objective == close(80)


def test_a_fleet_trades_at_given_prices():
    market = {"name": "market", "max_mw": 100, "cost_per_mwh": [30, 5, 20]}
    stays = [stay(energy_kwh=15, departure_h=3)]
    case = small_case([0, 0, 0], stays=stays, thermal={}, renewable=[market])
    assert exactly(case).objective == close(10 * 5 + 5 * 20)


def test_vehicles_alone_are_warned_of():
    case = small_case(stays=[stay()], thermal={})
    assert "there are no units" in ucev.check(case)["warnings"][0]


@pytest.fixture
def windy():
    wind = {"name": "W", "max_mw": [20, 40, 50, 60], "cost_per_mwh": 2}
    return small_case([10, 30, 20, 25], thermal={}, renewable=[wind], time={"step_minutes": 360})


def test_it_is_reported_stored_and_simulated(windy, tmp_path, caplog):
    exactly(windy).save(tmp_path)
    assert ucev.verify(tmp_path) == []
    assert (tmp_path / "figure-dispatch.png").exists() and not caplog.messages
    assert simulated(windy, days=2, quick_start=True).realised_cost == close(2 * 6 * 85 * 2)


def test_a_load_far_above_the_units_is_taken_for_kw():
    case = small_case([50_000, 80_000])
    assert "scale = 0.001" in ucev.check(case)["warnings"][0]
    assert exactly(case.updated({"load.scale": 0.001})).objective == close(1300)
