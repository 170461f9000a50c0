"""The fast path solves the same model as ordinary rows."""

import signal

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import ucev
from tests.random_cases import in_other_units
from tests.random_fleets import random_fleet_case
from tests.support import FIXTURES, close, exactly, fleet, no_more, small_case, stay, unit
from ucev.runs import run
from ucev.testing import plugin_checks
from ucev_plugins import CHARGE_MW, FLEET_CHARGE_MW, OUTPUT_MW, stays_of
from ucev_plugins.vehicles import fast_path
from ucev_plugins.vehicles.fast import subproblem
from ucev_plugins.vehicles.travel import source

FAST = {"fast_path": {"from_stays": 0}}
# One pool could take 20 MWh in the cheap step, but the second car can take only 10 of its 15 there.
UNLIKE = small_case(
    [40, 90],
    [unit(max_mw=200, cost_quadratic=0.2)],
    [stay(energy_kwh=1), stay(energy_kwh=15)],
    mode="coordinated",
)
SINGLE = ucev.load_case("starter").updated(
    {"mode": "v2g", "scenarios.samples": 2, "fleet.commuters.vehicles": 400}
    | {"fleet.commuters.cohorts": "each", "fleet.commuters.battery_kwh": {"uniform": [30, 90]}}
)


def solved(data, time_limit=120):
    return ucev.solve(ucev.Case(data), gap=0, workers=1, time_limit=time_limit)


def require_that_the_schedules_sum_to_the_fleets(result):
    schedules, keys = result.vehicle_schedules(), ["scenario", "fleet", "step"]
    assert (schedules["charge_kw"] * schedules["discharge_kw"] <= 1e-6).all()
    fleets = result.tables["charging"].astype({"scenario": str, "fleet": str}).set_index(keys)
    places = [schedules[key].astype(int if key == "step" else str) for key in keys]
    for way in ("charge", "discharge"):
        summed = (schedules[f"{way}_kw"] * schedules["vehicles"] / 1000).groupby(places).sum()
        summed = summed.reindex(fleets.index, fill_value=0)
        assert summed.to_numpy() == pytest.approx(fleets[f"{way}_mw"].to_numpy(), abs=1e-5)


def require_the_same_optimum(seed, with_surplus):
    data = random_fleet_case(seed, with_surplus=with_surplus)
    in_rows = solved(data, time_limit=4)
    if in_rows.run["out_of_time"]:  # under a surplus, ordinary rows can take minutes
        fast = solved(data | FAST, time_limit=4)
        bounds = [one.bound for one in (in_rows, fast) if one.bound is not None]
        costs = [one.objective for one in (in_rows, fast) if one.objective is not None]
        assert all(no_more(bound, cost) for bound in bounds for cost in costs)
        return
    fast = solved(data | FAST)
    assert fast.status == in_rows.status
    if fast.objective is not None:
        assert fast.objective == close(in_rows.objective)
        require_that_the_schedules_sum_to_the_fleets(fast)


@pytest.mark.slow
@given(st.integers(0, 10_000), st.booleans())
def test_both_ways_reach_the_same_optimum(seed, with_surplus):
    data = random_fleet_case(seed, with_surplus=with_surplus)
    assume(len(data["scenarios"]["stay"]) * len(data["load"]["mw"]) <= 60)
    require_the_same_optimum(seed, with_surplus)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("with_surplus", [False, True])
def test_they_do_so_without_falling_back_on_ordinary_rows(seed, with_surplus, monkeypatch):
    monkeypatch.setattr(run, "_MOST_VARIABLES_TO_WRITE_OUT", 0)
    require_the_same_optimum(seed, with_surplus)


def test_where_prices_cannot_close_the_gap_the_bound_holds_and_rows_finish(monkeypatch):
    data = random_fleet_case(29, with_surplus=True)
    least, finished = solved(data).objective, solved(data | FAST)
    assert finished.objective == close(least) and not finished.run["allows_subproblems"]
    monkeypatch.setattr(run, "_MOST_VARIABLES_TO_WRITE_OUT", 0)
    alone = solved(data | FAST)
    assert alone.status == "feasible" and alone.bound < least - 1
    assert no_more(least, alone.objective)
    assert "cannot be closed" in alone.warnings[-1]


@pytest.mark.parametrize("units", [{"power": 1e-4}, {"money": 1e5}])
def test_any_units(units):
    data = random_fleet_case(3)
    expected = solved(data).objective * units.get("money", 1)
    assert solved(in_other_units(data, **units) | FAST).objective == close(expected)


