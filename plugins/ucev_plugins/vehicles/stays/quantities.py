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

PART_KEY = "ucev.stays-in-the-whole"
"""Only a problem with a part of a fleet has this scenario data: how many stays the fleet has."""
