"""Narrowing a window's program to the steps that are open.

Columns of the past are held at what was done. Columns past the look-ahead are left free where an
open row has them, which can only loosen that row. All columns keep their positions.
"""

import functools
from collections.abc import Sequence

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.program.program import NO_STEP, Affine, Block, Program, Supplied, Supplier, Varying
from ucev.simulation.windows.timed_program import TimedProgram


@attrs.frozen(eq=False)
class Held:
    """For each column, the least and the most that it is held to. NaN leaves that side as it is."""

    lower: Array
    upper: Array


def narrowed(timed: TimedProgram, open_steps: range, held: Held, priced_steps: range) -> Program:
    """The program that decides these steps. Its records end with the costs by part and step."""
    program, is_fixed = timed.program, held.lower == held.upper
    is_open = _is_within(timed.program.column_steps, open_steps) | (
        (timed.program.column_steps == NO_STEP) & (timed.last_row_steps < open_steps.stop)
    )
    is_decided = is_open & ~is_fixed
    pattern = _pattern(program.rows)
    is_kept = _rows_to_keep(timed, pattern, open_steps, is_open, is_decided)
    is_loose = (
        ~is_open & ~is_fixed & (timed.program.column_steps != NO_STEP) & (is_kept @ pattern > 0)
    )

    # What is neither open, held nor loose is in no row that stays, so any value will do.
    is_idle = ~is_open & ~is_fixed & ~is_loose
    idle = np.where(is_idle, np.clip(0, program.lower.base, program.upper.base), np.nan)
    lower = _with_values(program.lower, np.where(is_idle, idle, held.lower))
    upper = _with_values(program.upper, np.where(is_idle, idle, held.upper))
    closed = np.where(~is_open & ~is_loose, lower.base, 0)
    cost = _without_closed_steps(timed, closed, open_steps)

    rows, row_at = np.flatnonzero(is_kept), np.cumsum(is_kept) - 1
    is_priced = is_kept & _is_within(timed.program.row_steps, priced_steps)
    is_pair_open = is_open[program.pairs].any(axis=1)
    return attrs.evolve(
        program,
        first_rows=int(is_kept[: program.first_rows].sum()),
        lower=lower,
        upper=upper,
        integer=program.integer & is_decided,
        rows=_only(program.rows, rows),
        is_equality=program.is_equality[rows],
        is_implied=program.is_implied[rows],
        is_left_out=program.is_left_out[rows],
        row_steps=program.row_steps[rows],
        cost=cost,
        objective=cost if program.objective_family is None else program.objective,
        pairs=program.pairs[is_pair_open],
        penalty_columns=program.penalty_columns[is_open[program.penalty_columns]],
        records=program.records.followed_by(timed.costs.by_step),
        suppliers=tuple(_for_open_steps(one, is_decided, is_idle) for one in program.suppliers),
        row_blocks=_blocks(program.row_blocks, is_kept, row_at),
        priced_blocks=_blocks(program.priced_blocks, is_priced, row_at),
        pair_blocks=_blocks(program.pair_blocks, is_pair_open, np.cumsum(is_pair_open) - 1),
    )


def _rows_to_keep(
    timed: TimedProgram, pattern: sp.csr_array, steps: range, is_open: Array, is_decided: Array
) -> Array:
    """Those of the open steps, and any other that limits a decision, unless it lies beyond them."""
    program, row_steps = timed.program, timed.program.row_steps
    has_a_decision = pattern @ is_decided > 0
    is_over = (row_steps != NO_STEP) & (row_steps < steps.start)
    is_kept = _is_within(row_steps, steps) | (has_a_decision & (row_steps < steps.stop))
    # The commitment has met its own rows already.
    is_settled = ~has_a_decision & (pattern @ is_open > 0)
    is_settled[program.first_rows :] = False
    return np.asarray(is_kept & ~is_settled & ~(is_over & program.is_implied))


def _is_within(steps: Array, wanted: range) -> Array:
    return np.asarray((steps >= wanted.start) & (steps < wanted.stop))


def _pattern(rows: Affine) -> sp.csr_array:
    """1 where a row has a column."""
    matrix = rows.matrix
    pattern = sp.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
    if rows.has_fixed_matrix:
        return pattern
    return pattern + sp.csr_array(
        (np.ones(rows.uncertain.shape[1]), rows.uncertain_at), matrix.shape
    )


def _with_values(bounds: Varying, values: Array) -> Varying:
    """With these in all scenarios, where they are not NaN."""
    stays = np.isnan(values[bounds.at])
    base = np.where(np.isnan(values), bounds.base, values)
    return Varying(base, bounds.at[stays], bounds.values[:, stays])


def _without_closed_steps(timed: TimedProgram, closed: Array, open_steps: range) -> Affine:
    """The cost less a constant, so that a gap is a share of what the open steps cost."""
    program = timed.program
    if program.objective_family is not None:  # its rows hold the whole cost
        return program.cost
    by_step = timed.costs.by_step.constant.base.reshape(-1, len(timed.problem.steps)).sum(axis=0)
    sunk = (program.cost.matrix @ closed)[0] + by_step.sum() - by_step[open_steps].sum()
    constant = program.cost.constant
    return attrs.evolve(
        program.cost, constant=Varying(constant.base - sunk, constant.at, constant.values - sunk)
    )


def _only(values: Affine, rows: Array) -> Affine:
    """Some of the rows, which are in order."""
    constant = values.constant
    varies, is_product = np.isin(constant.at, rows), np.isin(values.uncertain_at[0], rows)
    product_rows, product_columns = (side[is_product] for side in values.uncertain_at)
    at = np.searchsorted(rows, constant.at[varies])
    return Affine(
        values.matrix[rows],
        Varying(constant.base[rows], at, constant.values[:, varies]),
        (np.searchsorted(rows, product_rows), product_columns),
        values.uncertain[:, is_product],
    )


def _blocks(blocks: Sequence[Block], is_kept: Array, new_at: Array) -> tuple[Block, ...]:
    kept = []
    for block in blocks:
        stays = is_kept[block.positions]
        positions = new_at[block.positions[stays]]
        kept.append(attrs.evolve(block, entries=block.entries[stays], positions=positions))
    return tuple(kept)


def _for_open_steps(supplier: Supplier, is_decided: Array, is_idle: Array) -> Supplier:
    return attrs.evolve(
        supplier, broken=functools.partial(_open_rows, supplier, is_decided, is_idle)
    )


def _open_rows(
    supplier: Supplier, is_decided: Array, is_idle: Array, watched: Array
) -> Supplied | None:
    answer = supplier.broken(watched)
    if answer is None:
        return None
    pattern = _pattern(answer.rows)
    chosen = np.flatnonzero((pattern @ is_decided > 0) & (pattern @ is_idle == 0))
    return Supplied(_only(answer.rows, chosen), answer.is_equality, answer.axis_of(chosen))
