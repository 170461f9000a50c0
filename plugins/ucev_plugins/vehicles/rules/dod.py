"""A limit on the depth of discharge, which spares the batteries."""

import math

import numpy as np

import ucev
from ucev_plugins.vehicles.quantities import DISCHARGE_ROOM_MW, PIECES
from ucev_plugins.vehicles.stays.routes import KnownToTheFastPath
from ucev_plugins.vehicles.stays.stays import stays_in_rows
from ucev_plugins.vehicles.travel.fleet import FLEET_ROWS, Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS


@ucev.rows(FLEET_ROWS)
class Depth:
    """The key of a fleet's row for the share of a battery that may be drained in an hour."""

    max_depth_per_h: float = ucev.key(default=math.inf, at_least=0)


def _depth_per_h(problem: ucev.Problem) -> ucev.Array:
    """With one row for each stay."""
    by_fleet = [fleet.row.read(Depth).max_depth_per_h for fleet in problem[FLEETS]]
    return stays_in_rows(problem).spread(by_fleet)


class DepthOfDischarge(ucev.Family, KnownToTheFastPath):
    """A battery loses at most a share of its capacity for each hour plugged in."""

    name = "dod"
    selected = "on-request"
    settings = (Depth,)
    contributes = (DISCHARGE_ROOM_MW,)
    requires = (FLEETS, PIECES)

    def most_depth_per_h(self, fleet: Fleet) -> float:
        return fleet.row.read(Depth).max_depth_per_h

    def build(self, model: ucev.Model) -> None:
        problem, pieces, depth = model.problem, model[PIECES], _depth_per_h(model.problem)
        is_limited = np.isfinite(depth)
        loss_mwh = np.where(is_limited, depth, 0) * pieces.battery_mwh * pieces.hours
        most_mw = loss_mwh * stays_in_rows(problem).key("discharge_efficiency") / problem.step_h
        model.limit(DISCHARGE_ROOM_MW, "depth", model.uncertain(most_mw), where=is_limited)

    def check(self, solution: ucev.Solution) -> None:
        problem, pieces, depth = solution.problem, solution[PIECES], _depth_per_h(solution.problem)
        delivered_mwh = pieces.battery_mwh * stays_in_rows(problem).key("discharge_efficiency")
        with np.errstate(invalid="ignore"):
            most_mw = depth * delivered_mwh * (pieces.hours / problem.step_h)
        solution.limit(
            DISCHARGE_ROOM_MW, "max_depth_per_h", np.where(np.isinf(depth), np.inf, most_mw)
        )


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    """Offer this plugin's family to ucev."""
    return [DepthOfDischarge()]
