"""A table ends where another begins."""

import pytest

import ucev
from tests.support import CASES, close, exactly, small_case

HEADER = "Unit,Pmin,Pmax,Marginal cost,Initial status"
UNITS = f"{HEADER}\nA,0,100,10,5\nB,0,90,20,5\n"


def check(tmp_path, text):
    (tmp_path / "units.csv").write_text(text)
    return ucev.check(small_case(thermal={"file": tmp_path / "units.csv"}))


def test_a_second_table_in_a_sheet():
    result = exactly(CASES / "faults" / "units-two-tables")
    assert (result.objective, result.warnings) == (close(2200), ())


@pytest.mark.parametrize(
    ("below", "warnings"),
    [
        ("\nBus,Min,Max,Load,Zone\n1,1,50,3,1", 0),
        ("Total,0,190,,\n\nLINES\n\nFrom,To,X,Limit,Length\n,,pu,MW,km\n1,2,3,50,5", 0),
        ("# Loads\nHour,MW\n1,50", 0),
        ("\nHour,1,2,3,4\nMW,50,60,70,80", 1),
        ("\nHYDRO\nPlant,Pmin,Pmax,Inflow\nC,0,50,7", 1),
        ("\nSETTINGS\nReserve,5", 1),
    ],
)
def test_another_table_is_left_out_with_a_warning_if_it_may_belong(tmp_path, below, warnings):
    found = check(tmp_path, UNITS + below)
    assert (found["capacity_mw"], len(found["warnings"])) == (190, warnings)


@pytest.mark.parametrize("between", ["\n", f"\nHYDRO\n{HEADER}\n", f"\n{HEADER.upper()}\n"])
def test_an_empty_line_alone_ends_no_table(tmp_path, between):
    assert check(tmp_path, f"{UNITS}{between}C,0,50,1,5")["capacity_mw"] == 240


def test_of_two_tables_that_fit_the_first_is_read_unless_the_second_fits_better(tmp_path):
    as_well = check(tmp_path, f"{UNITS}\nName,Min,Max,Ramp,Initial\nC,0,50,70,5")
    better = check(tmp_path, f"{UNITS}\n{HEADER},Ramp\nC,0,50,1,5,70")
    assert (as_well["capacity_mw"], better["capacity_mw"]) == (190, 50)
    assert "the one at line 1 is left out" in better["warnings"][0]


def test_a_faulty_row_after_an_empty_line_is_no_header(tmp_path):
    with pytest.raises(ucev.InputError, match=r"line 5 \(C\)"):
        check(tmp_path, f"{UNITS}\nC,unknown\nD,0,50,1,5")


def test_a_longer_table_beside_it_adds_no_rows(tmp_path):
    assert check(tmp_path, f"{HEADER},,Hour,Demand\nA,0,100,10,5,,1,50\n,,,,,,2,60")["units"] == 1


def test_a_table_of_one_row_above_one_with_other_headers_is_warned_of(tmp_path):
    first = "name,min_mw,max_mw,initial_h,cost_linear\nA,0,110,5,20\n"
    second = "Unit,Pmin,Pmax,Initial status,Marginal cost\nB,0,80,5,60\n"
    (tmp_path / "units.csv").write_text(f"{first}\n{second}")
    case = ucev.Case({"load": {"mw": [1]}, "thermal": {"file": "units.csv"}}, folder=tmp_path)
    assert "is left out" in ucev.check(case)["warnings"][0]


def test_a_series_that_is_sought_above_another_table_names_that(tmp_path):
    (tmp_path / "both.csv").write_text("id,a,b,c\nA,0,9,1\nB,0,8,2\nC,1,7,2\n\nmine,own\n0,5\n")
    load = {"file": "both.csv"}
    with pytest.raises(ucev.InputError, match="another table begins at line 6"):
        ucev.check(ucev.Case({"load": load}, folder=tmp_path))
