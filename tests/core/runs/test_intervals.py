"""The interval of a fresh cost, where rare days are very dear; and what is held meanwhile."""

import math

import numpy as np
import pytest

import ucev
from tests.support import close, exactly, small_case, unit
from ucev.result.assessment import mean_interval
from ucev.result.summary import summary_html
from ucev_plugins import OUTPUT_MW

LAWS = {
    "normal": (lambda draw, size: draw.normal(size=size), 0),
    "lognormal": (lambda draw, size: draw.lognormal(0, 1.5, size), math.exp(1.125)),
    "rare": (lambda draw, size: draw.normal(size=size) + 1e4 * (draw.random(size) < 0.002), 20),
}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("count", [20, 200, 1000])
def test_the_interval_covers_the_mean(law, count):
    (sample, mean), draw = LAWS[law], np.random.default_rng(0)
    found = np.array([mean_interval(sample(draw, count), sample(draw, 5000)) for _ in range(300)])
    assert ((found[:, 0] <= mean) & (mean <= found[:, 1])).mean() >= 0.93


def test_for_a_normal_law_it_is_hardly_wider_than_students():
    draw = np.random.default_rng(0)
    low, high = mean_interval(draw.normal(size=1000), np.array([-4, 4]))
    assert 1 < (high - low) / (2 * 1.96 / math.sqrt(1000)) < 1.15


def test_an_outage_that_no_fresh_scenario_has_is_allowed_for():
    rate, penalty = 0.001, 10_000
    case = small_case([50], [unit(forced_outage_rate=rate)], penalty={"unserved": penalty})
    fresh = exactly(case.updated({"scenarios.samples": 5}), fresh=50).fresh
    assert fresh.std == 0
    assert fresh.interval[0] <= (1 - rate) * 500 + rate * 50 * penalty <= fresh.interval[1]


UNSURE = small_case([60], scenarios={"samples": 5}).updated({"load.error": 0.1})


def test_too_few_scenarios_get_a_sentence_in_place_of_an_interval(cli, tmp_path):
    result = exactly(UNSURE, fresh=19)
    assert np.isnan(result.fresh.interval).all() and "Run 20 or more" in summary_html(result)
    result.save(tmp_path / "run", report=False)
    assert ucev.load_result(tmp_path / "run").fresh.to_dict() == result.fresh.to_dict()
    shown = cli("evaluate", "run", "--samples", 5).stdout
    assert "There is no confidence interval" in shown and "95 %" not in shown


def test_so_does_a_source_with_no_footprint():
    class Draws(ucev.Uncertainty):
        def dimensions(self, problem):
            return 1

    blind = type("Blind", (ucev.Family,), {"name": "blind", "uncertainty": Draws()})
    assert "footprint_mw" in exactly(UNSURE, add=[blind()], fresh=20).fresh.interval_note


def test_a_solve_ends_with_a_sentence_to_quote(cli):
    last = cli("solve", "from-files").stdout.splitlines()[-1]
    assert last.startswith("Expect this schedule to cost") and "95 % confidence" in last


@pytest.mark.parametrize("is_auxiliary", [True, False])
def test_the_worst_cost_of_a_robust_objective_limits_no_fresh_scenario(is_auxiliary):
    class Robust(ucev.Family):
        name, provides = "robust", (ucev.OBJECTIVE,)

        def build(self, model):
            worst = model.variable("worst", first_stage=True, auxiliary=is_auxiliary)
            model.require("worst", worst >= model.scenario_cost)
            model.provide(ucev.OBJECTIVE, worst)

        def check(self, solution):
            if not is_auxiliary:
                solution.at_least("worst", solution.value("worst"), solution.scenario_costs)

        def objective(self, problem, costs):
            return costs.max()

    fresh, plain = (
        exactly(UNSURE, add=[Robust()], fresh=100).fresh,
        exactly(UNSURE, fresh=100).fresh,
    )
    assert fresh.infeasible_chance == 0 and fresh.costs == close(plain.costs)


def test_an_auxiliary_decision_is_held_as_it_was_made():
    @ucev.rule(requires=[OUTPUT_MW])
    def contract(model):
        booked_mw = model.variable("booked_mw", first_stage=True, auxiliary=True)
        model.require("booked", model[OUTPUT_MW] <= booked_mw)
        model.cost("booking", 2 * booked_mw)

    result = exactly(UNSURE, add=[contract], fresh=50)
    booked_mw = result.cost["booking"] / 2
    load_mw = exactly(UNSURE, fresh=50).fresh.costs / 10
    expected = 2 * booked_mw + 10 * load_mw + 90 * (load_mw - booked_mw).clip(0)
    assert load_mw.max() > booked_mw and result.fresh.costs == close(expected)
