"""The first stage by the names that results record, such as `on`."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.errors import PluginError, suggest
from ucev.program.linear_program import LinearProgram
from ucev.program.program import Block, Program


def first_stage_blocks(program: Program) -> dict[str, Block]:
    """The recorded values that are the same in all scenarios."""
    names = program.first_stage_records
    return {block.name: block for block in program.record_blocks if block.name in names}


def terms_of(program: Program, name: str) -> tuple[Any, Array]:
    """A matrix and a constant that turn a first stage into a name's values, flattened."""
    rows = _block(program, name).positions
    matrix = program.records.matrix[rows][:, : program.first_columns]
    return matrix, program.records.constant.base[rows]


def read(program: Program, values: Array) -> dict[str, Array]:
    """A first stage's values by name."""
    named = {}
    for name, block in first_stage_blocks(program).items():
        matrix, constant = terms_of(program, name)
        named[name] = (matrix @ values + constant).reshape(block.shape)
    return named


def in_shape(program: Program, named: Mapping[str, Any], *leading: int) -> dict[str, Array]:
    """A plugin's arrays, broadcast to the `leading` sizes and then each name's shape."""
    shaped = {}
    for name, values in named.items():
        shape = (*leading, *_block(program, name).shape)
        try:
            shaped[name] = np.broadcast_to(np.asarray(values, dtype=float), shape)
        except (TypeError, ValueError):
            raise PluginError(f"give {name} as numbers of the shape {shape}.") from None
    return shaped


def weighted_sum(program: Program, weights: Mapping[str, Array]) -> tuple[Array, float]:
    """Named values times their weights, summed: a coefficient for each column, and a constant."""
    coefficients, total = np.zeros(program.first_columns), 0.0
    for name, own in weights.items():
        matrix, constant = terms_of(program, name)
        coefficients += own.ravel() @ matrix
        total += own.ravel() @ constant
    return coefficients, total


def with_held(program: Program, linear: LinearProgram, held: Mapping[str, Array]) -> LinearProgram:
    """With a further row for each named value, which holds it unless it is NaN."""
    matrices, row_lower, row_upper = [linear.matrix], [linear.row_lower], [linear.row_upper]
    for name, values in held.items():
        matrix, constant = terms_of(program, name)
        matrix.resize(len(constant), len(linear.cost))
        is_held = ~np.isnan(values.ravel())
        matrices.append(matrix[is_held])
        for limits in (row_lower, row_upper):
            limits.append((values.ravel() - constant)[is_held])
    return attrs.evolve(
        linear,
        matrix=sp.vstack(matrices, format="csr"),
        row_lower=np.concatenate(row_lower),
        row_upper=np.concatenate(row_upper),
    )


def _block(program: Program, name: str) -> Block:
    blocks = first_stage_blocks(program)
    if name not in blocks:
        raise PluginError(f"the first stage has nothing named {name!r}. {suggest(name, blocks)}")
    return blocks[name]
