"""A figure that a simulation can add up over any of its steps."""

from typing import Literal

import attrs

from ucev.common.arrays import Array


@attrs.frozen(eq=False)
class Tally:
    """A field of a simulation's result, step by step."""

    by_step: Array
    """One number for each step."""
    how: Literal["sum", "mean", "max"] = "sum"
    """What the field is of them."""
    column: str | None = None
    """The name under which the tables `by_day` and `by_week` show it, if they do."""
