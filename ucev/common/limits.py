"""Sizes past which ucev refuses a case, before it takes the memory."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

from ucev.errors import InputError

MAX_FILE_BYTES = 2**30
MAX_UNZIPPED_BYTES = 2**28
MAX_STORED_BYTES = 2**33
MAX_NESTING = 100
MAX_LISTS_AND_TABLES = 5_000_000
MAX_VALUES = 30_000_000
MAX_COLUMNS = 100_000
MAX_STEPS = 10_000
MAX_STEPS_SIMULATED = 200_000
MAX_SAMPLES = 1_000_000
MAX_SAMPLES_TO_REDUCE = 100_000
MAX_RANDOM_NUMBERS = 200_000_000
MAX_VARIABLES = 20_000_000
MAX_SCENARIO_VALUES = 500_000_000


def refuse_above(limit: int, size: float, what: str, remedy: str) -> None:
    """Raise if `size` of `what` is past `limit`."""
    if size > limit:
        raise InputError(f"{what}: {size:,.0f} is past the limit of {limit:,}. {remedy}")


_is_simulated = ContextVar("is_simulated", default=False)


@contextlib.contextmanager
def reading_a_case(*, is_simulated: bool) -> Iterator[None]:
    """Tell `most_steps`, in any reader that a case may call, what the case is for."""
    token = _is_simulated.set(is_simulated)
    try:
        yield
    finally:
        _is_simulated.reset(token)


def most_steps() -> int:
    """A simulation solves a few days at a time, so its series may be longer."""
    return MAX_STEPS_SIMULATED if _is_simulated.get() else MAX_STEPS
