"""Verifying what trackers have followed: new ones go through the stored days, each with a share."""

import functools
from collections.abc import Mapping, Sequence

import attrs

from ucev.common.arrays import Array
from ucev.common.clock import Clock, checkpoint, overhearing
from ucev.common.pickling import send_by_value
from ucev.common.sharing_out import shared_out
from ucev.contract.family import Family
from ucev.contract.problem import Problem
from ucev.contract.solution import Solution, Violation, checked, solution_of_a_part
from ucev.report.words import duration
from ucev.simulation.checking.record import Record
from ucev.simulation.days.day import Day
from ucev.simulation.days.day_files import DayFiles
from ucev.simulation.days.tracking import Trackers
from ucev.simulation.period.stretch import Stretch
from ucev.simulation.windows.ledger import Ledger

_MOST_LISTED = 500
_ENOUGH_TO_FORECAST = 0.02
_A_DAY_IS_DONE = "the devices of another day"
Totals = dict[str, Array]


def repeated(record: Record) -> tuple[dict[Stretch, Totals], list[Violation]]:
    """The trackers' totals for each stretch, and what their checks found."""
    totals: dict[Stretch, Totals] = {stretch: {} for stretch in record.stretches}
    violations: list[Violation] = []
    items = []
    for stretch in record.stretches:
        files = DayFiles(record.folder, stretch)
        if files.read(stretch.first_day).tracked:
            days = [attrs.evolve(files.read(day), ledger=Ledger()) for day in stretch.days]
            first = record.period.problem(record.window(stretch.first_day, stretch))
            shares = Trackers(first).shares_to_verify
            items += [(stretch, days, share, shares) for share in range(shares)]
    send_by_value(*map(type, record.period.base.families))
    with overhearing(_Progress(sum(len(days) for _, days, _, _ in items)).hear):
        results = list(shared_out(functools.partial(_repeat, record), items, with_progress=True))
    for (stretch, *_), (own, found) in zip(items, results, strict=True):
        totals[stretch] |= {name: totals[stretch].get(name, 0) + one for name, one in own.items()}
        violations += found
    return totals, violations


class _Progress:
    """Counts the days that all shares have gone through, in whichever process."""

    def __init__(self, days: int) -> None:
        self._days, self._done, self._clock = days, 0, Clock()

    def hear(self, doing: str) -> str:
        if doing != _A_DAY_IS_DONE:
            return ""
        self._done = min(self._done + 1, self._days)  # a lost worker's days are repeated
        share = self._done / self._days
        words = f"{100 * share:.0f} % of the devices' days"
        if share < _ENOUGH_TO_FORECAST:
            return words
        return f"{words}, about {duration(self._clock.elapsed_s * (1 / share - 1))} left"


def _repeat(
    record: Record, item: tuple[Stretch, list[Day], int, int]
) -> tuple[Totals, list[Violation]]:
    stretch, days, share, shares = item
    violations: list[Violation] = []

    def check(
        problem: Problem, values: Mapping[str, Array], families: Sequence[Family]
    ) -> Solution:
        part = solution_of_a_part(problem, values, families)
        assert problem.window is not None
        for one in checked(part).violations[: max(_MOST_LISTED - len(violations), 0)]:
            violations.append(
                attrs.evolve(one, where={"day": str(problem.window.day + 1), **one.where})
            )
        return part

    trackers = Trackers(
        record.period.problem(record.window(stretch.first_day, stretch)), share, shares
    )
    for number, day in zip(stretch.days, days, strict=True):
        trackers.begin_day(
            record.period.problem(record.window(number, stretch)), day.happened(number)
        )
        trackers.repeat_day(day.tracked, check)
        checkpoint(_A_DAY_IS_DONE)
    return trackers.end_check(check), violations
