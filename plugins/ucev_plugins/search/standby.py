"""The small units that could cover a peak, though a relaxation leaves them off.

A relaxation covers a short peak with a part of a large unit. No rounding of that is good: a cheap
schedule starts small units instead. So a search near a relaxation must leave those free.
"""

import numpy as np
import scipy.sparse as sp

from ucev import Array, LinearProgram, Master
from ucev_plugins.search.knapsacks import is_link

_SMALL = 0.2  # of the largest unit
_PEAK = 0.15  # of a unit's steps


def on_standby(linear: LinearProgram, duals: Array, owners: Array, is_decision: Array) -> Array:
    """By column: whether it is a small unit's decision, in one of the steps that pay it best."""
    matrix, decisions = sp.csr_array(linear.matrix), np.flatnonzero(is_decision & (owners >= 0))
    chosen, links = np.zeros(len(owners), dtype=bool), is_link(matrix, owners)
    if not len(decisions) or not links.any():
        return chosen
    terms = matrix[links][:, decisions]
    earnings, sizes = duals[links] @ terms, abs(terms).max(axis=0).toarray().ravel()
    for owner in np.unique(owners[decisions]):
        own = np.flatnonzero(owners[decisions] == owner)
        if sizes[own].max() <= _SMALL * sizes.max():
            best_first = own[np.argsort(-earnings[own], kind="stable")]
            chosen[decisions[best_first[: int(np.ceil(_PEAK * len(own)))]]] = True
    return chosen


def with_standby_free(master: Master, values: Array) -> Array:
    """A plan that agrees with no other on those decisions, nor on their units' starts and stops."""
    assert master.duals is not None
    owners, is_decision = master.owners[1], np.isin(np.arange(len(values)), master.decisions)
    is_free = on_standby(master.linear, master.duals, owners, is_decision)
    is_free |= ~is_decision & np.isin(owners, owners[is_free])
    return np.where(is_free, 0.5, values)
