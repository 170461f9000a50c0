"""Totals: cuts on the whole expected penalty, in which each scenario has its own worst needs.

Needs that share no shortfall add up in a scenario. Summed over all scenarios, they give a cut that
is nearly exact, but only close to the plan that it was made for. So each plan gets its own. The
needs are kept for that, as those of earlier plans explain most of what a later one pays.
"""

import functools

import attrs
import numpy as np
import scipy.sparse as sp

from ucev.common.arrays import Array
from ucev.program.program import Program
from ucev.solver.cuts.needs import Needs

_MOST_NEEDS, _MOST_SCENARIOS_OF_A_NEED = 600, 1_000
LEAST_SHARE = 1e-4  # a cut over less probability is not scaled up any further


@attrs.frozen(eq=False)
class Total:
    """`terms @ (first stage, mean shortfalls) <= limit`, which a solution breaks by some money."""

    terms: Array
    limit: float
    breach: float


@attrs.frozen(eq=False, slots=False)
class KnownNeeds:
    """Needs, the latest first, each with the scenarios in which it is highest."""

    first_stage: sp.csr_array
    penalties: sp.csr_array
    scenarios: Array
    constants: Array
    """For each need, one for each of its `scenarios`."""

    @classmethod
    def of(cls, needs: Needs, earlier: "KnownNeeds | None") -> "KnownNeeds":
        """These, and then those of `earlier` that are not among them."""
        most = min(_MOST_SCENARIOS_OF_A_NEED, needs.constants.shape[1])
        scenarios = np.argpartition(-needs.constants, most - 1, axis=1)[:, :most]
        constants = np.take_along_axis(needs.constants, scenarios, axis=1)
        first_stage, penalties = needs.first_stage, needs.penalties
        if earlier is not None:
            first_stage = sp.vstack([first_stage, earlier.first_stage], format="csr")
            penalties = sp.vstack([penalties, earlier.penalties], format="csr")
            scenarios = np.vstack([scenarios, earlier.scenarios])
            constants = np.vstack([constants, earlier.constants])
        terms = sp.hstack([first_stage, penalties], format="csr")
        probe = np.random.default_rng(0).random(terms.shape[1])  # equal needs give equal sums
        sums = (terms @ probe + constants.max(axis=1)).astype(np.float32)
        kept = np.sort(np.unique(sums, return_index=True)[1])[:_MOST_NEEDS]
        return cls(first_stage[kept], penalties[kept], scenarios[kept], constants[kept])

    def total(self, program: Program, plan: Array, mean_shortfalls: Array) -> Total | None:
        """The total for a plan; None if no known need is short."""
        missing = self.constants + (self.first_stage @ plan)[:, None]
        needs, places = self._worst_apart(missing)
        if not len(needs):
            return None
        weights = program.probabilities[self.scenarios[needs, places]]
        by_need = np.bincount(needs, weights, minlength=len(missing))
        penalties = self.penalties[by_need > 0].max(axis=0).toarray().ravel()
        scale = 1 / (penalties.max() * max(weights.sum(), LEAST_SHARE))
        return Total(
            terms=scale * np.concatenate([by_need @ self.first_stage, -penalties]),
            limit=-scale * float(weights @ self.constants[needs, places]),
            breach=float(weights @ missing[needs, places] - penalties @ mean_shortfalls),
        )

    def _worst_apart(self, missing: Array) -> tuple[Array, Array]:
        """Where in `missing` each scenario has its worst needs, of which no two overlap."""
        needs, places = np.nonzero(missing > 0)
        scenarios = self.scenarios[needs, places]
        left = np.lexsort((-missing[needs, places], scenarios))
        is_taken = np.zeros(len(needs), dtype=bool)
        while len(left):
            is_worst = np.diff(scenarios[left], prepend=-1) > 0
            is_taken[left[is_worst]] = True
            worst = needs[left[is_worst]][np.cumsum(is_worst) - 1]
            left = left[~self._overlaps[needs[left], worst]]
        return needs[is_taken], places[is_taken]

    @functools.cached_property
    def _overlaps(self) -> Array:
        """Whether two needs share a shortfall."""
        return np.asarray((self.penalties @ self.penalties.T).toarray() > 0)
