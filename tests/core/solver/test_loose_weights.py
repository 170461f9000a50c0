"""A solver meets rows only to its tolerance, and a part of a large fleet is many MW."""

import attrs
import numpy as np

import ucev
from tests.core.solver.scipy_solver import Scipy
from tests.support import fleet, small_case, unit


class Loose(Scipy):
    name = "loose"

    def solve(self, program, limits):
        is_free = program.lower < program.upper
        is_a_sum_of_weights = (program.row_lower == 1) & (program.row_upper == 1)
        is_a_sum_of_weights &= abs(program.matrix) @ (is_free & np.isinf(program.upper)) > 0
        limit = {
            side: getattr(program, side) + 3e-5 * is_a_sum_of_weights
            for side in ("row_lower", "row_upper")
        }
        return super().solve(attrs.evolve(program, **limit), limits)


def test_the_schedule_fits_the_vehicles_all_the_same():
    cars = fleet(vehicles=20_000, cohorts=300)
    case = small_case([60] * 24, [unit(max_mw=500)], fleet=[cars], scenarios={"samples": 1})
    assert ucev.solve(case, add=[Loose()], solver="loose", workers=1, fresh=0).verified
