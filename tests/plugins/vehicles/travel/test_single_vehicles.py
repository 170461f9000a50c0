"""Vehicles that travel alone, differ from each other, or are replayed from a log."""

import numpy as np
import pytest

import ucev
from tests.support import close, exactly, fleet, small_case, stay
from ucev_plugins import stays_of

LOG = """start,end,kwh,Battery (kWh),charge_kw
2024-01-15 18:00,2024-01-16 07:00,10,60,11
2024-01-15 09:30,2024-01-15 11:30,4,,22
2024-01-17 08:00,2024-01-17 17:00,6,40,3.7
2024-02-05 20:00,2024-02-06 06:00,8,80,7
"""


def day(*fleets, hours=24, **tables):
    return small_case([50] * hours, fleet=list(fleets), **{"scenarios": {"samples": 3}} | tables)


def stays(case, **options):
    return stays_of(ucev.prepare(case, **options))


@pytest.fixture
def logged(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)

    def case(hours=24, row=(), **keys):
        log = {"file": str(tmp_path / "log.csv"), **keys}
        return day(fleet(log=log, **dict(row)), hours=hours)

    return case


def test_each_vehicle_has_its_own_stay_from_the_laws():
    found = stays(day(fleet(vehicles=4000, cohorts="each")))
    assert found.vehicles.shape == (3, 4000) and (found.vehicles == 1).all()
    assert len(np.unique(found.arrival_h)) == 12_000
    assert np.median(found.energy_kwh) == pytest.approx(0.15 * np.exp(3.2), rel=0.05)


def test_a_vehicle_keeps_its_battery_from_day_to_day():
    keys = {"vehicles": 300, "cohorts": "each", "battery_kwh": {"uniform": [30, 90]}}
    found = stays(day(fleet(**keys), hours=48))
    by_vehicle = found.key("battery_kwh")[0, np.argsort(found.number[0]), 0].reshape(300, 2)
    assert (by_vehicle[:, 0] == by_vehicle[:, 1]).all()
    assert 30 < by_vehicle.min() < 35 and 85 < by_vehicle.max() < 90


def test_cohorts_draw_from_a_law_too():
    found = stays(day(fleet(cohorts=5, charge_kw={"uniform": [3, 11]})))
    assert len(np.unique(found.key("charge_kw"))) == 15 and found.key("battery_kwh").shape == (5, 1)


def test_a_fleet_case_and_a_daily_effect_reach_single_vehicles():
    cold = [{"name": "cold", "energy_factor": 2}]
    buses = {"name": "buses", "type": "bus", "vehicles": 10, "cohorts": "each"}
    plain, colder = (stays(day(buses, **tables)) for tables in ({}, {"daily_travel": cold}))
    assert colder.energy_kwh.mean() == pytest.approx(2 * plain.energy_kwh.mean(), rel=0.1)
    all_buses = stays(day(buses, fleet(vehicles=1000)), add=["all-bus"])
    assert all_buses.vehicles.shape[1] == round(all_buses.vehicles[0].sum()) > 10


def test_the_reducer_tells_days_apart_without_drawing_every_vehicle():
    holiday = [{"name": "holiday", "chance": 0.25, "vehicles_factor": 0.1}]
    tables = {"daily_travel": holiday, "scenarios": {"samples": 400, "keep": 2}}
    problem = ucev.prepare(day(fleet(vehicles=1_000_000, cohorts="each"), **tables))
    assert sorted(problem.scenarios.probabilities) == close([0.25, 0.75])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cohorts": "every"}, 'Write a number, or "each"'),
        ({"battery_kwh": {"normal": [10, 20]}}, "battery_kwh is below 0"),
        ({"charge_kw": {"gauss": [7, 1]}}, "charge_kw: unknown law"),
        ({"charge_kw": {"lognormal": [7, 2]}}, "for about 7, write .1.95"),
        ({"battery_kwh": [30, 90]}, "uniform = .30, 90"),
        ({"cohorts": "each", "vehicles": 1e9}, "past the limit"),
    ],
)
def test_a_wrong_key_is_named(keys, message):
    with pytest.raises(ucev.InputError, match=message):
        ucev.check(day(fleet(**keys)))


def test_a_listed_stay_may_have_its_own_battery_and_charger():
    rows = [stay(energy_kwh=30, charge_kw=4), stay(energy_kwh=30, battery_kwh=10)]
    result = exactly(small_case(stays=rows, mode="uncontrolled"))
    assert result.tables["charging"]["charge_mw"].tolist() == close([4 + 8, 4])
    assert result.tables["scenario_stays"]["battery_kwh"].tolist() == [50, 10]


def test_a_log_gives_each_stay_its_own_and_the_fleet_fills_the_gaps(logged):
    problem = ucev.prepare(logged(row={"cohorts": "each", "vehicles": 50}))
    found = stays_of(problem)
    columns = (found.energy_kwh, found.key("battery_kwh")[..., 0], found.key("charge_kw")[..., 0])
    drawn = set(zip(*(column.ravel().tolist() for column in columns), strict=True))
    assert drawn == {(10, 60, 11), (4, 50, 22), (6, 40, 3.7), (8, 80, 7)}
    assert "first: line 3" in ucev.check(logged())["warnings"][0]


def test_the_columns_are_found_above_a_line_of_units(logged, tmp_path):
    lines = ["start,end,energy,battery_kwh,charge", ",,kWh,kWh,W", "18:00,07:00,10,60,11000"]
    (tmp_path / "log.csv").write_text("\n".join(lines))
    found = stays(logged())
    assert (found.key("battery_kwh").item(), found.key("charge_kw").item()) == (60, 11)


def test_a_replay_has_the_real_days_and_leaves_out_a_hole(logged, tmp_path):
    result = exactly(logged(replay=True))
    costs = result.tables["scenario_costs"]
    assert list(costs["scenario"]) == ["2024-01-15", "2024-01-16", "2024-01-17", "2024-02-05"]
    assert list(costs["cost"] - 12_000) == close([0.14, 0, 0.06, 0.08])
    assert set(result.tables["scenario_stays"]["arrival_h"]) == {18, 9.5, 8, 20}
    result.save(tmp_path / "run", report=False)
    assert ucev.verify(tmp_path / "run") == []


def test_days_are_chosen_by_weekday_and_month(logged):
    def names(**keys):
        return ucev.prepare(logged(replay=True, **keys)).scenarios.names

    assert names(weekdays=["Mon"]) == ("2024-01-15", "2024-02-05")
    assert names(weekdays=["monday", "wed"], months=1) == ("2024-01-15", "2024-01-17")
    assert set(stays(logged(months=[2])).energy_kwh.ravel()) == {8}


def test_a_replay_of_three_days_and_of_more_vehicles(logged):
    found = stays(logged(72, {"vehicles": 10}, replay=True, weekdays=["mon"], months=[1]))
    assert sorted(found.arrival_h[0] % 72) == close([9.5, 18, 56])
    assert found.vehicles.tolist() == [[5, 5, 5]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"weekdays": ["mo"]}, "Name the days"), ({"months": [7]}, "runs from 2024-01-15 to")],
)
def test_a_wrong_choice_of_days_is_explained(logged, keys, message):
    with pytest.raises(ucev.InputError, match=message):
        ucev.check(logged(replay=True, **keys))


def test_a_log_without_dates_cannot_be_replayed(logged, tmp_path):
    (tmp_path / "log.csv").write_text("arrival,departure,kwh\n18:00,07:00,10\n")
    with pytest.raises(ucev.InputError, match="no dates"):
        ucev.check(logged(replay=True))
