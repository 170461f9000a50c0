"""What was written against a release keeps working. Never edit the folders release-*."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import ucev
from tests.compatibility.public_api import public_api
from tests.support import close, optimum, small_case
from ucev.cli import app
from ucev_plugins import ON

RELEASES = sorted(Path(__file__).parent.glob("release-*"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def breaks(old, new):
    """Whether a call that fitted the old parameters could fail or mean something else."""
    if old is None:
        return False
    positional = [p for p in old if p[1] != "KEYWORD_ONLY" and p[1] != "VAR_KEYWORD"]
    if new is None or new[: len(positional)] != positional or any(p not in new for p in old):
        return True
    return any(p[2] is None and not p[1].startswith("VAR") for p in new if p not in old)


@each_release
def test_every_public_name_and_signature_still_holds(release):
    pinned, now = json.loads((release / "public_api.json").read_text()), public_api()
    assert [name for name in pinned if name not in now] == []
    assert [name for name, old in pinned.items() if breaks(old, now[name])] == []


@pytest.mark.parametrize(
    ("new", "is_broken"),
    [
        ([["a", "POSITIONAL_OR_KEYWORD", "1"], ["b", "KEYWORD_ONLY", "None"]], False),
        ([["a", "POSITIONAL_OR_KEYWORD", "1"], ["b", "KEYWORD_ONLY", None]], True),
        ([["a", "POSITIONAL_OR_KEYWORD", "2"]], True),
        ([["b", "POSITIONAL_OR_KEYWORD", "1"]], True),
        ([["a", "KEYWORD_ONLY", "1"]], True),
    ],
)
def test_the_comparison_can_fail(new, is_broken):
    assert breaks([["a", "POSITIONAL_OR_KEYWORD", "1"]], new) == is_broken


@each_release
def test_every_flag_is_still_there(release):
    commands = typer.main.get_command(app).commands
    for name, flags in json.loads((release / "flags.json").read_text()).items():
        assert {*flags} <= {flag for parameter in commands[name].params for flag in parameter.opts}


def test_a_problem_can_be_made_by_its_constructor():
    problem = ucev.Problem(small_case(), [], ["ramping"])
    assert "ramping" not in [family.name for family in problem.families]
    assert optimum(problem) == close(1300)


def test_what_families_are_handed_keeps_its_attributes():
    class Looks(ucev.Family):
        name, requires = "looks", (ON,)

        def build(self, model):
            seen.append((type(model.problem), len(model[ON].axes)))

        def check(self, solution):
            seen.append((type(solution.problem), solution[ON].ndim))

    seen = []
    optimum(small_case(), add=[Looks()])
    assert seen == [(ucev.Problem, 2), (ucev.Problem, 3)]


@pytest.mark.slow
@each_release
def test_its_example_plugin_passes_its_own_tests(release):
    command = [sys.executable, "-m", "pytest", "--quiet", "-p", "no:cacheprovider"]
    run = subprocess.run(command, cwd=release / "example", capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
    assert int(re.search(r"(\d+) passed", run.stdout)[1]) >= 11  # the kit may gain checks
