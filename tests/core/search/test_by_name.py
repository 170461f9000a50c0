"""Methods that work scenario by scenario, on the public API alone."""

import math

import numpy as np
import pytest
import scipy.sparse as sp

import ucev
from tests.random_cases import random_case
from tests.support import close, no_more, optimum, small_case, unit
from ucev_plugins import OUTPUT_MW


def two_days(scale=1):
    units = [
        unit("base", cost_fixed=100),
        unit("peaker", cost_linear=20, cost_fixed=300, initial_h=-1),
    ]
    for one in units:
        one |= {"max_mw": 100 * scale, "cost_fixed": one["cost_fixed"] * scale}
    series = [
        {"scenario": "calm", "probability": 0.75, "mw": [60 * scale, 80 * scale]},
        {"scenario": "busy", "probability": 0.25, "mw": [60 * scale, 150 * scale]},
    ]
    return small_case([60 * scale, 80 * scale], units, scenarios={"series": series})


def run(method, case, **options):
    options = {"gap": 1e-7, "workers": 1, "method": "mine"} | options
    add = [ucev.Method("mine", method), *options.pop("add", ())]
    return ucev.solve(case, add=add, **options)


def test_a_plan_is_made_and_read_by_name():
    def method(search):
        plan = search.plan(on=[[1, 1], [np.nan, 1]])
        assert search.read(plan)["on"].tolist() == [[1, 1], [0, 1]]
        search.evaluate(plan)

    assert run(method, two_days()).commitment == {"base": [1, 1], "peaker": [0, 1]}


@pytest.mark.parametrize(
    ("named", "message"), [({"onn": 1}, "Did you mean 'on'"), ({"on": [1, 1, 1]}, r"\(2, 2\)")]
)
def test_a_wrong_name_or_shape_is_refused(named, message):
    with pytest.raises(ucev.PluginError, match=message):
        run(lambda search: search.plan(**named), two_days())


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_scenarios_are_solved_with_changed_costs_or_held_values(scale):
    def method(search):
        alone = search.solve_scenarios()
        assert alone.costs / scale == close([1600, 3100])
        assert alone.values["on"][:, 1, 1].tolist() == [0, 1]
        paid = search.solve_scenarios(costs={"on": [[0, 0], [0, -400 * scale]]})
        assert paid.costs / scale == close([1500, 2700])
        held = search.solve_scenarios(held={"on": [[np.nan] * 2, [np.nan, 0.25]]}, relaxed=True)
        assert held.slopes["on"][:, 1, 1] / scale == close([300, 300 - 100 * (100 - 20)])
        assert not held.slopes["on"][:, 0].any()
        search.prove(alone)

    result = run(method, two_days(scale))
    assert result.bound / scale == close(0.75 * 1600 + 0.25 * 3100)
    assert result.run["bound_from"] == "lagrangian"


@pytest.mark.parametrize("arguments", [{"costs": {"on": 5}}, {"held": {"on": 1}}])
def test_what_is_no_relaxation_proves_nothing(arguments):
    with pytest.raises(ucev.PluginError, match="mean of 0"):
        run(lambda search: search.prove(search.solve_scenarios(**arguments)), two_days())


def test_scenarios_that_share_a_row_cannot_be_solved_alone():
    @ucev.rule(requires=[OUTPUT_MW])
    def capped(model):
        model.require("cap", model.expected(model[OUTPUT_MW].sum()) <= 1000)

    with pytest.raises(ucev.PluginError, match="row across scenarios"):
        run(lambda search: search.solve_scenarios(), two_days(), add=[capped])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_any_weights_with_a_mean_of_zero_give_a_true_bound(seed):
    def method(search):
        shape, chance = search.solve_scenarios().values["on"].shape, search.probabilities
        weights = np.random.default_rng(seed).normal(0, 200, shape)
        search.prove(
            search.solve_scenarios(costs={"on": weights - np.tensordot(chance, weights, 1)})
        )

    case = ucev.Case(random_case(seed))
    best, result = ucev.solve(case, gap=0, workers=1), run(method, case)
    if best.status == "optimal":
        assert no_more(result.bound, best.objective)


def test_benders_decomposition_finds_the_optimum():
    cuts = []  # the cost is at least constant + slopes @ on

    class Benders(ucev.Relaxation):
        name, stage = "benders", "proof"

        def solve(self, master):
            own, (on, _) = master.first_stage, master.terms_of("on")
            constants, slopes = map(np.array, zip(*cuts, strict=True))
            rows = [[own.matrix, None], [sp.csr_array(slopes) @ on, -np.ones((len(cuts), 1))]]
            linear = ucev.LinearProgram(
                matrix=sp.block_array(rows, format="csr"),
                row_lower=np.append(own.row_lower, np.full(len(cuts), -math.inf)),
                row_upper=np.append(own.row_upper, -constants),
                lower=np.append(own.lower, -math.inf),
                upper=np.append(own.upper, math.inf),
                cost=np.append(0 * own.cost, 1),
                offset=0.0,
                integer=np.append(own.integer, False),
            )
            found = master.solve(linear, ucev.SolverLimits())
            return ucev.SolverOutcome("solved", found.x[:-1], found.objective, found.bound)

    def method(search):
        plan = search.plan(on=1)
        while plan is not None:
            search.evaluate(plan)
            on = search.read(plan)["on"]
            found = search.solve_scenarios(held={"on": on}, relaxed=True)
            slopes = np.tensordot(search.probabilities, found.slopes["on"], 1).ravel()
            cuts.append((search.value(found.costs) - slopes @ on.ravel(), slopes))
            plan = search.solve_relaxation(Benders())

    result = run(method, two_days())
    assert (result.status, result.run["bound_from"]) == ("optimal", "benders")
    assert result.objective == close(optimum(two_days())) and len(cuts) > 1
