"""The worker task that rounds a master's relaxation step by step."""

import time

import numpy as np

from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram, with_fixed
from ucev.program.masters import master_of
from ucev.program.program import Program
from ucev.solver.interface import SolverOutcome, WarmProgram
from ucev.solver.job import WHOLE, Job, seconds_until, trivial_outcome
from ucev.solver.search.master import Answer, Order, answer_of, warmed

_DIVE_BATCHES = 25  # with more fractions than this, several are rounded at once
_FEW = 25  # with more fractions or solves than this, a quick dive turns rough


def dive(job: Job, order: Order, cutoff: float, quick: bool, seconds: float) -> Answer:
    """Round the first stage's integers up one by one, the nearest first, solving in between."""
    master = master_of(job.program, order.grouping, {})
    linear = order.with_cuts(job.program, master)
    outcome = SolverOutcome("stopped")
    if trivial_outcome(linear) is None:
        warm, linear, _ = warmed(job, master, linear, order.basis)
        outcome = _dived(job.program, warm, linear, cutoff, quick, time.monotonic() + seconds)
    return answer_of(job, master, order, outcome, is_whole=True)


def _dived(
    program: Program,
    warm: WarmProgram,
    linear: LinearProgram,
    cutoff: float,
    quick: bool,
    deadline: float,
) -> SolverOutcome:
    integers = np.flatnonzero(program.integer[: program.first_columns])
    # Recorded integers are the real decisions. The others tend to follow from them.
    is_decision = np.isin(integers, program.records.matrix.indices)
    outcome = warm.solve(linear, seconds_until(deadline))
    solves, is_rough = 0, False
    while outcome.x is not None and outcome.objective < cutoff:
        values = outcome.x[integers]
        is_fraction = np.abs(values - np.round(values)) > WHOLE
        if not is_fraction.any():
            return SolverOutcome("solved", outcome.x, outcome.objective)
        priority = np.where(is_fraction, values % 1 + is_decision, -1)
        fractions = int((is_fraction & is_decision).sum())
        solves += 1
        is_rough |= quick and max(fractions, solves) > _FEW
        if is_rough:  # or among like units, each fraction that is rounded would move to another
            is_whole = is_decision & ~is_fraction
            linear = with_fixed(linear, integers[is_whole], values[is_whole].round())
        count = max(fractions // (2 if is_rough else _DIVE_BATCHES), 1)
        chosen = np.argsort(-priority, kind="stable")[:count]
        linear, outcome = _rounded(warm, linear, integers[chosen], values[chosen], deadline)
    return SolverOutcome("stopped")


def _rounded(
    warm: WarmProgram, master: LinearProgram, columns: Array, values: Array, deadline: float
) -> tuple[LinearProgram, SolverOutcome]:
    """Round all these columns up, and solve. If that is infeasible, round the first one down."""
    rounded = with_fixed(master, columns, np.ceil(values))
    outcome = warm.solve(rounded, seconds_until(deadline))
    if outcome.status == "infeasible":
        rounded = with_fixed(master, columns[:1], np.floor(values[:1]))
        outcome = warm.solve(rounded, seconds_until(deadline))
    return rounded, outcome
