"""A fleet's stays one scenario at a time, whether the scenarios hold them or only their seeds."""

import attrs

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.drawing import Habits
from ucev_plugins.vehicles.travel.fleet import Fleet, FleetKeys
from ucev_plugins.vehicles.travel.stay_data import WIDTHS, data_key, in_full, is_seeded, seed_key


@attrs.frozen(eq=False)
class StaySource:
    """It can be sent to a worker."""

    keys: FleetKeys
    data: Array
    """The fleet's scenario data: its stays, or else the seeds for `habits`."""
    habits: Habits | None

    @classmethod
    def of(
        cls, problem: ucev.Problem, fleet: Fleet, scenarios: ucev.Scenarios | None = None
    ) -> "StaySource":
        """By default, for the problem's kept scenarios."""
        scenarios = problem.scenarios if scenarios is None else scenarios
        if is_seeded(fleet, scenarios):
            return cls(fleet.keys, scenarios.data[seed_key(fleet)], Habits.of(problem, fleet))
        return cls(fleet.keys, scenarios.data[data_key(fleet)], None)

    @property
    def count(self) -> int:
        """The stays in each scenario, empty ones included."""
        if self.habits is None:
            return int(self.data.shape[1])
        return self.habits.cohorts * self.habits.stays_per_cohort

    @property
    def stays_per_vehicle(self) -> int:
        """So many stays in a row are one vehicle's. Listed stays each stand alone."""
        return 1 if self.habits is None else self.habits.stays_per_cohort

    @property
    def has_own_vehicles(self) -> bool:
        """Whether the stays have batteries and chargers of their own."""
        return (
            self.data.shape[2] > WIDTHS[0] if self.habits is None else self.habits.has_own_vehicles
        )

    def table(self, scenario: int) -> Array:
        """Stays by the seven numbers of the stay data."""
        if self.habits is None:
            return in_full(self.keys, self.data[scenario])
        return in_full(self.keys, self.habits.stays_from_seeds(self.data[[scenario]])[0])
