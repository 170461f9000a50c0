"""The paper's mode 1: nobody schedules the charging."""

import numpy as np

import ucev
from ucev_plugins.vehicles.quantities import CHARGE_MW, CHARGING, PIECES
from ucev_plugins.vehicles.stays.limits import VehicleRule
from ucev_plugins.vehicles.stays.pieces import Pieces
from ucev_plugins.vehicles.stays.stays import stays_in_rows


class Uncontrolled(VehicleRule):
    """Vehicles charge at full power from arrival until they reach their target."""

    name = "uncontrolled"
    selected = "on-request"
    provides = (CHARGING,)
    contributes = (CHARGE_MW,)
    requires = (PIECES,)
    conflicts = ("coordinated",)

    def build(self, model: ucev.Model) -> None:
        model.add(CHARGE_MW, model.uncertain(self.fixed_charge_mw(model.problem, model[PIECES])))

    def fixed_charge_mw(self, problem: ucev.Problem, pieces: Pieces) -> ucev.Array:
        return np.asarray(pieces.on_arrival_mw * stays_in_rows(problem).controllable)

    def check(self, solution: ucev.Solution) -> None:
        controllable = stays_in_rows(solution.problem).controllable
        solution.add(CHARGE_MW, solution[PIECES].on_arrival_mw * controllable)


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Uncontrolled()]


@ucev.hookimpl
def ucev_modes() -> list[ucev.Mode]:
    return [ucev.Mode("uncontrolled", ("uncontrolled",), "Vehicles charge on arrival.")]
