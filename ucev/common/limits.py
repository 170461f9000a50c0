"""Sizes past which ucev refuses a case, before it takes the memory."""

from ucev.errors import InputError

MAX_FILE_BYTES = 2**30
MAX_UNZIPPED_BYTES = 2**28
MAX_STORED_BYTES = 2**33
MAX_NESTING = 100
MAX_LISTS_AND_TABLES = 5_000_000
MAX_VALUES = 30_000_000
MAX_COLUMNS = 100_000
MAX_STEPS = 10_000
MAX_SAMPLES = 1_000_000
MAX_SAMPLES_TO_REDUCE = 100_000
MAX_RANDOM_NUMBERS = 200_000_000
MAX_VARIABLES = 20_000_000
MAX_SCENARIO_VALUES = 500_000_000


def refuse_above(limit: int, size: float, what: str, remedy: str) -> None:
    """Raise if `size` of `what` is past `limit`."""
    if size > limit:
        raise InputError(f"{what}: {size:,.0f} is past the limit of {limit:,}. {remedy}")
