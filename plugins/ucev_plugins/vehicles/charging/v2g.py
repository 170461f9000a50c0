"""The paper's mode 3: vehicles feed the grid too."""

import numpy as np

import ucev
from ucev_plugins.vehicles.quantities import (
    DISCHARGE_MW,
    DISCHARGE_ROOM_MW,
    PIECES,
    SCHEDULED_CHARGE_MW,
)
from ucev_plugins.vehicles.stays.limits import VehicleRule
from ucev_plugins.vehicles.stays.quantities import CAN_DISCHARGE
from ucev_plugins.vehicles.stays.stays import stays_in_rows


class VehicleToGrid(VehicleRule):
    """Discharging is a decision too. No piece both charges and discharges."""

    name = "v2g"
    selected = "on-request"
    provides = (CAN_DISCHARGE,)
    contributes = (DISCHARGE_MW,)
    requires = ("coordinated", PIECES, SCHEDULED_CHARGE_MW, DISCHARGE_ROOM_MW)

    def prepare(self, problem: ucev.Problem) -> None:
        problem.provide(CAN_DISCHARGE, True)

    def build(self, model: ucev.Model) -> None:
        discharge = _discharge_within_limits(model)
        model.exclusive("one_way", model[SCHEDULED_CHARGE_MW], discharge)
        model.add(DISCHARGE_MW, discharge)

    def check(self, solution: ucev.Solution) -> None:
        discharge, over = solution.value("discharge_mw"), stays_in_rows(solution.problem).axes
        solution.at_least("discharge_mw", discharge, 0, over)
        solution.at_most("discharge_kw", discharge, solution[PIECES].max_discharge_mw, over)
        solution.at_most("the limit on discharge", discharge, solution[DISCHARGE_ROOM_MW], over)
        both_ways = np.minimum(solution[SCHEDULED_CHARGE_MW], discharge)
        solution.at_most("charge or discharge, not both", both_ways, 0, over)
        solution.add(DISCHARGE_MW, discharge)


def _discharge_within_limits(model: ucev.Model) -> ucev.Expr:
    """The discharge is at most the charger's power, and at most what other families allow."""
    over = stays_in_rows(model.problem).axes
    charger_mw, room_mw = model[PIECES].max_discharge_mw, model[DISCHARGE_ROOM_MW]
    if not room_mw.varies().any():  # a limit that is data can be a bound, and needs no row
        most_mw = np.minimum(charger_mw, room_mw.data())
        return model.variable("discharge_mw", over, upper=model.uncertain(most_mw))
    discharge_mw = model.variable("discharge_mw", over, upper=model.uncertain(charger_mw))
    model.require("discharge_room", discharge_mw <= room_mw)
    return discharge_mw


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [VehicleToGrid()]


@ucev.hookimpl
def ucev_modes() -> list[ucev.Mode]:
    families = ("coordinated", "v2g", "dod")
    return [ucev.Mode("v2g", families, "Charging and discharging are scheduled.")]
