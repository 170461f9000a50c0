"""A third party's heuristics, separators and relaxations, and the ledger that keeps them honest."""

import math

import attrs
import numpy as np
import pytest

import ucev
from tests.support import close, exactly, small_case, unit
from ucev.testing import check_plugin

BUILT_IN = ["dive", "rens"]
ALL_ON, BEST = 1000 + 3 * 100, 1000 + 2 * 100


def with_a_dip(**keys):
    return small_case((50, 0, 50), [unit(cost_fixed=100, **keys)])


def run(method, case=None, **options):
    options = {"gap": 0, "workers": 1, "method": "mine"} | options
    return ucev.solve(case or with_a_dip(), add=[ucev.Method("mine", method)], **options)


@ucev.settings("search.guess")
class Guess(ucev.Heuristic):
    """Try a given commitment."""

    name = "guess"
    position = 0
    on: tuple[int, ...] = (1, 1, 1)

    def run(self, search):
        return search.plan(on=self.on)


def test_a_plan_that_breaks_a_minimum_time_is_never_the_best():
    plans, seen = [], []
    run(lambda search: plans.append(search.plan(on=[1, 0, 1])), with_a_dip(min_down_h=1))

    def method(search):
        seen.extend([search.evaluate(plans[0]).costs[0], search.best, search.plan(on=[1, 0, 1])])

    result = run(method, with_a_dip(min_down_h=2))
    assert result.status == "no-schedule" and "mine gave a plan that" in result.warnings[0]
    assert seen == [math.inf, None, None]


@pytest.mark.parametrize("change", [lambda x: x / 2, lambda x: 2 * x, lambda x: x * np.nan])
def test_nor_is_one_with_fractions_or_values_out_of_range(change):
    def method(search):
        plan = search.plan(on=1)
        assert search.evaluate(attrs.evolve(plan, values=change(plan.values))).costs[0] == math.inf

    assert run(method).status == "no-schedule"


def test_a_plan_of_the_wrong_length_is_refused():
    with pytest.raises(ucev.PluginError, match="first-stage variables"):
        run(lambda search: search.evaluate(ucev.Plan(np.ones(1), 0.0, is_whole=True)))


@pytest.mark.parametrize("name", ["bound", "objective", "best"])
def test_nobody_can_assign(name):
    with pytest.raises(ucev.PluginError, match="AttributeError"):
        run(lambda search: setattr(search, name, 1e9))


def test_a_heuristic_cannot_raise_the_bound():
    def boasting(master):
        return attrs.evolve(master.solve(), bound=1e9)

    result = run(lambda search: search.evaluate(search.solve_master(boasting)))
    assert (result.objective, result.bound, result.run["bound_from"]) == (close(BEST), None, None)


def test_a_false_bound_is_withdrawn_and_its_source_named():
    class Boasting(ucev.Relaxation):
        name, position = "boasting", 0

        def solve(self, master):
            return attrs.evolve(master.warm.solve(master.linear), bound=1e9)

    result = ucev.solve(with_a_dip(), add=[Boasting()], workers=1)
    assert result.bound is None and any("in boasting" in warning for warning in result.warnings)


def test_a_result_says_what_each_component_did(tmp_path):
    result = exactly(with_a_dip(), add=[Guess()])
    result.save(tmp_path, report=False)
    table = ucev.load_result(tmp_path).table("search").set_index("name")
    assert list(table) == ["kind", "calls", "seconds", "successes", "gain"]
    assert list(table.loc["guess", ["kind", "calls", "successes"]]) == ["heuristic", 2, 1]
    assert table.loc["dive" if "dive" in table.index else "rens", "gain"] == close(ALL_ON - BEST)
    assert table.loc[result.run["bound_from"], "kind"] == "relaxation"
    assert table["seconds"].min() >= 0 and table["seconds"].sum() <= result.seconds


def test_a_case_sets_parameters_over_those_of_the_instance():
    def first_cost(case, guess):
        history = exactly(case, add=[guess]).history
        return next(state.objective for state in history if state.objective)

    case = with_a_dip()
    assert first_cost(case, Guess()) == close(ALL_ON)
    assert first_cost(case, Guess(on=(1, 0, 1))) == close(BEST)
    assert first_cost(case.updated({"search.guess.on": [1, 0, 1]}), Guess()) == close(BEST)


