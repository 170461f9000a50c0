"""Choosing among sums that differ only by rounding."""

from ucev import Array

TIE = 1e-8
"""Values that differ by less than this share count as equal."""


def first_least(values: Array) -> int:
    """The lowest index among the least values."""
    least = float(values[values.argmin()])  # faster than min
    return int((values <= least + TIE * abs(least) + 1e-300).argmax())
