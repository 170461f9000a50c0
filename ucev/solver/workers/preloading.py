"""Loading a solver's library in a new worker, while its parent is still reading the case."""

import contextlib
import importlib.metadata

import numpy as np
import scipy.sparse as sp

from ucev.program.linear_program import LinearProgram


def preload_solver(name: str) -> None:
    """Have a solver open its library, if it asks to and its entry point has this name."""
    with contextlib.suppress(Exception):  # the first task meets the same fault, and reports it
        for entry_point in importlib.metadata.entry_points(group="ucev", name=name):
            for solver in entry_point.load().ucev_solvers():
                if solver.preloads:
                    solver.keep_warm(_smallest_program())


def _smallest_program() -> LinearProgram:
    zero, one = np.zeros(1), np.ones(1)
    return LinearProgram(
        matrix=sp.csr_array([one]),
        row_lower=zero,
        row_upper=one,
        lower=zero,
        upper=one,
        cost=one,
        offset=0.0,
        integer=np.zeros(1, dtype=bool),
    )
