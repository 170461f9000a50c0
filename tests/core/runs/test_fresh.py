"""The run on fresh scenarios that ends a solve."""

import json
import math

import attrs
import numpy as np
import pytest

import ucev
from tests.support import FIXTURES, close, exactly, small_case, stay
from ucev.common.clock import Clock
from ucev.preparation.sampling import ScenarioMaker
from ucev.result.summary import summary_html
from ucev_plugins import OUTPUT_MW

# The unit can give 100 MW, so the load of a third of all days is not met.
CASE = small_case(scenarios={"samples": 50, "keep": 1}).updated(
    {"load.mw": [96], "load.error": 0.1}
)


@pytest.fixture(scope="module")
def result():
    return exactly(CASE, fresh=230)


@pytest.fixture
def case_file(result, tmp_path):
    result.save(tmp_path / "source", report=False)
    return tmp_path / "source" / "resolved.toml"


def at(phase, *actions):
    def progress(state):
        if phase in state.phase:
            for action in actions:
                action()

    return progress


def test_the_figures_are_those_of_evaluate(result):
    assert result.fresh.samples == 230
    assert result.fresh.shortfalls["unserved"]["chance"] == pytest.approx(0.34, abs=0.08)
    assert result.to_dict()["fresh"] == ucev.evaluate(result, samples=230).to_dict()


def test_it_is_off_in_python():
    assert exactly(CASE).to_dict()["fresh"] is None


def test_the_default_count_follows_the_size_and_has_the_figures_of_that_count(result):
    fresh = exactly(CASE, fresh="auto").fresh
    assert fresh.to_dict() == ucev.evaluate(result, samples=1000).to_dict()
    assert fresh.costs[:230] == close(result.fresh.costs)


@pytest.mark.parametrize(("size", "keep", "count"), [(6000, 1, 50), (10**6, 20, 20), (10**6, 3, 0)])
def test_a_large_case_gets_few_or_none(size, keep, count):
    large = type("Large", (ucev.Family,), {"name": "large", "scenario_size": lambda *_: size})
    solved = exactly(CASE.updated({"scenarios.keep": keep}), add=[large()], fresh="auto")
    assert (solved.fresh.samples if solved.fresh else 0) == count
    assert count or "--fresh 20" in solved.run["fresh_note"]


def test_a_sampler_that_correlates_gives_one_stream_too():
    def by_column(samples, dimensions, generator, labels):
        return generator.random((dimensions, samples)).T

    sampler = ucev.Sampler("by-column", by_column, correlates=True)
    case = CASE.updated({"load.mw": [96, 90], "scenarios.sampler": "by-column"})
    solved = exactly(case, add=[sampler], fresh=5)
    assert solved.fresh.costs == close(ucev.evaluate(solved, samples=9).costs[:5])


def test_only_the_default_heeds_the_time_limit(monkeypatch):
    def use_up_the_time():
        monkeypatch.setattr(Clock, "elapsed_s", 1000.0)

    late = exactly(CASE, fresh="auto", progress=at("verifying", use_up_the_time))
    assert late.fresh is None and "lack of time" in late.run["fresh_note"]
    monkeypatch.undo()
    assert exactly(CASE, fresh=5, progress=at("verifying", use_up_the_time)).fresh.samples == 5


@pytest.mark.parametrize(
    ("phase", "presses", "samples"),
    [("verifying", 1, None), ("(0 of", 1, None), ("(20 of", 1, 20), ("(20 of", 2, None)],
)
def test_ctrl_c_keeps_the_schedule(ctrl_c, monkeypatch, phase, presses, samples):
    monkeypatch.setattr(ScenarioMaker, "batch_size", 20)
    solved = exactly(CASE, fresh=100, progress=at(phase, *[ctrl_c] * presses))
    assert (solved.fresh and solved.fresh.samples) == samples
    assert "Ctrl-C" in solved.warnings[-1]


def test_a_failure_keeps_the_schedule():
    class Broken(ucev.Family):
        name = "broken"

        def shortfalls(self, solution):
            raise ValueError("no such row")

    solved = exactly(CASE, add=[Broken()], fresh="auto")
    assert solved.fresh is None
    assert "'broken'" in solved.warnings[-1] and "no such row" in solved.warnings[-1]


def test_a_row_across_scenarios_gets_a_remark_or_the_reason():
    @ucev.rule(requires=[OUTPUT_MW])
    def mean_cap(model):
        model.require("cap", model.expected(model[OUTPUT_MW].sum()) <= 90)

    case = CASE.updated({"scenarios.keep": 2})
    unasked = exactly(case, add=[mean_cap], fresh="auto")
    assert (unasked.fresh, unasked.warnings) == (None, ())
    assert unasked.run["fresh_note"].endswith("mean-cap has a row across scenarios.")
    assert "model.expected" in exactly(case, add=[mean_cap], fresh=10).warnings[0]


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (small_case, "nothing in the case is uncertain"),
        (lambda: small_case(stays=[stay("a", 0.5), stay("b", 0.5)]), "lists its scenarios"),
        (lambda: ucev.prepare(CASE).with_scenarios(ucev.prepare(CASE).scenarios), "from Python"),
    ],
)
def test_only_sampled_scenarios_are_followed_by_fresh_ones(make, reason):
    unasked, asked = exactly(make(), fresh="auto"), exactly(make(), fresh=10)
    assert (unasked.fresh, unasked.warnings, asked.fresh) == (None, (), None)
    assert reason in asked.warnings[0]


