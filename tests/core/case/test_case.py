import numpy as np
import pandas as pd

import ucev
from tests.support import close, exactly, optimum, small_case, unit


def test_changes_reach_rows_that_stand_in_a_file():
    case = ucev.load_case("starter")
    changed = case.updated({"thermal.unit.Coal.max_mw": 300, "fleet.*.vehicles": 7})
    found = ucev.check(changed)
    assert found["capacity_mw"] == ucev.check(case)["capacity_mw"] + 20
    assert [fleet["vehicles"] for fleet in found["fleets"].values()] == [7, 7]


def test_a_case_built_from_numpy_and_pandas_solves_and_saves(tmp_path):
    units = pd.DataFrame([unit(), unit("B", min_up_h=2, cost_linear=20)])
    case = ucev.Case({"load": {"mw": np.array([50.0, 120.0])}, "thermal": {"unit": units}})
    result = exactly(case)
    assert result.objective == close(1900)
    result.save(tmp_path, report=False)
    assert ucev.verify(tmp_path) == []
    assert optimum(tmp_path / "resolved.toml") == close(1900)


def test_keys_of_a_plugin_that_is_not_selected_have_no_effect():
    case = small_case(units=[unit(initial_mw=0, ramp_up_mw_per_h=1)])
    assert optimum(case, remove=["ramping"]) == close(optimum(small_case()))


def test_peak_mw_scales_the_load():
    assert ucev.check(small_case().updated({"load.peak_mw": 160}))["load_mw"] == [100, 160]
