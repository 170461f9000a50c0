"""An offered line reads a file rightly or stops, and a doubtful reading is warned of."""

import tomllib

import pytest

import ucev
from tests.support import CASES, close, exactly, optimum, small_case

FAULTS = CASES / "faults"
BASE = "name,min_mw,max_mw,initial_h"


def case_of(tmp_path, text, columns=None, table="thermal"):
    (tmp_path / "rows.csv").write_text(text)
    return small_case(**{table: {"file": tmp_path / "rows.csv", "columns": columns}})


def offered(message):
    return tomllib.loads(message.splitlines()[-1])["columns"]


def refusal(case):
    with pytest.raises(ucev.InputError) as caught:
        ucev.check(case)
    return str(caught.value)


def test_a_yearly_cost_is_not_offered_and_a_share_is_left_open():
    case = ucev.load_case(FAULTS / "units-cost-per-mw-year")
    columns = offered(refusal(case.updated({"thermal.columns": None})))
    assert columns == {
        "name": "Resource",
        "max_mw": "Existing_Cap_MW",
        "min_mw": {"column": "Min_power", "unit": "..."},
        "cost_linear": "Var_OM_cost_per_MWh",
        "initial_h": "...",
    }
    assert "is still" in refusal(case.updated({"thermal.columns": columns}))


def test_a_yearly_cost_and_a_share_that_are_read_are_warned_of():
    case = ucev.load_case(FAULTS / "units-cost-per-mw-year")
    warning = exactly(case).warnings[0]
    assert "is a yearly cost" in warning and "may hold shares" in warning
    columns = offered(warning)
    columns["min_mw"]["unit"] = "share"
    assert optimum(case.updated({"thermal.columns": columns})) == close(2000)


def test_a_ramp_that_is_still_slow_is_warned_of():
    case = ucev.load_case(FAULTS / "units-ramp-hint")
    (warning,) = exactly(case).warnings
    assert "takes 8.3 h" in warning
    result = exactly(case.updated({"thermal.columns.ramp_up_mw_per_h.unit": "share/min"}))
    assert (result.objective, result.warnings) == (close(7000), ())


def test_a_stores_energy_is_left_open():
    case = ucev.load_case(FAULTS / "store-columns-guess")
    assert offered(refusal(case)) == {
        "power_mw": "max_discharge",
        "charge_mw": "max_charge",
        "energy_mwh": "...",
    }
    wrong = {"power_mw": "max_capacity", "energy_mwh": "min_capacity"}
    assert "0 in every row" in "".join(exactly(case.updated({"storage.columns": wrong})).warnings)


@pytest.mark.parametrize(
    ("headers", "cells", "key", "entry"),
    [
        ("Var_OM_Cost_per_MWh,Heat_Rate", "3,7", "cost_linear", "..."),
        ("Energy cost,Operating cost", "3,7", "cost_linear", "..."),
        ("Cost of capital", "7", "cost_linear", "..."),
        ("Ramp_Up_Percentage", "64", "ramp_up_mw_per_h", {"unit": "..."}),
        ("ramp_limit_up", "1", "ramp_up_mw_per_h", {"unit": "..."}),
        ("Ramp up (p.u.)", "0.5", "ramp_up_mw_per_h", {"unit": "..."}),
        ("Fixed cost ($/MW)", "9", "cost_fixed", {"unit": "..."}),
        ("Fixed cost ($/kW-yr)", "9", "cost_fixed", False),
        ("Start_Cost_per_MW", "91", "hot_start_cost", {"unit": "$/MW of max_mw"}),
        ("Start fuel cost,Max cap cost", "1,2", "hot_start_cost", None),
        ("Pg_min_pu,Pg_max_pu", "0.5,2", "min_mw", {"scale": "..."}),
        ("Existing_Cap_MW,Max_Cap_MW", "9,-1", "max_mw", "..."),
        ("Status", "ON", "initial_h", {"replace": {"ON": "..."}}),
        ("Status", "3", "initial_h", "..."),
    ],
)
def test_what_is_not_certain_is_left_open(tmp_path, headers, cells, key, entry):
    expected = {"column": headers.split(",")[0], **entry} if isinstance(entry, dict) else entry
    assert offered(refusal(case_of(tmp_path, f"name,{headers}\nA,{cells}"))).get(key) == expected


