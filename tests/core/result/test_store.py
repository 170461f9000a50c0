import json
from pathlib import Path

import pandas as pd
import pytest

import ucev
from tests.support import CASES, FIXTURES, close, exactly, small_case, stay, unit


@pytest.fixture(scope="module")
def result():
    names = ["=1+1", "NA", "007", "'q", "机组"]
    units = [unit(name, max_mw=20, cost_linear=10 + n) for n, name in enumerate(names)]
    stays = [stay("-a", 0.5, energy_kwh=5), stay("b", 0.5, energy_kwh=12)]
    return exactly(small_case(units=units, stays=stays), mode="v2g")


@pytest.fixture(scope="module")
def other():
    return exactly(CASES / "rules" / "quarter-hour-steps.toml")


def test_a_loaded_result_equals_the_saved_one(result, tmp_path):
    result.save(tmp_path / "a", report=False)
    ucev.load_result(tmp_path / "a").save(tmp_path / "b", report=False)
    loaded = ucev.load_result(tmp_path / "b")
    assert loaded.to_dict() == result.to_dict()
    assert loaded.tables.keys() == result.tables.keys()
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(
            loaded.tables[name], table, check_dtype=False, check_categorical=False
        )
    assert ucev.verify(loaded) == []


def test_no_cell_is_a_formula(result, tmp_path):
    result.save(tmp_path, report=False)
    assert "'-a,'=1+1,0," in (tmp_path / "dispatch.csv").read_text(encoding="utf-8")


def test_format_1_opens_whole():
    folder = FIXTURES / "format-1"
    stored = ucev.load_result(folder)
    assert ucev.verify(stored) == []
    assert len(stored.tables["charging"]) == 3 * 2 * 24
    assert set(stored.commitment) == {"Coal", "Combined cycle", "Turbine 1", "Turbine 2"}
    assert exactly(folder / "resolved.toml").objective == close(stored.objective)


@pytest.mark.parametrize(
    ("file", "old", "new", "culprit"),
    [
        ("result.json", '"objective": 1750.0', '"objective": 1700.0', "result.json"),
        ("result.json", '"A": [\n   1', '"A": [\n   0', "result.json"),
        ("result.json", '"bound": 1750.0', '"bound": 1760.0', "result.json"),
        ("dispatch.csv", "A,1,20.0", "A,1,25.0", "dispatch.csv"),
        ("resolved.toml", "ramp_up_mw_per_h = 40", "ramp_up_mw_per_h = 20", "ramping"),
    ],
)
def test_verify_finds_an_edit(cli, other, tmp_path, file, old, new, culprit):
    other.save(tmp_path, report=False)
    text = (tmp_path / file).read_text()
    assert old in text
    (tmp_path / file).write_text(text.replace(old, new))
    run = cli("verify", tmp_path)
    assert run.exit_code == 1
    assert f"  {culprit}: " in run.stdout


@pytest.mark.parametrize("file", ["result.json", "schedule.npz", "resolved.toml"])
def test_a_damaged_file_is_named(cli, other, tmp_path, file):
    other.save(tmp_path, report=False)
    (tmp_path / file).write_bytes((tmp_path / file).read_bytes()[:37])
    run = cli("verify", tmp_path)
    assert run.exit_code == 2
    assert f"{file}: damaged" in run.stderr


def test_files_of_others_are_never_replaced(result, other, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    result.save(tmp_path, report=False)
    other.save(tmp_path, report=False)
    assert (tmp_path / "notes.txt").read_text() == "mine"
    (tmp_path / "new").mkdir()
    (tmp_path / "new" / "dispatch.csv").write_text("mine")
    with pytest.raises(ucev.InputError, match="did not write this file"):
        result.save(tmp_path / "new", report=False)
    assert [file.read_text() for file in (tmp_path / "new").iterdir()] == ["mine"]


def test_a_manifest_cannot_point_outside_its_folder(result, tmp_path):
    (tmp_path / "precious").write_text("mine")
    result.save(tmp_path / "run", report=False)
    manifest = tmp_path / "run" / "result.json"
    record = json.loads(manifest.read_text())
    record["files"] += ["../precious", str(tmp_path / "precious")]
    manifest.write_text(json.dumps(record))
    result.save(tmp_path / "run", report=False)
    assert (tmp_path / "precious").exists()


def test_a_run_with_no_schedule_leaves_an_earlier_one(cli, other, tmp_path):
    other.save(tmp_path, report=False)
    case = CASES / "rules" / "quarter-hour-steps.toml"
    assert cli("solve", case, "--set", "penalty.unserved=inf", "--out", tmp_path).exit_code == 1
    assert ucev.load_result(tmp_path).objective == other.objective


@pytest.mark.parametrize("moves", [0, 1, 2, 5, 9])
def test_a_save_killed_at_any_point_leaves_a_whole_result(result, other, tmp_path, moves):
    class Killed(BaseException):
        pass

    def dying(move):
        def wrapped(*arguments):
            done.append(arguments)
            if len(done) > moves:
                raise Killed
            return move(*arguments)

        return wrapped

    other.save(tmp_path, report=False)
    done = []
    with pytest.MonkeyPatch.context() as patch, pytest.raises(Killed):
        patch.setattr(Path, "rename", dying(Path.rename))
        patch.setattr(Path, "replace", dying(Path.replace))
        result.save(tmp_path, report=False)
    assert ucev.load_result(tmp_path).objective == (result if moves else other).objective
    assert ucev.verify(tmp_path) == []
    other.save(tmp_path, report=False)
    assert not list(tmp_path.glob(".*"))


def test_optimal_needs_a_bound_and_a_table_its_columns(other, tmp_path):
    other.save(tmp_path, report=False)
    manifest = tmp_path / "result.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"bound": None}))
    assert [v.rule for v in ucev.verify(tmp_path)] == ["the gap that optimal claims"]
    (tmp_path / "dispatch.csv").write_text("scenario,unit,step\ns1,A,0\n")
    with pytest.raises(ucev.InputError, match="its columns should be"):
        ucev.verify(tmp_path)
