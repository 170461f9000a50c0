"""The exact optimum of a small problem: by ucev, and by SciPy as a second opinion."""

import math

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from ucev.commands.solve import solve
from ucev.common.arrays import Array
from ucev.contract.problem import Problem
from ucev.program.linear_program import LinearProgram


def optimum_of(problem: Problem, method: str = "auto") -> float:
    """The least objective; inf if there is no schedule."""
    result = solve(problem, gap=0, method=method, workers=1, time_limit=60)
    assert result.status in ("optimal", "infeasible"), f"a tiny case ended as {result.status}."
    return math.inf if result.objective is None else result.objective


def is_the_same(one: float, other: float) -> bool:
    """Whether two optima differ by no more than a solver's tolerance."""
    return math.isclose(one, other, rel_tol=1e-6, abs_tol=1e-3)


def is_no_more(one: float, other: float) -> bool:
    """Whether `one` is at most `other`, within a solver's tolerance."""
    return one <= other or is_the_same(one, other)


def solve_with_scipy(program: LinearProgram, seconds: float = 5) -> Array | None:
    """Solve a small program.

    Args:
        program: What to minimise, with or without integers.
        seconds: The time limit of each of two tries.

    Returns:
        An optimal solution, or None if there is none or SciPy finds none in time.
    """
    rows = []
    if program.matrix.shape[0]:
        rows.append(LinearConstraint(program.matrix, program.row_lower, program.row_upper))
    for presolve in (True, False):  # its presolve is known to call some feasible models infeasible
        found = milp(
            program.cost,
            constraints=rows,
            bounds=Bounds(program.lower, program.upper),
            integrality=program.integer,
            options={"mip_rel_gap": 1e-9, "presolve": presolve, "time_limit": seconds},
        )
        if found.success:
            return np.asarray(np.where(program.integer, found.x.round(), found.x))
    return None


def least_cost(program: LinearProgram) -> float:
    """The optimum of a small program that is not unbounded.

    Args:
        program: What to minimise, with or without integers.

    Returns:
        The least cost, with the offset; inf if there is no solution.
    """
    x = solve_with_scipy(program, seconds=60)  # on a busy machine, giving up would read as inf
    return np.inf if x is None else float(program.cost @ x + program.offset)
