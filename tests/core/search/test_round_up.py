"""A quick dive that has no basis to start from rounds the relaxation up at once."""

import math

import numpy as np
import pytest

import ucev
from tests.support import close, no_more, optimum, small_case, unit
from ucev_plugins.solvers.cbc import Cbc

ONE_GROUP = [np.arange(1)]


class WithoutBases(ucev.Solver):
    name = "without-bases"

    def solve(self, program, limits):
        return Cbc().solve(program, limits)


def rounded_up(case, cutoff=math.inf):
    """The dive's plan, and the result of a search that tries no other."""
    plans = []

    def method(search):
        search.relax(ONE_GROUP)
        plans.append(search.dive(ONE_GROUP, cutoff=cutoff, quick=True))
        if plans[0] is not None:
            search.evaluate(plans[0])

    add = [WithoutBases(), ucev.Method("round-up", method)]
    result = ucev.solve(case, add=add, solver="without-bases", method="round-up", gap=0)
    return plans[0], result


def with_a_peak(**peaker):
    """The base unit gives 100 MW, so the second step needs a fifth of the peaker."""
    units = [
        unit("base", min_mw=0, max_mw=100, cost_linear=10, initial_h=5),
        unit("peaker", min_mw=0, max_mw=100, cost_linear=20, cost_fixed=100, initial_h=-5) | peaker,
        unit("spare", min_mw=0, max_mw=100, cost_linear=90, cost_fixed=900, initial_h=-5),
    ]
    return small_case([50, 120, 50, 50, 50], units)


@pytest.mark.parametrize("min_up_h", [1, 3])
def test_a_unit_runs_where_it_is_used_and_for_its_minimum_time(min_up_h):
    plan, result = rounded_up(with_a_peak(min_up_h=min_up_h))
    assert result.verified and result.commitment["peaker"][1] == 1
    assert (sum(result.commitment["peaker"]), sum(result.commitment["spare"])) == (min_up_h, 0)
    assert [plan.estimate, result.objective] == close([300 * 10 + 20 * 20 + 100 * min_up_h] * 2)


def test_a_plan_above_the_cutoff_is_not_given():
    assert rounded_up(with_a_peak(), cutoff=3499)[0] is None
    assert rounded_up(with_a_peak(), cutoff=3501)[0] is not None


@pytest.mark.parametrize("seed", range(4))
def test_its_plan_keeps_every_rule_and_costs_what_it_says(seed):
    draw = np.random.default_rng(seed)
    units = [
        unit(f"U{number}", min_mw=10, initial_h=int(draw.choice([-3, 3])), min_up_h=3, min_down_h=2)
        | {"cost_linear": draw.uniform(10, 60), "cost_fixed": draw.uniform(0, 500)}
        | {"hot_start_cost": 200, "cold_start_cost": 500, "cold_start_h": 1}
        for number in range(12)
    ]
    case = small_case(draw.uniform(300, 900, 8).tolist(), units, reserve={"up": 0.1})
    plan, result = rounded_up(case)
    assert result.verified and plan.estimate == close(result.objective)
    assert no_more(optimum(case), result.objective)
