"""Weekends, and energy that follows a series or the temperature."""

import numpy as np
import pytest

import ucev
from tests.core.simulation.support import simulated, six_hour_case
from tests.support import close, exactly, fleet

AT_NOON = {"arrival_h": 12, "duration_h": 5}


def case_of(days, stays=(AT_NOON,), **tables):
    """1,000 cars, which take 10 MWh on an ordinary day."""
    cars = fleet(vehicles=1000, distance_km=50, kwh_per_100km=20, stays=list(stays))
    return six_hour_case([50] * 4 * days, fleet=[cars], mode="uncontrolled", **tables)


def by_day_mwh(result):
    return (
        6 * result.tables["charging"]["charge_mw"].to_numpy().reshape(-1, 4).sum(axis=1)
    ).tolist()


@pytest.mark.parametrize("run", [exactly, simulated])
def test_a_stay_may_differ_at_weekends(run):
    stays = [AT_NOON | {"weekend": {"share": 0.5, "arrival_h": 6}}]
    case = case_of(4, stays, scenarios={"samples": 1})
    found = run(case.updated({"time.first_weekday": "fri"}))
    assert by_day_mwh(found) == close([10, 5, 5, 10])
    assert found.tables["charging"]["charge_mw"][5] > 0


def test_commuters_do_not_go_to_work_at_weekends():
    cars = {"name": "cars", "type": "commuter", "vehicles": 1000, "cohorts": 20}
    case = six_hour_case(fleet=[cars], mode="uncontrolled", scenarios={"samples": 2})
    at_work_mwh = simulated(case, days=8).tables["by_day"]["work_charged_mwh"]
    assert (at_work_mwh > 1e-6).tolist() == [True] * 5 + [False, False, True]


@pytest.mark.parametrize("way", [0, np.inf])
def test_energy_follows_the_temperature_and_the_weekday(way):
    cold = {"temperature_c": np.repeat([20, 5, -30], 4).tolist()}
    cold |= {"name": "cold", "energy_by_temperature": [[-10, 1.4], [20, 1]]}
    errands = {"name": "errands", "weekdays": ["mon"], "energy_factor": 2}
    case = case_of(3, daily_travel=[cold, errands], fast_path={"from_stays": way})
    assert by_day_mwh(simulated(case)) == close([20, 12, 14])


@pytest.mark.slow
def test_energy_follows_a_daily_series_from_a_file(tmp_path):
    loads = [f"2024-01-0{day} {hour:02}:00,50" for day in (5, 6, 7) for hour in (0, 6, 12, 18)]
    (tmp_path / "load.csv").write_text("\n".join(["time,load", *loads]))
    (tmp_path / "use.csv").write_text("date,use\n2024-01-05,1\n2024-01-06,1.5\n2024-01-07,0.8\n")
    use = {"name": "use", "energy_series": {"file": str(tmp_path / "use.csv")}}
    case = case_of(1, [AT_NOON | {"weekend": {"share": 0.5}}], daily_travel=[use])
    undated = case.updated({"daily_travel.use.energy_series.date": "2024-01-05"})
    assert "also one from a dated file" in simulated(undated, days=2).warnings[0]
    case = case.updated({"load": {"file": str(tmp_path / "load.csv"), "date": "2024-01-05"}})
    found = simulated(case, days=3, out=tmp_path / "run")
    assert by_day_mwh(found) == close([10, 7.5, 4])
    assert found.tables["by_day"]["date"].tolist() == [f"2024-01-0{day}" for day in (5, 6, 7)]
    assert ucev.verify(tmp_path / "run") == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"temperature_c": 5}, "go together"),
        ({"temperature_c": 5, "energy_by_temperature": [[1.4, -10]]}, "factor below 0"),
        ({"temperature_c": 278, "energy_by_temperature": [[0, 1]]}, "kelvin"),
        ({"weekdays": ["someday"]}, "someday"),
        ({"energy_series": [1, 2, 3]}, "energy_series"),
    ],
)
def test_a_faulty_season_is_refused(keys, message):
    with pytest.raises(ucev.InputError, match=message):
        ucev.solve(case_of(1, daily_travel=[{"name": "winter"} | keys]))
