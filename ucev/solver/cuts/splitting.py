"""Splitting the groups of a few steps, or of the whole horizon, where the fuel cost bends.

A mean understates the cost of its scenarios only where the cost's slope differs among them, and by
about half the covariance of slope and data. A sample's slopes show along which direction of the
data that happens. Every scenario is then placed by its data, whether or not it was in the sample.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.program import Program
from ucev.program.steps import Steps, data_link_steps, rows_of_part, steps_of
from ucev.program.uncertain_data import data_of, entries_in_rows

_PARTS = 12  # in the horizon. Single steps would miss what ramps cost.
_MOST_SPLITS_OF_PARTS, _MOST_SPLITS_OF_THE_HORIZON = 18, 3
_NEGLIGIBLE = 0.005  # as a share of what is to be gained


@attrs.frozen(eq=False)
class Sample:
    """Scenarios in rising order, the probability that each stands for, and their slopes."""

    scenarios: Array
    weights: Array
    slopes: Array
    """Scenarios by entries of the uncertain data."""


@attrs.frozen(eq=False)
class _Split:
    """A group's members divide where `data @ direction` passes `threshold`."""

    gain: float
    direction: Array
    threshold: float


def split(
    program: Program, by_part: Mapping[range, Sequence[Array]], sample: Sample, wanted: float
) -> dict[range, list[Array]]:
    """Split groups, the worst first, until the master should gain `wanted` money.

    Returns:
        The groups of each part that has several.
    """
    steps = steps_of(program)
    parts = list(_parts(program, steps, by_part))
    most_splits = _MOST_SPLITS_OF_PARTS if len(parts) > 1 else _MOST_SPLITS_OF_THE_HORIZON
    entries = {part: entries_in_rows(program, rows_of_part(program, steps, part)) for part in parts}

    def with_best_split(part: range, members: Array) -> tuple[range, Array, _Split]:
        return part, members, _best_split(program, members, entries[part], sample)

    everyone = [np.arange(len(program.probabilities))]
    groups = [with_best_split(part, own) for part in parts for own in by_part.get(part, everyone)]
    gained = 0.0
    for _ in range(most_splits):
        worst = max(range(len(groups)), key=lambda at: groups[at][2].gain)
        if gained >= wanted or groups[worst][2].gain <= _NEGLIGIBLE * wanted:
            break
        part, members, best = groups.pop(worst)
        is_above = data_of(program, members, entries[part]) @ best.direction > best.threshold
        groups += [with_best_split(part, members[side]) for side in (is_above, ~is_above)]
        gained += best.gain
    found = {part: [members for own, members, _ in groups if own == part] for part in parts}
    return {part: own for part, own in found.items() if len(own) > 1}


def _parts(program: Program, steps: Steps, so_far: Mapping[range, object]) -> Iterator[range]:
    """The whole horizon where the data link the steps, and else short ranges of steps."""
    whole = range(steps.count)
    if steps.count < 2 or whole in so_far or (not so_far and data_link_steps(program, steps)):
        yield whole
        return
    length = math.ceil(steps.count / _PARTS)
    for first in range(0, steps.count, length):
        yield whole[first : first + length]


def _best_split(program: Program, members: Array, entries: Array, sample: Sample) -> _Split:
    best = _Split(0.0, np.zeros(len(entries)), 0.0)
    known = np.flatnonzero(np.isin(sample.scenarios, members))
    if len(known) < 2 or not len(entries):
        return best
    weights, data = sample.weights[known], data_of(program, sample.scenarios[known], entries)
    slopes = _centred(sample.slopes[np.ix_(known, entries)], weights)
    deviations = _centred(data, weights)
    # Start from the scenario that the mean misjudges most, then from the two sides that it gives.
    direction = slopes[np.argmax(weights * (slopes * deviations).sum(axis=1))]
    for _ in range(2):
        scores = data @ direction
        gain, threshold = _best_threshold(scores, weights, slopes, deviations)
        if gain <= best.gain:
            break
        best = _Split(gain, direction, threshold)
        direction = (weights * (scores > threshold)) @ slopes
    return best


def _best_threshold(
    scores: Array, weights: Array, slopes: Array, deviations: Array
) -> tuple[float, float]:
    """The gain of the threshold with the most covariance between its two sides, and that one."""
    order = np.argsort(scores, kind="stable")
    scores, weights = scores[order], weights[order]
    slopes_below = np.cumsum(weights[:, None] * slopes[order], axis=0)[:-1]
    data_below = np.cumsum(weights[:, None] * deviations[order], axis=0)[:-1]
    below, above = np.cumsum(weights)[:-1], np.cumsum(weights[::-1])[-2::-1]
    covariance = (slopes_below * data_below).sum(axis=1) * (1 / below + 1 / above)
    covariance[np.diff(scores) <= 1e-9 * np.abs(scores).max()] = 0  # no threshold parts equals
    at = int(covariance.argmax())
    return float(covariance[at]) / 2, float(scores[at] + scores[at + 1]) / 2


def _centred(values: Array, weights: Array) -> Array:
    return np.asarray(values - np.average(values, axis=0, weights=weights))
