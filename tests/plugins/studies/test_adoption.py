"""The study of fleet sizes against ways of charging."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import ucev
from tests.support import close, fleet, small_case, stay, unit
from ucev.case.keys.values import parse_value
from ucev.solver.workers import connection
from ucev_plugins.studies.batches import half_width

TWO_WAYS = ["uncontrolled", "coordinated"]
UNITS = [
    unit(fuel="coal", co2_t_per_mwh=1),
    unit("B", cost_linear=30, fuel="gas", co2_t_per_mwh=0.5),
]
EVENING = [{"arrival_h": 12, "departure_h": 11.9}]


def two_steps(load=(99, 100), **keys):
    """4,000 cars arrive when gas runs. Each needs 12 kWh, and at night coal has 12 MWh to spare."""
    cars = fleet(vehicles=4000, stays=EVENING, distance_km=60, kwh_per_100km=20)
    adoption = {"shares": [0.125, 0.5], "modes": TWO_WAYS, "gap": 0} | keys
    return small_case(load, UNITS, time={"step_minutes": 720}, fleet=[cars], adoption=adoption)


def studied(case, **options):
    return ucev.study("adoption", case, **{"workers": 1} | options)


def assert_settlement_sums_to_the_cost(findings):
    variant = ["electric_share", "mode", "enrolled_share"]
    paid = findings["settlement"].groupby(variant, sort=False, dropna=False)["net_cost"].sum()
    assert paid.tolist() == close(findings["outcomes"]["cost"].tolist())


def test_a_day_worked_out_by_hand():
    findings = studied(two_steps())
    outcomes, value = findings["outcomes"], findings["value"]
    assert outcomes["cars"].tolist() == [0, 500, 500, 2000, 2000]
    assert (outcomes["cost"] / 365 - 23_880).tolist() == close([0, 180, 60, 720, 480])
    assert (outcomes["co2_t"] / 365 - 2388).tolist() == close([0, 3, 6, 12, 18])
    assert (outcomes["throughput_mwh"] / 365).tolist() == close([0, 6, 6, 24, 24])
    assert outcomes["peak_mw"][[0, 1, 2, 3]].tolist() == close([100, 100.5, 100, 102])
    assert outcomes["thermal_peak_mw"][3] == close(102)
    # The first 1,000 cars save 20 for each MWh, and further ones nothing.
    assert (value["per_car"] / 365).tolist() == close([0.24, 0.12])
    assert (value["last_car"] / 365).tolist() == close([0.24, 120 / 1500])
    assert value["low"].tolist() == value["high"].tolist() == close(value["per_car"].tolist())
    assert_settlement_sums_to_the_cost(findings)
    assert findings.sentences[1].startswith(
        "Managed charging saves 44 a year for each enrolled car"
    )
    assert "CO2 rises by 2,190 t" in findings.sentences[1]
    assert findings.sentences[2].startswith("With managed charging in place of unmanaged charging")
    for name in ("value", "outcomes", "charging", "settlement"):
        assert not findings.plot(f"adoption-{name}").table().empty


def test_with_one_size_the_last_car_is_the_last_to_enrol():
    findings = studied(two_steps(shares=0.5, enrolled=[0.25, 1]))
    value = findings["value"]
    assert (value["per_car"] / 365).tolist() == close([0.24, 0.12])
    assert (value["last_car"] / 365).tolist() == close([0.24, 120 / 1500])
    assert ", with 100 % enrolled." in findings.sentences[1]
    assert "With only 25 % enrolled, it saves 88 for each" in findings.sentences[1]
    assert findings.plot("adoption-value").table()["Enrolled cars (%)"].tolist() == [25, 100]


def test_a_saving_that_comes_from_penalties_says_so():
    findings = studied(two_steps(shares=0.125).updated({"thermal.unit": UNITS[:1]}))
    row = findings["value"].iloc[0]
    assert [row["per_car"], row["without_penalties"]] == close([365 * 0.012 * 90, -365 * 0.12])
    assert "Without them, it costs an extra 44." in findings.sentences[1]
    assert "nserved load falls by 2,190 MWh" in findings.sentences[1]


def test_other_fleets_keep_their_size_and_their_mode():
    case = two_steps(fleets=["cars"], cars=8000, shares=0.25)
    vans = case.data["fleet"][0] | {"name": "vans", "vehicles": 500}
    case = case.updated({"mode": "coordinated", "fleet": [*case.data["fleet"], vans]})
    findings = studied(case)
    assert (findings["outcomes"]["charged_mwh"] / 365).tolist() == close([6, 30, 30])
    assert findings["value"]["saving"].tolist() == close([365 * 120])


def test_listed_stays_are_scaled_too():
    adoption = {"shares": [0.5, 1], "modes": TWO_WAYS}
    case = small_case(stays=[stay(energy_kwh=10)], fleet=[fleet(cars=1200)], adoption=adoption)
    outcomes = studied(case)["outcomes"]
    assert outcomes["cars"].tolist() == [0, 600, 600, 1200, 1200]
    assert (outcomes["charged_mwh"] / (12 * 365)).tolist() == close([0, 5, 5, 10, 10])


@pytest.mark.parametrize("how", [{"days": 3}, {"days": 4, "parts": 2}, {"days": 28, "weeks": [2]}])
def test_a_simulation_is_scaled_to_a_year(how):
    findings = studied(two_steps(shares=0.5, **how), workers=2)
    days = how["days"]  # the last evening's cars have no night, unless more days follow
    nights = 1 if "weeks" in how else (days - 1) / days
    assert findings["outcomes"]["cost"][0] == close(365 * 23_880)
    assert findings["value"]["per_car"][0] / 365 == pytest.approx(0.12 * nights, abs=0.04)
    assert_settlement_sums_to_the_cost(findings)


def test_the_interval_holds_the_gaps_and_the_advice_settles_it():
    """The relaxation runs the peaker in part, so a loose gap stays open."""
    units = [unit(), unit("B", min_mw=1, cost_linear=30, cost_fixed=40)]
    case = two_steps(shares=0.5).updated({"thermal.unit": units, "adoption.gap": 0.2})
    loose = studied(case, gap=0.2, remove=["rens"])
    row = loose["value"].iloc[0]
    assert row["low"] < 0 < row["high"] and not row["is_clear"]
    assert "which is within the noise" in loose.sentences[1]
    settled = studied(case, gap=float(re.search(r"--gap ([\d.]+\d)", loose.sentences[-2])[1]))
    assert settled["value"]["is_clear"].all()
    assert row["low"] <= settled["value"]["per_car"][0] <= row["high"]


@pytest.mark.slow
def test_the_interval_holds_the_sampling_error_and_the_advice_narrows_it():
    case = two_steps(shares=0.5, days=2, commit_on="mean").updated({"load.error": 0.01})
    few = studied(case.updated({"scenarios.samples": 2}))
    assert not few["value"]["is_clear"].any()
    flags = shlex.split(re.search(r"again with (.*?\d)\.( |$)", few.sentences[-2])[1])
    changes = {key: parse_value(text) for key, text in (one.split("=") for one in flags[1::2])}
    assert changes["adoption.days"] > 2
    more = studied(case.updated({"scenarios.samples": 2} | changes | {"adoption.days": 20}))
    widths = [(one["value"]["high"] - one["value"]["low"])[0] for one in (few, more)]
    assert widths[1] < widths[0] / 3


def test_fresh_scenarios_give_the_saving_of_a_single_day():
    case = two_steps().updated({"load.error": 0.01, "scenarios.samples": 4})
    findings = studied(case, fresh=50)
    fresh_cost, row = findings["outcomes"]["fresh_cost"], findings["value"].iloc[1]
    assert row["saving"] == close(fresh_cost[3] - fresh_cost[4])
    assert row["low"] < row["per_car"] < row["high"]
    assert row["last_low"] < row["last_car"] < row["last_high"]


def test_a_day_that_is_certain_without_cars_is_compared_on_fresh_scenarios_too():
    changes = {"fleet.0.distance_km": {"uniform": [10, 110]}, "scenarios.samples": 2}
    findings = studied(two_steps(shares=0.5).updated(changes), fresh=50)
    outcomes = findings["outcomes"]
    on_fresh, as_planned = (
        (outcomes[name][1] - outcomes[name][0]) / 2000 for name in ("fresh_cost", "cost")
    )
    assert abs(on_fresh - as_planned) > 1
    assert f"costs the system {on_fresh:.0f} (" in findings.sentences[0]


def test_a_variant_that_fails_on_fresh_scenarios_is_named():
    """Coal alone can serve cars that drive up to 60 km, which the two samples do."""
    changes = {"thermal.unit": [unit(max_mw=102)], "penalty.unserved": np.inf}
    changes |= {"fleet.0.distance_km": {"uniform": [0, 70]}, "scenarios.samples": 2}
    findings = studied(two_steps(shares=0.5).updated(changes), fresh=50)
    failing = "Some fresh scenarios break a hard rule with: 2,000 cars, uncontrolled."
    assert any(sentence.startswith(failing) for sentence in findings.sentences)


def test_weeks_that_miss_the_peak_say_so():
    case = two_steps(load=[99, 100] * 13 + [99, 104], shares=0.125, weeks=[1], commit_on="mean")
    assert "Their peak load is 3.8 % below" in studied(case).sentences[-1]


@pytest.mark.parametrize("cover_all", [False, True])
def test_intervals_cover_the_truth(cover_all):
    count = 52 if cover_all else 4
    shares = np.linspace(1, 2, count) / np.linspace(1, 2, count).sum()
    seasons = 3 * np.sin(np.linspace(0, 2 * np.pi, count)) * cover_all
    draws = seasons + np.random.default_rng(0).standard_normal((1000, count))
    halves = np.array([half_width(one, shares, cover_all=cover_all) for one in draws])
    assert 0.93 < (abs((draws - seasons) @ shares) < halves).mean() < 0.975


@pytest.mark.slow
def test_it_resumes_and_its_report_is_a_memo(tmp_path, monkeypatch):
    case, phases = two_steps(shares=0.5, days=3), []
    first = studied(case, out=tmp_path, progress=lambda state: phases.append(state.phase))
    assert "2,000 cars, uncontrolled: day 2 of 3 (1 of 3 done)" in phases
    stored = {file: file.stat().st_mtime_ns for file in tmp_path.glob("solves/*/days-*/*.npz")}
    assert len(stored) == 9
    again = studied(case, out=tmp_path)
    assert stored == {file: file.stat().st_mtime_ns for file in stored}
    pd.testing.assert_frame_equal(again["value"], first["value"])

    page = (tmp_path / "report.html").read_text()
    order = ("Managed charging saves", '<figure id="adoption-value"', "<table>", "<dt>Command")
    assert [page.index(part) for part in order] == sorted(page.index(part) for part in order)
    data = pd.read_csv(tmp_path / "figure-adoption-value.csv")
    assert data.iloc[0].tolist() == pytest.approx(
        [50, *first["value"].loc[0, ["per_car", "low", "high"]]]
    )


@pytest.mark.slow
def test_it_runs_on_a_cluster():
    distributed = pytest.importorskip("distributed")
    local = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    case = two_steps(shares=0.5, days=3)
    with distributed.LocalCluster(**local) as cluster:
        there = ucev.study("adoption", case, cluster=cluster.scheduler_address)
        connection.disconnect(cluster.scheduler_address)
    pd.testing.assert_frame_equal(there["value"], studied(case)["value"])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"shares": [10, 30]}, "shares"),
        ({"shares": []}, "shares is empty"),
        ({"modes": ["v2g"]}, "two or more"),
        ({"modes": ["uncontrolled", "smart"]}, "modes.*smart"),
        ({"modes": ["uncontrolled", "Managed"]}, "Write 'coordinated'"),
        ({"modes": "[uncontrolled,v2g]"}, "each name in quotes"),
        ({"shares": "[10%,30%]"}, "of plain numbers"),
        ({"shares": "0.1,0.3"}, "put that in square brackets"),
        ({"cars": "10,000"}, "with no comma"),
        ({"fleets": ["car"]}, "unknown 'car'.*cars"),
        ({"weeks": 9, "days": 14}, "adoption.days"),
        ({"shares": np.linspace(0.1, 1, 300).tolist()}, "600 variants"),
    ],
)
def test_refusals(keys, words):
    with pytest.raises(ucev.InputError, match=words):
        studied(two_steps(**keys))


def test_a_case_needs_cars_that_can_be_counted():
    with pytest.raises(ucev.InputError, match="no vehicles whose charging can be managed"):
        studied(small_case())
    with pytest.raises(ucev.InputError, match="how many cars there are"):
        studied(small_case(stays=[stay()]))
