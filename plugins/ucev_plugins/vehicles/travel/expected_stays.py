"""The stays that an operator expects, as a few that stand for those of many samples."""

import numpy as np

from ucev import Array
from ucev_plugins.vehicles.travel.stay_data import ARRIVAL_H, LENGTH_H, NUMBER, VEHICLES

_MOST_GROUPS = 6
_ALIKE_H = 0.5  # a group whose arrivals and departures spread less than this is not split


def pooled(stays: Array) -> Array:
    """Stays by the numbers of stay data, merged into groups that come and go at like hours."""
    if len(stays) <= _MOST_GROUPS:
        return stays
    hours = np.column_stack([stays[:, ARRIVAL_H], stays[:, ARRIVAL_H] + stays[:, LENGTH_H]])
    weights = stays[:, VEHICLES]

    def spread(members: Array) -> Array:
        """The weighted sum of squares, of arrivals and of departures."""
        own, own_weights = hours[members], weights[members]
        return np.asarray(own_weights @ (own - own_weights @ own / own_weights.sum()) ** 2)

    groups = [np.arange(len(stays))]
    spreads = [spread(groups[0])]
    while len(groups) < _MOST_GROUPS:
        widest, side = np.unravel_index(np.argmax(spreads), (len(groups), 2))
        members = groups[widest]
        if spreads[widest][side] <= _ALIKE_H**2 * weights[members].sum():
            break
        own = hours[members, side]
        is_early = own < np.average(own, weights=weights[members])
        halves = [members[is_early], members[~is_early]]
        groups[widest : widest + 1], spreads[widest : widest + 1] = halves, map(spread, halves)
    merged = np.array([np.average(stays[one], axis=0, weights=weights[one]) for one in groups])
    merged[:, VEHICLES], merged[:, NUMBER] = [weights[one].sum() for one in groups], 0
    return merged.round(9)


def thinned(stays: Array, most: int) -> Array:
    """Likewise, as up to `most` of them, which each stand for those that arrive next."""
    if len(stays) <= most:
        return stays
    stays = stays[np.argsort(stays[:, ARRIVAL_H], kind="stable")]
    firsts = np.arange(most) * len(stays) // most
    kept = stays[(firsts + np.append(firsts[1:], len(stays))) // 2]
    kept[:, VEHICLES] = np.add.reduceat(stays[:, VEHICLES], firsts)
    return np.asarray(kept)
