"""Parameters force each path of the search on small cases, and it still finds the optimum."""

import functools
import math
from collections import Counter

import numpy as np
import pytest

import ucev
from tests.random_cases import random_case
from tests.support import CASES, IS_THOROUGH, close, no_more, small_case, unit
from ucev.preparation.assembly import assemble
from ucev.program.stack import extensive_form
from ucev.testing.optimum import least_cost

SEEDS = range(25 if IS_THOROUGH else 3)
LARGE = {"large_variables": 0}
SHARPENED = {"shortfall-cuts.fewest_variables": 0, "finer-groups.fewest_variables": 0}
SIFTED = {"sifting.fewest_coefficients": 0}
FROM_PRICES = SIFTED | {"sifting.fewest_variables": 0}
ROUGHLY = ["dive", "rens"]
# The parameters, what is removed, and the components that must then succeed.
PATHS = {
    "whole groups": ({}, [], ["simplex", "dive", "group-splitting"]),
    "first with every unit on": ({"simplex.rows_a_decision": 0}, [], ["simplex"]),
    "sharpened": (SHARPENED, [], ["shortfall-cuts", "finer-groups"]),
    "cuts between relaxations": (SHARPENED | {"shortfall-cuts.rounds": 0}, [], ["shortfall-cuts"]),
    "last resort at once": (SHARPENED | {"understated_schedules": 0}, [], ["group-splitting"]),
    "many scenarios": ({"few_scenarios": 0}, [], ["rens", "shortfall-cuts"]),
    "rounding with cuts": ({"rens.few_integers": 0}, ["dive"], ["rens"]),
    "large": (LARGE | SHARPENED, [], ["rens", "count-branching"]),
    "branching with no cuts": (
        LARGE | {"count-branching.cut_rounds": 0},
        ROUGHLY,
        ["count-branching"],
    ),
    "branching that plunges": (
        LARGE | {"count-branching.nearby_nodes": 0},
        ROUGHLY,
        ["count-branching"],
    ),
    "rough dive": (LARGE | {"dive.rough_from": 0}, ["rens"], ["dive"]),
    "rins": (LARGE | {"linear_rounds": 0}, ["rens"], ["rins"]),
    "round up": (LARGE | FROM_PRICES, ROUGHLY, ["round-up"]),
    "sifted from plans": (SIFTED, [], ["sifting"]),
    "sifted from prices": (FROM_PRICES, ["simplex"], ["sifting"]),
    "one round of sifting": (SIFTED | {"sifting.rounds": 1}, [], ["sifting"]),
    "the solver alone": ({}, ["simplex", *ROUGHLY], ["branch-and-cut"]),
}


@functools.cache
def extensive_optimum(seed):
    return least_cost(extensive_form(assemble(ucev.prepare(ucev.Case(random_case(seed))))))


SLOW = dict.fromkeys(("round up", "many scenarios"), pytest.mark.slow)


def solved(case, keys, remove=(), **options):
    changed = case.updated({f"search.{key}": value for key, value in keys.items()})
    return ucev.solve(changed, remove=remove, **{"gap": 1e-7, "workers": 1} | options)


def successes(result):
    return Counter({row["name"]: row["successes"] for row in result.run["search"]})


@pytest.mark.parametrize("path", [pytest.param(one, marks=SLOW.get(one, ())) for one in PATHS])
def test_it_ends_at_the_optimum_of_the_extensive_form(path):
    (keys, remove, wanted), seen = PATHS[path], Counter()
    for seed in range(200):
        if seed not in SEEDS and all(seen[name] for name in wanted):
            return
        result, least = solved(ucev.Case(random_case(seed)), keys, remove), extensive_optimum(seed)
        if least == math.inf:
            assert result.status == "infeasible"
            continue
        assert (result.status, result.objective) == ("optimal", close(least)), seed
        assert all(no_more(state.bound or -math.inf, least) for state in result.history)
        seen += successes(result)
    pytest.fail(f"{wanted} never succeeded")


@pytest.mark.parametrize("gap", [1e-7, 0.3])
@pytest.mark.parametrize("seed", SEEDS)
def test_sifting_brackets_the_relaxation(seed, gap):
    case, plans = ucev.Case(random_case(seed)), []
    linear = extensive_form(assemble(ucev.prepare(case, mode="coordinated"))).without_integers()

    def relax(search):
        plans.append(search.relax(list(np.arange(len(search.probabilities))[:, None])))

    method = ucev.Method("relax", relax)
    result = solved(case, FROM_PRICES, add=[method], method="relax", gap=gap, mode="coordinated")
    if result.status != "infeasible":
        assert result.run["bound_from"] == "sifting"
        assert no_more(result.bound, least_cost(linear))
        assert no_more(plans[0].estimate, result.bound + 0.1 * gap * abs(plans[0].estimate))
    else:
        assert least_cost(linear) == math.inf


@pytest.mark.parametrize("gap", [1e-7, 0.3])
def test_short_steps_are_sifted_from_whole_hours(gap):
    """The peak begins and ends within an hour, so the first guess holds its start at 0."""
    load_mw = [50] * 8 + [130] * 7 + [50] * 9
    units = [unit("base"), unit("peak", min_mw=10, cost_linear=30, cost_fixed=600, initial_h=-1)]
    case = small_case(load_mw, units, time={"step_minutes": 10})
    linear = extensive_form(assemble(ucev.prepare(case)))
    relax = ucev.Method("relax", lambda search: search.relax([np.arange(1)]))
    result = solved(case, LARGE | SIFTED, add=[relax], method="relax", gap=gap)
    relaxed = least_cost(linear.without_integers())
    assert result.run["bound_from"] == "sifting"
    assert no_more(result.bound, relaxed) and no_more(relaxed * (1 - 0.1 * gap), result.bound)
    assert solved(case, LARGE | SIFTED).objective == close(least_cost(linear))


def test_at_higher_prices_a_unit_that_was_just_too_dear_runs():
    waiting = unit("waits", cost_linear=21, cost_fixed=1, initial_h=-1)
    case, on = small_case([50], [unit("runs", cost_linear=20), waiting]), []

    def method(search):
        assert search.at_prices(1.1) is None
        search.relax([np.arange(1)])
        on.extend(search.read(search.at_prices(factor))["on"][1, 0] for factor in (1.01, 1.1))
        with pytest.raises(ucev.PluginError, match="above 0"):
            search.at_prices(0)

    ucev.solve(case, add=[ucev.Method("mine", method)], method="mine", workers=1)
    assert on == close([0, 1])


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, LARGE | {"count-branching.nodes": 1}])
def test_the_answer_does_not_depend_on_the_workers(keys):
    case = ucev.load_case(CASES / "paper-5")
    one, two = (solved(case, keys, gap=0.002, workers=count) for count in (1, 2))
    assert (one.objective, one.bound, one.commitment) == (two.objective, two.bound, two.commitment)
    assert successes(one) == successes(two)
