"""Which step of the horizon each row and column of a program belongs to."""

from collections.abc import Sequence

import attrs
import numpy as np

from ucev.common.arrays import Array, Axis
from ucev.program.program import Block, Program

NO_STEP = -1
_STEP_AXIS = "step"


@attrs.frozen(eq=False)
class Steps:
    """The step of each row and each column, or `NO_STEP`. Masters are valid whatever these are."""

    rows: Array
    """Only second-stage rows have one."""
    columns: Array

    @property
    def count(self) -> int:
        """How many steps there are."""
        return int(self.columns.max(initial=NO_STEP)) + 1


def steps_of(program: Program) -> Steps:
    """A block with an axis of steps says so itself. The others take the step of what they touch.

    So a vehicle's charge takes the step of the balance that it is in, and its battery's row takes
    the step of the charge. A row over many steps, such as a daily cap, has none.
    """
    rows = _labelled(program.row_blocks, len(program.is_equality))
    columns = _labelled(program.column_blocks, len(program.integer))
    rows[: program.first_rows] = NO_STEP
    terms = program.rows.matrix[program.first_rows :, program.first_columns :].tocoo()
    row, column = terms.row + program.first_rows, terms.col + program.first_columns
    for _ in range(2):
        columns = inherited(columns, column, rows[row])
        rows = inherited(rows, row, columns[column])
    return Steps(rows, columns)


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


def is_step_axis(axis: Axis | None) -> bool:
    """Whether its labels are the numbers of steps."""
    return axis is not None and axis.name == _STEP_AXIS and all(map(str.isdecimal, axis.labels))


def _labelled(blocks: Sequence[Block], count: int) -> Array:
    steps = np.full(count, NO_STEP)
    for block in blocks:
        for position, axis in enumerate(block.axes):
            if axis is not None and is_step_axis(axis):
                index = np.unravel_index(block.entries, block.shape)[position]
                steps[block.positions] = np.array(axis.labels, dtype=int)[index]
    return steps


def inherited(own: Array, at: Array, touched: Array) -> Array:
    """`own`, where each negative entry takes the label of all it touches, if they agree on one."""
    is_known = touched >= 0
    first, last = np.full(len(own), np.iinfo(int).max), np.full(len(own), -1)
    np.minimum.at(first, at[is_known], touched[is_known])
    np.maximum.at(last, at[is_known], touched[is_known])
    return np.where((own < 0) & (first == last), first, own)
