"""Turning what families wrote into a program, with the first stage's columns and rows first."""

import functools
from collections.abc import Callable, Sequence

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.program.algebra import Expr, as_expr, parts_of
from ucev.program.builder import ProgramBuilder, Supply
from ucev.program.program import (
    PENALTY,
    Affine,
    Block,
    Counts,
    Expectations,
    Outlined,
    Program,
    Supplied,
    Supplier,
    Varying,
)
from ucev.program.symbols import Symbols
from ucev.program.terms import Terms
from ucev.scenarios.scenarios import Scenarios

_ROUNDING_RESIDUE = 1e-12


def finished(
    builder: ProgramBuilder,
    scenarios: Scenarios,
    objective: Expr | None,
    objective_family: str | None,
    step_count: int,
    step_h: float,
    steps_of: Callable[[Block], Array],
) -> Program:
    """The program. `objective` is what a family puts in place of the cost, if one does."""
    columns, rows, records = builder.columns, builder.rows, builder.records
    column_blocks, row_blocks = [part.block for part in columns], [part.block for part in rows]
    excess = _joined(builder.symbols, [part.excess for part in rows])
    is_late_column = _by_entry([not part.first_stage for part in columns], column_blocks)
    is_lazy = _by_entry([part.is_lazy for part in rows], row_blocks)
    is_late_row = builder.is_second_stage(excess) | is_lazy  # so that every dispatch tests them

    # An order lists what goes to each new position. `at` is the reverse: where each thing goes.
    column_order = np.argsort(is_late_column, kind="stable")
    row_order = np.argsort(is_late_row, kind="stable")
    column_at, row_at = np.argsort(column_order), np.argsort(row_order)

    row_blocks, column_blocks = _placed(row_blocks, row_at), _placed(column_blocks, column_at)
    recorded = _joined(builder.symbols, [record.values for record in records])
    pairs = np.vstack([np.zeros((0, 2), dtype=int), *(part.columns for part in builder.pairs)])
    cost = _affine(builder.total_cost().reshape(1), column_at)
    lower = _bounds([part.lower for part in columns], column_at, len(scenarios))
    first_columns = int((~is_late_column).sum())
    watched = _joined(builder.symbols, [supply.watched for supply in builder.supplies])
    column_steps, row_steps = (
        np.concatenate([np.zeros(0, dtype=int), *map(steps_of, blocks)])
        for blocks in (column_blocks, row_blocks)
    )
    return Program(
        scenario_names=scenarios.names,
        probabilities=scenarios.probabilities,
        first_columns=first_columns,
        first_rows=int((~is_late_row).sum()),
        lower=lower,
        upper=_bounds([part.upper for part in columns], column_at, len(scenarios)),
        integer=_by_entry([part.integer for part in columns], column_blocks)[column_order],
        rows=_affine(excess[row_order], column_at),
        is_equality=_by_entry([part.is_equality for part in rows], row_blocks)[row_order],
        is_implied=_by_entry([part.is_implied for part in rows], row_blocks)[row_order],
        is_left_out=is_lazy[row_order],
        cost=cost,
        objective=cost if objective is None else _affine(objective.sum().reshape(1), column_at),
        pairs=column_at[pairs],
        penalty_columns=_penalty_columns(builder, column_at, first_columns, lower),
        records=_affine(recorded, column_at),
        watched=_affine(watched, column_at),
        suppliers=_suppliers(builder, column_at, watched.size),
        column_blocks=tuple(column_blocks),
        row_blocks=tuple(row_blocks),
        pair_blocks=tuple(_placed([part.block for part in builder.pairs], np.arange(len(pairs)))),
        priced_blocks=tuple(b for b, part in zip(row_blocks, rows, strict=True) if part.priced),
        record_blocks=tuple(_placed([r.block for r in records], np.arange(recorded.size))),
        first_stage_records=frozenset(r.block.name for r in records if r.first_stage),
        objective_family=objective_family,
        expectations=Expectations(column_at[builder.means], column_at[builder.deviations]),
        outlined=tuple(
            Outlined(
                column_blocks[one.columns],
                row_blocks[one.rows].positions,
                one.pickled,
                one.variables,
            )
            for one in builder.outlines
        ),
        counts=_counts(builder, column_at, first_columns),
        step_count=step_count,
        step_h=step_h,
        column_steps=column_steps[column_order],
        row_steps=row_steps[row_order],
    )


def in_columns_of(program: Program, symbols: Symbols, vectors: list[Expr]) -> Affine:
    """Expressions of the builder that made a program, one after another, in its columns."""
    positions = [np.zeros(0, dtype=int), *(block.positions for block in program.column_blocks)]
    return _affine(_joined(symbols, vectors), np.concatenate(positions))


