"""The groups that a fleet's vehicles fall into by how they charge.

Each group gets stays of its own, so that none can draw on another's energy.
"""

import attrs

import ucev
from ucev_plugins.vehicles.stays.quantities import (
    CAN_DISCHARGE,
    CAN_SCHEDULE,
    MODE_SHARES,
    V2G_SHARES,
)
from ucev_plugins.vehicles.travel.fleet import Fleet


@attrs.frozen
class Group:
    """A share of the vehicles in each of a fleet's stays."""

    share: float
    mode: str
    is_scheduled: bool
    in_v2g: bool
    """False if others may feed the grid, and these may not."""


def groups_of(problem: ucev.Problem, fleet: Fleet) -> list[Group]:
    """By mode, and within that by whether they take part in V2G."""
    groups = []
    for mode, share in mode_shares(problem, fleet).items():
        is_scheduled = fleet.kind.controllable and _holds_in(problem, CAN_SCHEDULE, mode)
        feeding = 0.0 if problem[CAN_DISCHARGE] else 1.0
        if _holds_in(problem, CAN_DISCHARGE, mode):
            feeding = problem[V2G_SHARES].get(fleet.name, 1.0)
        for own, in_v2g in ((feeding, True), (1 - feeding, False)):
            if own > 0:
                groups.append(Group(share * own, mode, is_scheduled, in_v2g))
    return groups


def mode_shares(problem: ucev.Problem, fleet: Fleet) -> dict[str, float]:
    """The modes that a fleet's vehicles follow, each with its share of them."""
    return dict(problem[MODE_SHARES].get(fleet.name, {problem.mode: 1.0}))


def is_scheduled(problem: ucev.Problem, fleet: Fleet) -> bool:
    """Whether any of a fleet's charging is a decision."""
    return any(group.is_scheduled for group in groups_of(problem, fleet))


def _holds_in(problem: ucev.Problem, fact: ucev.Fact[bool], mode: str) -> bool:
    providers = (family for family in problem.families if fact in family.provides)
    return problem[fact] and any(mode in problem.modes_of(family) for family in providers)
