"""Types of keys that several plugins declare."""

import numpy as np

import ucev

Series = float | tuple[float, ...]
"""One number for all steps, or one for each."""


def by_step_of(problem: ucev.Problem, table: ucev.Row, key: str, given: Series) -> ucev.Array:
    """A table's series, as one number a step. Raises `InputError` if it has another length."""
    steps = len(problem.steps)
    if isinstance(given, tuple) and len(given) != steps:
        raise table.error(
            f"{key} has {len(given)} values for {steps} steps. Give one number, or one a step."
        )
    return np.broadcast_to(np.array(given, dtype=float), steps)
