"""The lazy rows that earlier steps and days have broken, which the next are likely to need."""

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.program.keys import row_keys
from ucev.program.lazy_rows import MOST_REMEMBERED, Breaches, LazyRows, has_lazy_rows
from ucev.program.program import Program
from ucev.solver.search.tasks import Tasks


@attrs.define
class KnownBreaches:
    """Each has the keys of listed `rows`, and the `watched` values that broke supplied ones.

    Windows lie alike round their days, so yesterday's stand for the same hours today.
    """

    latest: list[dict[str, Array]]

    def taken_into(self, program: Program) -> Program:
        """With those rows in from the start."""
        if not self.latest or not has_lazy_rows(program):
            return program
        lazy, keys = LazyRows(program), row_keys(program)
        for one in self.latest:
            fits = one["watched"].shape[-1] == program.watched.matrix.shape[0]
            rows = np.flatnonzero(np.isin(keys, one["rows"]))
            lazy.take_in([Breaches(rows, one["watched"]) if fits else Breaches(rows)])
        return lazy.program

    def learn_from(self, tasks: Tasks) -> None:
        """Once they are done. One scenario of each breach will do."""
        for one in tasks.breaches:
            self.latest.append(
                {"rows": row_keys(tasks.program)[one.rows], "watched": one.watched[:1]}
            )
        del self.latest[:-MOST_REMEMBERED]
