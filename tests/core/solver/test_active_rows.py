import attrs
import numpy as np
import pytest
import scipy.sparse as sp

import ucev
from ucev.solver.dispatch.active_rows import WarmOnActiveRows
from ucev_plugins.solvers.cbc import Cbc


def program(matrix, limits, cost, upper):
    return ucev.LinearProgram(
        matrix=sp.csr_array(np.array(matrix, dtype=float)),
        row_lower=np.full(len(limits), -np.inf),
        row_upper=np.array(limits, dtype=float),
        lower=np.zeros(len(cost)),
        upper=np.full(len(cost), upper),
        cost=np.array(cost, dtype=float),
        offset=0.0,
        integer=np.zeros(len(cost), dtype=bool),
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_answers_are_those_of_all_rows(seed):
    draws = np.random.default_rng(seed)
    first = program(draws.normal(size=(40, 6)), draws.uniform(1, 3, 40), draws.normal(size=6), 9.0)
    whole = Cbc().keep_warm(first)
    active = WarmOnActiveRows(Cbc(), first, whole.solve(first).x)
    for _ in range(30):
        linear = attrs.evolve(first, row_upper=draws.uniform(-0.3, 3, 40))
        expected, found = whole.solve(linear), active.solve(linear)
        assert found.status == expected.status
        if found.x is not None:
            assert found.objective == pytest.approx(expected.objective, abs=1e-6)
            assert found.duals == pytest.approx(expected.duals, abs=1e-6)


def test_a_row_that_alone_limits_the_cost_comes_in():
    linear = program([[1, 0], [0, 1]], [1, 5], [-1, -1], np.inf)
    assert WarmOnActiveRows(Cbc(), linear, np.array([1.0, 0.0])).solve(linear).objective == -6


def test_no_row_need_be_tight():
    linear = program([[-1, -1]], [1], [1, 2], 9.0)
    active = WarmOnActiveRows(Cbc(), linear, np.zeros(2))
    assert active.solve(linear).objective == 0
    assert active.solve(attrs.evolve(linear, row_upper=np.array([-3.0]))).objective == 3
