"""A limit on the depth of discharge, which spares the batteries."""

import math
from collections.abc import Callable

import numpy as np

import ucev
from ucev_plugins.vehicles.quantities import DISCHARGE_ROOM_MW, PIECES
from ucev_plugins.vehicles.stays.limits import VehicleLimits, VehicleRule
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS


@ucev.rows("fleet")
class Depth:
    """The key of a fleet's row for the share of a battery that may be drained in an hour."""

    max_depth_per_h: float = ucev.key(default=math.inf, at_least=0)


class DepthOfDischarge(VehicleRule):
    """A battery loses at most a share of its capacity for each hour plugged in."""

    name = "dod"
    selected = "on-request"
    settings = (Depth,)
    contributes = (DISCHARGE_ROOM_MW,)
    requires = (FLEETS, PIECES)

    def narrowing(
        self, problem: ucev.Problem, fleet: Fleet
    ) -> Callable[[VehicleLimits], VehicleLimits] | None:
        depth_per_h = fleet.row.read(Depth).max_depth_per_h

        def narrow(limits: VehicleLimits) -> VehicleLimits:
            most_kw = depth_per_h * limits.battery_kwh * limits.discharge_efficiency
            return limits.narrowed(max_discharge_kw=most_kw / limits.step_h * limits.hours)

        return narrow if math.isfinite(depth_per_h) else None

    def check(self, solution: ucev.Solution) -> None:
        problem, pieces = solution.problem, solution[PIECES]
        stays = pieces.stays
        depth = stays.spread([fleet.row.read(Depth).max_depth_per_h for fleet in stays.fleets])
        delivered_mwh = pieces.battery_mwh * stays.key("discharge_efficiency")
        with np.errstate(invalid="ignore"):
            most_mw = depth * delivered_mwh * (pieces.hours / problem.step_h)
        most_mw = np.where(np.isinf(depth), np.inf, most_mw)
        solution.limit(DISCHARGE_ROOM_MW, "max_depth_per_h", most_mw)


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [DepthOfDischarge()]
