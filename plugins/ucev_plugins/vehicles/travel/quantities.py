"""Which fleets a case has."""

from collections.abc import Callable

from ucev import Fact, Problem
from ucev_plugins.vehicles.travel.fleet import Fleet

FLEETS: Fact[tuple[Fleet, ...]] = Fact("fleet_list")
"""Each `Fleet` of the case, in the case's order.

Fleets of a removed vehicle type are left out. Under a fleet case such as `all-bus`, only the
fleets of that type are left.
"""

ONLY_TYPE: Fact[str | None] = Fact("fleet_case", default=None)
"""The vehicle type that a fleet case turns every vehicle into, or None."""

IS_TRACKED: Fact[Callable[[Problem, Fleet], bool]] = Fact(
    "ucev.is_tracked", default=lambda problem, fleet: False
)
"""It tells whether a simulation follows a fleet's vehicles outside the model."""
