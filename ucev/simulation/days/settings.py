"""What a simulation is asked to do."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence

import attrs

from ucev.errors import InputError, suggest

SCENARIOS, MEAN = "scenarios", "mean"


@attrs.frozen(kw_only=True)
class Settings:
    """`ucev.simulate` says what each means. Creating this validates them."""

    days: int | None = None
    policy: str = "look-ahead"
    window_h: float = 36.0
    commit_on: str = SCENARIOS
    quick_start: bool = False
    seed: int | None = None
    parts: int = 1
    weeks: int | Sequence[int] | Mapping[int, float] | None = None
    warm_up_days: int = 2

    def __attrs_post_init__(self) -> None:
        if self.days is not None and not _is_whole(self.days, at_least=1):
            raise InputError(f"days is {self.days!r}. Give a whole number, 1 or more.")
        if self.seed is not None and not _is_whole(self.seed, at_least=0):
            raise InputError(f"seed is {self.seed!r}. Give a whole number, 0 or more.")
        if not isinstance(self.window_h, numbers.Real) or not 0 < self.window_h < math.inf:
            raise InputError(f"the window is {self.window_h!r}. Give hours above 0, such as 36.")
        if self.commit_on not in (SCENARIOS, MEAN):
            remedy = suggest(str(self.commit_on), (SCENARIOS, MEAN))
            raise InputError(f"commit_on is {self.commit_on!r}. {remedy}")
        for name, value in (("parts", self.parts), ("the warm-up", self.warm_up_days)):
            if not _is_whole(value, at_least=1):
                raise InputError(f"{name} is {value!r}. Give a whole number, 1 or more.")
        if self.weeks is not None:
            object.__setattr__(self, "weeks", _as_weeks(self.weeks))
            if self.parts > 1:
                raise InputError("weeks run side by side already. Give parts or weeks, not both.")


def _as_weeks(weeks: object) -> int | list[int] | dict[int, float]:
    """In plain numbers."""
    if isinstance(weeks, numbers.Integral) and _is_whole(weeks, at_least=1):
        return int(weeks)
    listed = list(weeks) if isinstance(weeks, Iterable) else []
    if not listed or not all(_is_whole(week, at_least=1) for week in listed):
        raise InputError(
            f"weeks is {weeks!r}. Give how many to choose, or a list of weeks counted from 1, "
            "or a weight for each of some weeks."
        )
    if len({*listed}) < len(listed):
        raise InputError(f"weeks is {weeks!r}. Name each week only once.")
    if not isinstance(weeks, Mapping):
        return [int(week) for week in listed]
    for week, weight in weeks.items():
        if not isinstance(weight, numbers.Real) or not 0 < float(weight) < math.inf:
            raise InputError(f"the weight of week {week} is {weight!r}. Give a number above 0.")
    return {int(week): float(weight) for week, weight in weeks.items()}


def _is_whole(value: object, at_least: int) -> bool:
    return isinstance(value, numbers.Integral) and int(value) >= at_least
