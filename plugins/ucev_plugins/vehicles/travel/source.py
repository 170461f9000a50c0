"""A fleet's stays one scenario at a time, whether the scenarios hold them or only their seeds."""

import attrs

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.drawing import Habits
from ucev_plugins.vehicles.travel.fleet import Fleet, FleetKeys
from ucev_plugins.vehicles.travel.routine import Routine
from ucev_plugins.vehicles.travel.stay_data import (
    WIDTHS,
    data_key,
    in_full,
    is_seeded,
    seed_key,
    stays_per_battery,
    with_places,
)

_MANY_STAYS = 40_000


@attrs.frozen(eq=False)
class StaySource:
    """It can be sent to a worker."""

    keys: FleetKeys
    data: Array
    """The fleet's scenario data: its stays, or else the seeds for `habits`."""
    habits: Habits | None
    routine: Routine | None

    @classmethod
    def of(
        cls, problem: ucev.Problem, fleet: Fleet, scenarios: ucev.Scenarios | None = None
    ) -> "StaySource":
        """By default, for the problem's kept scenarios."""
        scenarios = problem.scenarios if scenarios is None else scenarios
        if is_seeded(fleet, scenarios):
            habits = Habits.of(problem, fleet)
            return cls(fleet.keys, scenarios.data[seed_key(fleet)], habits, fleet.routine)
        return cls(fleet.keys, scenarios.data[data_key(fleet)], None, fleet.routine)

    @property
    def count(self) -> int:
        """The stays in each scenario, empty ones included."""
        if self.habits is None:
            return int(self.data.shape[1])
        return self.habits.cohorts * self.habits.stays_per_cohort

    @property
    def is_worth_sending(self) -> bool:
        """Whether going through one scenario takes far longer than handing that to a worker."""
        return self.habits is not None and self.count >= _MANY_STAYS

    @property
    def stays_per_vehicle(self) -> int:
        """So many stays in a row are known to be one vehicle's."""
        if self.habits is None:
            return self.stays_per_battery
        return (
            self.habits.calendar.days * self.routine.stays_a_day
            if self.routine
            else self.habits.stays_per_cohort
        )

    @property
    def stays_per_battery(self) -> int:
        """So many stays in a row share their energy."""
        if self.habits is None:
            return stays_per_battery(self.data)
        return self.stays_per_vehicle if self.routine and self.routine.carries_charge else 1

    @property
    def has_own_vehicles(self) -> bool:
        """Whether the stays have batteries and chargers of their own."""
        if self.routine is not None:
            return True
        return (
            self.data.shape[2] > WIDTHS[0] if self.habits is None else self.habits.has_own_vehicles
        )

    def table(self, scenario: int) -> Array:
        """Stays by seven numbers of the stay data, or by ten if the fleet has places."""
        if self.habits is not None:
            table = self.habits.stays_from_seeds(self.data[[scenario]])[0]
            return table if self.routine else in_full(self.keys, table)
        table = in_full(self.keys, self.data[scenario])
        return with_places(self.keys, table) if self.routine else table
