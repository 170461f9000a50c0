"""Presolving keeps the optimum, and its solutions keep every row."""

import attrs
import numpy as np
import pytest
import scipy.sparse as sp

import ucev
from tests.support import IS_THOROUGH, close
from ucev.solver.calling.job import solve_once
from ucev.solver.calling.presolve import Reduced
from ucev.testing.optimum import least_cost
from ucev_plugins.solvers.highs import Highs


def program_of(seed):
    """Sparse and in whole numbers, so that rows are often forcing, single or impossible."""
    draws = np.random.default_rng(seed)
    matrix = draws.integers(-3, 4, (8, 10)) * (draws.random((8, 10)) < 0.3) * 1.0
    lower = draws.integers(-1, 2, 10) * 1.0
    upper = lower + draws.integers(0, 3, 10)
    activity = matrix @ np.where(draws.random(10) < 0.5, lower, upper)
    row_lower = activity - draws.choice([0, 1.5, np.inf], 8)
    row_upper = activity + draws.choice([0, 0, 0.5, 2, np.inf, -0.5], 8)
    matrix[:2, -2:], lower[-2:], upper[-2:] = [[2, 0], [seed % 2, -1]], -np.inf, np.inf
    row_lower[:2] = row_upper[:2] = 1
    return ucev.LinearProgram(
        matrix=sp.csr_array(matrix),
        row_lower=np.minimum(row_lower, row_upper.clip(max=99)),
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        cost=draws.integers(-2, 3, 10) * 1.0,
        offset=5.0,
        integer=np.arange(10) < 4,
    )


def test_it_keeps_the_optimum_and_gives_a_solution_of_the_whole():
    feasible = columns_left = 0
    seeds = range(2000 if IS_THOROUGH else 150)
    for seed in seeds:
        program = program_of(seed)
        reduced = Reduced.of(program)
        found = reduced.in_full(solve_once(Highs(), reduced.rest, ucev.SolverLimits()))
        assert found.objective == close(least_cost(program)), seed
        columns_left += len(reduced.columns)
        if (x := found.x) is not None:
            feasible += 1
            assert program.cost @ x + program.offset == close(found.objective)
            for values, lower, upper in (
                (x, program.lower, program.upper),
                (program.matrix @ x, program.row_lower, program.row_upper),
            ):
                assert np.clip(values, lower, upper) == pytest.approx(values, abs=1e-6), seed
            assert x[program.integer] == close(x[program.integer].round())
    assert 0.1 < feasible / len(seeds) < 0.9 and columns_left < 5 * len(seeds)


def test_it_leaves_the_program_that_it_is_given_alone():
    program = program_of(0)
    before = [np.copy(values) for values in attrs.astuple(program)[1:]], program.matrix.toarray()
    Reduced.of(program)
    assert all(map(np.array_equal, before[0], attrs.astuple(program)[1:]))
    assert np.array_equal(before[1], program.matrix.toarray())
