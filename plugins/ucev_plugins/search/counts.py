"""The counts that families name, as columns to branch on, and which of them to branch on next.

In a commitment, much of the gap is a few large units that are partly on. If a solver branches on
one unit in one step, the fraction moves to the next step or to a like unit. Branching on how many
like units are on, or how often they start, settles it at once.
"""

import math

import attrs
import numpy as np
import scipy.sparse as sp

import ucev
from ucev import Array, LinearProgram

WHOLE = 1e-6


@attrs.frozen(eq=False)
class Columns:
    """What is known of each column of a program, beside its bounds."""

    sizes: Array
    """As `model.branch_on` names them; else 0."""
    owners: Array
    is_decision: Array
    in_best: Array
    """The best schedule's values, or NaN."""

    def __getitem__(self, chosen: Array) -> "Columns":
        return Columns(*(values[chosen] for values in attrs.astuple(self, recurse=False)))


def with_counts(master: ucev.Master) -> tuple[LinearProgram, Columns]:
    """The master with an integer column for each count."""
    linear, (terms, count_sizes) = master.linear, master.counts
    (height, width), terms = linear.matrix.shape, sp.csr_array(terms, copy=True)
    terms.resize(len(count_sizes), width)
    term_counts, sizes = np.diff(terms.indptr), np.zeros(width)
    np.maximum.at(sizes, terms[term_counts == 1].indices, count_sizes[term_counts == 1])
    sums = terms[term_counts > 1]
    added = (0, sums.shape[0])
    blocks = [[linear.matrix, sp.csr_array((height, added[1]))], [sums, -sp.eye_array(added[1])]]
    counted = LinearProgram(
        matrix=sp.block_array(blocks, format="csr") if added[1] else linear.matrix,
        row_lower=np.pad(linear.row_lower, added),
        row_upper=np.pad(linear.row_upper, added),
        lower=np.pad(linear.lower, added, constant_values=-np.inf),
        upper=np.pad(linear.upper, added, constant_values=np.inf),
        cost=np.pad(linear.cost, added),
        offset=linear.offset,
        integer=np.pad(linear.integer, added, constant_values=True),
    )
    in_best = np.full(len(counted.cost), np.nan)
    if master.objective < math.inf:
        in_best[: len(master.plans[-1])] = master.plans[-1]
    return counted, Columns(
        sizes=np.concatenate([sizes, count_sizes[term_counts > 1]]),
        owners=np.pad(master.owners[1], added, constant_values=-1),
        is_decision=np.isin(np.arange(len(counted.cost)), master.decisions),
        in_best=in_best,
    )


class PseudoCosts:
    """By how much branching on each integer has raised the objective, per unit that it moved."""

    def __init__(self, sizes: Array) -> None:
        self._sizes = sizes
        self._rises, self._trials = np.zeros((2, 2, len(sizes)))

    def best(self, fractions: Array) -> int:
        """The integer that promises most both ways. Its size counts as one trial."""
        is_open = fractions > WHOLE
        is_named = is_open & (self._sizes > 0)
        if not is_named.any():
            return int((is_open * np.minimum(fractions, 1 - fractions)).argmax())
        rise_per_size = (self._rises.sum(axis=1) + WHOLE) / (self._trials @ self._sizes + WHOLE)
        rates = (self._rises + rise_per_size[:, None] * self._sizes) / (self._trials + 1)
        promise = np.maximum(rates * [fractions, 1 - fractions], WHOLE).prod(axis=0)
        return int(np.where(is_named, promise, -1).argmax())

    def note(self, integer: int, side: int, rise_per_unit: float) -> None:
        """Take in what one branch did."""
        if self._sizes[integer] > 0:
            self._rises[side, integer] += rise_per_unit
            self._trials[side, integer] += 1
