"""Limits on a case's true optimum, by multiple replications (Mak, Morton and Wood 1999).

Each replication solves new samples, and runs a given schedule on those same samples. A proven bound
on a sample's optimum is, on average, no higher than the true optimum. So the mean of the bounds
limits that from below. The mean of what the schedule costs beyond them limits its excess.
"""

import math

import attrs
import numpy as np

import ucev
from ucev import Array


@attrs.frozen
class Replication:
    """The fields are the columns of the table `replications`."""

    samples: int
    seed: int
    bound: float
    """No schedule costs less on these samples; -inf if nothing is proven."""
    objective: float
    """That of the best one found for them."""
    cost: float
    """What the given schedule costs on them; inf if it breaks a hard rule in any."""


@attrs.frozen
class Limits:
    """What the replications of one size show. The fields are the columns of the table `rounds`."""

    samples: int
    replications: int
    cost: float
    """The schedule's expected cost."""
    optimum_low: float
    optimum_high: float
    excess_at_most: float
    """By how much the schedule's expected cost is above the true optimum."""

    @property
    def excess_share(self) -> float:
        """That limit as a share of the cost."""
        return self.excess_at_most / max(abs(self.cost), 1) if self.cost < math.inf else math.inf


def limits_from(found: list[Replication], fresh: ucev.Assessment, risk: float) -> Limits:
    """Each statement is wrong with a chance of at most `risk`. `fresh` is the schedule's.

    All the samples together may lack an outcome that is rare enough. So each limit allows for one
    that is as likely as it can be and still be missed, and as dear or cheap as any that was seen.
    """
    samples, count = found[0].samples, len(found)
    bounds, costs = np.array([(one.bound, one.cost) for one in found]).T
    seen = np.concatenate([fresh.costs, [] if fresh.extreme_costs is None else fresh.extreme_costs])
    missed_chance = -math.log(risk) / (samples * count)
    lowest = np.nanmin(seen, initial=bounds.mean())
    low = -_upper_limit(-bounds, risk / 2) - missed_chance * (bounds.mean() - lowest)
    if fresh.infeasible_chance or np.isinf(costs).any() or np.isnan(seen).any():
        return Limits(samples, count, math.inf, low, math.inf, math.inf)
    excess = _upper_limit(costs - bounds, risk) + missed_chance * (seen.max() - fresh.mean)
    return Limits(samples, count, fresh.mean, low, fresh.interval[1], max(excess, 0))


def _upper_limit(values: Array, risk: float) -> float:
    """Student's, for the mean."""
    from scipy.special import stdtrit

    standard_error = values.std(ddof=1) / math.sqrt(len(values))
    return float(values.mean() + stdtrit(len(values) - 1, 1 - risk) * standard_error)
