"""A case in which nothing is random has one scenario."""

import numpy as np
import pytest

import ucev
from tests.support import CASES, close, exactly

CASE = ucev.load_case(CASES / "faults" / "constant-fleet-scenarios")


def test_a_constant_fleet_has_one_scenario(tmp_path):
    result = exactly(CASE)
    assert result.objective == close(24_100) and len(result.tables["scenario_costs"]) == 1
    result.save(tmp_path / "run", report=False)
    assert ucev.verify(tmp_path / "run") == []


@pytest.mark.parametrize(
    ("changes", "kept"),
    [
        ({"fleet.f.distance_km": {"normal": [60, 0]}}, 1),
        ({"fleet.f.distance_km": {"lognormal": [4, 0]}, "fleet.f.cohorts": 3}, 1),
        ({"fleet.f.distance_km": {"normal": [60, 5]}, "fleet.f.vehicles": 0}, 1),
        ({"fleet.f.distance_km": {"normal": [60, 5]}}, 500),
        ({"fleet.f.stays.0.departure_h": {"uniform": [6, 8]}}, 500),
        ({"load.error": 0.1}, 500),
    ],
)
def test_only_chance_makes_scenarios(changes, kept):
    assert ucev.check(CASE.updated(changes))["scenarios"]["kept"] == kept


def test_a_constant_fleet_leaves_the_other_draws_as_they_are():
    case = CASE.updated({"load.error": 0.1, "scenarios.samples": 5})
    varied = case.updated({"fleet.f.distance_km": {"normal": [60, 5]}})
    assert np.array_equal(*(ucev.prepare(one).samples().data["load/"] for one in (case, varied)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fleet.f.kwh_per_100km": 0.15}, "write 15"),
        ({"fleet.f.stays": [{"arrival_h": 18, "duration_h": 600}]}, "cut to the horizon"),
    ],
)
def test_implausible_travel_is_warned_of(changes, message):
    assert message in ucev.check(CASE.updated(changes))["warnings"][0]
