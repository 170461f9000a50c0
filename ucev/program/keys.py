"""Numbers by which columns and rows are known again in a similar program."""

import zlib
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ucev.common.arrays import Array
from ucev.program.program import Block, Program


def column_keys(program: Program) -> Array:
    """They follow from the family, the name and the entry."""
    return _keys(program.column_blocks, len(program.integer))


def row_keys(program: Program) -> Array:
    """Likewise."""
    return _keys(program.row_blocks, len(program.is_equality))


def positions_among(known: Array, keys: Array) -> Array:
    """For each of the keys, where it stands among the `known` ones, or -1."""
    if not len(known):
        return np.full(len(keys), -1)
    order = np.argsort(known, kind="stable")
    nearest = order[np.searchsorted(known[order], keys).clip(max=len(known) - 1)]
    return np.where(known[nearest] == keys, nearest, -1)


def _keys(blocks: Sequence[Block], count: int) -> Array:
    keys, seen = -1 - np.arange(count), Counter[str]()
    for block in blocks:
        seen[name := f"{block.family}/{block.name}"] += 1
        keys[block.positions] = (zlib.crc32(f"{name}/{seen[name]}".encode()) << 31) + block.entries
    return keys
