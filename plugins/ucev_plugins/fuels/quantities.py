"""What plants burn and emit, for other families to read.

Shapes are those in `build`. In `check`, each array has the scenario as an extra first axis.
In `build`, a curved heat rate is only a lower limit, so use these in costs and upper limits.
"""

from ucev import Sum
from ucev_plugins.system.quantities import by_step
from ucev_plugins.units.quantities import by_unit

FUEL_MMBTU = Sum("ucev.fuel_mmbtu", by_unit)
"""The fuel that a unit burns in a step, starts included, by unit and step."""

UNIT_CO2_T = Sum("ucev.unit_co2_t", by_unit)
"""What a unit emits in a step, starts included, by unit and step."""

CO2_T = Sum("ucev.co2_t", by_step)
"""All that is emitted in a step, by step. What you add to it comes under `[co2]` too."""
