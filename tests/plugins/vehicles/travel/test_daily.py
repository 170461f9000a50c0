import numpy as np
import pytest

import ucev
from tests.support import close, exactly, fleet, small_case, stay
from ucev_plugins import stays_of

STEADY = {"vehicles": 1000, "kwh_per_100km": 100, "distance_km": 10}
EVENING = [{"arrival_h": 18, "departure_h": 7}]
COLD = {"name": "cold", "energy_factor": {"normal": [1, 0.2]}}
HOLIDAY = {"name": "holiday", "chance": 0.1, "energy_factor": 0.5, "vehicles_factor": 0.6}


def case_with(effects, fleets=None, days=1):
    fleets = fleets or [fleet(**STEADY, stays=EVENING)]
    return small_case([50] * 24 * days, fleet=fleets, daily_travel=effects)


def sampled(case, **options):
    samples = {"scenarios.samples": 1000, "scenarios.reducer": "none"}
    problem = ucev.prepare(case.updated(samples), **options)
    return stays_of(problem.with_scenarios(problem.samples()))


def used_mwh(stays):
    return stays.vehicles * stays.energy_kwh / 1000


def test_the_spread_of_daily_energy_survives_100_cohorts():
    cars = fleet(**STEADY | {"distance_km": {"normal": [10, 2]}}, stays=EVENING, cohorts=100)
    alone = used_mwh(sampled(case_with([], [cars]))).sum(axis=1)
    shared = used_mwh(sampled(case_with([COLD], [cars]))).sum(axis=1)
    assert (alone.mean(), alone.std()) == pytest.approx((10, 0.2), rel=0.08)
    assert (shared.mean(), shared.std()) == pytest.approx((10, 2.01), rel=0.02)


def test_a_holiday_changes_energy_vehicles_and_times_together():
    stays = sampled(case_with([HOLIDAY | {"shift_h": -2}]))
    columns = [stays.vehicles, stays.energy_kwh, stays.arrival_h % 24, stays.length_h]
    kinds, counts = np.unique(np.hstack(columns), axis=0, return_counts=True)
    assert kinds.tolist() == [[600, 5, 16, 13], [1000, 10, 18, 13]]
    assert counts.tolist() == [100, 900]


def test_only_the_named_fleets_share_a_row():
    fleets = [fleet(name, **STEADY, stays=EVENING) for name in "abc"]
    a, b, c = used_mwh(sampled(case_with([COLD | {"fleets": ["a", "b"]}], fleets))).T
    assert a == close(b) and a.std() == pytest.approx(2, rel=0.02) and c == close(10)


def test_each_day_is_drawn_anew():
    stays = sampled(case_with([COLD], days=2))
    by_day = np.take_along_axis(stays.energy_kwh, np.argsort(stays.arrival_h % 48), axis=1)
    assert abs(np.corrcoef(by_day.T)[0, 1]) < 0.1


def test_it_applies_to_a_log_and_may_stand_in_a_file(tmp_path):
    log, effects = tmp_path / "log.csv", tmp_path / "effects.csv"
    log.write_text("arrival,departure,kWh\n2024-01-15 18:00,2024-01-16 07:00,10\n")
    effects.write_text('name,energy_factor,shift_h\ncold,"{ normal = [1, 0.2] }",1\n')
    stays = sampled(case_with({"file": effects}, [fleet(vehicles=1000, log={"file": log})]))
    assert (used_mwh(stays).mean(), used_mwh(stays).std()) == pytest.approx((10, 2), rel=0.02)
    assert stays.arrival_h % 24 == close(19)


@pytest.mark.parametrize("kind", ["private", "bus", "official"])
def test_fleet_cases_keep_the_expected_energy(kind):
    fleets = [fleet(**STEADY, stays=EVENING), fleet("buses", type="bus", **STEADY, stays=EVENING)]
    case = case_with([HOLIDAY | {"chance": 0.5, "fleets": ["cars"]}], fleets)
    energy_mwh = used_mwh(sampled(case, add=[f"all-{kind}"])).sum(axis=1)
    assert energy_mwh.mean() == pytest.approx(10 + 6.5, rel=0.03)


def test_a_stored_result_has_the_expected_cost_and_verifies(tmp_path):
    result = exactly(case_with([HOLIDAY]).updated({"scenarios.samples": 10}))
    assert result.objective == close(10 * (24 * 50 + 0.9 * 10 + 0.1 * 3))
    result.save(tmp_path, report=False)
    assert ucev.verify(tmp_path) == []


def test_constant_effects_leave_one_scenario():
    assert used_mwh(sampled(case_with([HOLIDAY | {"chance": 1}]))).tolist() == [[3]]


def test_listed_stays_are_left_alone_with_a_warning(caplog):
    case = small_case(stays=[stay(energy_kwh=10)], daily_travel=[COLD])
    assert used_mwh(sampled(case)).tolist() == [[10]]
    assert "has no effect" in caplog.text


@pytest.mark.parametrize(
    ("effects", "message"),
    [
        ([COLD | {"fleets": ["car"]}], "unknown fleet 'car'"),
        ([COLD, COLD], "already used"),
        ([COLD | {"energy_factor": -0.2}], "write 0.8"),
    ],
)
def test_faults_are_refused(effects, message):
    with pytest.raises(ucev.InputError, match=message):
        ucev.prepare(case_with(effects))


def test_another_plugins_rows_of_that_name_win():
    @ucev.rows("daily_travel")
    class Theirs:
        name: str
        energy_factor: float

    class Diary(ucev.Family):
        name = "diary"
        settings = (Theirs,)

    case = case_with([{"name": "x", "energy_factor": 2}])
    assert used_mwh(sampled(case, add=[Diary()])).tolist() == [[10]]
