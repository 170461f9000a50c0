"""Which step of the horizon each row and column of a program belongs to."""

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.program import NO_STEP, Program


@attrs.frozen(eq=False)
class Steps:
    """The step of each row and each column, or `NO_STEP`. Masters are valid whatever these are."""

    rows: Array
    """Only second-stage rows have one."""
    columns: Array
    count: int


def steps_of(program: Program) -> Steps:
    """Those that no axis puts in a step take the step of what they touch.

    A row over many steps, such as a daily cap, has none.
    """
    rows, columns = (
        np.where(steps == NO_STEP, NO_STEP, steps % program.step_count)  # time wraps round
        for steps in (program.row_steps, program.column_steps)
    )
    rows[: program.first_rows] = NO_STEP
    terms = program.rows.matrix[program.first_rows :, program.first_columns :].tocoo()
    row, column = terms.row + program.first_rows, terms.col + program.first_columns
    for _ in range(2):
        columns = inherited(columns, column, rows[row])
        rows = inherited(rows, row, columns[column])
    return Steps(rows, columns, program.step_count)


def rows_of_part(program: Program, steps: Steps, part: range) -> Array:
    """The second-stage rows of some steps, without those that are left out.

    The whole horizon also has the rows that belong to no step.
    """
    is_in_part = (steps.rows >= part.start) & (steps.rows < part.stop)
    if len(part) >= steps.count:
        is_in_part = np.arange(len(steps.rows)) >= program.first_rows
    return np.flatnonzero(is_in_part & ~program.is_left_out)


def data_link_steps(program: Program, steps: Steps) -> bool:
    """Whether uncertain data act across steps, as the energy that a vehicle needs does."""
    columns = np.union1d(program.lower.at, program.upper.at)
    terms = program.rows.matrix[:, columns].tocoo()
    with_a_step = inherited(np.full(len(columns), NO_STEP), terms.col, steps.rows[terms.row])
    return bool(
        NO_STEP in with_a_step[terms.col] or NO_STEP in steps.rows[program.rows.constant.at]
    )


def inherited(own: Array, at: Array, touched: Array) -> Array:
    """`own`, where each negative entry takes the label of all it touches, if they agree on one."""
    is_known = touched >= 0
    first, last = np.full(len(own), np.iinfo(int).max), np.full(len(own), -1)
    np.minimum.at(first, at[is_known], touched[is_known])
    np.maximum.at(last, at[is_known], touched[is_known])
    return np.where((own < 0) & (first == last), first, own)
