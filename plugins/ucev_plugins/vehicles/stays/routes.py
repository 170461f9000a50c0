"""How each fleet enters the model: with rows for every stay, or by the fast path."""

import enum
from collections.abc import Iterable

import ucev
from ucev_plugins.vehicles.stays.groups import is_scheduled, mode_shares
from ucev_plugins.vehicles.stays.limits import VehicleRule
from ucev_plugins.vehicles.stays.quantities import (
    CAN_SCHEDULE,
    IS_POOLED,
    PART_KEY,
)
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS, IS_TRACKED
from ucev_plugins.vehicles.travel.source import StaySource

MAX_STAYS_SCHEDULED_IN_ROWS = 5_000
"""In one scenario, of fleets whose vehicles travel alone. More would take hours and gigabytes."""
FAST_FROM_STAYS = 250.0
_BY_PIECE = {
    *("pieces", "charge_mw", "discharge_mw", "discharge_room_mw", "scheduled_charge_mw"),
    "stored_mwh",
}


@ucev.settings("fast_path", extension="fast-path-size")
class FastPathKeys:
    """The `[fast_path]` table."""

    from_stays: float = ucev.key(default=FAST_FROM_STAYS, at_least=0, infinite=True)
    """A fleet with at least this many stays a day takes the fast path."""


class Route(enum.Enum):
    """How a fleet enters the model."""

    ROWS = enum.auto()
    FAST = enum.auto()
    POOLED = enum.auto()
    """As one battery, which the family `pooled-battery` writes."""
    TRACKED = enum.auto()
    """In a simulation, which follows its vehicles outside the model."""


def routes_of(problem: ucev.Problem) -> list[Route]:
    """One for each fleet."""
    return problem.derived(_routes)


def fleets_on(problem: ucev.Problem, route: Route) -> dict[int, Fleet]:
    """The fleets that take a route, by their position among all."""
    pairs = enumerate(zip(problem[FLEETS], routes_of(problem), strict=True))
    return {position: fleet for position, (fleet, own) in pairs if own is route}


def _routes(problem: ucev.Problem) -> list[Route]:
    fleets = problem[FLEETS]
    if PART_KEY in problem.scenarios.data:
        return [Route.ROWS] * len(fleets)
    if problem.is_simulated:
        is_tracked = problem[IS_TRACKED]
        return [Route.TRACKED if is_tracked(problem, one) else Route.ROWS for one in fleets]
    days = max(round(len(problem.steps) * problem.step_h / 24), 1)
    sources = [StaySource.of(problem, fleet) for fleet in fleets]
    routes = []
    for fleet, source in zip(fleets, sources, strict=True):
        is_large = source.count >= max(days * problem.settings(FastPathKeys).from_stays, 1)
        if problem[IS_POOLED] and is_scheduled(problem, fleet):
            if fleet.places or len(mode_shares(problem, fleet)) > 1:
                raise ucev.InputError(
                    f"pooled-battery cannot pool the fleet {fleet.name!r}, which has places or "
                    "several modes. Run without it."
                )
            routes.append(Route.POOLED)
        else:
            routes.append(Route.FAST if is_large and problem.allows_subproblems else Route.ROWS)
    if all(route is Route.ROWS for route in routes) or not (obstacle := obstacle_in(problem)):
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


def obstacle_in(problem: ucev.Problem) -> str | None:
    """What keeps the fleets off the fast path, as the end of a sentence."""
    reasons = {family.name: _why_rows(problem, family) for family in problem.families}
    if problem.policy is not None and _names(problem.policy.requires) & _BY_PIECE:
        reasons[f"the policy {problem.policy.name}"] = ""
    if in_the_way := [name for name, why in reasons.items() if why is not None]:
        verb = "needs" if len(in_the_way) == 1 else "need"
        needs = f"{' and '.join(in_the_way)} {verb} rows for every stay"
        return ", ".join([needs, *filter(None, reasons.values())])
    is_followed = any("stored_mwh" in _names(family.provides) for family in problem.families)
    return None if is_followed else "the family batteries is removed"


def _why_rows(problem: ucev.Problem, family: ucev.Family) -> str | None:
    if isinstance(family, VehicleRule):
        return family.why_rows(problem)
    names = _names((*family.requires, *family.provides, *family.contributes))
    return "" if names & _BY_PIECE or CAN_SCHEDULE in family.provides else None


def _names(needs: Iterable[object]) -> set[str]:
    return {getattr(need, "name", "") for need in needs}
