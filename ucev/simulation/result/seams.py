"""Where one stretch hands over to the next: how far their states differ."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.contract.family import Family
from ucev.errors import blaming
from ucev.simulation.checking.record import Span
from ucev.simulation.period.calendar import days_of
from ucev.simulation.windows.refusals import is_silent

if TYPE_CHECKING:
    import pandas as pd

COST_OF_THE_DAY = "cost_of_the_day_before"
"""Both stretches run that day, so it shows what the seam is worth."""


@attrs.define
class Seams:
    """Spans must be added in their order."""

    unseen: set[str] = attrs.Factory(set)
    """The families that carry a state from day to day, and do not show it."""
    _rows: list[tuple[object, ...]] = attrs.Factory(list)
    _ending: dict[str, Array] = attrs.Factory(dict)

    def add(self, span: Span) -> None:
        """Compare its beginning with the end of the last."""
        if 0 < span.days.start == span.stretch.start:
            for name, begun in _state(span, span.days.start - 1).items():
                ended = self._ending[name]
                figures = np.round([ended.sum(), begun.sum(), abs(begun - ended).sum()], 6) + 0.0
                self._rows.append((span.days.start + 1, name, *figures.tolist()))
            for family in span.whole.solution.problem.families:
                if not is_silent(family) and type(family).state_by_step is Family.state_by_step:
                    self.unseen.add(family.name)
        if span.days.stop == span.stretch.end < span.window.days:
            self._ending = _state(span, span.days.stop - 1)

    def table(self) -> "pd.DataFrame":
        """`day` is the first after the seam. `mismatch` is summed device by device."""
        import pandas as pd

        return pd.DataFrame(self._rows, columns=["day", "state", "ended", "begun", "mismatch"])


def _state(span: Span, day: int) -> dict[str, Array]:
    """At the end of a day."""
    solution, steps, found = span.whole.solution, days_of(span.window)[day], dict[str, Array]()
    for family in solution.problem.families:
        with blaming(f"family {family.name!r}, in state_by_step"):
            found |= {
                name: one[..., steps[-1]] for name, one in family.state_by_step(solution).items()
            }
    return {
        **found,
        COST_OF_THE_DAY: np.array(sum(one[steps].sum() for one in span.whole.costs.values())),
    }
