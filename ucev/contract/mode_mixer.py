"""Several modes in one case, each for a part of it."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from ucev.case.keys.row import Row
from ucev.contract.family import Family
from ucev.contract.quantities import Need

if TYPE_CHECKING:
    from ucev.contract.problem import Problem


class ModeMixer(Family):
    """A family that gives parts of a case modes of their own. The built-in `enrolment` is one.

    The families of all those modes are selected. One that is not in every mode is shown only the
    part of the case that follows its modes, so it needs to know nothing of the others.
    """

    def further_modes(self, rows: Callable[[str], list[Row]]) -> Mapping[str, str]:
        """The names of the modes that the case uses, each with the place that asks for it.

        There is no problem yet. `rows(path)` gives what `Problem.raw_rows` will.
        """
        raise NotImplementedError("a ModeMixer needs a further_modes method")

    def confined(self, problem: "Problem", modes: tuple[str, ...]) -> "Problem":
        """What a family of only these modes gets as `model.problem` and `solution.problem`."""
        raise NotImplementedError("a ModeMixer needs a confined method")

    def own_part(self, confined: "Problem", need: Need, value: Any) -> Any:
        """A value that such a family reads or adds, with 0 for what follows other modes.

        For a cap, `value` is an array of ones, and the family's limits apply where ones remain.
        """
        raise NotImplementedError("a ModeMixer needs an own_part method")
