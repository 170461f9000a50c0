"""The facts that decide what stays may do, and how they enter the model."""

from collections.abc import Mapping

from ucev import Fact

CAN_DISCHARGE: Fact[bool] = Fact("can_discharge", default=False)
"""Whether the mode lets vehicles feed the grid."""

V2G_SHARES: Fact[Mapping[str, float]] = Fact("v2g_shares", default={})
"""By fleet name, the share of the vehicles that take part in V2G. It is 1 if not listed."""

CAN_SCHEDULE: Fact[bool] = Fact("can_schedule", default=False)
"""Whether the mode makes charging a decision of the operator."""

IS_POOLED: Fact[bool] = Fact("ucev.is_pooled", default=False)
"""Whether each scheduled fleet is one battery."""

MODE_SHARES: Fact[Mapping[str, Mapping[str, float]]] = Fact("ucev.mode_shares", default={})
"""By fleet name and mode, the share of the vehicles that follow it. By default, all the case's."""

CALL_STEPS: Fact[Mapping[str, tuple[int, int]]] = Fact("ucev.call_steps", default={})
"""For the fleets whose reserve keeps their targets: how long a call lasts, up and down.

It is 0 where nobody asks for that direction.
"""

SHOWN_KEY = "ucev.modes-shown"
"""Only a problem that shows some modes' vehicles alone has this scenario data: a flag by mode."""

PART_KEY = "ucev.stays-in-the-whole"
"""Only a problem with a part of a fleet has this scenario data: how many stays the fleet has."""

GROUP_KEY = "ucev.group-shown"
"""Such a part may have this too: the position of the only group that it holds."""
