import pytest

import ucev
from tests.support import SHARED, close, exactly, needs_shared, optimum

TEXT = """function mpc = tiny
% mpc.gen = [ is no table here ];
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    1 3   0 0 0 0;
    2 1 100 0 5 0;  % with a shunt
    3 1 -15 0 0 0;
    4 4  77 0 0 0;
];
mpc.gen = [1, 0, 0, 0, 0, 1, 100, 1, 200, 0; 2 0 0 0 0 1 100 1 ...
    200 10
    2 0 0 0 0 1 100 0 200 0];
mpc.branch = [
    1 2 0 0.1 0 60 0 0 0 0 1 -360 360;
    1 2 0 0.1 0  0 0 0 2 0 1 0 0;
    2 3 0 0.1 0  0 0 0 0 0 1 0 0;
    1 3 0 0.1 0  1 0 0 0 0 0 0 0;
    1 4 0 0.1 0  0 0 0 0 0 1 0 0;
];
mpc.gencost = [
    2 0 0 3 0.1 10 7 0;
    1 0 0 2 20 1000 100 5000;
    2 0 0 1 0 0 0 0;
];
mpc.bus_name = {'a; 50%'; 'b'; 'c'; 'd'};
"""
OPTIMUM = 0.1 * 80**2 + 10 * 80 + 7 + 500


def case_of(tmp_path, text=TEXT, **saving):
    (tmp_path / "tiny.m").write_text(text, **saving)
    return ucev.load_case(tmp_path / "tiny.m")


@pytest.mark.parametrize("saving", [{}, {"encoding": "utf-16", "newline": "\r\n"}])
def test_alone_it_is_one_step_with_all_units_on(tmp_path, saving):
    result = exactly(case_of(tmp_path, **saving))
    assert result.objective == pytest.approx(OPTIMUM, abs=0.005)
    assert result.tables["flows"]["flow_mw"].tolist() == close([160 / 3, 80 / 3, -15])


def test_a_case_adds_a_profile_and_commitment_data(tmp_path):
    changes = {"load.mw": [60, 160], "thermal.unit.G2.hot_start_cost": 1}
    assert exactly(case_of(tmp_path).updated(changes)).commitment["G2"] == [0, 1]


def test_a_case_changes_lines_by_name_and_by_pattern(tmp_path):
    lines = [{"name": "*", "emergency_mw": 99}, {"name": "1-2 #2", "limit_mw": 20}]
    case = ucev.Case({**case_of(tmp_path).data, "network": {"line": lines}})
    assert exactly(case).tables["flows"]["flow_mw"].tolist() == close([40, 20, -15])


def test_a_mistyped_name_is_called_a_new_row(tmp_path):
    case = case_of(tmp_path).updated({"thermal.unit": [{"name": "G11", "min_up_h": 4}]})
    with pytest.raises(ucev.InputError, match=r"\(G11\), a new row .* did you mean 'G1'"):
        ucev.check(case)


def test_among_very_many_new_rows_no_like_name_is_looked_for(tmp_path, monkeypatch):
    monkeypatch.setattr("ucev.case.system._MOST_NAMES_COMPARED", 1)
    case = case_of(tmp_path).updated({"thermal.unit": [{"name": "G11", "min_up_h": 4}]})
    with pytest.raises(ucev.InputError, match=r"\(G11\), a new row: "):
        ucev.check(case)


def test_a_dispatchable_load_and_a_dc_line(tmp_path):
    text = TEXT.replace("1 100 0 200 0]", "1 100 1 0 -30]").replace("2 0 0 1 0 0", "2 0 0 2 40 0")
    text += "mpc.dcline = [1 2 1 0 0 0 0 1 1 0 50 0 0 0 0 0 0];"
    served = 0.1 * 110**2 + 10 * 110 + 7 + 500 - 30 * 40
    assert optimum(case_of(tmp_path, text)) == pytest.approx(served, abs=0.01)


