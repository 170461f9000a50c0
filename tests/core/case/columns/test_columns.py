"""`columns` says which column is which key, so that no file has to be edited."""

import shutil
import tomllib

import pytest

import ucev
from tests.support import CASES, close, optimum, small_case, unit

FAULTS = CASES / "faults"
BASE = "name,min_mw,max_mw,initial_h"


def case_of(tmp_path, text, columns=None):
    (tmp_path / "units.csv").write_text(text, encoding="utf-8")
    return small_case(thermal={"file": tmp_path / "units.csv", "columns": columns})


def values(case, path="thermal.unit", **options):
    return [dict(row.values) for row in ucev.prepare(case, **options).raw_rows(path)]


def line_to_paste(message):
    (line,) = [line for line in message.splitlines() if line.startswith("columns = ")]
    return line


def refusal(case):
    with pytest.raises(ucev.InputError) as caught:
        ucev.check(case)
    return str(caught.value)


def advised(message):
    return tomllib.loads(line_to_paste(message))["columns"]


@pytest.mark.parametrize("name", ["units-pg-min", "units-abc-no-names"])
@pytest.mark.parametrize("prefix", ["", "thermal."])
def test_the_line_in_the_one_message_can_be_pasted(tmp_path, name, prefix):
    folder = shutil.copytree(FAULTS / name, tmp_path / name)
    with (folder / "case.toml").open("a") as file:
        file.write(prefix + line_to_paste(refusal(folder)))
    found = ucev.check(folder)
    assert (found["units"], found["capacity_mw"], found["warnings"]) == (2, 160, [])


@pytest.mark.parametrize(
    ("cells", "keys"), [("0.002,20,300", "a b c"), ("300,20,0.002", "c b a"), ("0,20,9", "a b c")]
)
def test_the_smallest_coefficient_is_guessed_to_be_the_quadratic(tmp_path, cells, keys):
    columns = advised(refusal(case_of(tmp_path, f"Pmin,Pmax,a,b,c\n10,100,{cells}")))
    assert [columns[f"cost_{term}"] for term in ("quadratic", "linear", "fixed")] == keys.split()


@pytest.mark.parametrize(
    ("text", "answers", "expected"),
    [
        (
            "name,p_nom,p_min_pu,marginal_cost,ramp_limit_up,up_time_before\nA,200,0.3,9,0.5,0",
            ["-24", '"share/h"'],
            {"min_mw": 60, "ramp_up_mw_per_h": 100, "initial_h": -24, "cost_linear": 9},
        ),
        (
            "Plant,Capacity (MW),Status,Fuel cost (ct/kWh),Start cost ($/MW)\nA,200,ON,2.5,30",
            ["{ value = 0 }", "24"],
            {"min_mw": 0, "initial_h": 24, "cost_linear": 25, "hot_start_cost": 6000},
        ),
        (
            "Gen,Min (%),Pmax,Capacity,Ramp rate (%/min),UT,DT\nA,40,200,210,1,3,2",
            ["{ value = 24 }", '"Pmax"', "false"],
            {"min_mw": 80, "ramp_down_mw_per_h": 120, "min_up_h": 3, "min_down_h": 2},
        ),
        (
            "A,10,100\nB,5,60",
            ['"column 2"', '"column 3"', "{ value = 24 }", "false"],
            {"name": "A", "min_mw": 10, "max_mw": 100},
        ),
    ],
)
def test_one_line_filled_in_reads_other_programs_tables(tmp_path, text, answers, expected):
    line = line_to_paste(refusal(case_of(tmp_path, text)))
    assert line.count('"..."') == len(answers)
    for answer in answers:
        line = line.replace('"..."', answer, 1)
    first = values(case_of(tmp_path, text, advised(line)))[0]
    assert {key: first[key] for key in expected} == expected


def test_the_line_keeps_what_columns_already_says(tmp_path):
    given = {"max_mw": {"column": 'Size "net"', "unit": "kW"}, "must_run": False}
    assert advised(refusal(case_of(tmp_path, 'Low,Size "net"\n1,5000', given))).items() >= (
        given.items()
    )


