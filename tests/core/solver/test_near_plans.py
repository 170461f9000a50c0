"""Holding unused integers at 0 changes neither a relaxation's optimum nor its bound."""

import math

import numpy as np
import pytest
from ucev.solver.search.near_plans import solve_near_plans, unused_integers

import ucev
from tests.random_cases import random_case
from tests.support import close, no_more, small_case, unit
from ucev.preparation.assembly import assemble
from ucev.program.masters import Grouping, master_of
from ucev.program.stack import each_alone
from ucev.solver.calling.job import Job
from ucev.solver.calling.packing import PackedSolver
from ucev.testing.reference import least_cost
from ucev_plugins.solvers.cbc import Cbc


def near_and_whole(case, gap, share_held, seed=0, target=math.inf):
    """The outcome with some integers held at first, what stays held, and the true optimum."""
    program = assemble(ucev.prepare(case))
    linear = master_of(program, Grouping(each_alone(program)), {}).linear.without_integers()
    plan = np.random.default_rng(seed).random(program.first_columns) >= share_held
    job = Job(program, PackedSolver.of(Cbc()), is_doubtful=False)
    held = unused_integers(program, [plan * 1.0])
    warm = Cbc().keep_warm(linear)
    outcome, held = solve_near_plans(job, warm, linear, held, gap, math.inf, target)
    return outcome, held, least_cost(linear)


@pytest.mark.parametrize("gap", [1e-7, 0.3])
@pytest.mark.parametrize("seed", range(25))
def test_the_bound_and_the_solution_bracket_the_optimum(seed, gap):
    data = random_case(seed)
    data.pop("cvar", None)
    outcome, _, optimum = near_and_whole(ucev.Case(data), gap, 0.4, seed)
    if optimum == math.inf:
        assert outcome.status == "infeasible"
        return
    assert no_more(outcome.bound, optimum) and no_more(optimum, outcome.objective)
    assert no_more(outcome.objective, outcome.bound + gap * abs(outcome.bound))


def three_units(**tables):
    costs = {"cheap": 10, "middle": 20, "dear": 1e4}
    units = [
        unit(name, cost_linear=cost, cost_fixed=100, initial_h=-1) for name, cost in costs.items()
    ]
    return small_case([150, 150], units, **tables)


def test_only_the_units_that_would_earn_are_let_in():
    outcome, held, optimum = near_and_whole(three_units(penalty={"unserved": 100}), 1e-7, 1)
    assert outcome.objective == close(optimum) and outcome.bound == close(optimum)
    assert len(held) > 0


def test_a_bound_that_is_within_the_gap_still_rises_to_a_target_in_reach():
    case, any_gap = three_units(penalty={"unserved": 25}), 100
    loose, _, optimum = near_and_whole(case, any_gap, 1)
    target = (loose.bound + optimum) / 2
    assert loose.bound < optimum - 1
    outcome, _, _ = near_and_whole(case, any_gap, 1, target=target)
    assert target <= outcome.bound and no_more(outcome.bound, optimum)


def test_a_hold_that_leaves_no_solution_proves_nothing():
    outcome, held, optimum = near_and_whole(three_units(penalty={"unserved": np.inf}), 1e-7, 1)
    assert outcome.objective == close(optimum) and len(held) == 0


def test_at_higher_prices_a_unit_that_was_just_too_dear_runs():
    units = [
        unit("runs", cost_linear=20),
        unit("waits", cost_linear=21, cost_fixed=1, initial_h=-1),
    ]
    changed = []

    def method(search):
        assert search.at_prices(1.1) is None
        search.relax([np.arange(1)])
        low, high = search.at_prices(1.01), search.at_prices(1.1)
        changed.append(high.values.sum() - low.values.sum())
        with pytest.raises(ucev.PluginError, match="above 0"):
            search.at_prices(0)
        search.evaluate(search.decide([np.arange(1)], 0))

    ucev.solve(small_case([50], units), add=[ucev.Method("mine", method)], method="mine", workers=1)
    assert changed[0] >= 2  # it starts, and is on
