"""What discharging costs the batteries' owners."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev_plugins.figures.series import panels
from ucev_plugins.vehicles.quantities import BULK_DISCHARGE_MW, DISCHARGE_MW
from ucev_plugins.vehicles.stays.routes import KnownToTheFastPath, has_bulk
from ucev_plugins.vehicles.stays.stays import fleet_table, stays_in_rows
from ucev_plugins.vehicles.travel.fleet import FLEET_ROWS
from ucev_plugins.vehicles.travel.quantities import FLEETS

if TYPE_CHECKING:
    import pandas as pd


@ucev.rows(FLEET_ROWS)
class Wear:
    """The key of a fleet's row for the cost of each MWh that it feeds to the grid."""

    wear_cost_per_mwh: float = ucev.key(default=0.0, at_least=0)


def _cost_per_mwh(problem: ucev.Problem) -> ucev.Array:
    """With one row for each fleet."""
    return np.array([fleet.row.read(Wear).wear_cost_per_mwh for fleet in problem[FLEETS]])[:, None]


def _cost_per_h(solution: ucev.Solution) -> ucev.Array:
    """By scenario, fleet and step."""
    problem = solution.problem
    fed_mw = stays_in_rows(problem).by_fleet(solution[DISCHARGE_MW], len(problem.steps))
    if has_bulk(problem):
        fed_mw += solution[BULK_DISCHARGE_MW]
    return np.asarray(_cost_per_mwh(problem) * fed_mw)


class BatteryWear(ucev.Family, KnownToTheFastPath):
    """Each MWh that vehicles feed to the grid has a cost."""

    name = "battery-wear"
    settings = (Wear,)
    requires = (FLEETS, DISCHARGE_MW, BULK_DISCHARGE_MW)
    checks_each_stay = False

    def build(self, model: ucev.Model) -> None:
        cost_per_mwh, stays = _cost_per_mwh(model.problem), stays_in_rows(model.problem)
        model.cost_per_hour("battery_wear", cost_per_mwh[stays.fleet] * model[DISCHARGE_MW])
        if has_bulk(model.problem):
            model.cost_per_hour("battery_wear", cost_per_mwh * model[BULK_DISCHARGE_MW])

    def check(self, solution: ucev.Solution) -> None:
        solution.cost_per_hour("battery_wear", _cost_per_h(solution))

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        return {"battery_wear": fleet_table(solution, cost_per_h=_cost_per_h(solution))}


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    """Offer this plugin's family to ucev."""
    return [BatteryWear()]


@ucev.hookimpl
def ucev_figures() -> list[ucev.Figure]:
    """Offer this plugin's figure to ucev."""
    shown = {"Cost per hour": ("cost_per_h",)}
    return [panels("battery-wear", "Expected battery wear", "battery_wear", shown)]
