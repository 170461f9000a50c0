"""Rounding cuts cut off fractional solutions, and no whole one."""

import attrs
import numpy as np
import pytest
import scipy.sparse as sp

import ucev
from tests.random_cases import random_case
from tests.support import IS_THOROUGH, close, no_more, small_case, unit
from ucev.preparation.assembly import assemble
from ucev.program.owners import owners_in
from ucev.program.stack import extensive_form
from ucev.testing.optimum import least_cost
from ucev_plugins.search.rounding_cuts import CutFinder, CutRounds
from ucev_plugins.solvers.cbc import Cbc
from ucev_plugins.solvers.highs import Highs


def master_of(case):
    program = assemble(ucev.prepare(case))
    linear = extensive_form(program)
    return linear, owners_in(program, linear)[1]


def mixed_program(seed):
    """General integers, free and negative columns, and rows with two limits or none."""
    draws = np.random.default_rng(seed)
    matrix = draws.integers(-9, 10, (7, 10)) * (draws.random((7, 10)) < 0.6) * draws.uniform(1, 2)
    is_integer = np.arange(10) < 5
    inside = np.where(is_integer, draws.integers(-1, 3, 10), draws.uniform(-1, 2, 10))
    lower, upper = np.full(10, -1.5), np.full(10, 3.0)
    matrix[0, -1], lower[-1], upper[-1] = 4, -np.inf, np.inf
    below, above = draws.uniform(0, 6, (2, 7))
    below[0] = above[0] = 0
    below[1:3], above[2:4] = np.inf, np.inf
    return ucev.LinearProgram(
        matrix=sp.csr_array(matrix),
        row_lower=matrix @ inside - below,
        row_upper=matrix @ inside + above,
        lower=lower,
        upper=upper,
        cost=draws.uniform(-5, 5, 10),
        offset=0.0,
        integer=is_integer,
    )


def assert_valid_cuts(linear, owners):
    """Each cut's highest value over all whole solutions keeps its limit. Returns how many."""
    x = Cbc().keep_warm(linear).solve(linear).x
    if x is None:
        return 0
    cuts = CutFinder(linear, owners).cuts(x)
    assert (cuts.matrix @ x > cuts.limit).all()
    for terms, limit in zip(cuts.matrix.toarray()[:4], cuts.limit, strict=False):
        assert -least_cost(attrs.evolve(linear, cost=-terms, offset=0.0)) <= limit + 1e-3
    return len(cuts)


def test_no_cut_removes_a_whole_solution_of_a_mixed_program():
    seeds = range(300 if IS_THOROUGH else 30)
    assert sum(assert_valid_cuts(mixed_program(seed), np.arange(10)) > 0 for seed in seeds) > 20


def test_no_cut_removes_a_schedule():
    cases = (ucev.Case(random_case(seed)) for seed in range(80 if IS_THOROUGH else 12))
    assert sum(assert_valid_cuts(*master_of(case)) > 0 for case in cases) > 2


@pytest.mark.parametrize("solver", [Cbc(), Highs()], ids=["cbc", "highs"])
def test_a_short_peak_is_not_covered_by_part_of_a_large_unit(solver):
    units = [
        unit("base", max_mw=300, cost_linear=10),
        unit("large", min_mw=100, max_mw=350, cost_linear=20, cost_fixed=3500, initial_h=-1),
        unit("small", max_mw=100, cost_linear=50, cost_fixed=100, initial_h=-1),
    ]
    linear, owners = master_of(small_case([200, 370, 200], units))
    least, warm, rounds = least_cost(linear), solver.keep_warm(linear), CutRounds(linear, owners, 9)
    solved = warm.solve(linear)
    assert solved.objective < 0.9 * least
    while (warm := rounds.after(solved, warm, solver)) is not None:
        solved = warm.solve(rounds.program)
        assert no_more(solved.objective, least)
    assert solved.objective == close(least)