@pytest.mark.parametrize(
    ("key", "entry", "cell", "expected"),
    [
        ("startup_mw", {"unit": "kW"}, "50000", 50),
        ("startup_mw", {"unit": "share"}, "0.5", 100),
        ("startup_mw", {"unit": "p.u."}, "50 %", 100),
        ("startup_mw", {"unit": "% of min_mw"}, "150", 15),
        ("startup_mw", {"scale": 100}, "0.6", 60),
        ("ramp_up_mw_per_h", {"unit": "%/min"}, "1", 120),
        ("ramp_up_mw_per_h", {"unit": "share/15 min"}, "0.1", 80),
        ("ramp_up_mw_per_h", {"unit": "MW/min", "value": 2}, "", 120),
        ("ramp_up_mw_per_h", {"replace": {"none": float("inf")}}, "none", float("inf")),
        ("min_up_h", {"unit": "min"}, "90", 1.5),
        ("min_up_h", {"unit": "15 min"}, "6", 1.5),
        ("cost_linear", {"unit": "$/kWh"}, "0.03", 30),
        ("cost_linear", {"unit": "cents per kWh"}, "3", 30),
        ("cost_quadratic", {"unit": "$/kW²h"}, "2e-9", 0.002),
        ("cost_fixed", {"unit": "k€/h"}, "1.5", 1500),
        ("hot_start_cost", {"unit": "MEUR"}, "0.01", 10_000),
        ("hot_start_cost", {"unit": "$/kW of max_mw"}, "0.05", 10_000),
    ],
)
def test_a_column_is_converted_from_its_unit(tmp_path, key, entry, cell, expected):
    text = f"{BASE},Other\nA,10,200,1,{cell}"
    assert values(case_of(tmp_path, text, {key: {"column": "Other", **entry}}))[0][key] == expected


def test_constants_one_column_for_two_keys_and_no_header(tmp_path):
    columns = {
        "max_mw": "column 2",
        "startup_mw": "column 2",
        "min_mw": {"value": 25, "unit": "%"},
        "initial_h": {"value": -8},
    }
    assert values(case_of(tmp_path, "New,100\nOld,60", columns)) == [
        {"name": name, "max_mw": mw, "startup_mw": mw, "min_mw": mw / 4, "initial_h": -8}
        for name, mw in (("1", 100), ("2", 60))
    ]


def test_a_unit_holds_for_both_keys_that_a_header_names(tmp_path):
    columns = {"ramp_up_mw_per_h": {"unit": "share/h"}}
    first = values(case_of(tmp_path, f"{BASE},Ramp\nA,0,200,1,0.5", columns))[0]
    assert (first["ramp_up_mw_per_h"], first["ramp_down_mw_per_h"]) == (100, 100)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"max_mv": "X"}, "unknown key columns.max_mv. Did you mean 'max_mw'"),
        ({"X": "max_mw"}, 'The key comes first: max_mw = "X"'),
        ({"max_mw": "Y"}, "columns.max_mw names no column 'Y'"),
        ({"max_mw": "..."}, "column is still"),
        ({"max_mw": "column 9"}, "names no column"),
        ({"initial_h": 24}, "value = 24"),
        ({"max_mw": {"colum": "X"}}, "Did you mean 'column'"),
        ({"max_mw": {"column": "X", "unit": "share"}}, "cannot be converted"),
        ({"min_up_h": {"column": "X", "unit": "MW"}}, "cannot be converted"),
        ({"cost_linear": {"column": "X", "unit": "$/MW"}}, "cannot be converted"),
        ({"ramp_up_mw_per_h": {"column": "X", "unit": "share"}}, "share/min"),
        ({"min_up_h": {"unit": "min"}}, "no header fits it"),
        (["X"], "Write columns = "),
    ],
)
def test_a_wrong_entry_is_refused(tmp_path, columns, message):
    with pytest.raises(ucev.InputError, match=message):
        ucev.check(case_of(tmp_path, f"{BASE},X\nA,0,9,1,5", columns))


def test_columns_without_its_file_is_refused():
    assert "beside the file" in refusal(small_case().updated({"thermal.columns": {}}))
    assert "unclear which file" in refusal(small_case(columns={}))
    assert "unknown key 'columns'" in refusal(small_case().updated({"load.columns": {}}))


def test_columns_can_be_set_for_any_table_of_rows(tmp_path):
    (tmp_path / "stores.csv").write_text("P,Hours\n10,4")
    changes = {
        "storage.file": tmp_path / "stores.csv",
        "storage.columns.power_mw": "P",
        "storage.columns.energy_mwh": {"column": "P", "scale": 4},
        "storage.1.initial_mwh": 5,
    }
    assert values(small_case().updated(changes), "storage") == [
        {"name": "1", "power_mw": 10, "energy_mwh": 40, "initial_mwh": 5}
    ]
    assert "energy_mwh is missing" in refusal(small_case().updated(dict([*changes.items()][:2])))


def test_a_change_may_give_the_key_that_the_file_lacks(tmp_path):
    case = case_of(tmp_path, "min_mw,max_mw\n0,9").updated({"thermal.unit.*.initial_h": 3})
    assert values(case) == [{"name": "1", "min_mw": 0, "max_mw": 9, "initial_h": 3}]