@pytest.mark.parametrize("fresh", [1, -5, 2.5, "all", 10**9])
def test_a_wrong_count_is_refused(fresh):
    with pytest.raises(ucev.InputError, match="fresh"):
        ucev.solve(CASE, fresh=fresh)


def test_it_is_stored_and_reopens(result, tmp_path):
    result.save(tmp_path / "one", report=False)
    ucev.load_result(tmp_path / "one").save(tmp_path / "two", report=False)
    loaded = ucev.load_result(tmp_path / "two")
    assert loaded.to_dict() == result.to_dict() and "fresh" not in loaded.fields
    assert np.array_equal(loaded.fresh.costs, result.fresh.costs)
    assert ucev.verify(loaded) == []
    assert ucev.load_result(FIXTURES / "format-1").fresh is None
    (tmp_path / "two" / "fresh-costs.npy").write_bytes(b"")
    with pytest.raises(ucev.InputError, match=r"fresh-costs\.npy: damaged"):
        ucev.load_result(tmp_path / "two")


@pytest.mark.parametrize("count", [0, 5])
def test_a_familys_field_of_that_name_is_not_displaced(count, tmp_path):
    class Water(ucev.Family):
        name = "water"

        def fields(self, solution):
            return {"fresh": {"litres": 3}}

    solved = exactly(CASE, add=[Water()], fresh=count)
    solved.save(tmp_path, report=False)
    loaded = ucev.load_result(tmp_path)
    assert loaded.fields["fresh"] == loaded.to_dict()["fresh"] == {"litres": 3}
    assert (loaded.fresh.samples if loaded.fresh else 0) == count
    assert loaded.to_dict() == solved.to_dict()
    assert ucev.verify(loaded, add=[Water()]) == []


def test_the_command_runs_them_unasked(cli, case_file):
    fresh = json.loads(cli("solve", case_file, "--json").stdout)["fresh"]
    assert fresh["samples"] == 1000 and fresh["seed"] == 1
    assert json.loads(cli("solve", case_file, "--json", "--fresh", 0).stdout)["fresh"] is None


def test_the_summary_names_a_flag_that_closes_the_difference(cli, case_file, result):
    flags = ["--fresh", 230, "--gap", 0, "--workers", 1]
    shown = cli("solve", case_file, *flags).stdout
    for expected in (
        "On 230 fresh scenarios",
        f"{result.fresh.interval[0]:,.2f} to",
        "chance of shortfall: unserved",
        "all 50 samples instead of 1, add --set scenarios.reducer=none",
    ):
        assert expected in shown
    shown = cli("solve", case_file, *flags, "--set", "scenarios.reducer=none").stdout
    assert "within" in shown and "sampling error" in shown and "--set" not in shown


def test_the_page_says_the_same_or_asks_for_more_samples(result):
    assert "--set scenarios.reducer=none" in summary_html(result)
    assert f"{result.fresh.mean:,.2f}" in summary_html(result)
    all_solved = attrs.evolve(result, run=result.run | {"kept": 50})
    assert "Draw more: --set scenarios.samples=200" in summary_html(all_solved)
    assert "--set" not in summary_html(attrs.evolve(result, gap=0.5))


def test_a_loose_gap_does_not_pass_a_real_difference_off_as_chance(result):
    assert "the gap and the sampling error can explain" in summary_html(
        attrs.evolve(result, gap=0.5)
    )


def test_a_large_excess_in_a_wide_interval_asks_for_more_fresh_scenarios(result):
    def page(excess):
        planned = result.fresh.planned
        wide = attrs.evolve(result.fresh, mean=(1 + excess) * planned, interval=(0, 2 * planned))
        return summary_html(attrs.evolve(result, fresh=wide))

    assert f"Run more: --fresh {4 * result.fresh.samples}" in page(0.01)
    assert "Run more" not in page(0.001)


def test_under_risk_the_summary_says_that_the_costs_are_means(result):
    assert "weighs risk" not in summary_html(result)
    weighted = attrs.evolve(result, objective=1.1 * result.objective)
    assert f"{result.fresh.cvar_95:,.2f} on average" in summary_html(weighted)


def test_days_that_cannot_run_are_told_and_stored(tmp_path):
    solved = exactly(CASE.updated({"penalty.unserved": math.inf}), fresh=40)
    assert len(solved.fresh.costs) == close(40 * (1 - solved.fresh.infeasible_chance))
    assert "cannot meet the hard rules" in summary_html(solved)
    none_ran = attrs.evolve(solved.fresh, mean=math.nan, interval=(math.nan, math.nan))
    attrs.evolve(solved, fresh=none_ran).save(tmp_path, report=False)
    assert "nan" not in summary_html(ucev.load_result(tmp_path))


def test_under_risk_the_table_says_which_cost_is_a_mean(result):
    labels = ("objective, with risk", "mean with exact fuel curves")
    risky = attrs.evolve(result, objective=result.objective + 5)
    assert all(label in summary_html(risky) for label in labels)
    assert not any(label in summary_html(result) for label in labels)
