"""State that is too large for rows, and that a simulation follows outside the model."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

from ucev.common.arrays import Array
from ucev.contract.timeline import Data

if TYPE_CHECKING:
    from ucev.contract.family import Family
    from ucev.contract.problem import Problem
    from ucev.contract.solution import Solution

Happened: TypeAlias = Callable[[int], Data]
CheckPart: TypeAlias = Callable[["Problem", Mapping[str, Array], Sequence["Family"]], "Solution"]


class Tracker:
    """Follows very many devices through a simulation, while the model sees only their totals.

    `Family.make_tracker` makes one for each run of days. The family's `build` adds variables with
    wide bounds. The tracker narrows those before each solve, and then shares out what was decided.
    To resume a run, and to verify it, a new tracker goes through the stored days again.
    Steps are those of the day's window.
    """

    shares_to_verify = 1
    """Among how many trackers a verification divides the devices, so that each fits in memory."""

    def begin_day(self, problem: "Problem", happened: Happened) -> None:
        """Called first on each day, also when it is gone through again.

        Args:
            problem: That of the day's window, with no scenarios.
            happened: From the number of today or tomorrow, to all that day's true random data.
                Nothing in `bounds` may reveal any of it before its time.
        """

    def begin_step(self, step: int) -> None:
        """Take in what becomes known in this step."""

    def bounds(self, problem: "Problem", step: int) -> Mapping[str, tuple[Array, Array]]:
        """By the name of a variable: its bounds in the problem's scenarios, from this step on.

        For the day's commitment, it is called before the first `begin_step`. Each array has the
        scenario as its first axis, which may have the length 1.
        """
        return {}

    def carry_out(self, step: int, value: Callable[[str], Array]) -> Mapping[str, Array]:
        """Share out what the variables say of this step. `value` gives one by its name.

        Returns:
            New values for any variables that must be corrected. If they break a row of another
            family, the step is dispatched again with all the family's variables held.
        """
        return {}

    def end_day(self) -> Data:
        """A few small arrays, from which `repeat_day` can do all of today again."""
        return {}

    def repeat_day(self, stored: Data, check: CheckPart | None) -> None:
        """In place of today's steps: do again what `end_day` has stored.

        Args:
            stored: What it gave.
            check: In a verification, this is like `Solution.check_part`. Else it is None.
        """

    def end_check(self, check: CheckPart) -> Data:
        """Check what is still open after the last day.

        Returns:
            Totals whose last axis is the step, from the first day's start to the last one's end.
            In the family's `check`, `solution.value` gives them, summed over all shares.
        """
        return {}
