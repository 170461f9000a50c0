"""What the families of thermal units share with each other, and with yours.

Shapes are those in `build`. In `check`, each array has the scenario as an extra first axis.
"""

import math

from ucev import Array, Axis, Cap, Expr, Fact, Problem, Quantity, Sum
from ucev_plugins.units.unit import Units


def by_unit(problem: Problem) -> tuple[Axis, ...]:
    """The axes of an array of units by steps."""
    return (problem[UNITS].axis, problem.steps)


UNITS: Fact[Units] = Fact("units")
"""The case's thermal `Units`: their names, rows, limits and initial states."""

ON: Quantity[Expr, Array] = Quantity("on", by_unit)
"""The commitment, by unit and step: 1 if the unit is on, else 0. All scenarios share it."""

START: Quantity[Expr, Array] = Quantity("start", by_unit)
"""By unit and step: 1 in the first step that a unit is on, else 0."""

STOP: Quantity[Expr, Array] = Quantity("stop", by_unit)
"""By unit and step: 1 in the first step that a unit is off, else 0."""

OUTPUT_MW: Quantity[Expr, Array] = Quantity("output_mw", by_unit)
"""The whole output, the minimum included, by unit and step. It differs by scenario."""

AVAILABLE_MW: Quantity[Expr, Array] = Quantity("available_mw", by_unit)
"""A limit on output plus headroom that follows from the commitment alone, by unit and step.

It takes no account of outages.
"""

AVAILABILITY = Cap("ucev.availability", by_unit)
"""The share of max_mw that a unit can reach, by unit and step. Limit it by data, certain or not.

With no limit, or 1, the unit is whole. With 0, or too little to reach min_mw, it is out: it stays
committed, but has no output, minimum, fuel cost or reserve. Anything between is a derating.
"""

COMMITTED_BUT_OUT = Sum("ucev.committed_but_out", by_unit)
"""By unit and step: 1 if the unit is on but out of service, else 0. It differs by scenario.

`ON` less this is 1 where a unit really runs. Only the family that provides `ON` adds to it.
"""

HEADROOM_MW = Cap("headroom_mw", by_unit)
"""How much higher the output could have been, by unit and step: the unit's upward reserve.

Limit it, and your rule holds for both the output and the reserve.
"""

FOOTROOM_MW = Cap("footroom_mw", by_unit)
"""How much lower the output could have been, by unit and step: the unit's downward reserve."""

# These five say what the selected families enforce. A tightened row may rely on them and on
# nothing else, so that it stays valid when such a family is removed.

PERIOD_STEPS: Fact[int] = Fact("ucev.period_steps", default=1)
"""Units start and stop only in steps whose number is a multiple of this."""

MIN_UP_STEPS: Fact[Array | int] = Fact("min_up_steps", default=1)
"""The fewest steps that a unit stays on, with one row a unit. It is 1 if no family enforces any."""

MIN_DOWN_STEPS: Fact[Array | int] = Fact("min_down_steps", default=1)
"""The fewest steps that a unit stays off, with one row a unit. It is 1 if none is enforced."""

START_LIMIT_MW: Fact[Array | float] = Fact("start_limit_mw", default=math.inf)
"""The most output plus headroom in the step of a start, with one row a unit.

It is infinite if no family enforces such a limit.
"""

STOP_LIMIT_MW: Fact[Array | float] = Fact("stop_limit_mw", default=math.inf)
"""The most output plus headroom in the last step before a stop, with one row a unit.

It is infinite if no family enforces such a limit.
"""
