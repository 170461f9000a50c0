"""Fleets that a simulation follows vehicle by vehicle, outside the model."""

import re

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ucev
from tests.core.simulation.support import overnight, simulated, six_hour_case
from tests.core.simulation.test_properties import assert_same_until
from tests.random_tours import random_tracked_day
from tests.support import CASES, close, fleet, unit
from ucev.simulation.days.day_files import DayFiles, content_of
from ucev.simulation.period.stretch import Stretch
from ucev_plugins.vehicles.tracking import checking, family, sources
from ucev_plugins.vehicles.travel.stay_data import ARRIVAL_H, ENERGY_KWH

TRACKED, ROWS = {"fast_path.from_stays": 0}, {"fast_path.from_stays": np.inf}
SUN = {"name": "Sun", "max_mw": [0, 0, 0, 60, 90, 30, 0, 0]}


def commuters(minutes=180, **keys):
    """3,000 single ones, on a system with spare sun at noon."""
    cars = {"name": "cars", "type": "commuter", "vehicles": 3000, "cohorts": "each"} | keys
    by_step = np.ones(180 // minutes)
    return ucev.Case(
        {
            "mode": "v2g",
            "time": {"step_minutes": minutes},
            "load": {"mw": np.kron([40, 35, 50, 55, 55, 60, 75, 55], by_step).tolist()},
            "thermal": {"unit": [unit(max_mw=200, cost_quadratic=0.3)]},
            "renewable": [SUN | {"max_mw": np.kron(SUN["max_mw"], by_step).tolist()}],
            "scenarios": {"samples": 2},
            "fleet": [cars],
        }
    )


@pytest.mark.parametrize("mode", ["uncontrolled", "coordinated", "v2g"])
def test_one_sure_stay_a_day_costs_what_it_costs_with_rows(mode):
    case = six_hour_case([30, 80, 60, 90], [unit(cost_quadratic=0.1, max_mw=200)], **overnight())
    rows, tracked = (simulated(case.updated(way), days=3, mode=mode) for way in (ROWS, TRACKED))
    assert "stay_charging" in rows.tables and "stay_charging" not in tracked.tables
    assert tracked.realised_cost == close(rows.realised_cost)


@pytest.mark.slow
def test_drawn_stays_are_the_same_on_both_ways_and_save_nearly_as_much():
    case = commuters(type="private", cohorts=40).updated({"scenarios.samples": 10})
    case = case.updated({"thermal.segments": 40})
    rows, tracked = (
        [
            simulated(case.updated(way), days=14, mode=mode, commit_on="mean")
            for mode in ("uncontrolled", "coordinated", "v2g")
        ]
        for way in (ROWS, TRACKED)
    )
    assert tracked[0].realised_cost == close(unmanaged := rows[0].realised_cost)
    for exact, own in zip(rows[1:], tracked[1:], strict=True):
        assert unmanaged - own.realised_cost >= 0.95 * (unmanaged - exact.realised_cost) > 0
    assert tracked[1].fields["charged_mwh"] == close(rows[1].fields["charged_mwh"])


def test_taxis_charge_on_arrival_in_every_mode():
    left, managed = (
        simulated(commuters(type="taxi", vehicles=300), mode=mode)
        for mode in ("uncontrolled", "v2g")
    )
    assert managed.realised_cost == close(left.realised_cost)


def test_managed_commuters_move_their_charging_to_the_sun():
    left, managed = (simulated(commuters(), days=2, mode=one) for one in ("uncontrolled", "v2g"))
    assert managed.realised_cost < left.realised_cost
    assert managed.fields["curtailed_mwh"] < left.fields["curtailed_mwh"]
    assert managed.undelivered_mwh == close(left.undelivered_mwh)
    by_place = managed.fields["charged_mwh_by_place"]
    assert by_place["work"] > left.fields["charged_mwh_by_place"]["work"]
    assert managed.tables["by_day"]["work_charged_mwh"].sum() == close(by_place["work"])
    assert sum(by_place.values()) == close(managed.fields["charged_mwh"])


def test_vehicles_are_plugged_in_when_the_period_begins():
    charging = simulated(commuters(), days=2).tables["charging"]
    assert charging["plugged_in"][0] == pytest.approx(3000, abs=10)


def test_what_is_taken_home_from_work_within_a_step_keeps_its_worth():
    """Counted twice, it seemed too much to be used, and was fed to the grid at a loss."""
    cars = {"name": "cars", "type": "commuter", "vehicles": 3000, "cohorts": 300}
    case = ucev.Case(
        {
            "time": {"step_minutes": 120},
            "load": {"mw": [50] * 12},
            "thermal": {"unit": [unit(cost_linear=20)]},
            "renewable": [{"name": "Sun", "max_mw": [0, 0, 0, 0, 0, 55, 55, 0, 0, 0, 0, 0]}],
            "scenarios": {"samples": 2},
            "fleet": [cars | {"wear_cost_per_mwh": 5}],
        }
    )
    managed, v2g = (simulated(case, days=2, mode=mode) for mode in ("coordinated", "v2g"))
    assert v2g.realised_cost <= 1.001 * managed.realised_cost


def test_a_plan_counts_on_no_energy_that_is_given_back_only_after_its_window():
    """With one price and no sun, feeding can only seem to pay."""
    case = commuters(cohorts=50).updated({"thermal.unit.A.cost_quadratic": 0, "renewable": []})
    seen = []

    def noted(model, moment):
        if not seen:
            seen.append(moment.planned("ucev_tracked_discharge_mw"))

    simulated(case, days=3, commit_on="mean", policy="noted", add=[ucev.Policy("noted", noted)])
    assert seen[0][9:12].sum() == close(0)  # until noon on the second day


@pytest.mark.parametrize("step", [5, 8, 11])
def test_no_decision_uses_a_later_arrival(step, monkeypatch):
    case = commuters(type="private")
    one, stays = simulated(case, days=2), sources.Drawn.stays

    def with_other_late_stays(self, problem, *which):
        table = stays(self, problem, *which)
        is_late = table[..., ARRIVAL_H] >= 3 * (step - problem.window.first_step)
        table[..., ENERGY_KWH] += 2 * is_late * (not self._is_typical)
        return table

    monkeypatch.setattr(sources.Drawn, "stays", with_other_late_stays)
    other = simulated(case, days=2)
    assert_same_until(step, one, other)
    assert other.realised_cost > one.realised_cost


def test_no_decision_uses_a_later_load():
    actual_mw = [40, 35, 50, 55, 55, 60, 75, 55] * 2
    forecast = {"load.mw": actual_mw, "renewable.Sun.max_mw": SUN["max_mw"] * 2}
    one, other = (
        simulated(commuters().updated(forecast | {"load.actual_mw": mw}))
        for mw in (actual_mw, actual_mw[:10] + [90] * 6)
    )
    assert_same_until(10, one, other)
    assert other.realised_cost > one.realised_cost


@pytest.mark.slow
def test_a_resumed_run_has_the_same_result_and_small_days(tmp_path):
    case = commuters(vehicles=30_000, enrolled=0.6, plug_chance=0.7)
    whole = simulated(case, days=3, out=tmp_path)
    assert max(path.stat().st_size for path in tmp_path.glob("days-*/*")) < 30_000
    next(tmp_path.glob("days-*/day-0003.npz")).unlink()
    resumed = simulated(case, days=3, out=tmp_path, workers=2)
    assert resumed.realised_cost == whole.realised_cost
    assert resumed.tables["dispatch"].equals(whole.tables["dispatch"])
    assert ucev.verify(tmp_path) == []


def test_a_fleet_is_verified_in_shares_with_the_same_result(tmp_path, monkeypatch):
    simulated(commuters(), days=2, out=tmp_path)
    monkeypatch.setattr(family, "_STAYS_IN_A_SHARE", 2500)
    assert ucev.verify(tmp_path) == []


@pytest.mark.parametrize("workers", [1, 2])
def test_verification_shows_its_progress_from_any_worker(workers, monkeypatch):
    monkeypatch.setattr("ucev.common.clock._QUIET_S", -1)
    monkeypatch.setattr(family, "_STAYS_IN_A_SHARE", 4000)
    seen = []
    ucev.simulate(commuters(), days=2, workers=workers, commit_on="mean", progress=seen.append)
    found = [re.search(r"(\d+) % of the devices' days, about .* left", one.phase) for one in seen]
    assert [one[1] for one in found if one] == ["25", "50", "75", "100"]


@pytest.mark.slow
def test_a_study_verifies_the_vehicles_on_workers_so_that_variants_do_not_queue(monkeypatch):
    monkeypatch.setattr(family, "_STAYS_IN_A_SHARE", 4000)
    checked_here = []
    monkeypatch.setattr(checking.Checked, "_end", lambda *block: checked_here.append(block))
    keys = {"shares": 1, "days": 2, "commit_on": "mean", "modes": ["uncontrolled", "v2g"]}
    findings = ucev.study("adoption", commuters().updated({"adoption": keys}), workers=1)
    assert findings["value"]["per_car"].item() > 0 and not checked_here


def test_other_orders_than_were_given_fail_verification(tmp_path):
    simulated(commuters(), days=2, out=tmp_path)
    files = DayFiles(next(tmp_path.glob("days-*")), Stretch(0, 0, 2))
    day = files.read(1)
    orders = {"0": day.tracked["tracked-fleets"]["0"][1:]}
    files.write(1, content_of(attrs.evolve(day, tracked={"tracked-fleets": orders})))
    assert "the sum of the vehicles' schedules" in {one.rule for one in ucev.verify(tmp_path)}


def test_one_vehicle_that_loses_energy_fails_verification(monkeypatch):
    end = checking.Checked._end

    def with_a_leak(self, at, block):
        block.changes_kwh[0] = block.changes_kwh[0] - 0.5 * (block.battery == 1234)
        end(self, at, block)

    monkeypatch.setattr(checking.Checked, "_end", with_a_leak)
    found = ucev.simulate(commuters(), days=2, workers=1, mode="coordinated")
    assert not found.verified and found.realised_cost is None
    assert all("day" in one.where for one in found.violations)


def test_vehicles_hold_reserve_that_a_call_could_take():
    case = commuters().updated({"reserve.up_mw": 15, "thermal.unit.A.max_mw": 70})
    case = case.updated({"penalty.reserve": 200, "penalty.unserved": 2000})
    without = simulated(case, days=2)
    with_them = simulated(case.updated({"fleet.cars.reserve_keeps_target": True}), days=2)
    assert with_them.reserve_shortfall_mwh < without.reserve_shortfall_mwh - 1


@pytest.mark.slow
def test_steps_of_a_quarter_hour():
    assert simulated(commuters(15), days=2).fields["discharged_mwh"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("first_day", ["2024-03-30", "2024-10-26"])
def test_a_clock_change(first_day, tmp_path):
    import pandas as pd

    times = pd.date_range(first_day, periods=80, freq="h", tz="Europe/Berlin")
    pd.DataFrame({"time": times, "load": 40 + times.hour}).to_csv(
        tmp_path / "load.csv", index=False
    )
    load = {"file": str(tmp_path / "load.csv"), "date": first_day, "timezone": "Europe/Berlin"}
    case = commuters(60, vehicles=300).updated({"load": load, "renewable": []})
    lengths_h = simulated(case, days=3, commit_on="mean").tables["by_day"]["length_h"]
    assert lengths_h[1] in (23, 25)


@pytest.mark.slow
def test_listed_stays_that_share_a_battery_save_what_a_solve_saves():
    case = ucev.load_case(CASES / "home-and-work").updated({"fleet.*.carries_charge": True})
    left, managed = (simulated(case, days=3, mode=one) for one in ("uncontrolled", "coordinated"))
    assert left.tables["by_day"]["realised_cost"][1] == close(175_555.56)
    assert managed.tables["by_day"]["realised_cost"][1] == close(170_000)


def test_a_replayed_log(tmp_path):
    rows = [f"2024-05-0{day} 1{day}:00,2024-05-0{day + 1} 06:00,{day}0" for day in (1, 2, 3, 4)]
    (tmp_path / "log.csv").write_text("\n".join(["arrival,departure,energy_kwh", *rows]))
    log = {"file": str(tmp_path / "log.csv"), "replay": True}
    case = six_hour_case(fleet=[fleet(log=log)], mode="v2g")
    rows, tracked = (simulated(case.updated(way), days=3) for way in (ROWS, TRACKED))
    net_mwh = [one.fields["charged_mwh"] - one.fields["discharged_mwh"] for one in (rows, tracked)]
    assert net_mwh[1] == pytest.approx(net_mwh[0]) and net_mwh[0] > 0.03


@pytest.mark.slow
def test_a_travel_diary_gives_each_weekday_its_own_trips(tmp_path):
    rows = [
        f"{day},{day},{start}:00,{start}:30,{10 * km},{place}"
        for km, day in enumerate(["mon", "tue", "wed"], start=1)
        for start, place in ((8, "work"), (17, "home"))
    ]
    header = "vehicle,weekday,start,end,distance_km,destination"
    (tmp_path / "trips.csv").write_text("\n".join([header, *rows]))
    case = commuters(trips={"file": str(tmp_path / "trips.csv")}, vehicles=500)
    found = simulated(case, days=3, mode="uncontrolled", out=tmp_path / "run")
    at_work_mwh = found.tables["by_day"]["work_charged_mwh"]
    assert (at_work_mwh / at_work_mwh[0]).tolist() == close([1, 2, 3])
    assert ucev.verify(tmp_path / "run") == []


@pytest.mark.slow
def test_parts_show_the_vehicles_energy_at_the_seam():
    found = simulated(commuters(), days=5, parts=2)
    seam = found.tables["seams"].set_index("state").loc["vehicles_mwh"]
    assert seam["mismatch"] < 0.05 * seam["ended"]
    assert found.realised_cost == pytest.approx(simulated(commuters(), days=5).realised_cost, 3e-3)


def test_perfect_foresight_keeps_rows_where_it_can_and_so_its_bound():
    case = six_hour_case(**overnight(), mode="v2g").updated(TRACKED)
    assert simulated(case, days=2, policy="perfect-foresight").bound is not None
    assert simulated(commuters(), days=2, policy="perfect-foresight").bound is None


def test_a_policy_that_needs_rows_is_refused_for_a_large_fleet():
    with pytest.raises(ucev.InputError, match="least-laxity needs rows.*has places"):
        ucev.simulate(commuters(), policy="least-laxity")


@pytest.mark.slow
@settings(max_examples=max(settings().max_examples // 8, 3))
@given(st.integers(0, 10**6))
def test_any_fleets_in_any_modes_pass_every_vehicles_check(seed):
    found = simulated(ucev.Case(random_tracked_day(seed)), days=3, gap=1e-4)
    assert found.tables["by_step"]["realised_cost"].sum() == close(found.realised_cost)
