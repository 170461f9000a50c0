"""How each fleet enters the model: with rows for every stay, or by the fast path."""

import enum
import math
from typing import Any

import ucev
from ucev import Array
from ucev_plugins.vehicles.stays.quantities import (
    CAN_SCHEDULE,
    FAST_FROM_STAYS,
    IS_POOLED,
    PART_KEY,
)
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.source import StaySource

MAX_STAYS_SCHEDULED_IN_ROWS = 5_000
"""In one scenario, of fleets whose vehicles travel alone. More would take hours and gigabytes."""
_BY_PIECE = {
    *("pieces", "charge_mw", "discharge_mw", "discharge_room_mw", "scheduled_charge_mw"),
    *("stored_mwh", "fleet_up_mw", "fleet_down_mw"),
}
_NEEDED = ("fleets", "batteries")


class Route(enum.Enum):
    """How a fleet enters the model."""

    ROWS = enum.auto()
    FAST = enum.auto()
    POOLED = enum.auto()
    """As one battery, which the family `pooled-battery` writes."""


class KnownToTheFastPath:
    """A base class for the built-in families whose rule the fast path keeps.

    Only a class that names it as a base counts, since a subclass may change the rule.
    """

    checks_each_stay = True
    """If not, the family looks only at the totals of fleets."""

    def most_depth_per_h(self, fleet: Fleet) -> float:
        """The share of a battery that the family lets a fleet drain in an hour."""
        return math.inf

    def fixed_charge_mw(self, problem: ucev.Problem, pieces: Any) -> Array | float:
        """By scenario, stay and piece: the charging that the family settles with no decision."""
        return 0.0


def known_families(problem: ucev.Problem) -> list[KnownToTheFastPath]:
    """Those of the selected families that the fast path knows, in their order."""
    return [
        family
        for family in problem.families
        if isinstance(family, KnownToTheFastPath) and KnownToTheFastPath in type(family).__bases__
    ]


def is_scheduled(problem: ucev.Problem, fleet: Fleet) -> bool:
    """Whether a fleet's charging is a decision."""
    return problem[CAN_SCHEDULE] and fleet.kind.controllable


def routes_of(problem: ucev.Problem) -> list[Route]:
    """One for each fleet."""
    return problem.derived(_routes)


def fleets_on(problem: ucev.Problem, route: Route) -> dict[int, Fleet]:
    """The fleets that take a route, by their position among all."""
    pairs = enumerate(zip(problem[FLEETS], routes_of(problem), strict=True))
    return {position: fleet for position, (fleet, own) in pairs if own is route}


def has_bulk(problem: ucev.Problem) -> bool:
    """Whether the stays of any fleet have no rows."""
    return any(route is not Route.ROWS for route in routes_of(problem))


def _routes(problem: ucev.Problem) -> list[Route]:
    fleets = problem[FLEETS]
    if PART_KEY in problem.scenarios.data:
        return [Route.ROWS] * len(fleets)
    days = max(round(len(problem.steps) * problem.step_h / 24), 1)
    sources = [StaySource.of(problem, fleet) for fleet in fleets]
    routes = []
    for fleet, source in zip(fleets, sources, strict=True):
        is_large = source.count >= max(days * problem[FAST_FROM_STAYS], 1)
        if problem[IS_POOLED] and is_scheduled(problem, fleet):
            routes.append(Route.POOLED)
        else:
            routes.append(Route.FAST if is_large and problem.allows_subproblems else Route.ROWS)
    if all(route is Route.ROWS for route in routes) or not (obstacle := _obstacle(problem)):
        return routes
    if Route.POOLED in routes:
        raise ucev.InputError(
            f"pooled-battery has no rows for single stays, but {obstacle}. Remove one."
        )
    scheduled_alone = [
        source.count
        for fleet, source in zip(fleets, sources, strict=True)
        if fleet.is_each and is_scheduled(problem, fleet)
    ]
    if sum(scheduled_alone) > MAX_STAYS_SCHEDULED_IN_ROWS:
        raise ucev.InputError(
            f"the vehicles cannot take the fast path, as {obstacle}. Their "
            f"{sum(scheduled_alone):,} stays are past the limit of {MAX_STAYS_SCHEDULED_IN_ROWS:,} "
            "for ordinary rows. Run without that family, or give the fleets a number of cohorts."
        )
    problem.warn(f"The vehicles get ordinary rows, which may be slow, as {obstacle}.")
    return [Route.ROWS] * len(fleets)


def _obstacle(problem: ucev.Problem) -> str | None:
    """What keeps the fleets off the fast path, as the end of a sentence."""
    known: list[object] = [*known_families(problem)]
    in_the_way = [
        family.name
        for family in problem.families
        if family not in known and _deals_in_pieces(family)
    ]
    if in_the_way:
        verb = "needs" if len(in_the_way) == 1 else "need"
        return f"{' and '.join(in_the_way)} {verb} rows for every stay"
    names = [family.name for family in problem.families]
    missing = [name for name in _NEEDED if name not in names]
    return f"the family {missing[0]} is removed" if missing else None


def _deals_in_pieces(family: ucev.Family) -> bool:
    needs = (*family.requires, *family.provides, *family.contributes)
    names = {need.name for need in needs if not isinstance(need, str)}
    return bool(names & _BY_PIECE) or CAN_SCHEDULE in family.provides
