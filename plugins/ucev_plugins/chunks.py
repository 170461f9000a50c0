"""Long work on arrays in short stretches, between which the time limit or Ctrl-C can end it."""

from collections.abc import Iterator

import ucev

_ENTRIES_AT_ONCE = 500_000


def chunks(count: int, entries_each: int, most_entries: int = _ENTRIES_AT_ONCE) -> Iterator[slice]:
    """Slices of `count` rows, each with about `most_entries` entries, or else with one row."""
    size = max(most_entries // max(entries_each, 1), 1)
    for first in range(0, count, size):
        ucev.checkpoint()
        yield slice(first, min(first + size, count))
