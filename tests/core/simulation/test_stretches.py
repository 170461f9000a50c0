"""A period in parts, representative weeks, and long runs that are checked a month at a time."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest

import ucev
from tests.core.simulation.support import simulated, six_hour_case
from tests.core.simulation.test_runs import uncertain
from tests.support import close, unit
from ucev.cli.simulations import weeks_in
from ucev.simulation.checking import record
from ucev.simulation.period.stretch import in_parts
from ucev.simulation.result.report import headline, summary_of
from ucev.simulation.stretches import running, turn
from ucev.solver.workers import connection


def daily_steps(load_mw, **tables):
    """A case with one step a day."""
    data = {"time": {"step_minutes": 1440}, "load": {"mw": list(load_mw)}}
    return ucev.Case(data | {"thermal": {"unit": [unit(max_mw=500)]}} | tables)


def assert_same_rows(one, other):
    """In any order."""
    keys = [name for name in one if one[name].dtype.kind != "f"]
    tables = [
        table.astype(dict.fromkeys(keys, str)).sort_values(keys).reset_index(drop=True)
        for table in (one, other)
    ]
    pd.testing.assert_frame_equal(*tables, atol=1e-6)


@pytest.mark.parametrize(("days", "parts", "warm_up"), [(366, 4, 2), (5, 5, 2), (9, 2, 7)])
def test_parts_keep_every_day_once(days, parts, warm_up):
    stretches = in_parts(days, parts, warm_up)
    assert [day for one in stretches for day in one.kept] == list(range(days))
    assert len(stretches) == parts and all(one.kept for one in stretches)


def test_a_system_that_forgets_within_its_warm_up_costs_the_same_in_parts():
    units = [unit("A"), unit("B", min_mw=20, cost_linear=30, initial_h=-6, min_up_h=12)]
    load_mw = [mw for day in range(7) for mw in (50, 70 + day, 120 + day, 110)]
    whole, cut = (simulated(six_hour_case(load_mw, units), parts=parts) for parts in (1, 3))
    assert cut.realised_cost == close(whole.realised_cost)
    assert cut.fields["commitment"] == whole.fields["commitment"]
    for name, table in whole.tables.items():
        assert_same_rows(table, cut.tables[name])
    assert cut.tables["seams"]["mismatch"].tolist() == close([0] * 4)
    assert not any("cannot be joined" in warning for warning in cut.warnings)


def test_a_seam_shows_the_energy_that_a_store_gains_there():
    store = {"name": "S", "power_mw": 1, "energy_mwh": 900, "initial_mwh": 900, "final_min_mwh": 0}
    store |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    found = simulated(six_hour_case(storage=[store]), days=8, parts=2, warm_up_days=1)
    seam = found.tables["seams"].set_index("state").loc["stores_mwh"]
    assert (seam["ended"], seam["begun"]) == (close(900 - 24 * (seam["day"] - 1)), close(900 - 24))
    assert seam["mismatch"] == close(24 * (seam["day"] - 2))
    assert any("1 seam" in sentence for sentence in summary_of(found).sentences)


@pytest.mark.slow
def test_stays_keep_their_names_and_hours_across_seams():
    whole, cut = (simulated(uncertain(), days=6, parts=parts) for parts in (1, 2))
    stays = cut.tables["scenario_stays"].set_index("stay")
    assert stays.index.is_unique
    assert stays["arrival_h"].tolist() == close(
        whole.tables["scenario_stays"]["arrival_h"].tolist()
    )
    hours = cut.tables["stay_charging"].groupby("stay", observed=True)["hours"].sum()
    assert hours[stays.index].tolist() == close(
        (stays["departure_h"] - stays["arrival_h"]).tolist()
    )


@pytest.mark.slow
def test_each_stretch_resumes_on_its_own_with_any_workers(tmp_path):
    whole, phases = simulated(uncertain(), days=6, parts=2, out=tmp_path), []
    next(tmp_path.glob("days-*/day-0004.npz")).unlink()
    next(tmp_path.glob("days-*/stretch-*-day-0006.npz")).write_bytes(b"cut off")
    options = {"workers": 2, "progress": lambda state: phases.append(state.phase)}
    resumed = simulated(uncertain(), days=6, parts=2, out=tmp_path, **options)
    assert "6 of 8 days are taken from an earlier run" in phases
    assert all(resumed.tables[name].equals(table) for name, table in whole.tables.items())
    assert ucev.verify(tmp_path) == []


def turn_of_one_day(*arguments):
    """Run on a worker, so it cannot use `monkeypatch`."""
    with mock.patch.object(turn, "turn_s", return_value=0):
        return turn.run_turn(*arguments)


@pytest.mark.slow
def test_stretches_that_outnumber_the_workers_take_turns_to_the_same_result(monkeypatch):
    in_order, turns = simulated(uncertain(), days=11, parts=3, workers=1), []
    monkeypatch.setattr(running, "run_turn", turn_of_one_day)
    monkeypatch.setattr(running, "turn_s", lambda resuming_s: turns.append(resuming_s) or 0)
    by_turns = simulated(uncertain(), days=11, parts=3, workers=2)
    assert len(turns) > 3
    assert all(by_turns.tables[name].equals(table) for name, table in in_order.tables.items())
    assert by_turns.warnings == in_order.warnings


@pytest.mark.slow
def test_stretches_run_on_dask():
    from distributed import LocalCluster

    here = simulated(uncertain(), days=6, parts=2)
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(**options) as cluster:
        address = cluster.scheduler_address
        there = simulated(uncertain(), days=6, parts=2, cluster=address, workers=None)
        connection.disconnect(address)
    assert there.tables["by_day"].equals(here.tables["by_day"])


def test_a_day_with_no_schedule_in_one_part_keeps_the_days_before():
    case = daily_steps([50] * 6 + [600, 50], penalty={"unserved": np.inf})
    found = ucev.simulate(case, parts=2, window_h=24)
    assert (found.status, found.days, found.verified) == ("stopped", 6, True)
    assert found.cause.startswith("Day 7 has no schedule")


def test_progress_tells_the_time_that_is_left():
    left_s = []
    simulated(six_hour_case(), days=3, progress=lambda state: left_s.append(state.left_s))
    assert left_s[0] is None and sum(one is not None and one > 0 for one in left_s) == 2


def test_two_kinds_of_week_stand_for_the_period_exactly():
    case = daily_steps(np.repeat([100, 300, 100, 100, 300, 100], 7).tolist())
    found = simulated(case, weeks=2)
    assert sorted(found.tables["weeks"]["weight"]) == close([2, 4])
    assert found.realised_cost == close(10 * 24 * 7 * 1000)
    assert found.tables["match"]["off_by_share"].tolist() == close([0, 0])
    assert (found.days, found.run["days"]) == (14, 42)
    assert headline(found).startswith("Scaled from 2 verified weeks, operating for 42 days")


@pytest.mark.slow
def test_the_users_weeks_and_weights_are_scaled_to_the_period(tmp_path):
    sun = {"name": "Sun", "max_mw": np.repeat([10, 30, 20], 7).tolist()}
    case = daily_steps(np.repeat([100, 300, 200], 7).tolist(), renewable=[sun])
    found = simulated(case, weeks={1: 1, 3: 5}, out=tmp_path)
    assert found.tables["weeks"].to_numpy().tolist() == [[1, 1, 0.5], [3, 15, 2.5]]
    assert found.realised_cost == close(10 * 24 * 7 * (0.5 * 90 + 2.5 * 180))
    assert found.fields["renewable_mwh"] == close(24 * 7 * (0.5 * 10 + 2.5 * 20))
    off_by = found.tables["match"].set_index("figure")["off_by_share"].to_dict()
    assert off_by == close({"load_mwh": -1 / 12, "peak_load_mw": -1 / 3, "renewable_mwh": -1 / 12})
    assert any(warning.endswith("the peak: --weeks 1,2,3") for warning in found.warnings)
    assert ucev.verify(tmp_path) == []


def test_weeks_of_a_short_case_stand_for_a_year():
    found = simulated(daily_steps([100]), weeks=1)
    assert found.realised_cost == close(365 * 24 * 100 * 10)
    assert "all weeks have the same forecast" in found.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parts": 0}, "parts is 0"),
        ({"parts": 30}, "only 21 days"),
        ({"weeks": 4}, "3 whole weeks"),
        ({"weeks": [2, 9]}, "asks for week 9"),
        ({"weeks": [2, 2]}, "only once"),
        ({"weeks": {1: -1}}, "weight of week 1"),
        ({"weeks": 2, "parts": 2}, "not both"),
        ({"parts": 2, "warm_up_days": 0}, "the warm-up is 0"),
    ],
)
def test_what_cannot_be_cut_is_refused(options, message):
    with pytest.raises(ucev.InputError, match=message):
        ucev.simulate(daily_steps([100] * 21), **options)


def test_the_flag_takes_a_number_a_list_or_weights():
    assert [*map(weeks_in, ["4", "3,29", "3,", "3:30, 29:22"])] == [
        4,
        [3, 29],
        [3],
        {3: 30, 29: 22},
    ]
    with pytest.raises(ucev.InputError, match="as in 3,29"):
        weeks_in("3:30,29")


@pytest.mark.slow
def test_a_month_at_a_time_gives_the_result_of_one_horizon(monkeypatch):
    whole = simulated(uncertain(), days=7)
    monkeypatch.setattr(record, "_MOST_DAYS_AS_ONE", 3)
    monkeypatch.setattr(record, "_DAYS_A_SPAN", 3)
    joined = simulated(uncertain(), days=7)
    assert joined.tables["scenario_stays"]["stay"].iloc[-1] == "cars#60002"  # day 7's second
    assert joined.cost == close(whole.cost) and list(joined.tables) == list(whole.tables)
    for name, value in whole.fields.items():
        assert joined.fields[name] == (close(value) if isinstance(value, float) else value)
    for name, table in whole.tables.items():
        if "stay" not in table:
            assert_same_rows(table, joined.tables[name])


def test_days_and_the_period_have_a_planners_totals():
    units = [unit("A", fuel="coal", co2_t_per_mwh=1), unit("B", fuel="gas", cost_linear=30)]
    units[1] |= {"max_mw": 10, "co2_t_per_mwh": 0.5}
    sun = {"name": "Sun", "fuel": "solar", "max_mw": [0, 90, 0, 0]}
    case = six_hour_case(units=units, renewable=[sun], penalty={"unserved": 100})
    found = simulated(case, days=4, parts=2)
    a_day = {"co2_t": 6 * 215, "curtailed_mwh": 60, "unserved_h": 6}
    assert {name: found.fields[name] / 4 for name in a_day} == close(a_day)
    assert found.fields["peak_load_mw"] == 120
    assert found.fields["by_fuel"]["gas"]["generation_mwh"] == close(4 * 60)
    a_day |= {"peak_load_mw": 120, "coal_generation_mwh": 6 * 210, "solar_generation_mwh": 480}
    assert found.tables["by_day"][list(a_day)].to_dict("records") == [close(a_day)] * 4
    assert ("CO2 (t)", "5,160") in summary_of(found).grids[1].rows


def test_a_field_with_no_tally_is_left_out_of_parts_with_a_warning():
    class Counting(ucev.Family):
        name = "counting"

        def fields(self, solution):
            return {"steps_seen": float(len(solution.problem.steps))}

    class Tallying(Counting):
        def tallies_by_step(self, solution, cost_by_step):
            return {"steps_seen": ucev.Tally(np.ones_like(cost_by_step), column="steps_seen")}

    found = simulated(six_hour_case(), days=4, parts=2, add=[Counting()])
    assert "steps_seen" not in found.fields and "has no steps_seen" in found.warnings[-1]
    found = simulated(six_hour_case(), days=4, parts=2, add=[Tallying()])
    assert found.fields["steps_seen"] == 16 and set(found.tables["by_day"]["steps_seen"]) == {4}


def test_a_period_may_be_longer_than_a_solve():
    case = six_hour_case().updated({"time.step_minutes": 15, "load.mw": [50] * 96 * 800})
    with pytest.raises(ucev.InputError, match="past the limit of 10,000"):
        ucev.solve(case)
    assert simulated(case, weeks=[100], window_h=24).realised_cost == close(800 * 24 * 50 * 10)
