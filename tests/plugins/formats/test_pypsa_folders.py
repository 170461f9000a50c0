"""A PyPSA folder means the same after a spreadsheet has saved its files."""

import pytest

import ucev
from tests.support import close, exactly, optimum
from ucev_plugins.formats.pypsa.cells import TRUTH_VALUED, plain_stamps, plain_truth_values

pytestmark = pytest.mark.filterwarnings("ignore")


def folder_of(pypsa, path):
    """Its cost is 2.5 times the load of 30.5 MWh."""
    network = pypsa.Network()
    network.set_snapshots(range(2))
    network.add("Bus", "Köln")
    network.add("Generator", "coal", bus="Köln", p_nom=50, marginal_cost=2.5)
    network.add("Load", "town", bus="Köln", p_set=[10.5, 20])
    network.export_to_csv_folder(path)
    return path


@pytest.mark.parametrize(
    ("separator", "decimal", "encoding"),
    [(";", ",", "cp1252"), ("\t", ".", "utf-16"), ("\t", ",", "utf-16"), (", ", ".", "utf-8-sig")],
)
def test_a_folder_that_a_spreadsheet_has_saved(pypsa, tmp_path, separator, decimal, encoding):
    folder_of(pypsa, tmp_path)
    for file in (tmp_path / "generators.csv", tmp_path / "loads-p_set.csv"):
        text = file.read_text("utf-8").replace(",", separator).replace(".", decimal)
        file.write_text(text + separator.strip(" ") + "\n", encoding)
    assert optimum(tmp_path) == close(2.5 * 30.5)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("loads-p_set.csv", "town", "Town", "'Town' is no name in loads.csv.*'town'"),
        ("generators.csv", "p_nom", "P nom", "passes over the column 'P nom'. Call it 'p_nom'"),
    ],
)
def test_a_column_that_pypsa_would_pass_over_is_refused(pypsa, tmp_path, name, old, new, message):
    file = folder_of(pypsa, tmp_path) / name
    file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(ucev.InputError, match=message):
        ucev.check(tmp_path)


def test_text_among_numbers_is_named(pypsa, tmp_path):
    with pytest.raises(ucev.InputError, match="loads-p_set.csv, row '1': town is '#DIV/0!'"):
        ucev.check(with_load(folder_of(pypsa, tmp_path), "0,5", "#DIV/0!"))


def test_dates_that_were_saved_as_numbers_are_refused(pypsa, tmp_path):
    (folder_of(pypsa, tmp_path) / "snapshots.csv").write_text(",snapshot\n0,47495\n1,47495.5\n")
    with pytest.raises(ucev.InputError, match="several snapshots as .* a time of its own"):
        ucev.check(tmp_path)


def test_weightings_with_capitals_in_their_headers_count(pypsa, tmp_path):
    file = folder_of(pypsa, tmp_path) / "snapshots.csv"
    file.write_text(",Snapshot,Objective,Stores,Generators\n0,0,3,3,3\n1,1,3,3,3\n")
    assert optimum(tmp_path) == close(3 * 2.5 * 30.5)


def test_a_gap_in_a_load_gets_a_warning(pypsa, tmp_path):
    file = folder_of(pypsa, tmp_path) / "loads-p_set.csv"
    file.write_text(file.read_text().replace("10.5", ""))
    assert "'town', lack values" in exactly(tmp_path).warnings[0]


def with_load(folder, first, second, separator=";"):
    text = f';town\n0;"{first}"\n1;"{second}"\n'.replace(";", separator)
    (folder / "loads-p_set.csv").write_text(text, "utf-8")
    file = folder / "generators.csv"
    file.write_text(file.read_text("utf-8").replace("50.0", "5000.0"), "utf-8")
    return folder


@pytest.mark.parametrize(
    ("separator", "first", "second", "load_mwh", "warning"),
    [
        (";", "1,400", "0,5", 1.9, None),
        (";", "1.400", "0,5", 1400.5, None),
        (";", "1,400", "0.5", 1400.5, None),
        (";", "1.400,5", "1.400", 2800.5, None),
        (";", "1\u00a0400", "1'400", 2800, None),
        (",", "1,125", "0,5", 1.625, None),
        (";", "1,400", "20", 21.4, "1,400 is read as 1.4."),
        (",", "1,400", "20", 1420, "1,400 is read as 1400."),
        ("\t", "1.400", "20", 21.4, "1.400 is read as 1.4."),
    ],
)
def test_marks_in_numbers(pypsa, tmp_path, separator, first, second, load_mwh, warning):
    result = exactly(with_load(folder_of(pypsa, tmp_path), first, second, separator))
    assert result.objective == close(2.5 * load_mwh)
    assert [warning in text for text in result.warnings] == ([True] if warning else [])


