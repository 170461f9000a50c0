"""The table of charging by stay."""

import pandas as pd
import pytest

import ucev
from tests.support import close, exactly, small_case, stay
from ucev_plugins.vehicles import stay_tables

STAYS = [
    stay("late", 0.5, arrival_h=2.5, departure_h=1, energy_kwh=12),
    stay("early", 0.5, arrival_h=1, departure_h=2, energy_kwh=5),
]
CASE = small_case([50, 80, 60, 40], stays=STAYS)


def test_each_piece_that_is_plugged_in_has_a_row():
    table = exactly(CASE, mode="uncontrolled").tables["stay_charging"]
    assert table.to_dict("list") == {
        "scenario": ["late", "late", "late", "early"],
        "stay": ["cars#1"] * 4,
        "fleet": ["cars"] * 4,
        "step": [2, 3, 0, 1],
        "hours": [0.5, 1, 1, 1],
        "charge_mw": [5, 7, 0, 5],
        "discharge_mw": [0] * 4,
        "stored_mwh": [43, 50, 50, 50],
        "soc": [0.86, 1, 1, 1],
    }


def test_the_stays_add_up_to_their_fleets():
    case = ucev.load_case("starter").updated({"scenarios.samples": 2, "scenarios.keep": 2})
    tables = ucev.solve(case, mode="v2g", gap=0.1, workers=1).tables
    keys, columns = ["scenario", "fleet", "step"], ["charge_mw", "discharge_mw"]
    summed = tables["stay_charging"].groupby(keys, observed=False)[columns].sum()
    by_fleet = tables["charging"].set_index(keys)[columns]
    assert by_fleet.to_numpy() == close(summed.reindex(by_fleet.index, fill_value=0).to_numpy())


def test_a_large_table_is_made_only_when_asked_for(tmp_path, monkeypatch):
    small = exactly(CASE, mode="uncontrolled")
    small.save(tmp_path / "small", report=False)
    monkeypatch.setattr(stay_tables, "MOST_ROWS_SAVED", 3)
    large = exactly(CASE, mode="uncontrolled")
    large.save(tmp_path / "large", report=False)
    assert not (tmp_path / "large" / "stay_charging.csv").exists()
    for result in (large, ucev.load_result(tmp_path / "large")):
        assert "stay_charging" not in result.tables
        pd.testing.assert_frame_equal(result.table("stay_charging"), small.table("stay_charging"))
        with pytest.raises(ucev.InputError, match="Did you mean 'stay_charging'"):
            result.table("stays_charging")
    assert ucev.verify(ucev.load_result(tmp_path / "small")) == []
