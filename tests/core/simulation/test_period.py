"""The days of a simulation, and where what happens in them comes from."""

import numpy as np
import pandas as pd
import pytest

import ucev
from tests.core.simulation.support import overnight, simulated, six_hour_case
from tests.support import SHARED, close, fleet, needs_shared, optimum, small_case, unit
from ucev.simulation.period.period import Period


def load_mw(found):
    return found.tables["balance"]["load_mw"].tolist()


def test_a_horizon_shorter_than_the_window_is_the_day():
    case = small_case()
    assert simulated(case, days=3).realised_cost == close(3 * optimum(case))


@pytest.mark.parametrize(("date", "hours"), [("2024-03-30", 23), ("2024-10-26", 25)])
@pytest.mark.slow
def test_a_dated_file_is_read_on_through_a_clock_change(tmp_path, date, hours):
    times = pd.date_range(date, periods=80, freq="h", tz="Europe/Berlin")
    pd.DataFrame({"time": times, "load_mw": 10 + np.arange(80)}).to_csv(
        tmp_path / "a.csv", index=False
    )
    cars = fleet(
        vehicles=100, stays=[{"arrival_h": 20, "departure_h": 7}], distance_km={"uniform": [30, 40]}
    )
    load = {"file": str(tmp_path / "a.csv"), "date": date}
    case = ucev.Case(
        {"load": load, "thermal": {"unit": [unit()]}, "fleet": [cars], "scenarios": {"samples": 2}}
    )
    found = simulated(case, days=3, mode="tariff")
    assert found.tables["by_day"]["length_h"].tolist() == [24, hours, 24]
    assert load_mw(found) == close(list(range(10, 58 + hours)))
    stays = found.tables["scenario_stays"]
    assert stays["arrival_h"].tolist() == [0, 20, 20 + hours, 20 + 24 + hours]
    assert stays["departure_h"][:2].tolist() == [7, 7 + hours]


def test_a_year_has_both_clock_changes(tmp_path):
    times = pd.date_range("2023-01-01", periods=8760, freq="h", tz="Europe/Berlin").tz_localize(
        None
    )
    pd.DataFrame({"time": times, "load_mw": 50}).to_csv(tmp_path / "a.csv", index=False)
    load = {"file": str(tmp_path / "a.csv"), "date": "2023-01-01"}
    problem = ucev.prepare(ucev.Case({"load": load, "thermal": {"unit": [unit()]}}))
    assert Period(problem, 365).calendar.clock_h.tolist() == times.hour.tolist()


def test_a_short_day_that_repeats_changes_the_clock_once():
    found = simulated(small_case(range(1, 24)), days=2)
    assert load_mw(found)[23:] == close([1, 2, 2, *range(3, 24)])


def test_actual_series_are_met_and_their_error_is_expected_to_last():
    wind = {"name": "W", "max_mw": 20, "actual_mw": [0, 5, 30, 20]}
    case = six_hour_case(renewable=[wind]).updated({"load.actual_mw": [55, 70, 100, 60]})
    found = simulated(case, days=2)
    assert load_mw(found) == close([55, 70, 100, 60] * 2)
    assert found.tables["renewable_output"]["available_mw"].tolist() == [0, 5, 30, 20] * 2
    assert found.run["origins"] == dict.fromkeys(["load-error", "renewables"], "actual series")
    assert ucev.solve(case).objective == close(optimum(six_hour_case(renewable=[wind])))


def test_actual_series_are_scaled_as_their_forecasts_are(tmp_path):
    (tmp_path / "wind.csv").write_text("forecast,actual\n1,2\n2,2\n4,3\n2,1\n")
    series = {
        name: {"file": str(tmp_path / "wind.csv"), "column": name}
        for name in ("forecast", "actual")
    }
    wind = {
        "name": "W",
        "max_mw": series["forecast"] | {"peak_mw": 12},
        "actual_mw": series["actual"],
    }
    case = six_hour_case(renewable=[wind]).updated(
        {"load.actual_mw": [40, 80, 140, 60], "load.peak_mw": 60}
    )
    found = simulated(case, days=2)
    assert load_mw(found) == close([20, 40, 70, 30] * 2)
    assert found.tables["renewable_output"]["available_mw"].tolist() == [6, 6, 9, 3] * 2
    own = ucev.prepare(case.updated({"renewable.W.actual_mw.scale": 2}))
    assert own.raw_rows("renewable")[0].values["actual_mw"] == [4, 4, 6, 2]


def test_quick_units_may_meet_a_surprise():
    case = six_hour_case([50] * 4).updated({"load.actual_mw": [50, 50, 130, 50]})
    assert simulated(case).unserved_mwh == close(180)
    assert simulated(case, quick_start=True).unserved_mwh == 0
    slow = case.updated({"thermal.unit.B.quick_start": False})
    assert simulated(slow, quick_start=True).unserved_mwh == close(180)


def test_a_running_unit_runs_on_rather_than_let_load_be_shed():
    dear = unit("B", min_mw=20, cost_linear=30, initial_h=6, quick_start=False)
    case = six_hour_case([130, 130, 50, 50], [unit(), dear])
    late = case.updated({"load.actual_mw": [130, 130, 130, 50]})
    found = simulated(late)
    assert found.unserved_mwh == 0 and list(found.fields["commitment"]["B"]) == [1, 1, 1, 0]
    assert simulated(late.updated({"thermal.postpone_stops": False})).unserved_mwh == close(180)
    stopped = case.updated({"load.actual_mw": [130, 130, 50, 130]})
    assert simulated(stopped).unserved_mwh == close(180)


