import json

import numpy as np
import pytest

import ucev
from tests.support import close, exactly, fleet, small_case, stay

# 1,000 cars take 0 to 10 MWh in the first hour, when 5 MW are spare: half of all days fall short.
CARS = fleet(
    vehicles=1000,
    kwh_per_100km=100,
    distance_km={"uniform": [0, 10]},
    stays=[{"arrival_h": 0, "duration_h": 1}],
)
CASE = small_case([95, *[0] * 23], fleet=[CARS], scenarios={"samples": 50, "keep": 3})


@pytest.fixture(scope="module")
def result():
    return exactly(CASE)


def test_the_figures_are_those_of_the_law(result):
    found = ucev.evaluate(result, samples=2500)
    assert found.interval[0] < 950 + 10 * 3.75 + 100 * 1.25 < found.interval[1]
    assert np.diff(found.interval) == pytest.approx(2 * 1.96 * found.std / 50, rel=0.03)
    assert (found.quantiles["p95"], found.cvar_95) == pytest.approx((1450, 1475), abs=15)
    unserved = found.shortfalls["unserved"]
    assert (unserved["chance"], unserved["expected_mwh"]) == pytest.approx((0.5, 1.25), rel=0.08)
    assert unserved["chance_by_step"] == close([unserved["chance"], *[0] * 23])
    assert found.tables["shortfalls"]["worst_mw"].max() == pytest.approx(5, abs=0.05)


def test_the_seed_decides_the_scenarios_and_the_workers_do_not(result):
    one, two = (ucev.evaluate(result, samples=40, seed=3, workers=n) for n in (1, 2))
    assert one.to_dict() == two.to_dict()
    assert one.mean != ucev.evaluate(result, samples=40, seed=4).mean


def test_days_that_cannot_run_are_counted_apart():
    result = exactly(
        CASE.updated({"penalty.unserved": float("inf"), "load.mw.0": 92, "scenarios.keep": 1})
    )
    found = ucev.evaluate(result, samples=400)
    assert found.infeasible_chance == pytest.approx(0.2, abs=0.06)
    assert found.quantiles["max"] <= 1000


def test_listed_scenarios_are_drawn_by_their_probability(cli, tmp_path):
    stays = [stay("a", 0.9), stay("b", 0.1, energy_kwh=10)]
    exactly(small_case(stays=stays)).save(tmp_path, report=False)
    run = cli("evaluate", tmp_path, "--samples", 1000, "--json")
    assert json.loads(run.stdout)["mean"] == pytest.approx(1310, abs=3)
    assert "drawn from that list" in run.stderr
    assert "mean cost" in cli("evaluate", tmp_path, "--samples", 10).stdout
    assert cli("evaluate", tmp_path, "--samples", 10**12).exit_code == 2


@pytest.mark.parametrize(("samples", "shown"), [(5, []), (20, ["p95"]), (100, ["p95", "p99"])])
def test_a_tail_is_printed_only_if_a_scenario_lies_in_it(cli, samples, shown):
    cli("solve", "starter", "--set", "scenarios.samples=2", "--fresh", 0, "--out", "run")
    printed = cli("evaluate", "run", "--samples", samples).stdout
    assert [name for name in ("p95", "p99") if name in printed] == shown
