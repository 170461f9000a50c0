"""What a start takes, such as money or fuel, where that rises with the hours off before it.

Every start takes as much as if the unit had been off for as long as it could have been, and earns a
saving by being matched with a more recent stop: the matching formulation of Knueven, Ostrowski and
Watson (2020), without the matches that save nothing.
"""

import functools
import itertools

import attrs
import numpy as np

import ucev
from ucev import Array, Expr
from ucev_plugins.units.commitment_grid import begins_period
from ucev_plugins.units.quantities import MIN_DOWN_STEPS, START, STOP, UNITS

INSTANT_H = 1e-9
ByHoursOff = tuple[tuple[float, float], ...]
"""Pairs (hours off, amount): each applies from its hours on, and the first before them too."""


@attrs.frozen(eq=False)
class Categories:
    """One unit's kinds of start, from the hottest to the coldest."""

    after_off_h: Array
    """A category applies once the unit has been off for longer. The first applies sooner too."""
    amount: Array

    @classmethod
    def listed(cls, pairs: ByHoursOff) -> "Categories":
        """As a unit's row lists them."""
        from_h, amounts = np.transpose(pairs)
        return cls(from_h - INSTANT_H, amounts)

    def after(self, off_h: Array) -> Array:
        """What a start takes after these hours off."""
        return np.asarray(self.amount[np.searchsorted(self.after_off_h[1:], off_h)])


def require_rising(key: str, pairs: ByHoursOff, amounts: str) -> None:
    """Raise `ValueError` unless the hours rise, and the amounts do not fall."""
    for (hours, amount), (later_hours, later) in itertools.pairwise(pairs):
        if later_hours <= hours or later < amount:
            raise ValueError(
                f"{key} goes from [{hours:g}, {amount:g}] to [{later_hours:g}, "
                f"{later:g}]. Hours must rise, and {amounts} may not fall."
            )


def per_start(model: ucev.Model, name: str, categories: list[Categories]) -> Expr:
    """By unit and step. It may lie higher, unless that has a cost."""
    problem, units = model.problem, model[UNITS]
    over = (units.axis, problem.steps)
    longest_off_h = np.arange(len(problem.steps)) * problem.step_h - np.minimum(units.initial_h, 0)
    most = np.array(list(map(Categories.after, categories, longest_off_h)))
    matches = _possible_matches(model, categories, most)
    keys = np.stack([matches.unit, matches.stop_step, matches.start_step], axis=1)
    axis = _axis_of_matches(units.axis, keys.astype(np.int64).tobytes())
    is_matched = model.variable(name, [axis], upper=1, first_stage=True, auxiliary=True)
    at_start, at_stop = (matches.unit, matches.start_step), (matches.unit, matches.stop_step)
    model.require("one_per_start", is_matched.scatter(at_start, over) <= model[START])
    model.require("one_per_stop", is_matched.scatter(at_stop, over) <= model[STOP])
    return model[START] * most - (is_matched * matches.saving).scatter(at_start, over)


@attrs.frozen(eq=False)
class _Matches:
    """Pairs of a stop and a later start that it makes cheaper. Each array has one entry a pair."""

    unit: Array
    stop_step: Array
    start_step: Array
    saving: Array


def _possible_matches(model: ucev.Model, categories: list[Categories], most: Array) -> _Matches:
    """Each start, with each stop that is at least the minimum down time before it."""
    problem, parts = model.problem, []
    min_down_steps = np.broadcast_to(model[MIN_DOWN_STEPS], model[UNITS].min_mw.shape)[:, 0]
    steps = np.flatnonzero(begins_period(problem))
    for unit, of_unit in enumerate(categories):
        amount = of_unit.after(steps * problem.step_h)
        may_save = (amount < most[unit, -1]) & (steps >= min_down_steps[unit])
        start_step, steps_off = np.meshgrid(steps, steps[may_save])
        saving = most[unit, start_step] - amount[may_save, None]
        saves = (saving > 0) & (start_step >= steps_off)
        by_pair = (np.full(saves.shape, unit), start_step - steps_off, start_step, saving)
        parts.append([values[saves] for values in by_pair])
    return _Matches(*map(np.concatenate, zip(*parts, strict=True)))


@functools.lru_cache(maxsize=2)  # a simulation asks for the same labels in every step
def _axis_of_matches(units: ucev.Axis, keys: bytes) -> ucev.Axis:
    matches = np.frombuffer(keys, dtype=np.int64).reshape(-1, 3).tolist()
    return ucev.Axis("match", [f"{units.labels[at]}_{stop}_{start}" for at, stop, start in matches])


def checked_starts(solution: ucev.Solution) -> list[tuple[int, int, float]]:
    """For `check`: each start's unit, its step, and the hours off before it."""
    units, step_h, found = solution[UNITS], solution.problem.step_h, []
    starts, stops = solution[START][0].round(), solution[STOP][0].round()
    for unit in range(len(units.rows)):
        stopped_h = units.initial_h[unit, 0]
        for step in np.flatnonzero(starts[unit] + stops[unit]).tolist():
            if stops[unit, step]:
                stopped_h = step * step_h
            else:
                found.append((unit, step, round(step * step_h - stopped_h, 9)))
    return found


def checked_amount(pairs: ByHoursOff, off_h: float) -> float:
    """For `check`: what a start takes after these hours off."""
    return max((one for hours, one in pairs if off_h >= round(hours, 9)), default=pairs[0][1])