@pytest.mark.parametrize(
    ("more", "name"),
    [("mpc.bus(:, [VMAX VMIN]) = 1;", "MATLAB code"), ("mpc.A = [1 0];", "mpc.A")],
)
def test_what_is_not_modelled_is_refused_unless_ignored(tmp_path, more, name):
    case = case_of(tmp_path, TEXT + more)
    with pytest.raises(ucev.InputError, match=f'ignore = \\["{name}"\\]'):
        ucev.check(case)
    assert name in ucev.check(case.updated({"system.ignore": [name]}))["warnings"][0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 3 0 0.1", "2 9 0 0.1", "mpc.branch row 3: mpc.bus has no bus 9"),
        ("-15", "x", "mpc.bus row 3: 'x' is no number"),
        ("mpc.baseMVA", "mpc.base", "mpc.baseMVA is missing"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, message):
    with pytest.raises(ucev.InputError, match=message):
        ucev.check(case_of(tmp_path, TEXT.replace(old, new)))


@needs_shared
@pytest.mark.parametrize(
    ("name", "cost"), [("5_pjm", 17_479.90), ("30_ieee", 7_504.44), ("300_ieee", 517_585.53)]
)
def test_pglib_opf_to_the_cent(name, cost):
    assert round(optimum(SHARED / "real" / "matpower" / f"pglib_opf_case{name}.m"), 2) == cost


@pytest.mark.parametrize(
    "code",
    [
        "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;",
        "mpc = scale_load(2, mpc);",
        "if x\nmpc.gen = [];\nend",
    ],
)
def test_code_that_may_change_a_table_cannot_be_ignored(tmp_path, code):
    with pytest.raises(ucev.InputError, match="savecase"):
        ucev.check(case_of(tmp_path, TEXT + code).updated({"system.ignore": ["*"]}))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2 1 100 0", "2 1 400/sqrt(2^4) 0"),
        ("= 100;", "= (150 + 150) / 3;"),
        ("0 0.1 0  0 0 0 2", "0 0.1 0  1e99 0 0 2"),
        ("1 4 0 0.1", "1 1 0 0.1"),
        ("mpc.bus_name", "fixed = 0;\nif fixed\n  mpc.gen(:, 9) = 0;\nend\nmpc.bus_name"),
        ("mpc.bus_name", "other.gen = [1 0 0 0 0 1 100 1 5 0];\nmpc.bus_name"),
    ],
)
def test_other_ways_to_write_the_same_case(tmp_path, old, new):
    assert old in TEXT
    result = exactly(case_of(tmp_path, TEXT.replace(old, new)))
    assert result.objective == pytest.approx(OPTIMUM, abs=0.005) and not result.warnings


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("mpc.bus_name", "mpc.gizmo = [1 2];\nmpc.bus_name", "tables (mpc.gizmo) are unknown"),
        ("3 1 -15 0 0 0", "3 1 -15 0 0", "rows (mpc.bus row 3) are not as long"),
        ("2 0 0 1 0 0 0 0;", "2 0 0 1 0;\n2 0 0 1 5;", "its last ones (4) are left out"),
    ],
)
def test_what_may_be_misread_gets_a_warning(tmp_path, old, new, warning):
    assert warning in exactly(case_of(tmp_path, TEXT.replace(old, new))).warnings[0]


def test_a_concave_curve_costs_the_highest_of_its_lines(tmp_path):
    text = TEXT.replace("1 0 0 2 20 1000 100 5000", "1 0 0 3 0 0 50 4000 100 6500")
    result = exactly(case_of(tmp_path, text))
    assert result.objective == pytest.approx(OPTIMUM - 500 + 2_000, abs=0.005)
    assert "(G2) are not convex" in result.warnings[0]


def test_a_generator_with_no_limit_either_way(tmp_path):
    text = TEXT.replace("1 100 0 200 0]", "1 100 1 Inf -Inf]").replace(
        "2 0 0 1 0 0", "2 0 0 2 20 0"
    )
    assert optimum(case_of(tmp_path, text)) == pytest.approx(757 + 500 + 30 * 20, abs=0.02)


def test_fuels(tmp_path):
    by_fuel = exactly(case_of(tmp_path, TEXT + "mpc.genfuel = {'coal'; 'ng'; 'dfo'};")).fields[
        "by_fuel"
    ]
    made_mwh = {fuel: figures["generation_mwh"] for fuel, figures in by_fuel.items()}
    assert made_mwh == close({"coal": 80, "gas": 10})
