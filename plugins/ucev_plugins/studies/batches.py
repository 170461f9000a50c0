"""Student's interval for a mean over batches, such as weeks or scenarios."""

import math

import numpy as np

from ucev import Array

_CONFIDENCE = 0.95
_MOST_RUNS = 10


def runs_of_days(days: int) -> Array:
    """Each day's batch. Neighbouring days are not independent, so many are cut into a few runs."""
    runs = np.array_split(np.arange(days), min(days, _MOST_RUNS))
    return np.repeat(np.arange(len(runs)), [len(run) for run in runs])


def half_width(means: Array, shares: Array | None = None, *, cover_all: bool = False) -> float:
    """At 95 % confidence. It is NaN for a single batch.

    Args:
        means: One for each batch.
        shares: Their weights, which sum to 1. By default they are equal.
        cover_all: Whether they follow each other through a whole year. The seasons are then no
            error, so the noise is judged by the differences between neighbours.
    """
    from scipy.special import stdtrit

    if (count := len(means)) < 2:
        return math.nan
    shares = np.full(count, 1 / count) if shares is None else shares
    if cover_all:
        variance = np.mean(np.diff(means) ** 2) / 2 * (shares @ shares)
    else:
        variance = np.sum((shares * (means - shares @ means)) ** 2) * count / (count - 1)
    return float(stdtrit(count - 1, (1 + _CONFIDENCE) / 2) * math.sqrt(variance))
