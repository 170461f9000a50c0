"""The days of a horizon."""

import datetime

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.logs.log_keys import WEEKDAYS, weekday_number

_SATURDAY = 5


@ucev.settings("time", extension="first-weekday")
class Week:
    """The key of `[time]` for a case whose files have no dates."""

    first_weekday: str | None = None

    def __attrs_post_init__(self) -> None:
        if self.first_weekday is not None:
            weekday_number(self.first_weekday, "first_weekday")


def first_weekday(problem: ucev.Problem) -> int | None:
    """That of the horizon, or of a simulation's period, with Monday as 0. None if unknown."""
    if (name := problem.settings(Week).first_weekday) is not None:
        return weekday_number(name)
    if problem.window is not None and problem.window.first_date is not None:
        return datetime.date.fromisoformat(problem.window.first_date).weekday()
    if problem.date is not None:
        return problem.date.weekday()
    return 0 if problem.is_simulated else None


def midnight_h(problem: ucev.Problem, day: int) -> float:
    """When a day of the period begins, in the hours of a window."""
    window = problem.window
    assert window is not None
    starts, wanted = (*window.day_starts, len(window.clock_h)), day - window.first_day
    nearest = min(max(wanted, 0), len(starts) - 1)
    return starts[nearest] * problem.step_h + 24 * (wanted - nearest)


def stored_week(problem: ucev.Problem) -> dict[str, str]:
    """For `inputs_to_store`, as a stored case has no dates."""
    weekday = first_weekday(problem)
    is_ours = problem.table("time").values.get("first_weekday") is None
    return {"time.first_weekday": WEEKDAYS[weekday]} if weekday is not None and is_ours else {}


@attrs.frozen
class Calendar:
    """The days of a horizon, of which one may have 23 or 25 hours."""

    horizon_h: float
    days: int
    clock_change_h: float
    first_day: int = 0
    """In a simulation: the day of the period on which it begins."""
    weekday_of_day_0: int | None = None

    @classmethod
    def of(cls, problem: ucev.Problem) -> "Calendar":
        """Raises `InputError` unless the horizon is of whole days."""
        steps, horizon_h = len(problem.steps), len(problem.steps) * problem.step_h
        days = round(horizon_h / 24)
        if days < 1 or round(horizon_h - 24 * days, 6) not in (-1, 0, 1):
            raise problem.table("load").error(
                f"the horizon is {horizon_h:g} h, but sampled fleets need whole days. It has "
                f"{steps} steps of {60 * problem.step_h:g} minutes. Give the load for whole days, "
                "or list the stays under [[scenarios.stay]]."
            )
        first_day = 0 if problem.window is None else problem.window.first_day
        return cls(horizon_h, days, problem.clock_change_h, first_day, first_weekday(problem))

    @classmethod
    def from_day(cls, problem: ucev.Problem, day: int, days: int = 1) -> "Calendar":
        """For a simulation: some days of the period. Those outside the window have 24 hours."""
        assert problem.window is not None
        hours = midnight_h(problem, day + days) - midnight_h(problem, day)
        change_h = problem.clock_change_h - 24 * (day - problem.window.first_day)
        return cls(hours, days, change_h, day, first_weekday(problem))

    @property
    def weekdays(self) -> Array:
        """For each day. If they are not known, the first is a Monday."""
        return np.asarray(
            ((self.weekday_of_day_0 or 0) + self.first_day + np.arange(self.days)) % 7
        )

    @property
    def is_weekend(self) -> Array:
        """For each day."""
        return self.weekdays >= _SATURDAY

    def elapsed_h(self, clock_h: Array) -> Array:
        """Hours since the horizon began."""
        laps, clock_h = np.divmod(clock_h, 24 * self.days)
        extra_h, change_h = self.horizon_h - 24 * self.days, self.clock_change_h
        after_h = np.maximum(clock_h + extra_h, change_h)  # a skipped time waits for the change
        return np.asarray(laps * self.horizon_h + np.where(clock_h >= change_h, after_h, clock_h))
