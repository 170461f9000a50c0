"""Rows that are left out until a solution breaks them give the answer of ordinary rows."""

import numpy as np
import pytest

import ucev
from tests.random_cases import random_case
from tests.support import close, exactly, optimum, small_case, unit
from ucev.testing.agreement import require_agreement
from ucev_plugins import ON, OUTPUT_MW

TWO_UNITS = [unit("Cheap"), unit("Dear", cost_linear=30, cost_fixed=5)]


def two_units(**tables):
    return small_case((50, 80), TWO_UNITS, **tables)


def with_a_random_load():
    return two_units(scenarios={"samples": 20, "keep": 3}).updated({"load.error": 0.1})


def rules_of_each_kind(lazy):
    @ucev.rule(requires=[ON, OUTPUT_MW])
    def rules(model):
        output, on = model[OUTPUT_MW], model[ON]
        most_mw = np.linspace(60, 75, len(model.problem.scenarios))
        model.require("pair", output[0] + output[1] <= model.uncertain(most_mw), lazy=lazy)
        model.require(
            "not_all_on", on.sum(axis=0) <= on.shape[0] - 1, where=on.shape[0] > 2, lazy=lazy
        )
        model.require("level", output[-1, 0] == output[-1, 1], lazy=lazy)

    return rules


def listed_lead(lazy=False, most_mw=20):
    """No unit makes much more than another."""

    @ucev.rule(requires=[OUTPUT_MW])
    def lead(model):
        output = model[OUTPUT_MW]
        model.require("lead_mw", output[:, None] - output[None] <= most_mw, lazy=lazy, priced=True)

    return lead


def supplied_lead(most_mw=20, supplied_mw=None, check=None):
    """The same rule, of which only the worst row is ever written."""

    @ucev.rule(requires=[OUTPUT_MW], check=check)
    def lead(model):
        output = model[OUTPUT_MW]

        def broken(values):
            excess = (values[:, :, None] - values[:, None]).max(axis=0) - (supplied_mw or most_mw)
            one, other, step = np.unravel_index(excess.argmax(), excess.shape)
            if excess.max() <= 1e-6:
                return None
            return output[one, step] - output[other, step] <= (supplied_mw or most_mw)

        model.supply("lead_mw", output, broken)

    return lead


@pytest.mark.parametrize("seed", range(8))
def test_lazy_rows_give_the_optimum_of_ordinary_ones(seed):
    case = ucev.Case(random_case(seed))
    plain, lazy = (
        ucev.solve(case, add=[rules_of_each_kind(flag)], gap=0, workers=1) for flag in (False, True)
    )
    assert lazy.status == plain.status
    assert lazy.objective == (plain.objective and close(plain.objective))


@pytest.mark.parametrize("seed", range(8, 14))
def test_supplied_rows_give_the_optimum_of_listed_ones(seed):
    case = ucev.Case(random_case(seed))
    listed, supplied = (
        ucev.solve(case, add=[rule], gap=0, workers=1) for rule in (listed_lead(), supplied_lead())
    )
    assert supplied.status == listed.status
    assert supplied.objective == (listed.objective and close(listed.objective))


def test_a_lazy_row_has_its_price():
    result = exactly(two_units(), add=[listed_lead(lazy=True)])
    assert result.objective == close(10 * (35 + 50) + 30 * (15 + 30) + 2 * 5)
    assert result.tables["dual_lead_mw"]["dual"].max() == close((30 - 10) / 2)


def test_a_row_that_is_never_broken_never_reaches_the_solver():
    class Watchful(ucev.Solver):
        name = "watchful"

        def solve(self, program, limits):
            from ucev_plugins.solvers.cbc import Cbc

            assert 0.125 not in program.matrix.data, "it saw the row"
            return Cbc().solve(program, limits)

    def solve(lazy):
        @ucev.rule(requires=[OUTPUT_MW])
        def loose(model):
            model.require("loose", 0.125 * model[OUTPUT_MW].sum(axis=0) <= 20, lazy=lazy)

        return optimum(two_units(), add=[loose, Watchful()], solver="watchful")

    assert solve(lazy=True) == close(1300)
    with pytest.raises(ucev.SolverError, match="it saw the row"):
        solve(lazy=False)


