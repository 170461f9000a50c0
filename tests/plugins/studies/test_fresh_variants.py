"""Studies on fresh scenarios."""

import json

import numpy as np
import pytest

import ucev
from tests.plugins.studies.support import PEAK, study
from tests.support import close, exactly, fleet, small_case, unit
from ucev.preparation.sampling import ScenarioMaker

# Every day the cars take 5 MWh, at 10 each. The load is far less sure than that.
CARS = fleet(
    vehicles=1000,
    kwh_per_100km=100,
    distance_km=5,
    stays=[{"arrival_h": {"uniform": [0, 1]}, "duration_h": 2}],
)
CASE = small_case(
    [100] * 24, [unit(max_mw=300)], fleet=[CARS], scenarios={"samples": 4, "keep": 2}
).updated({"load.error": 0.1})
SHORT = small_case([96], scenarios={"samples": 20, "keep": 1}).updated({"load.error": 0.1})


def test_modes_meet_the_same_days():
    found = study("modes", CASE, fresh=20)
    assert found["fresh"]["samples"].tolist() == [20] * 4
    assert found["costs"]["fresh_cost"].tolist() == found["fresh"]["mean"].tolist()
    assert found["fresh"]["mean"][2] == close(exactly(CASE, fresh=20).fresh.mean)
    assert (found["fresh"]["high"] - found["fresh"]["low"]).min() > 100
    assert found["fresh_savings"].loc[0, ["saving", "low", "high"]].tolist() == close([-50] * 3)
    assert found.sentences[0].startswith("On 20 fresh scenarios, coordinated costs the same as")
    saved = found["fresh_savings"].set_index(["case", "against"])["saving"]
    in_two_steps = saved["v2g", "coordinated"] + saved["coordinated", "uncontrolled"]
    assert saved["v2g", "uncontrolled"] == close(in_two_steps)
    assert found["savings"]["shared_scenarios"].tolist() == [2] * 3
    assert all("on the 2 solved scenarios" in one for one in found.sentences if "Modes" in one)


def test_a_study_that_was_saved_without_them_resumes_with_them(tmp_path):
    assert "fresh" not in study("value", SHORT, out=tmp_path).tables
    found = study("value", SHORT, out=tmp_path, fresh=200)
    saved = json.loads((tmp_path / "study.json").read_text())
    assert all(solve["reused"] for solve in saved["solves"])
    assert found["costs"]["fresh_cost"].isna().tolist() == [False, False, True]
    assert "fresh.csv" in saved["files"]
    assert "--set scenarios.reducer=none" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("kind", "case", "table"),
    [("fleets", CASE, "costs"), ("randomness", CASE, "costs"), ("reduction", SHORT, "accuracy")],
)
def test_every_variant_has_a_fresh_cost(kind, case, table):
    removed = ["bus", "official", "taxi"]
    found = study(kind, case, fresh=2, remove=removed)
    assert np.isfinite(found[table]["fresh_cost"]).all()


def growth(lab):
    results = {"base": lab.solve("base", lab.base)}
    results["longer"] = lab.solve("longer", lab.prepare({"load.mw": [96, 96]}))
    return ucev.Findings([str(result.fresh.samples) for result in lab.with_fresh(results).values()])


def test_variants_whose_batches_differ_get_equally_many(monkeypatch):
    monkeypatch.setattr(ScenarioMaker, "batch_size", property(lambda own: 7 * len(own.labels)))
    found = study("growth", SHORT, add=[ucev.Study("growth", growth)], fresh=23)
    assert found.sentences[:2] == ["23", "23"]


def test_a_studys_own_table_of_that_name_stays():
    def mine(lab):
        return ucev.Findings(growth(lab).sentences, {"fresh": "mine"})

    assert study("mine", SHORT, add=[ucev.Study("mine", mine)], fresh=2)["fresh"] == "mine"


def test_a_count_with_nothing_to_draw_gets_a_warning(caplog):
    assert "fresh" not in study("value", PEAK, fresh=10).tables
    assert "lists its scenarios" in caplog.text


def test_the_command_runs_them_unasked(cli, tmp_path):
    exactly(SHORT).save(tmp_path, report=False)
    tables = json.loads(cli("study", "value", "resolved.toml", "--json").stdout)["tables"]
    one, other = (row["samples"] for row in tables["fresh"])
    assert one == other >= 20
