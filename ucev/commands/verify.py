"""`ucev verify`: checking a result against every rule, with no solver."""

from collections.abc import Iterable
from pathlib import Path

from ucev.contract.solution import Violation
from ucev.result.result import Result, load_result
from ucev.result.verification import violations_of


def verify(result: Result | str | Path, *, add: Iterable[object] = ()) -> list[Violation]:
    """Run every family's check on a result afresh, and recompute its figures and tables.

    Args:
        result: A result, or the folder of a stored one or of a simulation.
        add: The plugins that the solve was given as objects or paths.

    Returns:
        Every rule that it breaks, and every figure in it that its schedule contradicts. For a
        sound result the list is empty.

    Raises:
        InputError: If it holds no schedule, or its files are damaged.
    """
    from ucev.simulation.result.storage import holds_a_simulation, violations_in

    if not isinstance(result, Result) and holds_a_simulation(Path(result)):
        return violations_in(Path(result), add)
    return violations_of(result if isinstance(result, Result) else load_result(result), add)