def _penalty_columns(
    builder: ProgramBuilder, column_at: Array, first_columns: int, lower: Varying
) -> Array:
    penalty = _affine(builder.cost_named(PENALTY).reshape(1), column_at).matrix.toarray()[0]
    columns = np.flatnonzero((penalty > 0) & (lower.widest(np.min) >= 0))
    return columns[columns >= first_columns]


def _counts(builder: ProgramBuilder, column_at: Array, first_columns: int) -> Counts:
    sums = _affine(_joined(builder.symbols, [counts for counts, _ in builder.counts]), column_at)
    sizes = np.concatenate([np.zeros(0), *(sizes for _, sizes in builder.counts)])
    return Counts(sums.matrix[:, :first_columns], sizes)


def _suppliers(builder: ProgramBuilder, column_at: Array, size: int) -> tuple[Supplier, ...]:
    def broken(supply: Supply, values: Array) -> Supplied | None:
        constraint = supply.broken(values)
        if constraint is None:
            return None
        excess = constraint.excess.reshape(-1)
        has_a_limit = np.flatnonzero(parts_of(excess).constant != -np.inf)
        axis = constraint.excess.axes[0] if len(constraint.excess.shape) == 1 else None
        rows = _affine(excess[has_a_limit], column_at)
        return Supplied(rows, constraint.is_equality, None if axis is None else axis[has_a_limit])

    blocks = _placed([supply.block for supply in builder.supplies], np.arange(size))
    return tuple(
        Supplier(block, functools.partial(broken, supply))
        for block, supply in zip(blocks, builder.supplies, strict=True)
    )


def _by_entry(flags: Sequence[bool], blocks: Sequence[Block]) -> Array:
    """Each block's flag, repeated for each of its entries."""
    return np.repeat(np.array(flags, dtype=bool), [len(block.entries) for block in blocks])


def _placed(blocks: Sequence[Block], positions: Array) -> list[Block]:
    """The blocks, each with its share of `positions`."""
    ends = np.cumsum([len(block.entries) for block in blocks])
    return [
        attrs.evolve(block, positions=positions[end - len(block.entries) : end])
        for block, end in zip(blocks, ends, strict=True)
    ]


def _joined(symbols: Symbols, vectors: list[Expr]) -> Expr:
    parts = [parts_of(vector) for vector in (as_expr(symbols, np.zeros(0)), *vectors)]
    terms = Terms.joined([part.terms for part in parts])
    return Expr(symbols, terms, np.concatenate([part.constant for part in parts]))


def _bounds(by_block: list[Array], column_at: Array, scenario_count: int) -> Varying:
    """One side's bounds of all columns, from each block's: scenarios (or 1) by columns."""
    base = np.zeros(len(column_at))
    at, values = [np.zeros(0, dtype=int)], [np.zeros((scenario_count, 0))]
    first = 0
    for bound in by_block:
        positions = column_at[first : first + bound.shape[1]]
        first += len(positions)
        base[positions] = bound[0]
        differs = (bound != bound[0]).any(axis=0)
        if differs.any():
            at.append(positions[differs])
            values.append(bound[:, differs])
    return Varying(base, np.concatenate(at), np.ascontiguousarray(np.hstack(values)))


def _affine(values: Expr, column_at: Array) -> Affine:
    """Sort the terms into plain coefficients, uncertain constants and uncertain coefficients."""
    symbols, terms, constant = parts_of(values)
    entries = terms.entries
    variable, parameter = symbols.variable[terms.indices], symbols.parameter[terms.indices]
    is_plain = (parameter < 0) & (np.abs(terms.data) > _ROUNDING_RESIDUE)
    is_data, is_product = variable < 0, (variable >= 0) & (parameter >= 0)
    matrix = sp.csr_array(
        (terms.data[is_plain], (entries[is_plain], column_at[variable[is_plain]])),
        shape=(values.size, len(column_at)),
    )
    at, row = np.unique(entries[is_data], return_inverse=True)
    data_terms = Terms.summed(row, terms.indices[is_data], terms.data[is_data], len(at))
    by_scenario = np.ascontiguousarray(symbols.evaluate(data_terms) + constant[at])
    return Affine(
        matrix=matrix,
        constant=Varying(constant, at, by_scenario),
        uncertain_at=(entries[is_product], column_at[variable[is_product]]),
        uncertain=symbols.values(parameter[is_product]) * terms.data[is_product],
    )
