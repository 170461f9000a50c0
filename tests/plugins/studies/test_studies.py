import json

import pandas as pd
import pytest

import ucev
from tests.plugins.studies.support import PEAK, study
from tests.support import fleet, small_case, unit

SAMPLED = small_case(
    [60] * 6 + [80] * 18,
    [unit(max_mw=200, cost_quadratic=0.1)],
    fleet=[fleet(vehicles=2000), {"name": "cabs", "type": "taxi", "vehicles": 20}],
    scenarios={"samples": 40, "keep": 4},
    mode="v2g",
)


@pytest.mark.slow
def test_all_writes_a_report(cli, tmp_path):
    found = study("all", SAMPLED, out=tmp_path, workers=2)
    assert found["fleets_costs"]["case"].tolist()[-2:] == ["all-taxi", "mix"]
    assert found["fleets_charging"].query("type == 'taxi'")["discharge_mw"].max() == 0
    assert found["randomness_costs"]["case"].tolist()[2:] == ["one cohort", "20 cohorts"]
    laws = found["randomness_laws"].groupby(["fleet", "quantity"])
    misfit = (laws["sampled_share"].cumsum() - laws["law_share"].cumsum()).abs().max()
    assert 0 < misfit <= 2 / 40
    assert (tmp_path / "report.html").read_text().count("<figure") == 9
    assert pd.read_csv(tmp_path / "modes_costs.csv").shape == found["modes_costs"].shape


@pytest.mark.slow
def test_a_stopped_study_resumes_but_never_with_changed_inputs(tmp_path):
    def stop_at_v2g(progress):
        if progress.phase.startswith("v2g"):
            raise KeyboardInterrupt

    def reused(case):
        study("modes", case, out=tmp_path)
        return [
            solve["reused"] for solve in json.loads((tmp_path / "study.json").read_text())["solves"]
        ]

    with pytest.raises(KeyboardInterrupt):
        study("modes", PEAK, out=tmp_path, progress=stop_at_v2g)
    assert reused(PEAK) == [True, True, True, False]
    next(tmp_path.glob("solves/v2g-*/schedule.npz")).write_bytes(b"damaged")
    assert reused(PEAK) == [True, True, True, False]
    assert reused(PEAK.updated({"thermal.unit.A.cost_linear": 11})) == [False] * 4


def test_the_command(cli):
    run = cli("study", "value", "starter", "--gap", 0.05, "--set", "scenarios.keep=2", "--fresh", 0)
    assert run.exit_code == 0 and "perfect foresight" in run.stdout
    assert "Did you mean 'modes'" in cli("study", "mode", "starter").stderr


def test_a_misfit_from_daily_effects_is_explained():
    cars = {"name": "cars", "type": "private", "vehicles": 100}
    cold = {"name": "cold", "energy_factor": 1.5}
    keys = {"fleet": [cars], "daily_travel": [cold], "scenarios": {"samples": 4, "keep": 1}}
    findings = ucev.study("randomness", small_case([50] * 24, **keys), workers=1)
    assert any("leave out the daily effects" in sentence for sentence in findings.sentences)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "fresh", "is_advised"),
    [({}, 200, True), ({}, 5, False), ({"scenarios.keep": 10}, 200, False)],
)
def test_only_sound_savings_are_to_be_quoted(changes, fresh, is_advised):
    found = ucev.study("modes", ucev.load_case("starter").updated(changes), fresh=fresh)
    assert any(sentence.startswith("Quote these") for sentence in found.sentences) == is_advised
