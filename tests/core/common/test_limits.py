"""Small files that describe huge or endless data are refused before they take the memory."""

import gzip
import json
import shutil
import tracemalloc

import openpyxl
import pytest

import ucev
from tests.support import FIXTURES, small_case

LONG_KEY = ".".join(["a"] * 3000)


@pytest.mark.parametrize(("megabytes", "fault"), [(20, "lists and tables"), (900, "unzipped")])
def test_a_small_gzip_of_nested_lists_is_refused_in_little_memory(tmp_path, megabytes, fault):
    file = tmp_path / "system.json.gz"
    file.write_bytes(gzip.compress(b"[") + gzip.compress(b"[[]]," * 200_000) * megabytes)
    tracemalloc.start()
    with pytest.raises(ucev.InputError, match=f"system.json.gz.*{fault}.*past the limit"):
        ucev.read_json(file)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 100e6


@pytest.mark.parametrize(
    "text",
    [
        f"{LONG_KEY} = 1",
        f"[{LONG_KEY}]",
        " . ".join(['"a"'] * 300_000) + " = 1",
        f"x = {'[' * 200}{']' * 200}",
        f"x = {'[' * 9000}{']' * 9000}",
        f"x = {'{a.a.a.a.a.a.a.a.a.a = ' * 99}1{'}' * 99}",
    ],
    ids=range(6),
)
def test_a_case_file_that_is_too_deep_is_refused(tmp_path, text):
    (tmp_path / "case.toml").write_text(f"format = 1\n{text}\n")
    with pytest.raises(ucev.InputError, match="case.toml: .*nested more than 100 deep"):
        ucev.check(tmp_path)


@pytest.mark.parametrize("depth", [500, 50_000])
def test_json_that_is_too_deep_is_refused(tmp_path, depth):
    (tmp_path / "deep.json").write_text("[" * depth + "]" * depth)
    with pytest.raises(ucev.InputError, match="nested more than 100 deep"):
        ucev.read_json(tmp_path / "deep.json")


@pytest.mark.parametrize(
    "change",
    [f"{LONG_KEY}=1", f"reserve.up={'[' * 5000}{']' * 5000}", f"load={{{LONG_KEY}=1}}"],
    ids=range(3),
)
def test_a_change_that_is_too_deep_is_an_error(cli, change):
    assert cli("check", "starter", "--set", change).exit_code == 2


@pytest.mark.parametrize(
    ("name", "text", "what"),
    [
        ("wide.csv", "a,b" + "," * 200_000 + "\n1,2\n", "line 1, cells"),
        ("keys.json", json.dumps([{f"k{n}": 1} for n in range(6000)]), "records times their keys"),
    ],
    ids=range(2),
)
def test_a_table_that_is_mostly_empty_cells_is_refused(tmp_path, name, text, what):
    (tmp_path / name).write_text(text)
    with pytest.raises(ucev.InputError, match=f"{name}, {what}: .* past the limit"):
        ucev.read_table(tmp_path / name)


@pytest.mark.parametrize("has_a_value", [True, False])
def test_a_far_cell_of_a_sheet_counts_only_with_a_value(tmp_path, has_a_value):
    book = openpyxl.Workbook()
    for row in (["a", "b"], [1, 2]):
        book.active.append(row)
    book.active["BZ1000000"].number_format = "0.0"
    book.active["BZ1000000"].value = "x" if has_a_value else None
    book.save(tmp_path / "book.xlsx")
    if has_a_value:
        with pytest.raises(ucev.InputError, match="up to row 1,000,000 and column BZ"):
            ucev.read_table(tmp_path / "book.xlsx")
    else:
        assert len(ucev.read_table(tmp_path / "book.xlsx").headers) == 2


def test_a_case_that_holds_itself_is_refused():
    table = {}
    table["a"] = table["b"] = table
    with pytest.raises(ucev.InputError, match="nested"):
        ucev.Case(table)
    with pytest.raises(ucev.InputError, match="nested"):
        small_case().updated({"reserve": table})


@pytest.mark.parametrize(
    ("name", "text"),
    [("result.json", "[" * 9000), ("resolved.toml", f"{LONG_KEY} = 1")],
    ids=range(2),
)
def test_a_stored_file_that_is_too_deep_is_damaged(tmp_path, name, text):
    folder = shutil.copytree(FIXTURES / "format-1", tmp_path / "run")
    (folder / name).write_text(text)
    with pytest.raises(ucev.InputError, match=f"{name}: damaged"):
        ucev.verify(folder)


def test_stored_arrays_past_the_limit_are_not_unpacked(monkeypatch):
    result = ucev.load_result(FIXTURES / "format-1")
    monkeypatch.setattr("ucev.common.limits.MAX_STORED_BYTES", 1000)
    with pytest.raises(ucev.InputError, match="schedule.npz, unpacked"):
        ucev.verify(result)