def test_a_pool_promises_what_the_vehicles_cannot_deliver():
    in_rows, fast = exactly(UNLIKE), exactly(UNLIKE.updated(FAST))
    assert fast.run["allows_subproblems"] and fast.objective == close(in_rows.objective)
    assert fast.tables["charging"]["charge_mw"].tolist() == close([11, 5])
    assert fast.prices["system"] == close(in_rows.prices["system"])
    pooled = exactly(UNLIKE, add=["pooled-battery"])
    assert pooled.tables["charging"]["charge_mw"].tolist() == close([16, 0])
    with pytest.raises(ucev.InputError, match="no schedules"):
        pooled.vehicle_schedules()


@pytest.mark.parametrize("mode", ["uncontrolled", "tariff"])
def test_tables_and_fields_are_those_of_ordinary_rows(mode):
    changes = {"mode": mode, "fleet.commuters.cohorts": 300, "fleet.*.v2g_share": 0.5}
    case = SINGLE.updated(changes | {"fleet.*.site_limit_mw": 50, "fleet.*.wear_cost_per_mwh": 3})
    fast, in_rows = exactly(case), exactly(case.updated({"fast_path.from_stays": np.inf}))
    for name in ("charged_mwh", "off_grid_mwh", "unreachable_mwh"):
        assert fast.fields[name] == close(in_rows.fields[name])
    assert list(fast.tables) == list(in_rows.tables)
    for name in {"charging", "stay_charging", "scenario_stays", "v2g_share", "sites"}:
        one, other = fast.tables[name], in_rows.tables[name]
        pd.testing.assert_frame_equal(one, other, check_categorical=False, atol=1e-6)


@pytest.fixture(scope="module")
def result():
    return ucev.solve(SINGLE, workers=1)


def test_a_stored_result_is_small_and_gives_every_schedule(result, cli, tmp_path):
    result.save(tmp_path / "run", report=False)
    assert (tmp_path / "run" / "schedule.npz").stat().st_size < 30_000
    assert ucev.verify(tmp_path / "run") == []
    require_that_the_schedules_sum_to_the_fleets(ucev.load_result(tmp_path / "run"))
    assert cli("schedules", "run", "--fleet", "commuters", "--scenario", "s2").exit_code == 0
    written = pd.read_csv(tmp_path / "run" / "vehicle_schedules.csv")
    frame = result.vehicle_schedules("commuters", 1)
    assert sorted(set(written["vehicle"])) == list(range(1, 401))
    assert written.sort_values("vehicle", kind="stable")["soc"].tolist() == close(
        list(frame["soc"])
    )
    assert frame.groupby("vehicle")["soc"].last().min() >= 0.9 - 1e-9
    assert "Did you mean 'commuters'" in cli("schedules", "run", "--fleet", "commuter").stderr
    assert "own files" in cli("schedules", "run", "--out", "run/charging.csv").stderr


def test_a_result_that_an_earlier_version_stored_is_rebuilt_alike():
    assert ucev.verify(FIXTURES / "format-1-single-vehicles") == []


def test_the_checks_see_every_vehicle(result, monkeypatch):
    rebuild = subproblem.FleetSubproblem.schedule_kwh

    def one_car_falls_short(self, batch, mixes):
        change_kwh = rebuild(self, batch, mixes)
        if batch.rows.stop == len(self.table):
            change_kwh[:, -1] = -batch.room.loss_kwh[:, -1]
        return change_kwh

    monkeypatch.setattr(subproblem.FleetSubproblem, "schedule_kwh", one_car_falls_short)
    rules = {violation.rule for violation in ucev.verify(result)}
    assert {"soc_target", "the sum of the schedules of commuters"} <= rules


def test_a_schedule_is_not_lost_if_time_runs_out_before_it_is_verified():
    def press_ctrl_c(progress):
        if progress.phase == "verifying":
            signal.raise_signal(signal.SIGINT)

    assert ucev.solve(SINGLE, workers=1, progress=press_ctrl_c).verified


def test_any_number_of_workers_gives_the_same_answer(result):
    other = ucev.solve(SINGLE, workers=2)
    assert (other.objective, other.bound) == (result.objective, result.bound)


