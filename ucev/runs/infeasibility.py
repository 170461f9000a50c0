"""Why a case is infeasible: the least that the rows of some families would have to give."""

from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.contract.solution import Violation
from ucev.program.program import NO_STEP, Affine, Block, Program, Varying
from ucev.solver.search.ledger import Ledger

_LISTED = 500  # violations of one constraint
_NOTICEABLE = 1e-6


def least_violations(
    program: Program, families: Sequence[str], searched: Callable[[Program], Ledger]
) -> list[Violation]:
    """Loosen families from the last built to the first, until a schedule exists.

    The last ones close the system (balance, reserve), so they are blamed before the physics is.
    Supplied rows, such as the limits under outages, come on top of all that, and are tried first.
    `searched` solves a program. The list is empty if time runs out first.
    """
    # Such a row is no rule of the family's: the row that uses the mean is the one to blame.
    deviations = program.rows.matrix[:, program.expectations.deviations]
    defines_a_mean = abs(deviations).sum(axis=1) > 0
    recorded = program.records.matrix.shape[0]  # a method may still read plans by name
    for blocks in _suspects(program, families):
        rows = np.concatenate([block.positions for block in blocks])
        rows = rows[~program.is_implied[rows] & ~defines_a_mean[rows]]
        search = searched(_elastic(program, rows))
        if search.best is not None:
            return _violations(program, rows, search.best.dispatch.records[:, recorded:])
        if search.bound < np.inf:
            break
    return []


def _suspects(program: Program, families: Sequence[str]) -> Iterator[list[Block]]:
    """The rows to loosen in each attempt."""
    blocks = [block for block in program.row_blocks if len(block.entries)]
    sources = {(one.watched.family, one.watched.name) for one in program.suppliers}
    if supplied := [block for block in blocks if (block.family, block.name) in sources]:
        yield supplied
    loosened: set[str] = set()
    for family in reversed(families):
        if any(block.family == family for block in blocks):
            loosened.add(family)
            yield [block for block in blocks if block.family in loosened]


def _elastic(program: Program, rows: Array) -> Program:
    """The program in which `rows` may be missed. It costs, and records, by how much."""
    height, width = program.rows.matrix.shape
    # Each row gets a slack column, and an equality a second one for the other direction.
    equalities = np.flatnonzero(program.is_equality[rows])
    loosens = np.concatenate([np.arange(len(rows)), equalities])
    signs = np.concatenate([np.full(len(rows), -1.0), np.ones(len(equalities))])
    count = len(loosens)
    slacks = sp.csr_array((signs, (rows[loosens], np.arange(count))), shape=(height, count))

    def sums_of_slacks(entry_of_each: Array, size: int) -> Affine:
        terms = (np.ones(count), (entry_of_each, width + np.arange(count)))
        matrix = sp.csr_array(terms, shape=(size, width + count))
        return Affine.certain(matrix, len(program.probabilities))

    total = sums_of_slacks(np.zeros(count, dtype=int), 1)
    matrix = sp.hstack([program.rows.matrix, slacks], "csr")
    lower = np.append(program.lower.base, np.zeros(count))
    upper = np.append(program.upper.base, np.full(count, np.inf))
    return attrs.evolve(
        program,
        first_rows=min(program.first_rows, int(rows.min(initial=height))),
        lower=attrs.evolve(program.lower, base=lower),
        upper=attrs.evolve(program.upper, base=upper),
        integer=np.append(program.integer, np.zeros(count, dtype=bool)),
        column_steps=np.append(program.column_steps, np.full(count, NO_STEP)),
        rows=attrs.evolve(program.rows, matrix=matrix, constant=_without_implied_rows(program)),
        is_equality=program.is_equality & ~program.is_implied,
        cost=total,
        objective=total,
        objective_family=None,
        penalty_columns=np.zeros(0, dtype=int),
        records=_widened(program.records, count).followed_by(sums_of_slacks(loosens, len(rows))),
        watched=attrs.evolve(total, matrix=total.matrix[:0]),
        outlined=(),  # their outlines and cuts stay, and those proved it infeasible
        suppliers=(),  # the rows that they have supplied so far are what made it infeasible
    )


def _widened(values: Affine, count: int) -> Affine:
    zeros = sp.csr_array((values.matrix.shape[0], count))
    return attrs.evolve(values, matrix=sp.hstack([values.matrix, zeros], "csr"))


def _without_implied_rows(program: Program) -> Varying:
    """Constants under which those rows always hold. They follow from the others only if kept."""
    constant, is_implied = program.rows.constant, program.is_implied
    return Varying(
        np.where(is_implied, -np.inf, constant.base),
        constant.at,
        np.where(is_implied[constant.at], -np.inf, constant.values),
    )


def _violations(program: Program, rows: Array, missed: Array) -> list[Violation]:
    by_row = np.zeros((len(missed), len(program.is_equality)))
    by_row[:, rows] = missed
    found = []
    for block in program.row_blocks:
        is_missed = by_row[:, block.positions] > _NOTICEABLE
        for scenario, number in np.argwhere(is_missed)[:_LISTED].tolist():
            position, where = block.positions[number], block.place(number)
            if position >= program.first_rows:
                where = {"scenario": program.scenario_names[scenario], **where}
            elif scenario:
                continue  # a first-stage row is missed alike in all
            amount = float(by_row[scenario, position])
            found.append(Violation(block.family, block.name, where, amount))
    return found