def test_a_doubtful_mark_is_refused_unless_a_like_file_settles_it(pypsa, tmp_path):
    with_load(folder_of(pypsa, tmp_path), "1.400", "20")
    with pytest.raises(ucev.InputError, match=r"loads-p_set.csv: 1.400 may have a decimal mark"):
        ucev.check(tmp_path)
    file = tmp_path / "generators.csv"
    file.write_text(file.read_text("utf-8").replace(",", ";").replace(".", ","), "utf-8")
    assert optimum(tmp_path) == close(2.5 * 1420)


def with_a_free_generator(folder, active):
    lines = ["sep=;", "name;bus;p_nom;marginal_cost;active;route"]
    lines += ["coal;Köln;50;2,5;WAHR;" + "x" * 200_000, f"wind;Köln;50;0;{active};"]
    (folder / "generators.csv").write_text("\n".join(lines), "utf-8")
    return folder


@pytest.mark.parametrize(("active", "cost"), [("FALSCH", 76.25), ("0", 76.25), ("VRAI", 0)])
def test_true_and_false_in_other_words(pypsa, tmp_path, active, cost):
    assert optimum(with_a_free_generator(folder_of(pypsa, tmp_path), active)) == close(cost)


def test_an_empty_truth_value_takes_its_default(pypsa, tmp_path):
    assert optimum(with_a_free_generator(folder_of(pypsa, tmp_path), "")) == close(0)


def test_any_other_word_is_refused(pypsa, tmp_path):
    with pytest.raises(ucev.InputError, match="active is 'off' in a row. Write True or False"):
        ucev.check(with_a_free_generator(folder_of(pypsa, tmp_path), "off"))


def test_all_of_pypsas_truth_values_are_known_with_their_defaults(pypsa, tmp_path):
    for component in pypsa.Network().components.values():
        for name, kind in component.defaults["type"].items():
            assert bool(TRUTH_VALUED.fullmatch(name)) == (kind == "boolean"), name
            if kind == "boolean":
                default = component.defaults["default"][name]
                assert plain_truth_values(tmp_path, name, [""]) == [str(default)]


@pytest.mark.parametrize(
    ("written", "first", "is_doubtful"),
    [
        (["05.01.2030 00:00", "05.01.2030 01:00"], "2030-01-05 00:00:00", False),
        (["05/01/2030 23:00", "06/01/2030"], "2030-01-05 23:00:00", False),
        (["1/5/30 11:00 PM", "1/6/30 12:00 AM"], "2030-01-05 23:00:00", False),
        (["13-01-2030 0:00", "13-01-2030 1:00"], "2030-01-13 00:00:00", False),
        (["1/5/2030 0:00", "1/5/2030 1:00"], "2030-01-05 00:00:00", True),
    ],
)
def test_the_order_of_day_and_month(tmp_path, written, first, is_doubtful):
    warnings = []
    assert plain_stamps(tmp_path, written, warnings)[0] == first
    assert bool(warnings) == is_doubtful


@pytest.mark.parametrize("is_numbered", [True, False])
def test_a_date_chooses_snapshots_that_have_the_day_first(pypsa, tmp_path, is_numbered):
    stamps = ["05.01.2030 00:00", "06.01.2030 00:00"]
    keys = ["0", "1"] if is_numbered else stamps
    snapshots = f";snapshot\n0;{stamps[0]}\n1;{stamps[1]}"
    if not is_numbered:
        snapshots = f"snapshot;objective\n{stamps[0]};1\n{stamps[1]};1"
    (folder_of(pypsa, tmp_path) / "snapshots.csv").write_text(snapshots)
    (tmp_path / "loads-p_set.csv").write_text(f";town\n{keys[0]};10\n{keys[1]};20")
    case = ucev.load_case(tmp_path).updated({"system.date": "2030-01-06"})
    assert optimum(case) == close(2.5 * 20)
