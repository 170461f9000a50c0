"""The days that are done, and the horizons in which they are checked."""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import attrs

from ucev.common.arrays import Array
from ucev.contract.window import Window
from ucev.simulation.checking.stitching import Stitched, stitched
from ucev.simulation.days.day_files import DayFiles
from ucev.simulation.period.period import Period
from ucev.simulation.period.stretch import Stretch

_MOST_DAYS_AS_ONE, _DAYS_A_SPAN = 62, 31


@attrs.frozen(eq=False)
class Span:
    """Days of a stretch that have been checked as one horizon, with some before them."""

    whole: Stitched
    stretch: Stretch
    days: range
    """Those that count. They are the horizon's last."""

    @property
    def window(self) -> Window:
        """That of the horizon."""
        window = self.whole.solution.problem.window
        assert window is not None
        return window

    @property
    def steps(self) -> slice:
        """Those of the horizon that count."""
        return slice(self.window.day_starts[-len(self.days)], len(self.window.clock_h))


@attrs.frozen(eq=False)
class Record:
    """`folder` has the days of these stretches."""

    period: Period
    stretches: Sequence[Stretch]
    folder: Path
    window_h: float
    reach_h: float
    are_weeks: bool
    is_of_release_0_2: bool = False
    """Its tables are those of one horizon, however many days are done."""

    @property
    def is_in_stretches(self) -> bool:
        """Whether the days were not run from the first on, in one go."""
        return self.are_weeks or len(self.stretches) > 1

    @property
    def is_long(self) -> bool:
        """Whether any stretch is worth checking a month at a time."""
        is_long = any(len(one.kept) > _MOST_DAYS_AS_ONE for one in self.stretches)
        return is_long and not self.is_of_release_0_2

    def window(self, day: int, stretch: Stretch) -> Window:
        """That in which a day was run."""
        return self.period.calendar.window(day, self.window_h, self.reach_h, stretch.first_day)

    def spans(
        self, stretch: Stretch, tracked: Mapping[str, Array], *, by_month: bool
    ) -> Iterator[Span]:
        """Each month also checks the day before it, and begins as that day's window did."""
        calendar, files = self.period.calendar, DayFiles(self.folder, stretch)
        count = -(-len(stretch.kept) // _DAYS_A_SPAN) if by_month else 1
        edges = [stretch.start + len(stretch.kept) * at // count for at in range(count + 1)]
        for start, end in itertools.pairwise(edges):
            days, initial = range(stretch.first_day, end), None
            if start > stretch.start:
                days = range(self.window(start - 1, stretch).first_day, end)
                initial = files.read(start - 2).initial
            window = calendar.whole(
                days, self.reach_h, is_cold_start=days.start == stretch.first_day
            )
            is_a_part = by_month or self.is_in_stretches or window.is_cut_short
            window = attrs.evolve(window, is_a_part=is_a_part and not self.is_of_release_0_2)
            if start > stretch.start:  # it does not know of the stays that began before it
                window = attrs.evolve(
                    window, checked_steps=calendar.starts[start - 1] - window.first_step
                )
            problem = self.period.problem_to_check(window, initial)
            first = window.first_step - calendar.starts[stretch.first_day]
            own = {
                name: one[None, ..., first : first + window.end_step]
                for name, one in tracked.items()
            }
            whole = stitched(problem, functools.partial(map, files.read, days), own)
            yield Span(whole, stretch, range(start, end))
