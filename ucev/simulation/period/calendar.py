"""The days of a period, and where the case's own horizon lies in them."""

import itertools

import attrs
import numpy as np

from ucev.case.horizon import Horizon
from ucev.common import limits
from ucev.common.arrays import Array
from ucev.contract.window import Window

_INSTANT_H = 1e-9
_LEAST_PAST_H, _LEAST_PAST_STEPS = 24, 2


@attrs.frozen(eq=False)
class Calendar:
    """Days that follow each other. A horizon's last day may be shorter than 24 hours."""

    step_h: float
    clock_h: Array
    """The time of day at which each step begins."""
    starts: tuple[int, ...]
    """The first step of each day, and at last the number of steps."""

    @classmethod
    def of(cls, horizon: Horizon) -> "Calendar":
        """The days of a case's horizon."""
        elapsed_h = np.arange(len(horizon.load_mw)) * horizon.step_h + _INSTANT_H
        clock_h = elapsed_h.copy()
        for at_h, jump_h in _clock_changes(horizon):
            clock_h += jump_h * (elapsed_h >= at_h + (jump_h < 0))  # an hour passes, then repeats
        day = np.maximum.accumulate(clock_h // 24)
        starts = np.flatnonzero(np.diff(day, prepend=-1, append=np.inf))
        return cls(horizon.step_h, (clock_h % 24).round(6), tuple(starts.tolist()))

    @property
    def days(self) -> int:
        """How many there are."""
        return len(self.starts) - 1

    def steps_of(self, day: int) -> range:
        """The steps of one day."""
        return range(self.starts[day], self.starts[day + 1])

    def lasting(self, days: int) -> "Calendar":
        """The first of these days, or all of them again and again. The clock changes only once."""
        most_days = limits.MAX_STEPS_SIMULATED + 1  # enough to be refused
        own = [self._clock_of(day) for day in range(min(days, 2 * self.days))]
        repeats = itertools.cycle(own[self.days :])
        clocks = [*own, *itertools.islice(repeats, max(min(days, most_days) - len(own), 0))]
        starts = (0, *itertools.accumulate(map(len, clocks)))
        limits.refuse_above(
            limits.MAX_STEPS_SIMULATED, starts[-1], "steps in all", "Simulate fewer days."
        )
        return Calendar(self.step_h, np.concatenate(clocks), starts)

    def steps_in(self, other: "Calendar") -> Array:
        """For each step, that of the `other` which it repeats: of the same day and time of day."""
        found = []
        for day in range(self.days):
            theirs = np.array(other.steps_of(day % other.days))
            own_h, their_h = self.clock_h[self.steps_of(day)], other.clock_h[theirs]
            if not np.array_equal(own_h, their_h):
                latest_h = np.maximum.accumulate(their_h)
                theirs = theirs[np.searchsorted(latest_h, own_h, "right") - 1]
            found.append(theirs)
        return np.concatenate(found)

    def stretches_in(self, other: "Calendar", day: int) -> list[tuple[range, range]]:
        """A day's steps, counted from its first, and the steps of the `other` that they repeat.

        If only one of the two days has a clock change, there is a pair for each side of it.
        """
        own, theirs = self.steps_of(day), other.steps_of(day % other.days)
        common = min(len(own), len(theirs))
        agree = self.clock_h[own][-common:] == other.clock_h[theirs][-common:]
        after = int(agree[::-1].cumprod().sum())
        if len(own) == len(theirs) or not 0 < after < common:
            return [(range(len(own)), theirs)]
        steps = range(len(own))
        return [(steps[:-after], theirs[:-after]), (steps[-after:], theirs[-after:])]

    def window(self, day: int, look_ahead_h: float, reach_h: float, from_day: int = 0) -> Window:
        """The days round one day. It sees at least itself, and never past the period's end.

        `from_day` is the first that is run.
        """
        today, last_step = self.steps_of(day), self.starts[-1]
        past_steps = max(self._steps(max(reach_h, _LEAST_PAST_H)), _LEAST_PAST_STEPS)
        first_day = int(np.searchsorted(self.starts, today.start - past_steps, "right")) - 1
        first_day = max(first_day, from_day)
        end = min(max(today.start + self._steps(look_ahead_h), today.stop), last_step)
        end_day = int(np.searchsorted(self.starts, min(end + self._steps(reach_h), last_step)))
        first = self.starts[first_day]
        return Window(
            day=day,
            days=self.days,
            today=range(today.start - first, today.stop - first),
            end_step=end - first,
            first_step=first,
            day_starts=tuple(start - first for start in self.starts[first_day:end_day]),
            clock_h=self.clock_h[first : self.starts[end_day]],
            reach_h=reach_h,
            first_day=first_day,
            is_cold_start=0 < from_day == first_day,
        )

    def whole(self, days: range, reach_h: float, *, is_cold_start: bool = False) -> Window:
        """One window of all these days."""
        first, end = self.starts[days.start], self.starts[days.stop]
        return Window(
            day=days.start,
            days=self.days,
            today=range(end - first),
            end_step=end - first,
            first_step=first,
            day_starts=tuple(start - first for start in self.starts[days.start : days.stop]),
            clock_h=self.clock_h[first:end],
            reach_h=reach_h,
            is_cut_short=days.stop < self.days,
            first_day=days.start,
            is_cold_start=is_cold_start and days.start > 0,
        )

    def _steps(self, hours: float) -> int:
        return int(min(np.ceil(hours / self.step_h - _INSTANT_H), self.starts[-1]))

    def _clock_of(self, day: int) -> Array:
        clock_h = self.clock_h[self.steps_of(day % self.days)]
        if day < self.days or np.allclose(np.diff(clock_h), self.step_h, atol=1e-5):
            return np.asarray(clock_h)
        return (np.arange(round(24 / self.step_h)) * self.step_h).round(6)


def days_of(window: Window) -> dict[int, range]:
    """The steps of each of a window's days, by the day's number in the period."""
    edges = itertools.pairwise((*window.day_starts, len(window.clock_h)))
    return {window.first_day + number: range(*edge) for number, edge in enumerate(edges)}


def _clock_changes(horizon: Horizon) -> tuple[tuple[float, float], ...]:
    """If the load has no dates to tell, an hour more or less than whole days is such a change."""
    if len(horizon.span.clock_changes) > 1:
        return horizon.span.clock_changes
    hours = len(horizon.load_mw) * horizon.step_h
    jump_h = round(24 * round(hours / 24) - hours, 6)
    return ((horizon.clock_change_h, jump_h),) if hours > 22 and abs(jump_h) == 1 else ()
