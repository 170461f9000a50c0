"""Limits that are infinite, or too large for a case."""

import math

import numpy as np

from ucev import Array

LARGEST_NUMBER = 1e12
"""A case holds no finite number above this."""
_LEAST_STAND_IN_MW = 1e6


def none_if_huge(limit: Array | float) -> Array:
    """For a key that may be infinite."""
    return np.where(np.abs(limit) > LARGEST_NUMBER, np.copysign(np.inf, limit), limit)


class OutputLimits:
    """A unit needs a finite maximum, which a solver's tolerance does not make as large as the load.

    Attributes:
        stand_in_mw: What is taken for a limit that is too large.
        warning: A sentence for `Unmodelled.warn` that says so.
    """

    def __init__(self, peak_load_mw: float) -> None:
        self._largest_mw = min(max(1e7 * peak_load_mw, _LEAST_STAND_IN_MW), LARGEST_NUMBER)
        far_above_mw = min(max(1000 * peak_load_mw, _LEAST_STAND_IN_MW), LARGEST_NUMBER)
        self.stand_in_mw = 10.0 ** math.ceil(math.log10(far_above_mw))
        self.warning = (
            "the limits of some generators ({}) are infinite or too large to solve with, so "
            f"{self.stand_in_mw:,.0f} MW is taken. That changes nothing unless one reaches it."
        )

    def are_too_large(self, limit_mw: Array) -> Array:
        """For each limit, above or below 0."""
        return np.asarray(np.abs(limit_mw) > self._largest_mw)

    def finite_mw(self, limit_mw: Array) -> Array:
        """The limits, with the stand-in for those that are too large."""
        stand_in_mw = np.copysign(self.stand_in_mw, limit_mw)
        return np.where(self.are_too_large(limit_mw), stand_in_mw, limit_mw)