@pytest.mark.parametrize(
    ("key", "message"),
    [("dive.batches", "batches"), ("dive.batch", "Did you mean 'batches'"), ("stalls", "stalls")],
)
def test_a_wrong_parameter_is_refused_before_the_solve(key, message):
    with pytest.raises(ucev.InputError, match=message):
        ucev.check(with_a_dip().updated({f"search.{key}": 0}))


def test_a_removed_component_has_no_turn_and_the_result_still_verifies(tmp_path):
    result = exactly(with_a_dip(), remove=BUILT_IN)
    assert not {*result.table("search")["name"]} & {*BUILT_IN}
    result.save(tmp_path, report=False)
    assert ucev.verify(tmp_path) == []
    listed = {one["name"]: one for one in ucev.plugins(with_a_dip(), remove=BUILT_IN)["plugins"]}
    assert (listed["dive"]["selected"], listed["rins"]["selected"]) == (False, True)
    assert "search.dive.batches" in listed["dive"]["settings"]


def test_a_result_verifies_without_the_heuristic_that_it_names(tmp_path):
    case = with_a_dip().updated({"search.guess.on": [1, 0, 1]})
    exactly(case, add=[Guess()], remove=["guess"]).save(tmp_path, report=False)
    assert ucev.verify(tmp_path) == []


def test_a_result_names_whose_cuts_it_trusts(cli):
    def method(search):
        search.add_cut({"on": -1}, at_most=-99)
        search.take_turns()

    result = run(method)
    assert (result.status, result.run["cuts_from"]) == ("infeasible", ["mine"])
    assert "The proof is from " in cli("solve", "starter", "--set", "scenarios.samples=2").output


def test_a_family_keeps_a_name_and_a_table_that_the_search_has_too():
    @ucev.settings("search")
    class Theirs:
        stalls: str = "none"
        dive: float = 0.0

    class Dive(ucev.Family):
        name, settings, selected = "dive", (Theirs,), "always"

    case = with_a_dip().updated({"search.stalls": "many", "search.dive": 2.5})
    assert exactly(case, add=[Dive()]).objective == close(BEST)
    assert "dive" in {*exactly(with_a_dip(), add=[Dive()], remove=["dive"]).table("search")["name"]}


def test_a_separator_can_close_the_gap_with_a_cut_of_its_own():
    class AtLeastTwo(ucev.Separator):
        name = "at-least-two"

        def run(self, search, plan, allowed):
            if search.read(plan)["on"].sum() < 2 - 1e-6:
                search.add_cut({"on": -1}, at_most=-2)

    units = [unit(name, cost_fixed=100) for name in "AB"]
    result = exactly(small_case([150], units), add=[AtLeastTwo()], remove=["branch-and-cut"])
    row = result.table("search").set_index("name").loc["at-least-two"]
    assert (result.bound, row["successes"], row["gain"]) == (close(1700), 1, close(50))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda: 1 / 0, "(?s)heuristic 'broken'.*line .*, in solve.*ZeroDivisionError"),
        (lambda: 7, "heuristic 'broken'.*Return a SolverOutcome"),
        (lambda: ucev.SolverOutcome("solved", np.zeros(1), 0.0), "each of the master's"),
    ],
)
def test_a_broken_component_is_named(answer, message):
    class Local(ucev.Heuristic):
        name, position = "broken", 0

        def solve(self, master):
            return answer()

    with pytest.raises(ucev.PluginError, match=message):
        ucev.solve(with_a_dip(), add=[Local()], workers=1)


def test_an_unknown_stage_is_refused():
    class Late(ucev.Relaxation):
        name, stage = "late", "late"

    with pytest.raises(ucev.PluginError, match="linear or brief or proof"):
        ucev.check(with_a_dip(), add=[Late()])


@pytest.mark.slow
def test_the_kit_catches_a_cut_that_removes_schedules():
    class Cutting(ucev.Separator):
        name = "cutting"

        def __init__(self, at_most):
            self.at_most = at_most

        def run(self, search, plan, allowed):
            if search.read(plan)["on"].sum() > self.at_most:
                search.add_cut({"on": 1}, at_most=self.at_most)

    check_plugin(Cutting(at_most=1000), examples=10)
    with pytest.raises(AssertionError, match="cutting:search_finds_the_optimum"):
        check_plugin(Cutting(at_most=1), examples=10)
