"""Finished work survives closed pipes, Ctrl-C, other runs and links."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import attrs
import pytest

import ucev
from tests.core.simulation.support import simulated, six_hour_case
from tests.random_cases import write
from tests.support import FIXTURES, exactly, small_case


@pytest.fixture
def case(tmp_path):
    return write({"format": 1, **six_hour_case().data}, tmp_path / "case.toml")


@pytest.fixture(scope="module")
def result():
    return exactly(small_case())


@pytest.fixture
def precious(tmp_path):
    (tmp_path / "precious").mkdir()
    (tmp_path / "precious" / "thesis.txt").write_text("mine")
    yield tmp_path / "precious"
    assert contents(tmp_path / "precious") == {"thesis.txt": b"mine"}


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {str(file.relative_to(folder)): file.read_bytes() for file in files}


@pytest.fixture
def ctrl_c_at(ctrl_c):
    return lambda phase: lambda state: state.phase.startswith(phase) and ctrl_c()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "manifest"),
    [
        (["solve"], "result.json"),
        (["solve", "--json"], "result.json"),
        (["simulate", "--days", "2"], "simulation.json"),
        (["study", "value"], "study.json"),
    ],
)
def test_a_command_saves_though_nobody_reads_its_output(command, manifest, case, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    words = [sys.executable, "-m", "ucev", *command, case, "--out", tmp_path / "run"]
    assert subprocess.run(words, stdout=writing, stderr=writing, check=False).returncode == 0
    os.close(writing)
    assert {manifest, "report.html"} <= contents(tmp_path / "run").keys()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no full device")
def test_an_answer_that_a_full_disk_loses_is_an_error(case):
    with Path("/dev/full").open("w") as full:
        words = [sys.executable, "-m", "ucev", "check", case, "--json"]
        ended = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert ended.returncode == 1 and "could not be written" in ended.stderr


def test_a_solve_is_saved_before_it_is_shown(cli, case, monkeypatch):
    def show_result(console, result):
        raise KeyboardInterrupt

    monkeypatch.setattr("ucev.cli.summaries.show_result", show_result)
    assert cli("solve", case, "--out", "run").exit_code == 1
    assert ucev.verify("run") == []


def test_ctrl_c_while_the_report_is_written_loses_nothing(tmp_path, ctrl_c_at):
    ucev.simulate(six_hour_case(), out=tmp_path, progress=ctrl_c_at("writing the report"))
    assert ucev.load_simulation(tmp_path).status == "complete"


@pytest.mark.slow
def test_an_interrupted_simulation_leaves_a_finished_one_and_can_go_on(tmp_path, caplog, ctrl_c_at):
    simulated(six_hour_case(), days=3, out=tmp_path)
    before, phases = contents(tmp_path), []
    part = ucev.simulate(six_hour_case(), days=4, gap=0, out=tmp_path, progress=ctrl_c_at("day 3"))
    assert (part.status, part.days) == ("interrupted", 2)
    assert before.items() <= contents(tmp_path).items()
    assert "holds another simulation" in caplog.messages[0] and "keeps its" in caplog.messages[-1]

    simulated(six_hour_case(), days=4, out=tmp_path, progress=lambda one: phases.append(one.phase))
    assert "day 2 of 4" not in phases
    assert ucev.load_simulation(tmp_path).days == 4 and len(list(tmp_path.glob("days-*"))) == 1


def test_a_simulation_that_stops_leaves_a_finished_one(cli, case, tmp_path):
    cli("simulate", case, "--out", "run")
    before = contents(tmp_path / "run")
    changes = ["--set", f"load.mw={[50] * 11 + [900]}", "--set", "penalty.unserved=inf"]
    shown = cli("simulate", case, *changes, "--out", "run")
    assert shown.exit_code == 1 and "Saved in" not in shown.stderr
    assert before.items() <= contents(tmp_path / "run").items()


@pytest.mark.slow
def test_an_unfinished_simulation_deletes_no_days_of_another(tmp_path, ctrl_c_at):
    for days in (4, 5):
        ucev.simulate(six_hour_case(), days=days, out=tmp_path, progress=ctrl_c_at("day 3"))
    assert len(list(tmp_path.glob("days-*/day-0002.npz"))) == 2


def test_an_interrupted_solve_leaves_a_finished_one(result, tmp_path):
    cut_short = attrs.evolve(result, status="feasible", run={**result.run, "interrupted": True})
    for one in (cut_short, cut_short, result):
        one.save(tmp_path, report=False)
    with pytest.raises(ucev.InputError, match="holds a finished result"):
        cut_short.save(tmp_path, report=False)
    assert ucev.load_result(tmp_path).status == "optimal"


@pytest.mark.parametrize("command", [["solve"], ["study", "value"]])
def test_another_run_in_the_folder_is_named_at_the_start(cli, case, command):
    assert "warning" not in cli(*command, case, "--out", "run").stderr
    assert cli(*command, case, "--out", "run").stderr.startswith("warning: run holds a")


@pytest.mark.parametrize(
    ("words", "kind"),
    [
        (["solve", "starter", "--out", "simulation"], "holds a simulation"),
        (["study", "modes", "starter", "--out", "simulation"], "holds a simulation"),
        (["schedules", "simulation"], "holds a simulation"),
        (["evaluate", "simulation"], "holds a simulation"),
        (["solve", "starter", "--commitment", "simulation"], "holds a simulation"),
        (["simulate", "starter", "--out", "result"], "holds the result of a solve"),
        (["solve", "starter", "--out", "killed"], "holds days of an unfinished simulation"),
        (["schedules", "killed"], "holds days of an unfinished simulation"),
        (["verify", "study"], "holds a study"),
    ],
)
def test_a_folder_of_another_kind_is_called_what_it_is(cli, tmp_path, words, kind):
    shutil.copytree(FIXTURES / "format-1-simulation", tmp_path / "simulation")
    shutil.copytree(FIXTURES / "format-1", tmp_path / "result")
    (tmp_path / "killed" / f"days-{'0' * 16}").mkdir(parents=True)
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "study.json").write_text('{"format": 1, "files": []}')
    shown = cli(*words)
    assert shown.exit_code == 2 and kind in shown.stderr


@pytest.mark.parametrize("name", [".ucev-ready", "result.json", "dispatch.csv"])
def test_saving_refuses_a_link(result, precious, tmp_path, name):
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / name).symlink_to(precious)
    with pytest.raises(ucev.InputError, match="this is a link"):
        result.save(tmp_path / "run", report=False)


def test_saving_replaces_a_link_in_place_of_its_own_file(result, precious, tmp_path):
    result.save(tmp_path / "run", report=False)
    (tmp_path / "run" / "dispatch.csv").unlink()
    (tmp_path / "run" / "dispatch.csv").symlink_to(precious / "thesis.txt")
    (tmp_path / "run" / ".ucev-staging-old").symlink_to(precious)
    result.save(tmp_path / "run", report=False)
    assert ucev.verify(tmp_path / "run") == []


def test_the_folder_itself_may_be_a_link(result, tmp_path):
    (tmp_path / "real").mkdir()
    (tmp_path / "run").symlink_to(tmp_path / "real")
    result.save(tmp_path / "run", report=False)
    assert ucev.verify(tmp_path / "run") == []


def test_days_and_solves_go_through_no_link(precious, tmp_path):
    simulated(six_hour_case(), out=tmp_path / "run")
    (days,) = (tmp_path / "run").glob("days-*")
    shutil.rmtree(days)
    days.symlink_to(precious)
    with pytest.raises(ucev.InputError, match="this is a link"):
        ucev.simulate(six_hour_case(), gap=0, out=tmp_path / "run")
    with pytest.raises(ucev.InputError, match="this is a link"):
        ucev.verify(tmp_path / "run")
    simulated(six_hour_case(), days=2, out=tmp_path / "run")  # which deletes the earlier days

    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "solves").symlink_to(precious)
    with pytest.raises(ucev.InputError, match="this is a link"):
        ucev.study("value", six_hour_case(), out=tmp_path / "study")


def test_new_files_go_through_no_link(precious, tmp_path):
    for folder, name in (("case", "case.toml"), ("plugin", "src")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / name).symlink_to(precious / "new" if folder == "case" else precious)
    with pytest.raises(ucev.InputError, match="already exists"):
        ucev.init(tmp_path / "case")
    with pytest.raises(ucev.InputError, match="this is a link"):
        ucev.new_plugin("my-rule", tmp_path / "plugin")


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(FIXTURES / "format-1", tmp_path / "run")


@pytest.mark.parametrize("name", ["result.json", "resolved.toml", "schedule.npz", "balance.csv"])
def test_opening_follows_no_link(stored, tmp_path, name):
    (stored / name).rename(tmp_path / name)
    (stored / name).symlink_to(tmp_path / name)
    with pytest.raises(ucev.InputError, match="this is a link"):
        ucev.load_result(stored)


@pytest.mark.parametrize(
    "keys",
    [
        '[system]\nfile = "{}"',
        '[storage]\nfile = "{}"',
        '[[renewable]]\nname = "W"\nmax_mw = {{ file = "{}" }}',
        '[[fleet]]\nname = "F"\ntype = "bus"\nlog = {{ file = "{}" }}',
        '[[fleet]]\nname = "F"\ntype = "bus"\nlog = \'{{ file = "{}" }}\'',
    ],
)
@pytest.mark.parametrize("way", ["absolute", "../secret.csv", "link.csv"])
def test_verifying_reads_nothing_outside(stored, tmp_path, monkeypatch, keys, way):
    (tmp_path / "secret.csv").write_text("a,b\n1,2\n")
    (stored / "link.csv").symlink_to(tmp_path / "secret.csv")
    name = (tmp_path / "secret.csv").as_posix() if way == "absolute" else way
    with (stored / "resolved.toml").open("a") as file:
        file.write(f"\n{keys.format(name)}\n")
    manifest = json.loads((stored / "result.json").read_text())
    manifest["plugins"] += ["renewables", "storage"]
    (stored / "result.json").write_text(json.dumps(manifest))

    opened, real_open = [], Path.open
    monkeypatch.setattr(Path, "open", lambda p, *a, **k: opened.append(p) or real_open(p, *a, **k))
    with pytest.raises(ucev.InputError, match="not one of the stored files|has a .system."):
        ucev.verify(stored)
    assert opened and all(
        path.resolve().parent == stored for path in opened if tmp_path in path.parents
    )


def test_every_file_that_a_plugins_keys_name_is_stored(tmp_path):
    @ucev.settings("levy")
    class Levy:
        files: tuple[Path, ...] = ()

    @ucev.rule(settings=[Levy])
    def levy(model):
        model.cost(
            "levy", sum(float(one.read_text()) for one in model.problem.settings(Levy).files)
        )

    for name in "12":
        (tmp_path / name).write_text(name)
    case = small_case(levy={"files": [str(tmp_path / name) for name in "12"]})
    exactly(case, add=[levy]).save(tmp_path / "run", report=False)
    (tmp_path / "2").unlink()
    assert ucev.load_result(tmp_path / "run").cost["levy"] == 3
    assert ucev.verify(tmp_path / "run", add=[levy]) == []
