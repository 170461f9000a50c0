"""What the families of vehicles share with each other, and with yours.

Power is measured at the meter, as a mean over the piece's whole step.
Shapes are those in `build`. In `check`, each array has the scenario as an extra first axis.
"""

from ucev import Array, Axis, Cap, Expr, Problem, Quantity, Sum
from ucev_plugins.vehicles.stays.pieces import Pieces
from ucev_plugins.vehicles.stays.quantities import CAN_SCHEDULE as CAN_SCHEDULE
from ucev_plugins.vehicles.stays.stays import stays_in_rows


def by_piece(problem: Problem) -> tuple[Axis, ...]:
    """The axes of an array of stays by pieces."""
    return stays_in_rows(problem).axes


def by_fleet(problem: Problem) -> tuple[Axis, ...]:
    """The axes of an array of fleets by steps."""
    return (stays_in_rows(problem).fleet_axis, problem.steps)


CHARGING = "charging"
"""What a mode's family provides: how the vehicles that can be scheduled charge."""

PIECES: Quantity[Pieces, Pieces] = Quantity("pieces")
"""The `Pieces`: what each piece of each stay allows and needs.

They are data, so their arrays have the scenario as their first axis in `build` too.
"""

CHARGE_MW = Sum("charge_mw", by_piece)
"""All that vehicles draw from the grid, by stay and piece, whether it is scheduled or not.

It is measured at the meter, as a mean over the piece's whole step.
"""

DISCHARGE_MW = Sum("discharge_mw", by_piece)
"""All that vehicles feed to the grid, by stay and piece, measured like `CHARGE_MW`."""

DISCHARGE_ROOM_MW = Cap("discharge_room_mw", by_piece)
"""The most that may be discharged, by stay and piece. Limit it to add a rule on discharging."""

SCHEDULED_CHARGE_MW: Quantity[Expr, Array] = Quantity("scheduled_charge_mw", by_piece)
"""The part of `CHARGE_MW` that is a decision, by stay and piece. `coordinated` provides it."""

STORED_MWH: Quantity[Expr, Array] = Quantity("stored_mwh", by_piece)
"""The energy in a stay's batteries at the end of each piece, by stay and piece.

In `build`, it is valid only for the pieces of stays in which something is decided.
"""

FLEET_UP_MW = Sum("fleet_up_mw", by_fleet)
"""The upward reserve that vehicles hold, by fleet and step."""

FLEET_DOWN_MW = Sum("fleet_down_mw", by_fleet)
"""The downward reserve that vehicles hold, by fleet and step."""

DELIVERABLE_MW = (
    Sum("ucev.deliverable_up_mw", by_fleet),
    Sum("ucev.deliverable_down_mw", by_fleet),
)
"""The reserve that a fleet could hold with no vehicle left short after a call, up and down."""

FLEET_CHARGE_MW = Sum("ucev.fleet_charge_mw", by_fleet)
"""All that each fleet draws from the grid, by fleet and step. Read it, and do not add to it.

A rule that needs only this and `FLEET_DISCHARGE_MW` lets large fleets keep the fast path.
"""

FLEET_DISCHARGE_MW = Sum("ucev.fleet_discharge_mw", by_fleet)
"""All that each fleet feeds to the grid, by fleet and step. Read it, and do not add to it."""
