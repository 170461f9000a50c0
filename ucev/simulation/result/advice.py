"""What a user can do about a simulation that shed load or ran out of time."""

from collections.abc import Iterator

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.contract.solution import Solution, checked
from ucev.errors import blaming
from ucev.report.words import counted, percent
from ucev.runs.options import Options
from ucev.runs.outcome import approximations_past
from ucev.simulation.checking.record import Span
from ucev.simulation.days.settings import Settings
from ucev.simulation.result.totals import Totals, shortfalls_mw

_NOTICEABLE_MW = 1e-4


@attrs.define
class Advice:
    """The warnings that only verified days show. It is told of each span."""

    settings: Settings
    options: Options
    _approximations: list[str] = attrs.Factory(list)
    _gaps: dict[int, float] = attrs.Factory(dict)
    _idle_steps: set[int] = attrs.Factory(set)

    def add(self, span: Span) -> None:
        """A day may be told of twice."""
        solution, steps = span.whole.solution, span.steps
        if not self._approximations:
            days = range(span.window.first_day, span.days.stop)
            where = f"On days {days[0] + 1:,} to {days[-1] + 1:,}, as an example: "
            self._approximations = [
                where * span.window.is_a_part + sentence
                for sentence in approximations_past(solution, self.options.gap)
            ]
        self._gaps.update(zip(span.days, span.whole.gaps[-len(span.days) :], strict=True))
        is_short = shortfalls_mw(solution).get("unserved", np.zeros(1)) > _NOTICEABLE_MW
        if not self.settings.quick_start and is_short.any():
            found = np.flatnonzero(is_short & _has_idle_units(solution))
            self._idle_steps.update(span.window.first_step + found[found >= steps.start])

    def warnings(self, totals: Totals) -> Iterator[str]:
        """Once all spans are verified."""
        yield from self._approximations
        gaps, gap = np.array([*self._gaps.values()]), self.options.gap
        if unproven := int((gaps > gap + 1e-6).sum()):
            worst = gaps.max()
            reached = (
                f"the worst gap is {percent(worst)}" if worst < np.inf else "some have no bound"
            )
            yield (
                f"On {counted(unproven, 'day')}, the commitment is not proven within "
                f"{percent(gap)} of the least cost; {reached}. Allow more time with "
                "--time-limit, and give a new --out if you gave one, as saved days are not run "
                "again."
            )
        if self._idle_steps:
            yield (
                f"Load was shed in {counted(len(self._idle_steps), 'step')} in which quick units "
                "stood idle. With --quick-start, they may start during the day."
            )
        if totals.left_out:
            yield (
                f"The result has no {', '.join(totals.left_out)}, which cannot be joined from "
                "stretches. Run the period whole to get that."
            )
        for name in sorted(totals.seams.unseen):
            yield (
                f"{name} carries a state from day to day, but each stretch begins with the case's "
                "own. If that state is a stock for the whole period, run the period whole."
            )


def _has_idle_units(solution: Solution) -> Array:
    """By step: whether a decision is 0 that a quick start could raise, and never lower."""
    problem, values = solution.problem, checked(solution).values
    found = np.zeros(len(problem.steps), dtype=bool)
    for family in problem.families:
        with blaming(f"family {family.name!r}, in revisable"):
            for name, (may_fall, may_rise) in family.revisable(problem).items():
                if name in values and values[name].shape[-1] == len(found):
                    is_idle = (values[name] < 0.5) & np.greater(may_rise, may_fall)
                    found |= is_idle.any(axis=tuple(range(is_idle.ndim - 1)))
    return found