def test_a_cost_that_only_lazy_rows_bound_is_not_called_unbounded():
    @ucev.rule(requires=[OUTPUT_MW])
    def bonus(model):
        earned = model.variable("earned", (model.problem.steps,))
        model.require("earned", earned <= model[OUTPUT_MW][0], lazy=True)
        model.cost("bonus", -earned)

    result = exactly(with_a_random_load(), add=[bonus])
    assert result.cost["bonus"] == close(-result.cost["fuel"] / 10)
    assert ucev.evaluate(result, samples=5, workers=1, add=[bonus]).infeasible_chance == 0


@pytest.mark.parametrize("rule", [listed_lead(lazy=True), supplied_lead()])
def test_fresh_scenarios_keep_the_rows(rule):
    found, expected = (
        exactly(with_a_random_load(), add=[own], fresh=30).fresh for own in (rule, listed_lead())
    )
    assert found.costs == close(expected.costs)


@pytest.mark.parametrize("rule", [listed_lead(lazy=True), supplied_lead()])
def test_they_hold_beside_a_row_across_scenarios(rule):
    @ucev.rule(requires=[OUTPUT_MW])
    def mean_cap(model):
        model.require("mean_mw", model.expected(model[OUTPUT_MW][0, 0]) <= 30)

    case = with_a_random_load()
    assert optimum(case, add=[mean_cap, rule]) == close(
        optimum(case, add=[mean_cap, listed_lead()])
    )


@pytest.mark.parametrize("rule", [listed_lead(lazy=True, most_mw=5), supplied_lead(most_mw=5)])
def test_they_are_named_when_they_make_a_case_infeasible(rule):
    units = [unit("Big", min_mw=60, must_run=True), unit("Small", max_mw=10)]
    result = ucev.solve(
        small_case((70, 70), units), add=[rule], remove=["balance", "reserve"], workers=1
    )
    assert result.status == "infeasible"
    assert "lead_mw" in str(result.violations[0])


def test_a_model_file_has_the_listed_rows_and_refuses_supplied_ones(tmp_path):
    ucev.export(two_units(), tmp_path / "model.lp", add=[listed_lead(lazy=True)])
    assert "lead.lead_mw" in (tmp_path / "model.lp").read_text()
    with pytest.raises(ucev.InputError, match="lead supplies the rows lead_mw"):
        ucev.export(two_units(), tmp_path / "model.lp", add=[supplied_lead()])
    with pytest.raises(ucev.InputError, match="lead supplies the rows lead_mw"):
        ucev.to_mip(two_units(), add=[supplied_lead()])


def check_the_lead(solution):
    output = solution[OUTPUT_MW]
    solution.at_most(
        "lead_mw", output.max(axis=1) - output.min(axis=1), 20, (solution.problem.steps,)
    )


def test_a_function_that_misses_rows_fails_verification():
    with pytest.raises(ucev.SolverError, match="fails verification"):
        exactly(two_units(), add=[supplied_lead(supplied_mw=40, check=check_the_lead)])


@pytest.mark.parametrize(
    ("broken", "message"),
    [
        (lambda model, values: values > 0, "returned a ndarray"),
        (lambda model, values: 1 / 0, "in the function that supplies rows"),
        (lambda model, values: model[OUTPUT_MW] <= np.nan, "NaN or infinity"),
    ],
)
def test_a_faulty_function_is_named(broken, message):
    @ucev.rule(requires=[OUTPUT_MW])
    def faulty(model):
        output = model[OUTPUT_MW]
        model.supply("rows", output, lambda values: broken({OUTPUT_MW: output}, values))

    with pytest.raises(ucev.PluginError, match=message):
        exactly(two_units(), add=[faulty])


@pytest.mark.parametrize(
    ("supplied_mw", "complaint"), [(20, None), (30, "the rows allow"), (10, "the rows cut off")]
)
def test_the_kit_compares_supplied_rows_with_the_check(supplied_mw, complaint):
    rule = supplied_lead(supplied_mw=supplied_mw, check=check_the_lead)
    problem = ucev.prepare(two_units(), add=[rule])
    if complaint is None:
        assert require_agreement(problem, "lead") is None
    else:
        with pytest.raises(AssertionError, match=complaint):
            require_agreement(problem, "lead")
