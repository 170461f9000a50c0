"""ucev's own branch and bound, against the solver's."""

import functools
import math
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
import scipy.sparse as sp

import ucev
from tests.support import close, no_more, optimum, small_case, unit
from ucev_plugins import ON, OUTPUT_MW
from ucev_plugins.search.neighbourhoods import Rens
from ucev_plugins.search.tree import Tactics, branch_on_counts
from ucev_plugins.solvers.cbc import Cbc


class Cold(Cbc):
    """A solver that cannot start from a basis."""

    name = "cold"
    keep_warm = ucev.Solver.keep_warm

    def solve(self, program, limits):
        return Cbc().solve(program, limits)


PLAIN = Tactics(cut_rounds=0)


def solve_by_branching(solver, program, counts, limits, tactics=PLAIN):
    master = SimpleNamespace(
        linear=program,
        counts=counts,
        solver=solver,
        limits=limits,
        is_doubtful=False,
        averages=False,
        objective=math.inf,
        owners=(None, np.arange(len(program.cost))),
        decisions=np.flatnonzero(program.integer),
    )
    master.solve = functools.partial(ucev.Master.solve, master)
    return branch_on_counts(master, limits, tactics)


def like_units():
    keys = {"min_mw": 60, "hot_start_cost": 300, "cost_fixed": 200, "initial_h": -4, "min_up_h": 2}
    units = [unit(f"G{n}", cost_linear=10 + n, **keys) for n in range(4)]
    return small_case([130, 250, 310, 170, 230], units)


def covering(seed):
    """Ten binaries and two continuous columns. The first row forces a binary to 0."""
    draws = np.random.default_rng(seed)
    matrix = np.vstack([np.eye(12)[0], -draws.integers(0, 9, (5, 12))])
    program = ucev.LinearProgram(
        matrix=sp.csr_array(matrix),
        row_lower=np.full(6, -np.inf),
        row_upper=np.array([0, *-draws.uniform(10, 28, 5)]),
        lower=np.zeros(12),
        upper=np.ones(12),
        cost=draws.uniform(1, 9, 12),
        offset=3.0,
        integer=np.arange(12) < 10,
    )
    return program, (sp.csr_array(draws.integers(0, 2, (4, 10)) * 1.0), np.arange(4.0))


@pytest.mark.parametrize(
    "tactics", [PLAIN, Tactics(cut_rounds=9), Tactics(cut_rounds=1, nearby_nodes=3)]
)
@pytest.mark.parametrize("seed", range(12))
def test_no_limit_gives_a_false_bound(seed, tactics):
    program, counts = covering(seed)
    least = Cbc().solve(program, ucev.SolverLimits()).objective

    def branched(**limits):
        return solve_by_branching(Cbc(), program, counts, ucev.SolverLimits(**limits), tactics)

    exact = branched()
    assert exact.objective == close(least)
    if least == math.inf:
        assert exact.status == "infeasible"
        return
    assert exact.status == "solved" and exact.bound == close(least)
    assert program.cost @ exact.x + program.offset == close(least)
    assert (program.matrix @ exact.x <= program.row_upper + 1e-6).all()
    below = branched(cutoff=least - 1e-3)
    assert below.status == "infeasible" or (tactics.nearby_nodes and below.bound >= least - 1e-3)
    for limits in ({"gap": 0.1}, {"nodes": 0}, {"nodes": 2}, {"cutoff": least + 1}):
        found = branched(**limits)
        assert no_more(found.bound, least) and no_more(least, found.objective)
    assert branched(gap=0.1).objective <= least / 0.9


@pytest.mark.parametrize("seed", range(12))
def test_a_search_near_a_node_reports_no_bound(seed, monkeypatch):
    (program, counts), reported = covering(seed), []
    least = Cbc().solve(program, ucev.SolverLimits()).objective
    monkeypatch.setattr(ucev.SolverLimits, "report_bound", lambda _, bound: reported.append(bound))
    tactics = Tactics(cut_rounds=0, nearby_nodes=50)
    solve_by_branching(Cbc(), program, counts, ucev.SolverLimits(), tactics)
    assert all(no_more(bound, least) for bound in reported)


def test_it_claims_nothing_without_time_or_a_basis():
    program, counts = covering(0)
    for solver, seconds in ((Cbc(), 0), (Cold(), 60)):
        found = solve_by_branching(solver, program, counts, ucev.SolverLimits(seconds=seconds))
        assert attrs.astuple(found)[:4] == ("stopped", None, math.inf, -math.inf)


@pytest.mark.parametrize("solver", ["cbc", "highs"])
def test_a_method_can_prove_the_optimum_with_it_alone(solver):
    def only_branching(search):
        search.evaluate(search.branch([np.arange(1)], 0, nodes=1000))

    method = ucev.Method("only-branching", only_branching)
    found = optimum(like_units(), method=method.name, add=[method], solver=solver)
    assert found == close(optimum(like_units()))


def test_a_method_cannot_branch_on_a_master_that_is_too_large():
    plans = []
    method = ucev.Method(
        "mine", lambda search: plans.append(search.branch(search.groups, 0, nodes=9))
    )
    case = like_units().updated({"search.count-branching.most_rows": 10})
    assert ucev.solve(case, method="mine", add=[method], workers=1).bound is None
    assert plans == [None]


@pytest.mark.parametrize("solver", ["cbc", "highs", "cold"])
def test_a_short_rounding_finds_what_the_solver_does_and_proves_nothing(solver):
    found = []

    def rounding(search):
        relaxed = search.relax([np.arange(1)])
        for solve in (Rens().solve, ucev.Master.solve):
            found.append(search.solve_master(solve, agreeing=[relaxed], nodes=200).estimate)
        found.append(search.bound)

    method = ucev.Method("rounding", rounding)
    ucev.solve(like_units(), method=method.name, add=[method, Cold()], solver=solver, workers=1)
    short, by_the_solver, bound = found
    assert bound < optimum(like_units()) - 1 and short == close(by_the_solver)


@pytest.mark.parametrize(
    ("counts", "size", "message"),
    [
        (lambda model: model[OUTPUT_MW], 1, "first-stage integer"),
        (lambda model: model[ON] / 2, 1, "whole coefficients"),
        (lambda model: model[ON], [1, 2, 3], "in the shape"),
        (lambda model: model[ON], -1, "0 or more"),
    ],
)
def test_what_is_not_a_count_is_refused(counts, size, message):
    @ucev.rule(requires=[ON, OUTPUT_MW])
    def hint(model):
        model.branch_on("hint", counts(model), size=size)

    with pytest.raises(ucev.PluginError, match=message):
        optimum(small_case(), add=[hint])
