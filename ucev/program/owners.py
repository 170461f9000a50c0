"""Which unit, or other thing with integers of its own, each row and column of a master is about."""

import math

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.linear_program import LinearProgram
from ucev.program.program import Program
from ucev.program.steps import inherited, is_step_axis

NO_OWNER = -1


@attrs.frozen(eq=False)
class Owned:
    """Which rows and columns have an owner. A wrong guess only weakens a bound."""

    rows: Array
    """Each holds no column of another owner or of none, unless that is fixed."""
    columns: Array
    """All first-stage integers are among them."""


def owned_in(program: Program, master: LinearProgram) -> Owned:
    """A unit's output belongs to it because it shares a row with that unit's commitment."""
    terms, height = master.matrix.tocoo(), len(master.row_upper)
    is_free = (master.lower < master.upper)[terms.col]
    row, column = terms.row[is_free], terms.col[is_free]
    owner = np.full(len(master.cost), NO_OWNER)
    owner[: program.first_columns] = _owners_of_integers(program)
    of_row = inherited(np.full(height, NO_OWNER), row, owner[column])
    owner = inherited(owner, column, of_row[row])
    of_row = inherited(of_row, row, owner[column])
    is_shared = np.bincount(row, owner[column] != of_row[row], minlength=height) > 0
    return Owned((of_row != NO_OWNER) & ~is_shared, owner != NO_OWNER)


def _owners_of_integers(program: Program) -> Array:
    """Integers of the first stage have the same owner if they differ only in their step."""
    owner = np.full(len(program.integer), NO_OWNER)
    first_number_by_axes: dict[object, int] = {}
    count = 0
    for block in program.column_blocks:
        is_integer = program.integer[block.positions]
        others = [at for at, axis in enumerate(block.axes) if not is_step_axis(axis)]
        if not is_integer.any():
            continue
        index = np.unravel_index(block.entries[is_integer], block.shape or (1,))
        shape = tuple(block.shape[at] for at in others)
        axes = (shape, *(getattr(block.axes[at], "name", None) for at in others))
        first = first_number_by_axes.setdefault(axes, count)
        count += math.prod(shape)
        own = np.ravel_multi_index([index[at] for at in others], shape) if others else 0
        owner[block.positions[is_integer]] = first + own
    return owner[: program.first_columns]
