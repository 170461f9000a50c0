"""Rows across scenarios."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ucev
from tests.random_cases import in_other_units, random_case
from tests.support import close, exactly, no_more, optimum, small_case, unit
from ucev_plugins import ON, OUTPUT_MW, UNSERVED_MW

solvers = pytest.mark.parametrize("solver", ["cbc", "highs"])
SERIES = [
    {"scenario": "low", "probability": 0.75, "mw": [40]},
    {"scenario": "high", "probability": 0.25, "mw": [100]},
]
CASE = small_case([40], [unit("Coal"), unit("Gas", cost_linear=30)], scenarios={"series": SERIES})


class CoalCap(ucev.Family):
    name, requires = "coal-cap", (OUTPUT_MW,)

    def __init__(self, most_mwh):
        self.most_mwh = most_mwh

    def build(self, model):
        coal_mwh = model[OUTPUT_MW][0].sum() * model.problem.step_h
        model.require("coal_mwh", model.expected(coal_mwh) <= self.most_mwh, priced=True)

    def check(self, solution):
        coal_mwh = solution[OUTPUT_MW][:, 0].sum(axis=1) * solution.problem.step_h
        solution.at_most("coal_mwh", solution.expected(coal_mwh), self.most_mwh)

    def fields(self, solution):
        return {"coal_price": solution.expected(solution.price("coal_mwh"))}


@solvers
def test_a_cap_on_the_mean_is_shared_between_scenarios(solver):
    result = exactly(CASE, add=[CoalCap(45)], solver=solver)
    assert (result.objective, result.bound) == close((750, 750))  # 45 of 55 MWh at 10, 10 at 30
    assert result.fields["coal_price"] == close(20)
    assert result.prices["system"] == close([30])
    assert ucev.verify(result) == []


@solvers
@pytest.mark.parametrize(("chance", "cost"), [(0.2, 550), (0.25, 300), (0.8, 250), (1, 0)])
def test_a_chance_constraint(solver, chance, cost):
    @ucev.rule(requires=[OUTPUT_MW])
    def mostly_served(model):
        fails = model.variable("fails", upper=1, integer=True)
        load_mw = model.uncertain(model.problem.scenarios.data["load/"])
        model.require("served", load_mw - model[OUTPUT_MW].sum(axis=0) <= 100 * fails)
        model.require("chance", model.expected(fails) <= chance)

    free_to_shed = CASE.updated({"penalty.unserved": 0})
    assert optimum(free_to_shed, add=[mostly_served], solver=solver) == close(cost)


def test_the_partition_method_and_evaluate_refuse_such_rows(tmp_path):
    with pytest.raises(
        ucev.PluginError, match="coal-cap has a row across scenarios.*--method extensive"
    ):
        ucev.solve(CASE, add=[CoalCap(45)], method="partition")
    exactly(CASE, add=[CoalCap(45)]).save(tmp_path, report=False)
    assert ucev.verify(tmp_path, add=[CoalCap(45)]) == []
    assert [v.rule for v in ucev.verify(tmp_path, add=[CoalCap(44)])] == ["coal_mwh"]
    with pytest.raises(ucev.InputError, match="row across scenarios"):
        ucev.evaluate(tmp_path, add=[CoalCap(45)], samples=10)


def test_the_mean_of_the_first_stage_or_of_data_ties_nothing():
    @ucev.rule(requires=[ON])
    def on_if_needed(model):
        load_mw = model.expected(model.uncertain(model.problem.scenarios.data["load/"]))
        model.require("enough", 55 * model.expected(model[ON][1]) >= load_mw)

    result = exactly(CASE, add=[on_if_needed], method="partition")
    assert result.commitment["Gas"] == [1]


def test_an_impossible_cap_is_named():
    hard = CASE.updated({"penalty.unserved": np.inf, "thermal.unit.Gas.max_mw": 10})
    result = ucev.solve(hard, add=[CoalCap(40)])
    assert result.status == "infeasible" and result.violations


def test_the_row_across_scenarios_is_blamed_by_its_own_name():
    @ucev.rule(requires=[UNSERVED_MW])
    def cap(model):
        model.require("unserved_mwh", model.expected(model[UNSERVED_MW].sum()) <= 4)

    result = ucev.solve(CASE.updated({"thermal.unit.*.max_mw": 40}), add=[cap])
    assert [str(v) for v in result.violations] == ["cap: unserved_mwh is off by 1"]


def test_under_cvar_the_cap_goes_to_the_dear_scenario():
    result = exactly(CASE.updated({"cvar": {"alpha": 0.75, "weight": 1}}), add=[CoalCap(25)])
    # Both cost the same: 1,200 - 20 low = 3,000 - 20 high, with 0.75 low + 0.25 high = 25.
    assert result.objective == close(1150)


def test_the_model_file_has_the_row(tmp_path):
    import highspy

    ucev.export(CASE, tmp_path / "model.mps", add=[CoalCap(45)])
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    assert highs.getObjectiveValue() == close(750)


@pytest.mark.slow
@given(st.integers(0, 10_000), st.sampled_from([1, 1e-3]))
def test_a_cap_on_the_mean_costs_between_none_and_one_in_each_scenario(seed, power):
    data = random_case(seed)
    data["penalty"] |= {"unserved": 500, "surplus": 40}
    case, most_mwh = ucev.Case(in_other_units(data, power)), 60 * power

    @ucev.rule(requires=[OUTPUT_MW])
    def in_each(model):
        model.require("cap", model[OUTPUT_MW][0].sum() * model.problem.step_h <= most_mwh)

    strict = ucev.solve(case, add=[in_each], gap=1e-4, workers=1)
    shared = ucev.solve(case, add=[CoalCap(most_mwh)], gap=1e-4, workers=1)
    if strict.objective is not None:
        assert shared.status == "optimal" and no_more(shared.bound, strict.objective)
        assert no_more(exactly(case, gap=1e-4).bound, shared.objective)