def test_costs_that_are_all_unread_are_a_loud_warning(tmp_path):
    text = f"{BASE},c2,c1,c0\nA,0,100,1,0,20,5"
    (warning,) = ucev.check(case_of(tmp_path, text))["warnings"]
    assert "NO COST" in warning
    assert optimum(case_of(tmp_path, text, advised(warning))) == close(130 * 20 + 10)


def test_another_word_is_no_misspelling():
    (warning,) = ucev.check(FAULTS / "units-false-near-miss")["warnings"]
    assert "ignored: 'StartUpTime'" in warning
    assert optimum(FAULTS / "units-false-near-miss") == close(4000)


def test_false_settles_a_near_miss(tmp_path):
    text = f"{BASE},startup_mv\nA,0,9,1,5"
    assert "startup_mw = false" in refusal(case_of(tmp_path, text))
    assert "startup_mw" not in values(case_of(tmp_path, text, {"startup_mw": False}))[0]


def family_with(*classes):
    class Theirs(ucev.Family):
        name = "theirs"
        settings = classes

    return Theirs()


@pytest.mark.parametrize("table", ["", "thermal", "load"])
def test_a_plugins_own_key_called_columns_is_its_own(tmp_path, table):
    @ucev.settings(table)
    class Own:
        columns: int = 0

    case = case_of(tmp_path, f"{BASE}\nA,0,9,1").updated({f"{table}.columns".lstrip("."): 3})
    assert ucev.prepare(case, add=[family_with(Own)]).settings(Own).columns == 3


def test_a_plugins_file_options_may_have_their_own_columns(tmp_path):
    @ucev.settings("theirs")
    class Own(ucev.FileOptions):
        columns: tuple[str, ...] = ()

    problem = ucev.prepare(small_case(theirs={"columns": ["b"]}), add=[family_with(Own)])
    (tmp_path / "own.csv").write_text("a,b\n1,2")
    table = ucev.read_table(tmp_path / "own.csv", options=problem.settings(Own))
    assert (problem.settings(Own).columns, table.headers[1].text) == (("b",), "b")


def test_a_row_called_columns_can_still_be_changed(tmp_path):
    change = {"thermal.unit.columns.max_mw": 7}
    for case in (small_case(units=[unit("columns")]), case_of(tmp_path, f"{BASE}\ncolumns,0,9,1")):
        assert values(case.updated(change))[0]["max_mw"] == 7


def test_a_plugins_key_keeps_a_column_that_a_convention_would_take(tmp_path):
    @ucev.rows("thermal.unit")
    class Own:
        active: bool = True

    case = case_of(tmp_path, f"{BASE},active\nA,0,9,1,true\nB,0,9,1,false")
    assert [len(values(case, add=add)) for add in ([], [family_with(Own)])] == [1, 2]


@pytest.mark.parametrize(
    ("text", "key", "meaning", "expected"),
    [
        (f"{BASE},Fuel cost ($/MMBtu)\nA,0,9,1,2", "cost_linear", "heat rate", 20),
        (f"{BASE},fuel_cost_per_gj\nA,0,9,1,2", "cost_linear", "heat rate", 20),
        ("name,Pmin (p.u.),Pmax (p.u.),initial_h\nA,0.5,2,1", "min_mw", "base MVA", 5),
    ],
)
def test_an_unknown_factor_must_be_filled_in(tmp_path, text, key, meaning, expected):
    try:
        (message,) = ucev.check(case_of(tmp_path, text))["warnings"]
    except ucev.InputError as error:
        message = str(error)
    columns = advised(message)
    assert meaning in message
    assert meaning in refusal(case_of(tmp_path, text, columns))
    filled = {name: entry | {"scale": 10} for name, entry in columns.items()}
    assert values(case_of(tmp_path, text, filled))[0][key] == expected


@pytest.mark.parametrize(
    "text",
    [
        "Unit,1,2\nPmax (MW),455,130\nPmin (MW),150,20\nInitial status (h),8,-5",
        "Table 1\n,1,2,Total\nPmax,455,130,585\nPmin,150,20,170\ninitial_h,8,-5,\nSource: a paper",
        "Parameter,Unit,1,2\nPmax,GW,0.455,0.13\nPmin,MW,150,20\ninitial_h,h,8,-5",
    ],
)
def test_a_unit_a_column_is_read(tmp_path, text):
    assert values(case_of(tmp_path, text)) == [
        {"name": "1", "max_mw": 455, "min_mw": 150, "initial_h": 8},
        {"name": "2", "max_mw": 130, "min_mw": 20, "initial_h": -5},
    ]
