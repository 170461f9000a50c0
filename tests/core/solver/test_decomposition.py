"""A relaxation that is solved unit by unit brackets the optimum of the whole."""

import attrs
import numpy as np
import pytest

import ucev
from tests.support import no_more, small_case, unit
from ucev.preparation.assembly import assemble
from ucev.program.masters import Grouping, master_of
from ucev.solver import decomposition
from ucev.testing.reference import least_cost
from ucev_plugins.solvers.cbc import Cbc


@pytest.fixture(autouse=True)
def _of_any_size(monkeypatch):
    monkeypatch.setattr(decomposition, "_FEWEST_TERMS", 0)


def many_units(seed, penalty):
    draw = np.random.default_rng(seed)
    units = [
        unit(f"U{number}", min_mw=30, initial_h=int(draw.choice([-3, 3])), min_up_h=2)
        | {"cost_linear": draw.uniform(10, 60), "cost_fixed": draw.uniform(0, 500)}
        | {"hot_start_cost": draw.uniform(0, 900), "ramp_up_mw_per_h": 30, "startup_mw": 60}
        for number in range(220)
    ]
    tables = {"reserve": {"up": 0.1}, "penalty": dict.fromkeys(("unserved", "surplus"), penalty)}
    case = small_case(draw.uniform(6000, 12000, 5).tolist(), units, **tables)
    return master_of(assemble(ucev.prepare(case)), Grouping([np.arange(1)]), {})


def by_blocks(master, linear=None, seconds=60):
    linear = linear or master.linear
    return decomposition.solve_by_blocks(Cbc(), linear, master.implied_rows, 1e-3, seconds)


@pytest.mark.parametrize(("seed", "penalty"), [(0, 1000), (1, np.inf)])
def test_its_bound_and_its_solution_bracket_the_optimum(seed, penalty):
    master = many_units(seed, penalty)
    linear, outcome = master.linear, by_blocks(master)
    optimum = least_cost(linear.without_integers())
    assert no_more(outcome.bound, optimum) and no_more(optimum, outcome.objective)
    assert outcome.objective - outcome.bound <= 1e-3 * outcome.bound
    assert outcome.objective == pytest.approx(linear.cost @ outcome.x + linear.offset)
    activity = linear.matrix @ outcome.x
    assert (activity <= linear.row_upper + 1e-4).all() and (
        activity >= linear.row_lower - 1e-4
    ).all()


def test_it_stops_on_time_and_claims_nothing():
    outcome = by_blocks(many_units(0, 1000), seconds=-1)
    assert (outcome.status, outcome.x, outcome.bound) == ("stopped", None, -np.inf)


def test_an_infeasible_program_is_left_to_the_simplex_method():
    master = many_units(0, np.inf)
    assert by_blocks(master, attrs.evolve(master.linear, upper=master.linear.lower)) is None
