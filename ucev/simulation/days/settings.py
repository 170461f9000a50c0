"""What a simulation is asked to do."""

import math
import numbers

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


def _is_whole(value: object, at_least: int) -> bool:
    return isinstance(value, numbers.Integral) and int(value) >= at_least
