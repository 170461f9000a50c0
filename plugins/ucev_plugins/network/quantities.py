"""The buses, and what is fed into them.

Shapes are those in `build`. In `check`, each array has the scenario as an extra first axis.
"""

from ucev import Array, Axis, Expr, Fact, Problem, Quantity, Sum
from ucev_plugins.network.buses import ONE_BUS, Buses


def by_bus(problem: Problem) -> tuple[Axis, ...]:
    """The axes of an array of buses by steps."""
    return (problem[BUSES].axis, problem.steps)


BUSES: Fact[Buses] = Fact("buses", default=ONE_BUS)
"""The case's `Buses`. Without a network there is one bus, called `system`."""

INJECTION_MW = Sum("injection_mw", by_bus)
"""What devices feed into the grid, by bus and step. Consumption is negative.

A family for a new device adds to this sum, and the balance sets it against the load.
"""

DEVICE_LOAD_MW = Sum("ucev.device_load_mw", by_bus)
"""The part of `INJECTION_MW` that devices draw, by bus and step, as a number of 0 or more.

On a network, it counts as load that may be shed at its bus.
"""

DEVICE_OUTPUT_MW = Sum("ucev.device_output_mw", by_bus)
"""The part of `INJECTION_MW` that devices feed in, by bus and step, as a number of 0 or more.

On a network, it counts as output that may be spilled at its bus.
"""

IMPORT_MW = Sum("ucev.import_mw", by_bus)
"""The part of `INJECTION_MW` that lines and links bring, by bus and step."""

FLOW_MW: Quantity[Expr, Array] = Quantity("ucev.flow_mw")
"""The flow on each line from its bus `from`, by line and step, in the order of the case."""
