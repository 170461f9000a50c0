"""Final levels, clock changes, and what a simulation warns of and advises."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ucev
from tests.core.simulation.support import simulated, six_hour_case
from tests.support import CASES, close, exactly, fleet, stay, unit

FAULTS = CASES / "faults"


def test_the_periods_final_level_is_not_demanded_of_each_window():
    assert simulated(FAULTS / "store-target-every-window").realised_cost == close(349_000)


@pytest.mark.slow
@settings(max_examples=max(settings().max_examples, 20))
@given(
    inflow_by_day=st.lists(st.sampled_from([0, 0, 5, 30]), min_size=4, max_size=4),
    initial=st.sampled_from([0, 400, 1000]),
    final=st.sampled_from([100, 600]),
    is_exact=st.booleans(),
    charge_mw=st.sampled_from([0, 4]),
    loss=st.sampled_from([0, 0.002]),
)
def test_final_levels_that_a_solve_meets_are_met(
    inflow_by_day, initial, final, is_exact, charge_mw, loss
):
    lake = {"name": "Lake", "power_mw": 10, "charge_mw": charge_mw, "energy_mwh": 1000}
    lake |= {"initial_mwh": initial, "final_min_mwh": final, "loss_per_h": loss}
    lake |= {"inflow_mw": [mw for mw in inflow_by_day for _ in range(4)]}
    case = six_hour_case([50] * 16, storage=[lake | ({"final_max_mwh": final} if is_exact else {})])
    whole = ucev.solve(case, gap=0, workers=1)
    assume(whole.status == "optimal")
    assert simulated(case).realised_cost >= whole.objective - 1e-3


def charging_hours(found):
    charging, by_step = found.tables["charging"], found.tables["by_step"]
    return by_step["clock_h"][charging["charge_mw"] > 1e-6].tolist()


@pytest.fixture
def berlin(tmp_path):
    """The depot's case, on any days round both of a year's clock changes."""
    times = pd.date_range("2024-03-28", "2024-10-30", freq="h", tz="Europe/Berlin")
    pd.DataFrame({"time": times, "load": 50}).to_csv(tmp_path / "load.csv", index=False)
    case = ucev.load_case(FAULTS / "steady-fleet-clock-change")
    return case.updated({"load.file": str(tmp_path / "load.csv")})


def test_a_steady_fleet_keeps_to_the_clock():
    assert simulated(FAULTS / "steady-fleet-clock-change", days=2).realised_cost == close(46_200)


@pytest.mark.parametrize("date", ["2024-03-30", "2024-03-31", "2024-10-26", "2024-10-27"])
@pytest.mark.parametrize("is_listed", [False, True])
def test_stays_begin_at_their_time_of_day_on_every_day(berlin, date, is_listed):
    case = berlin.updated({"load.date": date})
    if is_listed:  # their hours count from the start of the case's own day
        hour = 18 + {"2024-03-31": -1, "2024-10-27": 1}.get(date, 0)
        keys = {"fleet": "depot", "vehicles": 100, "arrival_h": hour, "departure_h": hour + 1}
        case = case.updated({"scenarios.stay": [stay(**keys, energy_kwh=100)]})
    assert charging_hours(simulated(case, days=2)) == [18, 18]


def test_a_steady_fleet_leaves_by_the_clock(berlin):
    night = {"arrival_h": 22, "departure_h": 6}
    changes = {"load.date": "2024-03-30", "fleet.depot.stays": [night], "fleet.depot.charge_kw": 5}
    hours = charging_hours(simulated(berlin.updated(changes), days=2))
    assert hours[:14] == [0, 1, 2, 3, 4, 5, 22, 23, 0, 1, 3, 4, 5, 22]


def test_energy_that_only_a_solve_cuts_is_not_warned_of():
    case = FAULTS / "simulate-false-cut-warning"
    found = simulated(case, days=3)
    assert found.fields["charged_mwh"] == close(0.31) and found.warnings == ()
    (warning,) = exactly(case).warnings
    assert "cut to the horizon of 24 h" in warning and "Raise" not in warning


def test_stays_that_overlap_are_warned_of():
    case = ucev.load_case(FAULTS / "plugged-in-twice")
    assert "its stays overlap" in ucev.check(case)["warnings"][0]
    home = {"arrival_h": {"normal": [19, 0.5]}, "departure_h": {"normal": [7, 0.5]}, "share": 0.5}
    assert ucev.check(case.updated({"fleet.cars.stays.0": home}))["warnings"] == []


def test_a_stay_of_over_a_day_overlaps_the_next_days():
    case = ucev.load_case(FAULTS / "plugged-in-twice")
    case = case.updated({"fleet.cars.stays": [{"arrival_h": 18, "duration_h": 30}]})
    assert "in 20 % of their" in ucev.check(case.updated({"load.mw": [9] * 48}))["warnings"][0]


@pytest.mark.parametrize(("min_up_h", "is_named"), [(1, True), (12, False)])
def test_quick_start_is_named_if_quick_units_stood_idle(min_up_h, is_named):
    spare = unit("B", min_mw=20, cost_linear=30, initial_h=-6, min_up_h=min_up_h)
    case = six_hour_case([50] * 4, [unit("A"), spare])
    case = case.updated({"load.actual_mw": [50, 150, 50, 50]})
    found = simulated(case)
    assert found.unserved_mwh == close(300)
    assert any("--quick-start" in warning for warning in found.warnings) == is_named
    if is_named:
        found = simulated(case, quick_start=True)
        assert (found.unserved_mwh, found.warnings) == (0, ())


def test_the_remedy_for_a_day_with_no_schedule_fits_its_cause():
    late = ucev.simulate(six_hour_case(), time_limit=1e-6)
    assert "--time-limit" in late.cause and "penalty" not in late.cause
    short = ucev.simulate(six_hour_case([900] * 4, penalty={"unserved": math.inf}))
    assert "penalty" in short.cause and "--time-limit" not in short.cause


def test_a_commitment_that_is_not_proven_is_warned_of():
    def first_plan(search):
        groups = [np.arange(1)]
        search.relax(groups)
        search.evaluate(search.dive(groups))

    units = [unit("A", min_mw=40, cost_fixed=900), unit("B", min_mw=20, cost_linear=30)]
    hasty = ucev.Method("hasty", first_plan)
    (warning,) = simulated(six_hour_case(units=units), method="hasty", add=[hasty]).warnings
    assert "On 1 day" in warning and "--time-limit" in warning


@pytest.fixture
def growing(tmp_path):
    """A log that begins with one stay a day, and later has ten."""
    days = pd.date_range("2024-01-01", periods=20).strftime("%Y-%m-%d")
    rows = [f"{day} 10:00,{day} 14:00,9" for n, day in enumerate(days) for _ in range(1 + n // 2)]
    (tmp_path / "log.csv").write_text("\n".join(["plug in,plug out,kWh", *rows]))
    log = {"file": str(tmp_path / "log.csv"), "replay": True}
    return six_hour_case(fleet=[fleet(vehicles=1100, log=log)])


def test_replayed_days_far_from_the_size_are_warned_of_with_a_start_that_fits(growing):
    found = simulated(growing, days=2)
    assert found.fields["charged_mwh"] == close(2 * 200 * 9 / 1000)
    (warning,) = found.warnings
    assert "give 200 plug-ins a day where 1,100 are meant" in warning
    start = warning.rstrip(".").rpartition("start = ")[2]
    found = simulated(growing.updated({"fleet.cars.log.start": start}), days=2)
    assert found.fields["charged_mwh"] == close(2 * 1100 * 9 / 1000) and found.warnings == ()


def test_a_start_outside_the_log_is_refused(growing):
    with pytest.raises(ucev.InputError, match="from 2024-01-01 to 2024-01-20"):
        ucev.simulate(growing.updated({"fleet.cars.log.start": "2025-01-01"}))
