"""Where a problem stands in a simulation, and what has happened up to a step."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs

from ucev.common.arrays import Array, Axis


@attrs.frozen(eq=False, kw_only=True)
class Window:
    """`problem.window` in a simulation. Steps are the problem's own, unless it says otherwise.

    The problem covers whole days: at least one before today, if there is one, and enough after it
    that no stay wraps round. The check at the end gets one window of the whole period.
    """

    day: int
    """Today, counted from 0."""
    days: int
    """The length of the period."""
    today: range
    """The steps that are to be operated."""
    end_step: int
    """The first step that the look-ahead does not see."""
    first_step: int
    """The step of the period that is the problem's step 0."""
    day_starts: tuple[int, ...]
    """The first step of each of the problem's days."""
    clock_h: Array = attrs.field(repr=False)
    """The time of day at which each step begins."""
    reach_h: float
    """The longest that a stay, or any other event, may last."""
    is_cut_short: bool = False
    """Whether this is the check of a run that ended early. Rules for the end do not apply then."""
    first_date: str | None = None
    """The period's first day, as 2024-01-31, if the case has a date."""
    has_trackers: bool = False
    """False in the simulations that older releases have stored, where all devices have rows."""
    first_day: int = 0
    """The day of the period on which the problem begins."""
    is_cold_start: bool = False
    """Whether it begins a stretch amid the period, from the case's own initial state."""
    is_a_part: bool = False
    """Whether this is the check of only some days. Its results may be joined with others."""
    checked_steps: int = 0
    """In such a check: how many of its first steps another check has covered."""
    period: Callable[[], Any] | None = attrs.field(default=None, repr=False)
    """Gives the `Problem` of all days, with no scenarios. None if this is that problem."""


@attrs.frozen(eq=False)
class Moment:
    """A step of a window, what was done before it, and what today's commitment planned."""

    step: int
    """The present step."""
    past: Callable[[str, Sequence[Axis]], Array]
    """`past(name, over)` gives a recorded value on these axes. It is 0 from `step` on."""
    planned: Callable[[str], Array]
    """`planned(name)` gives the plan's expected total of a recorded value in each step."""
