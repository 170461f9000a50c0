"""Running a reducer, and telling how well what it keeps stands for the samples."""

from collections.abc import Mapping

import numpy as np

from ucev.common.arrays import Array
from ucev.contract.components import Reducer
from ucev.errors import PluginError, blaming
from ucev.scenarios.distance import Distances
from ucev.scenarios.streams import REDUCER, Streams

_MISFIT_SHARE, _MOST_NAMED = 0.02, 3


def reduce(
    reducer: Reducer, points: Array, probabilities: Array, keep: int, seed: int = 0
) -> tuple[Array, Array]:
    """The indices that a reducer keeps, in order, and their new probabilities.

    `seed` is the case's. Only a reducer that is `seeded` depends on it.
    """
    extras = {}
    if reducer.seeded:
        extras["generator"] = Streams(seed, REDUCER).of()
    with blaming(f"reducer {reducer.name!r}"):
        kept = np.sort(np.asarray(reducer.choose(points, probabilities, keep, **extras)))
        is_indices = kept.ndim == 1 and kept.size and kept.dtype.kind in "iu"
        if not is_indices or kept[0] < 0 or kept[-1] >= len(points) or (np.diff(kept) == 0).any():
            raise PluginError("it must return distinct indices of the points it was given.")
    nearest_kept, _ = Distances(points).nearest(kept)
    return kept, np.bincount(nearest_kept, probabilities, minlength=len(kept))


def misfit(
    totals: Mapping[str, Array], probabilities: Array, kept: Array, weights: Array
) -> str | None:
    """A warning if the kept scenarios' mean is far from that of all, in any of the `totals`."""
    shares = {}
    for what, mwh in totals.items():
        by_scenario, usual = mwh.sum(axis=1), probabilities @ np.abs(mwh).sum(axis=1)
        off_by = weights @ by_scenario[kept] - probabilities @ by_scenario
        if abs(off_by) >= _MISFIT_SHARE * usual > 0:
            shares[what] = off_by / usual
    if not shares:
        return None
    worst = sorted(shares, key=lambda what: -abs(shares[what]))
    named = [
        f"{what} is {100 * abs(shares[what]):.1f} % {'higher' if shares[what] > 0 else 'lower'}"
        for what in worst[:_MOST_NAMED]
    ]
    if others := worst[_MOST_NAMED:]:
        named.append(f"{len(others):,} more differ by {100 * _MISFIT_SHARE:g} % or over")
    return (
        f"The {len(kept):,} kept scenarios are unlike the {len(probabilities):,} that they stand "
        f"for: {'; '.join(named)}. Costs and savings on them can be far off. To solve without "
        "reduction, --set scenarios.reducer=none"
    )