def test_the_seed_alone_decides_what_happens():
    case = six_hour_case(
        fleet=[fleet(vehicles=500, cohorts=2)], scenarios={"samples": 10, "keep": 2}
    )
    case = case.updated({"load.error": 0.1})

    def happened(**options):
        found = simulated(case, days=2, **options)
        return load_mw(found), found.tables["scenario_stays"]["arrival_h"].tolist()

    assert happened() == happened(mode="v2g", policy="perfect-foresight", window_h=24)
    assert happened() != happened(seed=7)


def test_a_replayed_log_gives_its_real_days(tmp_path):
    rows = [f"2024-05-0{day} 1{day}:00,2024-05-0{day + 2} 06:00,{day}" for day in (1, 2, 3, 4)]
    (tmp_path / "log.csv").write_text("\n".join(["arrival,departure,energy_kwh", *rows]))
    log = {"file": str(tmp_path / "log.csv"), "replay": True}
    case = six_hour_case(fleet=[fleet(log=log)], mode="v2g")
    stays = simulated(case, days=4).tables["scenario_stays"]
    assert stays["arrival_h"].tolist() == [0, 11, 36, 61, 86]
    assert stays["departure_h"].tolist()[1:] == [54, 78, 96, 96]
    with pytest.raises(ucev.InputError, match="4 chosen days to go, and 5 are to be"):
        ucev.simulate(case, days=5)
    loads = [f"2024-05-03 {hour:02}:00,50" for hour in range(0, 24, 6)]
    (tmp_path / "load.csv").write_text("\n".join(["time,load", *loads]))
    dated = case.updated({"load": {"file": str(tmp_path / "load.csv"), "date": "2024-05-03"}})
    assert simulated(dated).tables["scenario_stays"]["arrival_h"].tolist() == [0, 13]


@pytest.mark.parametrize("mode", ["coordinated", "tariff"])
def test_a_listed_stay_may_lie_beyond_the_first_window(mode):
    tariff = {"price_per_mwh": [1] * 24, "random_delay_minutes": 30}
    tables = overnight(arrival_h=130, departure_h=140)
    found = simulated(six_hour_case([50] * 24, tariff=tariff, **tables), mode=mode)
    assert found.fields["charged_mwh"] == close(30)


def test_least_laxity_serves_the_stay_that_leaves_first():
    tables = overnight()
    night = tables["scenarios"]["stay"][0] | {"arrival_h": 0}
    tables["scenarios"]["stay"] = [night | {"departure_h": 24}, night | {"departure_h": 12}]
    case = six_hour_case([95, 100, 95, 100], **tables)
    first = simulated(case, policy="least-laxity").tables["stay_charging"].query("step == 0")
    assert sorted(first["charge_mw"]) == close([0, 5])
    served = first.loc[first["charge_mw"].idxmax(), "stay"]
    assert (
        simulated(case).tables["scenario_stays"].set_index("stay").loc[served, "departure_h"] == 12
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"days": 0}, "days is 0"),
        ({"days": 10**9}, "Simulate fewer days"),
        ({"window_h": float("nan")}, "Give hours above 0"),
        ({"policy": "lookahead"}, "Did you mean 'look-ahead'"),
        ({"commit_on": "means"}, "Did you mean 'mean'"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(ucev.InputError, match=message):
        ucev.simulate(six_hour_case(), **options)


def test_least_laxity_feeds_the_grid_where_the_commitment_counts_on_it():
    case = six_hour_case(
        [50, 50, 103, 50], [unit()], mode="v2g", **overnight(arrival_h=0, departure_h=24)
    )
    assert simulated(case, policy="least-laxity", remove=["dod"]).unserved_mwh == close(0)


def test_a_pooled_battery_is_refused():
    with pytest.raises(ucev.InputError, match="pooled-battery cannot be simulated"):
        ucev.simulate(six_hour_case(**overnight()), add=["pooled-battery"])


def test_an_hourly_tariff_is_never_taken_for_one_by_step():
    case = six_hour_case(**overnight(), mode="tariff", tariff={"price_per_mwh": list(range(24))})
    with pytest.raises(ucev.InputError, match="tariff.price_per_mwh has 24 values"):
        ucev.simulate(case, days=6)


def test_too_many_stays_for_rows_are_refused_with_the_remedy():
    case = ucev.load_case("starter").updated({"fleet.*.cohorts": "each"})
    with pytest.raises(ucev.InputError, match="least-laxity needs rows.*tens of cohorts"):
        ucev.simulate(case, days=2, policy="least-laxity")


@needs_shared
def test_real_time_series_of_the_rts_layout_are_read():
    folder = SHARED / "real" / "prescient-week"
    keys = {"system.date": "2020-07-10", "system.days": 7, "system.actuals": True}
    problem = ucev.prepare(ucev.load_case(folder).updated(keys))
    assert sum(problem.table("load").values["actual_mw"]) == pytest.approx(295_810.86, abs=0.01)
