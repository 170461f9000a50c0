"""Running large scenarios each from the basis of the most like one that has been run."""

import collections
import math

import numpy as np

from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram
from ucev.solver.calling.interface import SolverOutcome, WarmProgram

_MOST_KEPT = 25


class WarmFromNearest(WarmProgram):
    """Answers as `warm` does. Programs are alike if their bounds and row limits are."""

    def __init__(self, warm: WarmProgram) -> None:
        self._warm = warm
        self._solved: collections.deque[tuple[Array, Array]] = collections.deque(maxlen=_MOST_KEPT)

    def basis(self) -> Array | None:
        return self._warm.basis()

    def solve(self, program: LinearProgram, seconds: float = math.inf) -> SolverOutcome:
        data = np.concatenate([program.row_upper, program.lower, program.upper], dtype=np.float32)
        data[~np.isfinite(data)] = 0
        if self._solved:
            nearest = min(reversed(self._solved), key=lambda one: np.abs(one[0] - data).sum())
            if nearest is not self._solved[-1]:
                self._warm.start_from(nearest[1])
        outcome = self._warm.solve(program, seconds)
        if outcome.x is not None and (basis := self._warm.basis()) is not None:
            self._solved.append((data, basis))
        return outcome