@pytest.mark.parametrize(
    "entry",
    [
        "...",
        {"value": "..."},
        {"column": "X", "unit": "..."},
        {"column": "X", "scale": "..."},
        {"column": "X", "replace": {"5": "..."}},
    ],
)
def test_what_is_left_open_stops_the_reading(tmp_path, entry):
    case = case_of(tmp_path, f"{BASE},X\nA,0,9,1,5", {"min_up_h": entry})
    assert 'is still "..."' in refusal(case)


@pytest.mark.parametrize(
    ("headers", "cells", "key", "message"),
    [
        ("Start_Cost_per_MW", "91", "hot_start_cost", "seems to be in $/MW"),
        ("Annual cost", "91", "cost_fixed", "is a yearly cost"),
        ("Upkeep,cost_linear", "90000,20", "cost_fixed", "implausible"),
        ("VOM,Heat rate", "3,7", "cost_linear", "fuel is free"),
        ("Cost ($/h)", "900", "cost_linear", "seems to be in $/h"),
        ("SU", "0.5", "startup_mw", "may hold shares"),
    ],
)
def test_a_doubtful_column_that_the_case_names_is_warned_of(tmp_path, headers, cells, key, message):
    case = case_of(tmp_path, f"{BASE},{headers}\nA,0,100,1,{cells}", {key: headers.split(",")[0]})
    assert message in "".join(ucev.check(case)["warnings"])


def test_one_line_mends_all_columns_that_are_in_kw(tmp_path):
    text = "name,Pmin,Pmax,Startup limit,initial_h,cost_linear\nA,9000,90000,20000,1,5"
    (warning,) = ucev.check(case_of(tmp_path, text))["warnings"]
    case = case_of(tmp_path, text, offered(warning.replace('"..."', '"kW"')))
    first = ucev.prepare(case).raw_rows("thermal.unit")[0].values
    assert [first[key] for key in ("min_mw", "max_mw", "startup_mw")] == [9, 90, 20]


def test_the_remedy_for_a_cell_keeps_the_other_entries(tmp_path):
    text, given = "P,energy_mwh,charge_efficiency\n500,4,92", {"column": "P", "unit": "kW"}
    message = refusal(case_of(tmp_path, text, {"power_mw": given}, "storage"))
    case = case_of(tmp_path, text, offered(message.replace('"..."', '"%"')), "storage")
    store = ucev.prepare(case).raw_rows("storage")[0].values
    assert (store["power_mw"], store["charge_efficiency"]) == (0.5, 0.92)


def test_the_remedy_for_a_ramp_of_zero_fits_any_way_to_write_it(tmp_path):
    text = f"{BASE},cost_linear,Ramp up\nA,0,100,1,5,0.0"
    (warning,) = ucev.check(case_of(tmp_path, text))["warnings"]
    assert ucev.check(case_of(tmp_path, text, offered(warning)))["warnings"] == []


@pytest.mark.parametrize(
    ("header", "entry"),
    [("Ceiling (kW)", None), ("X", {"unit": "kW"}), ("X", {"scale": 0.001})],
)
def test_a_list_in_a_cell_is_in_its_columns_unit(tmp_path, header, entry):
    columns = entry and {"ceiling_mw": {"column": "X", **entry}}
    case = case_of(tmp_path, f'{BASE},{header}\nA,0,100,1,"[60000, 90000]"', columns)
    assert ucev.prepare(case).raw_rows("thermal.unit")[0].values["ceiling_mw"] == [60, 90]


def test_listed_scenarios_take_a_unit(tmp_path):
    (tmp_path / "series.csv").write_text('scenario,probability,mw\nonly,100,"[50000, 80000]"')
    columns = {"mw": {"unit": "kW"}, "probability": {"unit": "%"}}
    series = {"file": tmp_path / "series.csv", "columns": columns}
    assert optimum(small_case([1, 1], scenarios={"series": series})) == close(1300)
