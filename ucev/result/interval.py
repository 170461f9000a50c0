"""A confidence interval for a mean cost, which holds where rare days are very dear.

Student's interval is too low for such costs, as most samples lack the dearest days. This is the
interval of Gaffke (2005): each limit is a quantile of the mean under random weights, with one more
value put beside the sample, which is the most extreme that can occur on that side.
"""

import math

import numpy as np

from ucev.common.arrays import Array

_CONFIDENCE, _LEAST_SKEWNESS = 0.95, 1e-3


def mean_interval(values: Array, extremes: Array) -> tuple[float, float]:
    """For the mean of independent `values`. `extremes` are values of very rare outcomes."""
    possible = np.concatenate([values, extremes[np.isfinite(extremes)]])
    level = (1 + _CONFIDENCE) / 2
    low = -_quantile_of_the_mean(-np.append(values, possible.min()), level)
    high = _quantile_of_the_mean(np.append(values, possible.max()), level)
    return min(low, float(values.mean())), max(high, float(values.mean()))


def _quantile_of_the_mean(values: Array, level: float) -> float:
    """Under uniform Dirichlet weights, by the gamma law that has the same three moments."""
    from scipy.special import gammaincinv

    count, deviations = len(values), values - values.mean()
    std = math.sqrt((deviations**2).mean() / (count + 1))
    if not std:
        return float(values.mean())
    skewness = 2 * ((deviations / std) ** 3).mean() / ((count + 1) * (count + 2))
    shape = 4 / max(skewness, _LEAST_SKEWNESS) ** 2  # a skew to the left only narrows it
    return float(values.mean() + std * (gammaincinv(shape, level) - shape) / math.sqrt(shape))
