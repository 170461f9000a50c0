"""The programs of all a day's steps from one assembly, in which each forecast is a scenario.

A family could let one scenario's rows depend on the others' data, as by taking their mean. Later
steps would then show in earlier ones. So the first step and the last are also assembled alone, and
unless they come out the same, all are.
"""

import functools
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.contract.family import Family
from ucev.contract.problem import Problem
from ucev.program.keys import column_keys, row_keys
from ucev.program.program import Affine, Varying
from ucev.scenarios.scenarios import Scenarios
from ucev.simulation.windows.timed_program import TimedProgram
from ucev.solver.dispatch.shrinking import shrink

_FEWEST_WORTH_IT = 7


class StepPrograms:
    """`knowing` gives the problem of each of these turns, with its one scenario."""

    def __init__(
        self,
        turns: Sequence[range],
        knowing: Callable[[range], Problem],
        families: Sequence[Family],
    ) -> None:
        self._turns, self._knowing, self._families = list(turns), knowing, families

    def of(self, turn: range) -> TimedProgram:
        """That of one turn."""
        if self._together is None:
            return TimedProgram.of(self._knowing(turn), self._families)
        return _alone(self._together, self._turns.index(turn), self._knowing(turn))

    @functools.cached_property
    def _together(self) -> TimedProgram | None:
        if len(self._turns) < _FEWEST_WORTH_IT:
            return None
        problems = [self._knowing(turn) for turn in self._turns]
        data = [problem.scenarios.data for problem in problems]
        if len({tuple((key, np.shape(one)) for key, one in own.items()) for own in data}) > 1:
            return None
        names = tuple(f"s{number + 1}" for number in range(len(data)))
        stacked = {key: np.concatenate([own[key] for own in data]) for key in data[0]}
        scenarios = Scenarios(names, np.full(len(data), 1 / len(data)), stacked)
        together = TimedProgram.of(problems[0].with_scenarios(scenarios), self._families)
        if together.program.suppliers:  # their rows are not there to be compared
            return None
        for at in (0, len(problems) - 1):
            alone = TimedProgram.of(problems[at], self._families)
            if not _are_alike(_essence(_alone(together, at, problems[at])), _essence(alone)):
                return None
        return together


def _alone(together: TimedProgram, scenario: int, problem: Problem) -> TimedProgram:
    def vector(values: Varying) -> Varying:
        return Varying.certain(values.of(scenario if len(values.values) > 1 else 0))

    def affine(values: Affine) -> Affine:
        linear = Affine.certain(values.matrix_of(scenario), 1)
        return attrs.evolve(linear, constant=vector(values.constant))

    whole = together.program
    program = attrs.evolve(
        whole,
        scenario_names=problem.scenarios.names,
        probabilities=np.ones(1),
        lower=vector(whole.lower),
        upper=vector(whole.upper),
        rows=affine(whole.rows),
        cost=affine(whole.cost),
        objective=affine(whole.objective),
        records=affine(whole.records),
        watched=affine(whole.watched),
    )
    costs = attrs.evolve(together.costs, by_step=affine(together.costs.by_step))
    return attrs.evolve(together, problem=problem, program=program, costs=costs)


def _essence(timed: TimedProgram) -> list[tuple[Array, Array]]:
    """Keys, and numbers for each: the columns that a solver gets, and what rows make of them."""
    program, keys = timed.program, column_keys(timed.program)
    shrunk = shrink(
        program.rows.matrix_of(0),
        limit=-program.rows.constant.of(0),
        may_go=~program.is_equality,
        lower=program.lower.of(0),
        upper=program.upper.of(0),
        must_stay=np.zeros(len(keys), dtype=bool),
    )
    x = shrunk.lower.copy()
    x[shrunk.columns] = 1 + np.sin(keys[shrunk.columns] % 1_000_003)
    columns = np.array([shrunk.lower, shrunk.upper, program.integer, program.column_steps])
    rows = np.array([program.rows.value(x, 0), program.is_equality, program.row_steps])
    totals = np.concatenate([one.value(x, 0) for one in (program.records, timed.costs.by_step)])
    return [
        (keys[shrunk.columns], columns[:, shrunk.columns]),
        (row_keys(program)[shrunk.rows], rows[:, shrunk.rows]),
        (np.arange(len(totals)), totals[None]),
    ]


def _are_alike(one: list[tuple[Array, Array]], other: list[tuple[Array, Array]]) -> bool:
    for (keys, numbers), (other_keys, other_numbers) in zip(one, other, strict=True):
        order, other_order = np.argsort(keys), np.argsort(other_keys)
        if not np.array_equal(keys[order], other_keys[other_order]):
            return False
        if not np.allclose(numbers[:, order], other_numbers[:, other_order], rtol=1e-10, atol=1e-9):
            return False
    return True
