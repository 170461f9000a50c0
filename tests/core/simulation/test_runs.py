"""Saving, resuming and ending early, and the command."""

import json
import math

import pytest

import ucev
from tests.core.simulation.support import overnight, simulated, six_hour_case
from tests.random_cases import write
from tests.support import FIXTURES, close, fleet, unit


def uncertain():
    store = {"name": "S", "power_mw": 10, "energy_mwh": 100, "initial_mwh": 50}
    tables = {"fleet": [fleet(vehicles=1000, cohorts=2)], "scenarios": {"samples": 10, "keep": 2}}
    return six_hour_case(storage=[store], mode="v2g", **tables).updated({"load.error": 0.05})


@pytest.mark.slow
def test_a_run_resumes_with_the_same_result(tmp_path):
    def press_ctrl_c(state):
        if state.phase == "day 3 of 4":
            raise KeyboardInterrupt

    whole, phases = simulated(uncertain(), days=4), []
    part = ucev.simulate(uncertain(), days=4, gap=0, out=tmp_path, progress=press_ctrl_c)
    assert (part.status, part.days, part.verified) == ("interrupted", 2, True)
    assert part.realised_cost == close(whole.tables["by_day"]["realised_cost"][:2].sum())
    assert ucev.verify(tmp_path) == []
    so_far = whole.tables["stay_charging"].query("step < 8")
    assert part.tables["stay_charging"]["step"].tolist() == so_far["step"].tolist()

    next(tmp_path.glob("days-*/day-0002.npz")).write_bytes(b"cut off by a full disk")
    resumed = simulated(
        uncertain(), days=4, out=tmp_path, progress=lambda s: phases.append(s.phase)
    )
    assert "day 1 of 4" not in phases and "day 2 of 4" in phases
    assert resumed.realised_cost == whole.realised_cost
    assert all(resumed.tables[name].equals(table) for name, table in whole.tables.items())


def test_a_day_with_no_schedule_keeps_the_days_before():
    case = six_hour_case(
        [50] * 13 + [300] + [50] * 2, penalty={"unserved": math.inf}, **overnight()
    )
    found = ucev.simulate(case, window_h=24)
    assert (found.status, found.days, found.verified) == ("stopped", 3, True)
    assert found.cause.startswith("Day 4 has no schedule")
    (violation,) = found.violations
    assert (violation.family, violation.where["step"]) == ("balance", "13")
    assert violation.amount == close(100)


@pytest.mark.slow
def test_the_command_saves_what_verify_checks(cli, tmp_path):
    write({"format": 1, **uncertain().data}, tmp_path / "case.toml")
    cli("simulate", "case.toml", "--days", 1, "--out", "run")
    shown = cli("simulate", "case.toml", "--days", 2, "--out", "run", "--json")
    stored = ucev.load_simulation("run")
    assert json.loads(shown.stdout) == stored.to_dict() and stored.days == 2
    assert len(list(tmp_path.glob("run/days-*"))) == 1
    assert "Planned and realised cost by day" in (tmp_path / "run" / "report.html").read_text()
    assert "meets every rule" in cli("verify", "run").stdout

    manifest = tmp_path / "run" / "simulation.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"realised_cost": 1}))
    assert [violation.rule for violation in ucev.verify("run")] == ["realised_cost"]


def test_a_stored_simulation_of_format_1_opens_and_verifies():
    folder = FIXTURES / "format-1-simulation"
    assert ucev.load_simulation(folder).tables["by_day"]["day"].tolist() == [1, 2, 3]
    assert ucev.verify(folder) == []


def test_a_plugins_policy_steers_and_its_cost_does_not_count():
    from ucev_plugins import CHARGE_MW

    def at_once(model, moment):
        model.cost("impatience", 1e3 * model[CHARGE_MW] * range(model[CHARGE_MW].shape[1]))

    eager = ucev.Policy("eager", at_once, requires=(CHARGE_MW,))
    case = six_hour_case([50, 50, 50, 90], [unit(cost_quadratic=0.1)], **overnight())
    found = simulated(case, days=2, policy="eager", add=[eager])
    assert found.tables["charging"]["charge_mw"][3] == close(5)
    assert "impatience" not in found.cost


def test_a_plan_that_is_not_recorded_is_not_taken_for_0():
    policy = ucev.Policy("typo", lambda model, moment: moment.planned("ouput_mw"))
    with pytest.raises(ucev.PluginError, match="Choose from: .*output_mw"):
        simulated(six_hour_case(), policy="typo", add=[policy])


@pytest.mark.slow
def test_the_study_pairs_the_days():
    case = six_hour_case([50, 50, 50, 100], **overnight(), operation={"days": 3})
    findings = ucev.study("operation", case, gap=0)
    daily = findings["daily_costs"]
    saved = daily["uncontrolled, look-ahead"] - daily["coordinated, look-ahead"]
    row = findings["savings"].set_index("saving").loc["coordination"]
    assert row["a_day"] == close(saved.mean()) and row["a_day"] > 0
    assert row["high"] - row["a_day"] == pytest.approx(4.302653 * saved.sem())
