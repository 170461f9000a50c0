"""Units that are held to a given schedule. `ucev.solve(commitment=...)` writes these keys."""

from collections.abc import Mapping

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.units.commitment_grid import begins_period, period_begin
from ucev_plugins.units.quantities import ON, PERIOD_STEPS, UNITS, by_unit

_FREE = -1


@ucev.settings("held_commitment")
class Held:
    """The `[held_commitment]` table."""

    on: Mapping[str, int | tuple[int, ...]] = ucev.key(
        default=attrs.Factory(dict), at_least=_FREE, at_most=1
    )
    """By unit: 1 for on, 0 for off and -1 for free, as one number or one a step."""
    numbered: bool = False
    """Whether the lists come from numbered steps, and so may end early or count from 1."""


def _lists_by_step(problem: ucev.Problem) -> Mapping[str, int | tuple[int, ...]]:
    """The key `on`, with numbered lists brought to one entry for each step."""
    held, steps = problem.settings(Held), len(problem.steps)
    if not held.numbered:
        return held.on
    lists = {name: given for name, given in held.on.items() if isinstance(given, tuple)}
    longest = max(map(len, lists.values()), default=0)
    lacks_step_0 = all(given[:1] == (_FREE,) for given in lists.values())
    first = 1 if lacks_step_0 and longest > steps else 0
    if lacks_step_0 and not first:
        problem.warn("The commitment has no step 0. Its steps are taken to count from 0.")
    free = (_FREE,) * (steps + first)
    padded = {name: (given + free[len(given) :])[first:] for name, given in lists.items()}
    return {**held.on, **padded}


def _states(problem: ucev.Problem) -> Array:
    """Units by steps: 1, 0 or -1."""
    names, steps = problem[UNITS].axis.labels, len(problem.steps)
    states = np.full((len(names), steps), _FREE)
    for name, given in _lists_by_step(problem).items():
        if name not in names:
            raise ucev.InputError(
                f"the commitment has a unit {name!r}, and the case has none of that name. "
                f"{ucev.suggest(name, names)}"
            )
        if isinstance(given, tuple) and len(given) != steps:
            raise ucev.InputError(
                f"the commitment of {name!r} has {len(given)} values for {steps} steps. "
                "Give one for each step, or a single one for all."
            )
        states[names.index(name)] = given
    return states


def _states_by_period(problem: ucev.Problem) -> Array:
    """Units by steps, with each period's state in its first step and the other steps free."""
    states, begin = _states(problem), period_begin(problem)
    highest = np.full(states.shape, _FREE)
    firsts = np.flatnonzero(begins_period(problem))
    highest[:, firsts] = np.maximum.reduceat(states, firsts, axis=1)
    is_both = (states == 0) & (highest[:, begin] == 1)
    if is_both.any():
        unit, step = np.argwhere(is_both)[0]
        period = np.flatnonzero(begin == begin[step])
        raise ucev.InputError(
            f"the commitment has {problem[UNITS].axis.labels[unit]!r} both on and off in steps "
            f"{period[0]} to {period[-1]}, which are one period of [time] commitment_minutes. "
            "Give those steps one state, or leave out commitment_minutes."
        )
    return highest


class HeldCommitment(ucev.Family):
    """Some or all units are on and off as a given schedule says."""

    name = "held-commitment"
    settings = (Held,)
    requires = (UNITS, ON, PERIOD_STEPS)
    gives_way = True

    def prepare(self, problem: ucev.Problem) -> None:
        _states_by_period(problem)

    def build(self, model: ucev.Model) -> None:
        states = _states_by_period(model.problem)
        model.require("as_given", model[ON] == states, where=states != _FREE)

    def check(self, solution: ucev.Solution) -> None:
        states, on = _states(solution.problem), solution[ON]
        solution.at_least("held on", on, states == 1, by_unit(solution.problem))
        solution.at_most("held off", on, states != 0, by_unit(solution.problem))

    def remarks(self, solution: ucev.Solution) -> list[str]:
        is_held = (_states(solution.problem) != _FREE).any(axis=1)
        return [
            f"{is_held.sum():,} of {len(is_held):,} units are held to a given commitment. "
            "The bound is for schedules that keep to it."
        ]


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [HeldCommitment()]
