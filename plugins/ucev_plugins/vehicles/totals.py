"""A schedule's figures by fleet, which is all that fields and most tables need."""

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.quantities import (
    CHARGE_MW,
    DISCHARGE_MW,
    FLEET_CHARGE_MW,
    FLEET_DISCHARGE_MW,
    PIECES,
    STORED_MWH,
)
from ucev_plugins.vehicles.stays.limits import INSTANT_H, VehicleRule
from ucev_plugins.vehicles.stays.pieces import Pieces
from ucev_plugins.vehicles.stays.stays import gather_by_fleet, stays_in_rows
from ucev_plugins.vehicles.travel.quantities import FLEETS

_TOTALS = {FLEET_CHARGE_MW: CHARGE_MW, FLEET_DISCHARGE_MW: DISCHARGE_MW}


class FleetPower(VehicleRule):
    """A fleet's power is the sum over its stays, whichever families decide those."""

    name = "fleet-power"
    selected = "always"
    contributes = tuple(_TOTALS)
    requires = tuple(_TOTALS.values())
    gives_way = True

    def build(self, model: ucev.Model) -> None:
        for total, by_piece in _totals(model.problem).items():
            model.add(total, gather_by_fleet(model.problem, model[by_piece]))

    def check(self, solution: ucev.Solution) -> None:
        problem = solution.problem
        for total, by_piece in _totals(problem).items():
            solution.add(
                total, stays_in_rows(problem).by_fleet(solution[by_piece], len(problem.steps))
            )


def _totals(problem: ucev.Problem) -> dict[ucev.Sum, ucev.Sum]:
    """There are none to add up if the fleets are removed."""
    return _TOTALS if any(FLEETS in family.provides for family in problem.families) else {}


@attrs.frozen(eq=False)
class FleetTotals:
    """Arrays of scenarios by fleets by steps. A vehicle counts by the share of a step it stays."""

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
        shape = (len(problem.scenarios), len(problem[FLEETS]), len(problem.steps))
        return cls(*np.zeros((len(attrs.fields(cls)), *shape)))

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
    return FleetTotals(*(stays.by_fleet(values, len(problem.steps)) for values in by_piece))