@pytest.mark.slow
def test_workers_pool_and_check_a_large_fleet_as_this_process_does(monkeypatch):
    case = SINGLE.updated({"scenarios.samples": 3})
    here = ucev.solve(case, workers=1, fresh=0)
    monkeypatch.setattr(source, "_MANY_STAYS", 0)
    monkeypatch.setattr(fast_path, "_STAYS_TO_HALVE", 0)
    monkeypatch.delattr(subproblem.FleetSubproblem, "schedule_kwh")  # but not on the workers
    there = ucev.solve(case, workers=2, fresh=0)
    monkeypatch.undo()
    assert (there.objective, there.bound) == (here.objective, here.bound)
    pd.testing.assert_frame_equal(there.table("charging"), here.table("charging"))


def test_fresh_scenarios_have_fresh_vehicles(result):
    found = ucev.evaluate(result, samples=3, workers=1)
    assert len(set(found.costs)) == 3 and found.mean == pytest.approx(result.objective, rel=0.02)


@ucev.rule(requires=[CHARGE_MW])
def slow(model):
    model.require("slow", model[CHARGE_MW] <= 8)


def test_a_rule_on_stays_gets_ordinary_rows_or_is_named():
    limited = exactly(UNLIKE.updated(FAST), add=[slow])
    assert limited.tables["charging"]["charge_mw"].tolist() == close([9, 7])
    assert "slow needs rows for every stay" in limited.warnings[0]
    many = SINGLE.updated({"fleet.commuters.vehicles": 1_000_000})
    for name, add in (("slow", [slow]), ("ev-reserve", ["ev-reserve"])):
        with pytest.raises(ucev.InputError, match=f"{name} needs rows for every stay"):
            ucev.solve(many, add=add, workers=1)


def test_a_subclass_with_rows_of_its_own_is_not_taken_for_its_base():
    dod = next(one for one in ucev.prepare(SINGLE).families if one.name == "dod")
    mine = type("Mine", (type(dod),), {"name": "my-dod", "build": lambda self, model: None})
    result = exactly(UNLIKE.updated(FAST | {"mode": "v2g"}), add=[mine()], remove=["dod"])
    assert "my-dod needs rows" in result.warnings[0]


def test_a_rule_on_totals_keeps_the_fast_path_and_can_read_the_stays():
    @ucev.rule(requires=[FLEET_CHARGE_MW])
    def feeder(model):
        stay_count = stays_of(model.problem).vehicles.shape[1]
        model.require("feeder", model[FLEET_CHARGE_MW] <= 4.5 * stay_count)

    for case in (UNLIKE, UNLIKE.updated(FAST)):
        limited = exactly(case, add=[feeder])
        assert limited.tables["charging"]["charge_mw"].tolist() == close([9, 7])
        assert all("straight pieces" in warning for warning in limited.warnings)


def test_what_needs_every_row_gets_them(tmp_path):
    @ucev.rule(requires=[OUTPUT_MW])
    def mean_cap(model):
        model.require("cap", model.expected(model[OUTPUT_MW].sum()) <= 1000)

    stays = [stay(name, 0.5, energy_kwh=kwh) for name, kwh in (("a", 1), ("b", 15))]
    case = small_case(stays=stays, fleet=[fleet()], mode="coordinated")
    capped = exactly(case.updated(FAST), add=[mean_cap])
    assert capped.objective == close(exactly(case).objective)
    assert "row across scenarios" in capped.warnings[0]
    for name, own in (("fast.lp", UNLIKE.updated(FAST)), ("rows.lp", UNLIKE)):
        ucev.export(own, tmp_path / name)
    assert (tmp_path / "fast.lp").read_text() == (tmp_path / "rows.lp").read_text()


def test_a_hard_rule_that_only_a_pool_could_meet_is_infeasible():
    hard = {"thermal.unit.A.max_mw": 93, "penalty.unserved": np.inf}
    assert ucev.solve(UNLIKE.updated(FAST | hard), workers=1).status == "infeasible"
    assert exactly(UNLIKE.updated(hard), add=["pooled-battery"]).fields["unserved_mwh"] == 0


def test_the_kit_finds_the_fleets_subproblem_sound():
    checks = plugin_checks("batteries", {"fast_path.from_stays": 0}, examples=8)
    next(check for check in checks if check.name.endswith("subproblems_are_sound"))()


def test_seeds_that_do_not_fit_the_case_are_refused():
    scenarios = ucev.prepare(SINGLE).scenarios
    data = dict(scenarios.data) | {"stay-seeds/commuters": np.zeros((2, 9))}
    with pytest.raises(ucev.InputError, match="do not fit the case"):
        ucev.prepare(SINGLE).with_scenarios(attrs.evolve(scenarios, data=data))
