import json
import subprocess
import sys

import pytest

from tests.support import CASES

RULES = CASES / "rules"


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_the_summary_shows_costs_commitment_shortfall_and_cut_energy(cli):
    run = cli("solve", RULES / "stay-too-short.toml", "--set", "load.mw=[120]")
    assert run.exit_code == 0
    for expected in (
        "fuel",
        "3,500.00",
        "A    ██",
        "Unserved load: 25.0 MWh",
        "25.0 MWh expected, un",
    ):
        assert expected in run.stdout
    assert "bound" in run.stderr


@pytest.mark.parametrize(
    ("name", "given", "in_force"),
    [
        ("NUMPY_MADVISE_HUGEPAGE", None, "0"),
        ("NUMPY_MADVISE_HUGEPAGE", "1", "1"),
        ("OPENBLAS_NUM_THREADS", None, "1"),
        ("OPENBLAS_NUM_THREADS", "4", "4"),
    ],
)
def test_the_command_sets_numpy_up_unless_the_user_has(monkeypatch, name, given, in_force):
    monkeypatch.delenv(name, raising=False)
    if given:
        monkeypatch.setenv(name, given)
    script = (
        "import os, sys, ucev.cli\n"
        "try: ucev.cli.main()\n"
        f"finally: print('numpy' in sys.modules, os.environ['{name}'])"
    )
    run = subprocess.run([sys.executable, "-c", script, "--help"], capture_output=True, text=True)
    assert run.stdout.endswith(f"False {in_force}\n")  # NumPy would not see a later change


def test_json_is_alone_on_standard_output_of_a_real_process(tmp_path):
    command = [sys.executable, "-m", "ucev", "solve", RULES / "no-burning-surplus.toml", "--json"]
    quiet = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    loud = subprocess.run([*command, "--verbose"], capture_output=True, text=True, cwd=tmp_path)
    for run in (quiet, loud):
        answer = strict(run.stdout)
        assert (answer["format"], answer["status"], answer["verified"]) == (1, "optimal", True)
        assert answer["cost"] == {"fuel": 600, "startup": 0, "shutdown": 0, "penalty": 1000}
        assert answer["commitment"] == {"A": [1]}
    assert all(" s  " in line for line in quiet.stderr.splitlines())
    assert len(loud.stderr) > 2 * len(quiet.stderr)


def test_an_error_is_json_too(cli):
    run = cli("solve", "nothing", "--json")
    assert run.exit_code == 2
    assert "no such case" in strict(run.stdout)["error"]


def test_an_infeasible_case_names_family_step_scenario_and_amount(cli):
    case = RULES / "one-commitment-for-all-scenarios.toml"
    run = cli("solve", case, "--set", "penalty.unserved=inf")
    assert run.exit_code == 1
    assert "balance: balance_mw is off by 30 at scenario light, bus system, step 0" in run.stdout


def test_init_check_solve_verify(cli, tmp_path):
    assert cli("init", "mine").exit_code == 0
    assert strict(cli("check", "mine/case.toml", "--json").stdout)["units"] == 4
    assert cli("solve", "mine", "--gap", "0.05", "--fresh", 0, "--out", "mine").exit_code == 0
    assert cli("verify", "mine").exit_code == 0
    (tmp_path / "mine" / "case.toml").write_text("edited")
    assert cli("init", "mine").exit_code == 2
    assert (tmp_path / "mine" / "case.toml").read_text() == "edited"


def test_removing_a_type_drops_its_fleets_and_says_so(cli):
    run = cli("check", "paper", "--without", "bus", "--json")
    assert list(strict(run.stdout)["fleets"]) == ["private", "official", "taxi"]
    assert "The fleet 'bus' is dropped" in run.stderr


def test_names_are_neither_markup_nor_escape_codes(cli):
    name = r'thermal.unit.A.name="[/red]\u001b[2J机组"'
    run = cli("solve", RULES / "stay-too-short.toml", "--set", name)
    assert r"[/red]\x1b[2J机组" in run.stdout


def test_help_imports_nothing_heavy():
    code = "import sys, ucev.cli; print({'numpy', 'scipy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
