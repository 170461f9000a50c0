"""Lazy rows: finding those that a solution breaks, and taking them into the program.

A family either lists them, and the program leaves them out at first, or supplies them on demand.
"""

import itertools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.errors import InputError, PluginError
from ucev.program.program import NO_STEP, Affine, Block, Program, Supplied, Supplier, Varying

_TOLERANCE = 1e-6
MOST_REMEMBERED = 12


@attrs.frozen(eq=False)
class Breaches:
    """What a worker's solutions say about the rows that were left out."""

    rows: Array = attrs.Factory(lambda: np.zeros(0, dtype=int))
    """The listed rows that they break."""
    watched: Array = attrs.Factory(lambda: np.zeros((0, 0)))
    """Solutions by the program's watched values."""


def has_lazy_rows(program: Program) -> bool:
    """Whether a solution may break a row that the solver has not seen."""
    return bool(program.is_left_out.any() or program.watched.matrix.shape[0])


def refuse_supplied_rows(program: Program, reader: str) -> None:
    """Raise `InputError` if the program's rows cannot all be listed for `reader`."""
    if program.suppliers:
        source = program.suppliers[0].watched
        raise InputError(
            f"{source.family} supplies the rows {source.name} only as solutions break them, so "
            f"{reader} would lack them. Remove that family, or use solve. If it has a key such as "
            "lazy = false, set that."
        )


def every_listed_row(program: Program) -> Breaches:
    """For a program that is unbounded without its lazy rows."""
    return Breaches(np.flatnonzero(program.is_left_out))


def breaches_of(program: Program, solutions: Sequence[tuple[Array, Array]]) -> Breaches:
    """Each solution is a group of scenarios, and values for all the program's columns."""
    if not solutions or not has_lazy_rows(program):
        return Breaches()
    is_broken, watched = np.zeros(len(program.is_left_out), dtype=bool), []
    for members, x in solutions:
        weights = program.weights(members)
        if program.is_left_out.any():
            excess = program.rows.mean_value(x, members, weights)
            is_broken |= np.where(program.is_equality, np.abs(excess), excess) > _TOLERANCE
        if program.watched.matrix.shape[0]:
            watched.append(program.watched.mean_value(x, members, weights))
    return Breaches(np.flatnonzero(is_broken & program.is_left_out), np.array(watched))


class LazyRows:
    """A program that takes in lazy rows as solutions break them. Its rows keep their positions."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.taken_in: list[Breaches] = []
        """Those that have brought new rows."""
        self._supplied: set[bytes] = set()

    def take_in(self, found: Sequence[Breaches]) -> list[bool]:
        """Add the broken rows. Returns, for each of `found`, whether it must be solved again."""
        known_before, is_stale = frozenset(self._supplied), []
        for breaches in found:
            if self.program.is_left_out[breaches.rows].any():
                is_left_out = self.program.is_left_out.copy()
                is_left_out[breaches.rows] = False
                self.program = attrs.evolve(self.program, is_left_out=is_left_out)
            keys: set[bytes] = set()
            for supplier in self.program.suppliers if len(breaches.watched) else ():
                keys |= self._ask(supplier, breaches.watched)
            is_stale.append(bool(len(breaches.rows) or keys - known_before))
        self.taken_in += itertools.compress(found, is_stale)
        del self.taken_in[:-MOST_REMEMBERED]
        return is_stale

    def _ask(self, supplier: Supplier, watched: Array) -> set[bytes]:
        """Add those of a supplier's rows that are new. Returns the keys of all that it gave."""
        answer = supplier.broken(supplier.watched.spread(watched))
        if answer is None:
            return set()
        _require_usable(answer.rows, supplier.watched)
        by_key = {key: number for number, key in enumerate(_keys(answer.rows, answer.is_equality))}
        new = np.array([number for key, number in by_key.items() if key not in self._supplied])
        if len(new):
            self.program = with_rows(self.program, answer, new, supplier.watched)
            self._supplied.update(by_key)
        return set(by_key)


def _require_usable(rows: Affine, source: Block) -> None:
    place = f"{source.family}: the rows supplied for {source.name}"
    if not rows.has_fixed_matrix:
        raise PluginError(
            f"{place} multiply a variable by uncertain data. List such rows with "
            "model.require(..., lazy=True)."
        )
    numbers = (rows.matrix.data, rows.constant.base, rows.constant.values)
    if not all(np.isfinite(part).all() for part in numbers):
        raise PluginError(f"{place} hold NaN or infinity. Leave such entries out.")


def _keys(rows: Affine, is_equality: bool) -> Iterator[bytes]:
    """For each row, bytes that only an identical row shares."""
    matrix, constant = rows.matrix.sorted_indices(), rows.constant
    by_scenario = dict(zip(constant.at.tolist(), constant.values.T, strict=True))
    for row in range(matrix.shape[0]):
        own = slice(matrix.indptr[row], matrix.indptr[row + 1])
        limit = by_scenario.get(row, constant.base[row])
        yield np.hstack([is_equality, limit, matrix.indices[own], matrix.data[own]]).tobytes()


def with_rows(program: Program, supplied: Supplied, chosen: Array, source: Block) -> Program:
    """The program with the `chosen` of these rows at its end, under the name of `source`."""
    old, rows, count = program.rows, supplied.rows, len(chosen)
    positions = len(program.is_equality) + np.arange(count)
    _, among_chosen, among_varying = np.intersect1d(chosen, rows.constant.at, return_indices=True)
    constant = Varying(
        np.concatenate([old.constant.base, rows.constant.base[chosen]]),
        np.concatenate([old.constant.at, positions[among_chosen]]),
        np.hstack([old.constant.values, rows.constant.values[:, among_varying]]),
    )
    matrix = sp.vstack([old.matrix, rows.matrix[chosen]], format="csr")
    axes = (supplied.axis_of(chosen),)
    block = Block(source.family, source.name, (count,), axes, np.arange(count), positions)
    return attrs.evolve(
        program,
        rows=attrs.evolve(old, matrix=matrix, constant=constant),
        is_equality=np.pad(program.is_equality, (0, count), constant_values=supplied.is_equality),
        is_implied=np.pad(program.is_implied, (0, count)),
        is_left_out=np.pad(program.is_left_out, (0, count)),
        row_steps=np.pad(program.row_steps, (0, count), constant_values=NO_STEP),
        row_blocks=(*program.row_blocks, block),
    )
