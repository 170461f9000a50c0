"""Which unit each row and column of a master is about."""

import numpy as np

from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram
from ucev.program.program import Program
from ucev.program.steps import inherited

NO_OWNER = -1


def owners_in(program: Program, master: LinearProgram) -> tuple[Array, Array]:
    """The owner of each row and of each column. A wrong guess only weakens a bound.

    A unit's output belongs to it because it shares a row with that unit's commitment. An owned row
    holds no column of another owner or of none, unless that is fixed.
    """
    terms, height = master.matrix.tocoo(), len(master.row_upper)
    is_free = (master.lower < master.upper)[terms.col]
    row, column = terms.row[is_free], terms.col[is_free]
    owner = np.full(len(master.cost), NO_OWNER)
    owner[: program.first_columns] = _owners_of_integers(program)
    of_row = inherited(np.full(height, NO_OWNER), row, owner[column])
    owner = inherited(owner, column, of_row[row])
    of_row = inherited(of_row, row, owner[column])
    is_shared = np.bincount(row, owner[column] != of_row[row], minlength=height) > 0
    return np.where(is_shared, NO_OWNER, of_row), owner


def _owners_of_integers(program: Program) -> Array:
    """For each column of the first stage: its unit, if it is an integer on an axis of units."""
    owner = np.full(len(program.integer), NO_OWNER)
    numbers: dict[tuple[str, str], int] = {}
    for block in program.column_blocks:
        for at, axis in enumerate(block.axes):
            if axis is not None and axis.role == "units":
                own = [numbers.setdefault((axis.name, one), len(numbers)) for one in axis.labels]
                index = np.unravel_index(block.entries, block.shape)[at]
                owner[block.positions] = np.array(own, dtype=int)[index]
    return np.where(program.integer, owner, NO_OWNER)[: program.first_columns]
