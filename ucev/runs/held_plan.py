"""A schedule's first stage, held while it meets other scenarios than those it was chosen for.

Decisions are held, also those that a family calls auxiliary. But a variable that only serves to
measure risk, as the worst cost of a robust objective does, belongs to the solved scenarios and
limits no others.
"""

from collections.abc import Iterator, Mapping

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.program.program import Affine, Block, Program, Varying


def auxiliary_decisions(program: Program, plan: Array) -> dict[str, Array]:
    """The values to store with a schedule, beside those that the families record."""
    return {_key(block): block.spread(plan[None]) for block in _auxiliary_blocks(program)}


def to_run_elsewhere(program: Program, stored: Mapping[str, Array]) -> Program:
    """The program with the `auxiliary_decisions` held, and with no measure of risk."""
    lower, upper = program.lower.base.copy(), program.upper.base.copy()
    for block in _auxiliary_blocks(program):
        if np.shape(stored.get(_key(block), 0)) == (1, *block.shape):
            values = stored[_key(block)].ravel()[block.entries]
            lower[block.positions] = upper[block.positions] = values
    measures_risk = _measures_risk(program)
    is_dropped = abs(program.rows.matrix) @ measures_risk > 0
    is_dropped[program.rows.uncertain_at[0][measures_risk[program.rows.uncertain_at[1]]]] = True
    of_risk = abs(program.records.matrix) @ measures_risk > 0
    unheld = {block.name for block in program.record_blocks if of_risk[block.positions].any()}
    return attrs.evolve(
        program,
        lower=attrs.evolve(program.lower, base=lower),
        upper=attrs.evolve(program.upper, base=upper),
        rows=_emptied(program.rows, is_dropped) if is_dropped.any() else program.rows,
        objective=program.cost,
        first_stage_records=program.first_stage_records - unheld,
        objective_family=None,
    )


def _key(block: Block) -> str:
    return f"ucev.auxiliary/{block.family}/{block.name}"


def _auxiliary_blocks(program: Program) -> Iterator[Block]:
    """First-stage variables that scenarios feel, and that no record gives away."""
    is_wanted = program.is_seen_by_scenarios & ~_measures_risk(program)
    is_wanted[program.first_columns :] = False
    for block in program.column_blocks:
        if block.name not in program.first_stage_records and is_wanted[block.positions].any():
            yield block


def _measures_risk(program: Program) -> Array:
    """For each column: whether it is of the first stage, and in the objective but not the cost."""
    found = np.zeros(len(program.integer), dtype=bool)
    for affine, is_in in ((program.objective, True), (program.cost, False)):
        found[affine.matrix.indices] = found[affine.uncertain_at[1]] = is_in
    found[program.first_columns :] = False
    return found


def _emptied(rows: Affine, is_dropped: Array) -> Affine:
    """With 0 in place of some rows, which leaves the others in their positions."""
    stays, constant = ~is_dropped, rows.constant
    matrix = sp.csr_array(sp.diags_array(stays.astype(float)) @ rows.matrix)
    matrix.eliminate_zeros()
    is_kept = stays[rows.uncertain_at[0]]
    return Affine(
        matrix,
        Varying(constant.base * stays, constant.at, constant.values * stays[constant.at]),
        (rows.uncertain_at[0][is_kept], rows.uncertain_at[1][is_kept]),
        rows.uncertain[:, is_kept],
    )
