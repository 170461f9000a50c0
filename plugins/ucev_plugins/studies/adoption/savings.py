"""Differences between years, with intervals that hold the sampling error and the gaps."""

import functools
import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.studies.adoption.variants import Variant, Variants
from ucev_plugins.studies.adoption.years import Year
from ucev_plugins.studies.batches import half_width

WITHOUT_PENALTIES = "cost without penalties"
_ROUNDING = 1e-7  # as a share of the totals that are compared


@attrs.frozen
class Estimate:
    """A figure for a year. Each of its margins is a pair: below it, and above."""

    value: float
    by_sampling: tuple[float, float]
    """At 95 % confidence. They are NaN if the sample is too small to say."""
    by_gaps: tuple[float, float] = (0.0, 0.0)
    whole_cost: float = 0.0
    """What a gap is a share of."""

    @property
    def low(self) -> float:
        """With both margins."""
        return self.value - self.by_sampling[0] - self.by_gaps[0]

    @property
    def high(self) -> float:
        """Likewise."""
        return self.value + self.by_sampling[1] + self.by_gaps[1]

    @property
    def is_clear(self) -> bool:
        """Whether it is beyond its noise, or has none."""
        return self.low > 0 or self.high < 0 or self.low == self.high

    def __truediv__(self, count: float) -> "Estimate":
        sampling, gaps = ((low / count, high / count) for low, high in self._margins)
        return Estimate(self.value / count, sampling, gaps, self.whole_cost / count)

    def __neg__(self) -> "Estimate":
        sampling, gaps = ((high, low) for low, high in self._margins)
        return Estimate(-self.value, sampling, gaps, self.whole_cost)

    @property
    def _margins(self) -> list[tuple[float, float]]:
        return [self.by_sampling, self.by_gaps]


def saved(figure: str, by: Sequence[Year], against: Sequence[Year]) -> Estimate:
    """By how much the sum over the years `by` is below that over those `against`, draw by draw.

    Commitments that are not the best could raise either side. For a cost, that is in the margins.
    """
    sample, years = by[0].sample, [*by, *against]
    own, theirs = (np.sum([_by_draw(one, figure) for one in side], 0) for side in (by, against))
    noise = _ROUNDING * np.abs(own)
    difference = np.where(abs(theirs - own) <= noise, 0, theirs - own)
    value, margins = float(sample.weights @ difference), (0.0, 0.0)
    if figure == "cost" and all(one.fresh and not one.fresh.infeasible_chance for one in years):
        mean, low, high = _together(by).saving_against(_together(against))
        days = float(sample.weights.sum())
        value, margins = days * mean, (days * (mean - low), days * (high - mean))
    elif sample.batches is not None:
        days_in = np.bincount(sample.batches, sample.weights)
        means = np.bincount(sample.batches, sample.weights * difference) / days_in
        half = half_width(means, days_in / days_in.sum(), cover_all=sample.is_whole_year)
        margins = (half * float(days_in.sum()),) * 2
    if figure not in ("cost", WITHOUT_PENALTIES):
        return Estimate(value, margins)
    below, above = (sum(one.gap_cost for one in side) for side in (against, by))
    negligible = float(sample.weights @ noise)
    by_gaps = (below * (below > negligible), above * (above > negligible))
    whole_cost = max(sum(abs(one.total("cost")) for one in side) for side in (against, by))
    return Estimate(value, margins, by_gaps, whole_cost)


def _by_draw(year: Year, figure: str) -> Array:
    if figure == WITHOUT_PENALTIES:
        return np.asarray(year.by_draw["cost"] - year.by_draw["penalties"])
    return year.by_draw[figure]


def _together(years: Sequence[Year]) -> ucev.Assessment:
    """Their costs on the fresh scenarios, added up."""

    def added(one: ucev.Assessment, other: ucev.Assessment) -> ucev.Assessment:
        own, theirs = one.extreme_costs, other.extreme_costs
        extremes = (
            None if own is None or theirs is None or len(own) != len(theirs) else own + theirs
        )
        return attrs.evolve(one, costs=one.costs + other.costs, extreme_costs=extremes)

    return functools.reduce(added, [one.fresh for one in years if one.fresh])


@attrs.frozen
class Value:
    """What one way of charging saves against another, for each enrolled car and year."""

    variant: Variant
    against: Variant
    mean: Estimate
    last: Estimate
    """For the cars that it has beyond the variant before it. If there is none, the mean."""
    without_penalties: Estimate
    of_penalties: float
    """These two are never from fresh scenarios, whose costs are not known by part."""

    @property
    def row(self) -> dict[str, object]:
        """Its cells in the table."""
        return self.variant.columns | {
            "against": self.against.mode,
            "saving": self.mean.value * _enrolled_cars(self.variant),
            "per_car": self.mean.value,
            "low": self.mean.low,
            "high": self.mean.high,
            "is_clear": self.mean.is_clear,
            "last_car": self.last.value,
            "last_low": self.last.low,
            "last_high": self.last.high,
            "without_penalties": self.without_penalties.value,
        }


def values_of(variants: Variants, years: Mapping[Variant, Year]) -> list[Value]:
    """Each mode against the first, and V2G against coordinated charging too."""
    pairs = [(mode, variants.modes[0]) for mode in variants.modes[1:]]
    if {"coordinated", "v2g"} <= {*variants.modes[1:]}:
        pairs.append(("v2g", "coordinated"))
    return [
        _value(variants, years, variants.of(share, mode, enrolled), other_mode)
        for share in variants.shares
        for enrolled in variants.enrolments
        for mode, other_mode in pairs
    ]


def _value(
    variants: Variants, years: Mapping[Variant, Year], variant: Variant, other_mode: str
) -> Value:
    def instead(one: Variant) -> Variant:
        return variants.of(one.share, other_mode, one.enrolled)

    own, other, cars = years[variant], years[instead(variant)], _enrolled_cars(variant)
    last = mean = saved("cost", [own], [other]) / cars
    if (before := variants.before(variant)) is not None:
        by, against = [own, years[instead(before)]], [other, years[before]]
        if by[1] is other:  # it cancels out, and so does its gap
            by, against = by[:1], against[1:]
        last = saved("cost", by, against) / (cars - _enrolled_cars(before))
    running = saved(WITHOUT_PENALTIES, [own], [other]) / cars
    of_penalties = saved("penalties", [own], [other]).value / cars
    return Value(variant, instead(variant), mean, last, running, of_penalties)


def _enrolled_cars(variant: Variant) -> float:
    return variant.cars * variant.enrolled


def is_known(estimate: Estimate) -> bool:
    """Whether it has an interval."""
    return math.isfinite(estimate.low) and math.isfinite(estimate.high)
