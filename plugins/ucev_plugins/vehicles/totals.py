"""A schedule's figures by section, which is all that fields and most tables need."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.quantities import (
    CHARGE_MW,
    DISCHARGE_MW,
    PIECES,
    STORED_MWH,
)
from ucev_plugins.vehicles.stays.limits import INSTANT_H
from ucev_plugins.vehicles.stays.pieces import Pieces
from ucev_plugins.vehicles.stays.sections import Section, sections_of
from ucev_plugins.vehicles.stays.stays import stays_in_rows
from ucev_plugins.vehicles.travel.quantities import FLEETS

T = TypeVar("T")


@attrs.frozen(eq=False)
class FleetTotals:
    """Arrays of scenarios by sections by steps. A vehicle counts for the hours that it stays."""

    charge_mw: Array
    discharge_mw: Array
    plugged_in: Array
    stored_mwh: Array
    battery_mwh: Array
    off_grid_mwh: Array
    unreachable_mwh: Array
    """These two count in a stay's first step."""
    v2g_charger_mw: Array
    """What the chargers of the vehicles that take part in V2G could feed."""
    piece_count: Array

    @classmethod
    def none(cls, problem: ucev.Problem) -> "FleetTotals":
        """All zeros."""
        shape = (len(problem.scenarios), len(sections_of(problem)), len(problem.steps))
        return cls(*np.zeros((len(attrs.fields(cls)), *shape)))

    def summed(
        self, problem: ucev.Problem, kinds: Sequence[T], kind_of: Callable[[Section], T]
    ) -> "FleetTotals":
        """With `kinds` in place of the sections. Those of any other kind are left out."""
        sections = sections_of(problem)
        is_of = np.array(
            [[kind_of(one) == kind for one in sections] for kind in kinds], dtype=float
        )
        is_of = is_of.reshape(len(kinds), len(sections))
        return FleetTotals(*(is_of @ values for values in self._arrays()))

    def by_fleet(self, problem: ucev.Problem) -> "FleetTotals":
        """With the fleets in place of the sections."""
        return self.summed(problem, range(len(problem[FLEETS])), lambda section: section.fleet)

    def add(self, scenario: int, part: "FleetTotals") -> None:
        """Add those of a problem that has this scenario alone."""
        for own, theirs in zip(self._arrays(), part._arrays(), strict=True):
            own[scenario] += theirs[0]

    def __add__(self, other: "FleetTotals") -> "FleetTotals":
        return FleetTotals(*map(np.add, self._arrays(), other._arrays()))

    def _arrays(self) -> tuple[Array, ...]:
        return attrs.astuple(self, recurse=False)


def totals_in_rows(solution: ucev.Solution) -> FleetTotals:
    """Those of the stays that have rows, once all checks have run."""
    power_mw = (solution[CHARGE_MW], solution[DISCHARGE_MW])
    return totals_of(solution.problem, solution[PIECES], *power_mw, solution[STORED_MWH])


def is_plugged_in(pieces: Pieces) -> Array:
    """By scenario, stay and piece."""
    return np.asarray(pieces.hours > INSTANT_H)


def totals_of(
    problem: ucev.Problem, pieces: Pieces, charge_mw: Array, discharge_mw: Array, stored_mwh: Array
) -> FleetTotals:
    """From arrays by scenario, stay and piece."""
    stays, presence = stays_in_rows(problem), pieces.hours / problem.step_h
    is_first = np.arange(len(stays.axes[1])) == 0
    by_piece = (
        charge_mw,
        discharge_mw,
        presence * stays.vehicles[..., None],
        presence * stored_mwh,
        presence * pieces.battery_mwh,
        is_first * pieces.off_grid_mwh,
        is_first * pieces.unreachable_mwh,
        pieces.max_discharge_mw,
        is_plugged_in(pieces),
    )
    shape = (len(sections_of(problem)), len(problem.steps))
    return FleetTotals(*(stays.by_section(values, *shape) for values in by_piece))
