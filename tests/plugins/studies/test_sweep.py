"""The study that varies any keys."""

import html
import itertools
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import ucev
from tests.support import close, fleet, optimum, small_case, stay, unit
from ucev.studies.over import over_in
from ucev_plugins.studies.sweep import in_a_snake

UNITS = [unit(), unit("B", cost_linear=30, cost_fixed=100)]
CASE = small_case([50, 95], UNITS, [stay(arrival_h=1, departure_h=1, energy_kwh=10)])


def swept(over, case=CASE, **options):
    return ucev.study("sweep", case, over=over, **{"gap": 0, "workers": 1} | options)


def test_each_row_is_what_a_solve_of_its_values_gives():
    over = {"reserve.up": np.array([0, 0.1]), "mode": ["uncontrolled", "coordinated"]}
    findings = swept(over)
    costs = findings["costs"]
    assert list(costs)[:4] == ["reserve.up", "mode", "status", "objective"]
    for values, row in zip(itertools.product(*over.values()), costs.values, strict=True):
        alone = optimum(CASE.updated({"reserve.up": float(values[0]), "mode": values[1]}))
        assert (*row[:2], row[3]) == (*values, close(alone))
    assert costs["objective"].nunique() == 3
    table = findings.plot("sweep-costs").table()
    assert table["coordinated, Expected cost"].tolist() == close(costs["objective"][1::2].tolist())
    assert len(findings.plot("sweep-parts").table()) == 4


def test_variants_meet_the_same_random_numbers():
    case = small_case(
        fleet=[fleet(vehicles=500)], scenarios={"samples": 5}, time={"step_minutes": 720}
    )
    findings = swept({"thermal.unit.A.cost_linear": [10, 20]}, case, fresh=10)
    for column in ("objective", "fresh_cost"):
        assert findings["costs"][column][1] == close(2 * findings["costs"][column][0])


def test_each_variant_starts_from_the_one_before(monkeypatch):
    solve, seen = ucev.Lab.solve, []

    def noted(self, label, problem, start):
        seen.append((start, solve(self, label, problem, start=start)))
        return seen[-1][1]

    monkeypatch.setattr(ucev.Lab, "solve", noted)
    swept({"reserve.up": [0, 0.1, 0.2]})
    assert [start for start, _ in seen] == [None, seen[0][1], seen[1][1]]


def test_neighbours_in_a_grid_differ_by_one_step_of_one_key():
    points = in_a_snake([3, 2, 4])
    assert sorted(points) == list(itertools.product(range(3), range(2), range(4)))
    assert (abs(np.diff(points, axis=0)).sum(axis=1) == 1).all()


def test_a_variant_with_no_schedule_keeps_its_row():
    case = small_case(penalty={"unserved": np.inf})
    findings = swept({"thermal.unit.A.max_mw": [60, 100], "load.mw": [[50, 80], [5]]}, case)
    assert findings["costs"]["status"].tolist() == ["infeasible", *["optimal"] * 3]
    assert findings["costs"]["objective"][1:].tolist() == close([50, 1300, 50])
    assert "no schedule meets its hard rules" in findings.sentences[1]
    assert not findings.plot("sweep-costs").table().empty


@pytest.mark.parametrize(
    ("over", "words"),
    [
        ({}, "nothing to vary"),
        ({"reserve.up": 0.1}, "Give a list of its values"),
        ({"mode": "v2g"}, "Give a list of its values"),
        ({"reserve.up": [0.1, 0.1]}, "same value twice"),
        ({"reserve.upp": [0.1]}, "with reserve.upp=0.1: .*upp"),
        ({"reserve.up": [0.1, -1]}, "with reserve.up=-1: "),
        ({"reserve.up": range(40), "reserve.down": range(40)}, "1,600 variants"),
    ],
)
def test_refusals_come_before_any_solve(over, words, monkeypatch):
    monkeypatch.delattr(ucev.Lab, "solve")
    with pytest.raises(ucev.InputError, match=words):
        swept(over)


def test_other_studies_refuse_values_that_they_would_ignore():
    with pytest.raises(ucev.InputError, match="modes takes no --over"):
        ucev.study("modes", CASE, over={"reserve.up": [0.1]})
    with pytest.raises(ucev.InputError, match=r"--set 'adoption.shares=\["):
        ucev.study("adoption", CASE, over={"adoption.shares": [0.1]})


def test_a_key_that_changes_nothing_is_no_range():
    findings = swept({"penalty.unserved": [1e4, 2e4]})
    assert findings.sentences[0].startswith("All schedules that were found cost the same")
    assert findings["savings"]["against"].tolist() == ["penalty.unserved=10000"]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a=0.05, 0.1", [0.05, 0.1]),
        ("a=v2g,tariff", ["v2g", "tariff"]),
        ("a=[1,2],[3]", [[1, 2], [3]]),
        ("a={b=1,c='x,]'},{b=2}", [{"b": 1, "c": "x,]"}, {"b": 2}]),
        ("a='x,y',O'Neil,z", ["x,y", "O'Neil", "z"]),
    ],
)
def test_values_are_typed_as_for_set(text, values):
    assert over_in([text]) == {"a": values}


@pytest.mark.parametrize("words", [["a"], ["a=1,,2"], ["=1"], ["a=1", "a=2"], ["a=10,000"]])
def test_a_mistyped_flag_is_refused(words):
    with pytest.raises(ucev.InputError, match="--over"):
        over_in(words)


def test_names_that_begin_with_zeros_are_no_thousands():
    assert over_in(["a=001,002"]) == {"a": ["001", "002"]}


def test_the_command_in_the_report_repeats_the_study_from_its_saved_solves(cli, tmp_path):
    changes = ["--set", "scenarios={samples=2,seed=3}", "--set", "fleet.commuters.name=it's, too"]
    flags = ["--over", "reserve.up=0.05,0.1", *changes, "--gap", 0.05, "--fresh", 0]
    assert cli("study", "sweep", "starter", *flags, "--workers", 1, "--out", "s").exit_code == 0
    costs, page = pd.read_csv("s/costs.csv"), (tmp_path / "s" / "report.html").read_text()
    command = shlex.split(html.unescape(re.search("<code>(ucev .*?)</code>", page)[1]))
    assert cli(*command[1:]).exit_code == 0
    assert pd.read_csv("s/solves.csv")["reused"].tolist() == [True, True]
    pd.testing.assert_frame_equal(pd.read_csv("s/costs.csv"), costs)
