"""What discharging costs the batteries' owners."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev_plugins.figures.series import panels
from ucev_plugins.vehicles.quantities import FLEET_DISCHARGE_MW
from ucev_plugins.vehicles.travel.quantities import FLEETS

if TYPE_CHECKING:
    import pandas as pd


@ucev.rows("fleet")
class Wear:
    """The key of a fleet's row for the cost of each MWh that it feeds to the grid."""

    wear_cost_per_mwh: float = ucev.key(default=0.0, at_least=0)


def _cost_per_mwh(problem: ucev.Problem) -> ucev.Array:
    """With one row for each fleet."""
    return np.array([fleet.row.read(Wear).wear_cost_per_mwh for fleet in problem[FLEETS]])[:, None]


class BatteryWear(ucev.Family):
    """Each MWh that vehicles feed to the grid has a cost."""

    name = "battery-wear"
    settings = (Wear,)
    requires = (FLEETS, FLEET_DISCHARGE_MW)

    def build(self, model: ucev.Model) -> None:
        cost_per_h = _cost_per_mwh(model.problem) * model[FLEET_DISCHARGE_MW]
        model.cost_per_hour("battery_wear", cost_per_h)

    def check(self, solution: ucev.Solution) -> None:
        cost_per_h = _cost_per_mwh(solution.problem) * solution[FLEET_DISCHARGE_MW]
        solution.cost_per_hour("battery_wear", cost_per_h)

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        problem = solution.problem
        over = (problem.scenarios.axis, *FLEET_DISCHARGE_MW.over(problem))
        cost_per_h = _cost_per_mwh(problem) * solution[FLEET_DISCHARGE_MW]
        return {"battery_wear": solution.frame(over, cost_per_h=cost_per_h)}


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [BatteryWear()]


@ucev.hookimpl
def ucev_figures() -> list[ucev.Figure]:
    shown = {"Cost per hour": ("cost_per_h",)}
    return [panels("battery-wear", "Expected battery wear", "battery_wear", shown)]
