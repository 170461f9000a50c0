import json

import pandas as pd
import pytest

import ucev
from tests.support import close, fleet, small_case, stay, unit

# In the mean scenario A suffices. The heavy one needs B, which costs 100 to have on.
TWO_DAYS = small_case(
    [92],
    [unit(), unit("B", cost_fixed=100, cost_linear=20)],
    [stay("light", 0.5, vehicles=2000), stay("heavy", 0.5, vehicles=2000, energy_kwh=7)],
)
PEAK = small_case([110, 50], stays=[stay(energy_kwh=5)], fleet=[fleet(soc_min=0)])
SAMPLED = small_case(
    [60] * 6 + [80] * 18,
    [unit(max_mw=200, cost_quadratic=0.1)],
    fleet=[fleet(vehicles=2000), {"name": "cabs", "type": "taxi", "vehicles": 20}],
    scenarios={"samples": 40, "keep": 4},
    mode="v2g",
)


def study(kind, case, **options):
    return ucev.study(kind, case, **{"gap": 0, "workers": 1} | options)


def test_modes():
    found = study("modes", PEAK)
    assert found["costs"]["objective"].tolist() == close([2500, 3000, 2550, 2100])
    assert found["costs"]["peak_mw"].tolist() == close([110, 115, 110, 105])
    assert found["savings"]["proven"].all()


def test_a_difference_within_the_gaps_is_called_so():
    found = study("modes", "starter", gap=0.05)
    costs = found["costs"].set_index("mode")["objective"]
    assert costs["v2g"] <= costs["coordinated"] <= costs["uncontrolled"]
    assert "smaller than the proven gaps" in found.sentences[1]


def test_value():
    found = study("value", TWO_DAYS)
    assert found["costs"]["expected_cost"].tolist() == close([1260, 1120, 1070])
    assert found["values"]["value"].tolist() == close([140, 50])


def test_reduction_shows_what_a_commitment_really_costs():
    row = study("reduction", TWO_DAYS)["accuracy"].set_index("reducer").loc["forward"]
    assert (row["own_cost"], row["real_cost"], row["shortfall_chance"]) == close((920, 1260, 0.5))


def test_all_writes_a_report(cli, tmp_path):
    found = study("all", SAMPLED, out=tmp_path, workers=2)
    assert found["fleets_costs"]["case"].tolist()[-2:] == ["all-taxi", "mix"]
    assert found["fleets_charging"].query("type == 'taxi'")["discharge_mw"].max() == 0
    assert found["randomness_costs"]["case"].tolist()[2:] == ["one cohort", "20 cohorts"]
    laws = found["randomness_laws"].groupby(["fleet", "quantity"])
    misfit = (laws["sampled_share"].cumsum() - laws["law_share"].cumsum()).abs().max()
    assert 0 < misfit <= 2 / 40
    assert (tmp_path / "report.html").read_text().count("<figure") == 8
    assert pd.read_csv(tmp_path / "modes_costs.csv").shape == found["modes_costs"].shape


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
    run = cli("study", "value", "starter", "--gap", 0.05, "--set", "scenarios.keep=2")
    assert run.exit_code == 0 and "perfect foresight" in run.stdout
    assert "Did you mean 'modes'" in cli("study", "mode", "starter").stderr
