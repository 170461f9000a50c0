"""The paper's mode 2: the operator schedules the charging."""

import ucev
from ucev_plugins.vehicles.quantities import (
    CAN_SCHEDULE,
    CHARGE_MW,
    CHARGING,
    PIECES,
    SCHEDULED_CHARGE_MW,
)
from ucev_plugins.vehicles.stays.limits import VehicleRule
from ucev_plugins.vehicles.stays.stays import stays_in_rows


class Coordinated(VehicleRule):
    """Charging is a decision, within each charger's power."""

    name = "coordinated"
    selected = "on-request"
    provides = (CHARGING, CAN_SCHEDULE, SCHEDULED_CHARGE_MW)
    contributes = (CHARGE_MW,)
    requires = (PIECES,)

    def prepare(self, problem: ucev.Problem) -> None:
        problem.provide(CAN_SCHEDULE, True)

    def build(self, model: ucev.Model) -> None:
        stays = stays_in_rows(model.problem)
        most = model.uncertain(model[PIECES].max_charge_mw * stays.controllable)
        charge = model.variable("charge_mw", stays.axes, upper=most)
        model.provide(SCHEDULED_CHARGE_MW, charge)
        model.add(CHARGE_MW, charge)

    def check(self, solution: ucev.Solution) -> None:
        stays, charge = stays_in_rows(solution.problem), solution.value("charge_mw")
        most = solution[PIECES].max_charge_mw * stays.controllable
        solution.at_least("charge_mw", charge, 0, stays.axes)
        solution.at_most("charge_kw", charge, most, stays.axes)
        solution.provide(SCHEDULED_CHARGE_MW, charge)
        solution.add(CHARGE_MW, charge)


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Coordinated()]


@ucev.hookimpl
def ucev_modes() -> list[ucev.Mode]:
    return [ucev.Mode("coordinated", ("coordinated",), "Charging is scheduled.")]
