"""Asking which built-in families a case has."""

import ucev


def has_family(problem: ucev.Problem, cls: type[ucev.Family]) -> bool:
    """Whether one of this class is selected, and has not been removed or replaced."""
    return any(isinstance(family, cls) for family in problem.families)
