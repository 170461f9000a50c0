"""Joining the days into one schedule, and running every family's check on it as one horizon."""

from collections.abc import Callable, Iterable, Mapping

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.common.clock import checkpoint
from ucev.contract.problem import Problem
from ucev.contract.solution import Solution, Violation, checked
from ucev.preparation.timing import Timing
from ucev.runs.schedules import cost_violations
from ucev.scenarios.scenarios import Scenarios
from ucev.simulation.days.day import Day
from ucev.simulation.period.calendar import days_of
from ucev.simulation.period.sources import timelines_of
from ucev.simulation.windows.ledger import CONSTANT, PRICE, RECORD, Entries


@attrs.frozen(eq=False)
class Stitched:
    """Some days as one."""

    solution: Solution
    costs: dict[str, Array]
    """By part and step. They add up to what the checks found."""
    planned_costs: Array
    gaps: Array
    """These two are by day."""
    violations: list[Violation]
    step_columns: dict[str, str]
    """For each table of duals, whose axes have no names here: the column of its steps."""


def stitched(
    problem: Problem, days: Callable[[], Iterable[Day]], tracked: Mapping[str, Array]
) -> Stitched:
    """`problem` is that of all the days, which `days` reads one at a time.

    `tracked` are the totals that trackers have found in them.
    """
    window = problem.window
    assert window is not None
    problem = problem.with_scenarios(_what_happened(problem, days()))
    timing, arrays = Timing(problem), dict[str, _Filling]()
    costs: dict[str, Array] = {}
    planned, gaps, are_exact = [], [], True
    for day, (number, steps) in zip(days(), days_of(window).items(), strict=True):
        checkpoint(f"day {number + 1:,} of {window.days:,}")
        for name, entries in day.ledger.entries.items():
            if name.startswith((RECORD, PRICE, CONSTANT)):
                if name not in arrays:
                    arrays[name] = _Filling(timing, entries)
                arrays[name].fill(entries)
        for part, by_step in day.costs.items():
            costs.setdefault(part, np.zeros(len(problem.steps)))[steps] = by_step
        planned.append(day.planned_cost)
        gaps.append(day.gap)
        are_exact &= day.are_costs_exact

    def named(*kinds: str) -> dict[str, Array]:
        own = [name for name in arrays if name.startswith(kinds)]
        return {name.partition("/")[2]: arrays[name].values for name in own}

    solution = Solution(problem, {**named(RECORD, CONSTANT), **tracked}, named(PRICE))
    violations = list(checked(solution).violations)
    if are_exact:
        violations += _cost_violations(solution, costs)
    for part, total in checked(solution).costs.items():
        by_step = costs.setdefault(part, np.zeros(len(problem.steps)))
        by_step += 0 if are_exact else (total[0] - by_step.sum()) / len(by_step)
    step_columns = {
        f"dual_{name.removeprefix(PRICE)}": f"index{one.axes.index(problem.steps.name)}"
        for name, one in arrays.items()
        if name.startswith(PRICE) and problem.steps.name in one.axes
    }
    return Stitched(solution, costs, np.array(planned), np.array(gaps), violations, step_columns)


def _what_happened(problem: Problem, days: Iterable[Day]) -> Scenarios:
    assert problem.window is not None
    steps = days_of(problem.window).values()
    actuals = [(day.actual, own) for day, own in zip(days, steps, strict=True)]
    data: dict[str, Array] = {}
    for name, timeline in timelines_of(problem).items():
        data |= timeline.joined(problem, [(actual[name], own) for actual, own in actuals])
    return Scenarios(("realised",), np.ones(1), data)


def _cost_violations(solution: Solution, costs: dict[str, Array]) -> list[Violation]:
    """If the checks find another cost than the days did, some state was carried over wrongly."""
    total = np.array([sum(by_step.sum() for by_step in costs.values())])
    if not cost_violations(solution, total):
        return []
    found = {part: float(money[0]) for part, money in checked(solution).costs.items()}
    off_by = {part: abs(found.get(part, 0) - np.sum(costs.get(part, 0))) for part in found | costs}
    worst = max(off_by, key=lambda part: off_by[part])
    return [Violation("cost", f"the total of {worst}", {}, float(off_by[worst]))]


class _Filling:
    """An array of the whole period, with its one scenario, as the days fill it."""

    def __init__(self, timing: Timing, example: Entries) -> None:
        layout = timing.layout_here(example.layout)
        self.axes = [name for name, _ in layout]
        self.values = np.zeros((1, *(length for _, length in layout)))
        times = timing.of_layout(layout)
        keys = np.arange(self.values.size) if times is None else times.keys
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]

    def fill(self, entries: Entries) -> None:
        if len(self._keys):
            at = np.minimum(np.searchsorted(self._keys, entries.keys), len(self._keys) - 1)
            is_here = self._keys[at] == entries.keys
            self.values.flat[self._order[at[is_here]]] = entries.values[is_here]
