"""Which fleets hold reserve, and by which rule."""

import numpy as np

import ucev
from ucev_plugins.reserves.quantities import PRODUCTS
from ucev_plugins.system.reserve import is_wanted
from ucev_plugins.units.unit import whole_steps
from ucev_plugins.vehicles.stays.groups import is_scheduled
from ucev_plugins.vehicles.travel.fleet import FLEET_ROWS, Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS

WAYS = ("up", "down")


@ucev.rows(FLEET_ROWS)
class Offer:
    """The key of a fleet's row that says whether it holds reserve."""

    offers_reserve: bool | None = None
    """If the plugin is asked for and no fleet says, all offer it."""


@ucev.rows(FLEET_ROWS, extension="firm-reserve")
class FirmOffer:
    """The keys of a fleet's row that make its offer firmer. Each implies `offers_reserve`."""

    reserve_keeps_target: bool = False
    """With reserve products, that holds anyway."""
    reserve_day_ahead: bool = False
    """Whether its award is the same in all scenarios. It then keeps its target too."""


def offering(problem: ucev.Problem) -> tuple[list[Fleet], list[Fleet]]:
    """The fleets whose reserve may leave a vehicle short, and those whose reserve may not."""
    offers = [fleet.row.read(Offer).offers_reserve for fleet in problem[FLEETS]]
    is_firm = [problem.read(FirmOffer, fleet.row) != FirmOffer() for fleet in problem[FLEETS]]
    no_fleet_says = all(offer is None for offer in offers) and not any(is_firm)
    by_rule = list[Fleet](), list[Fleet]()
    for fleet, offer, firm in zip(problem[FLEETS], offers, is_firm, strict=True):
        if no_fleet_says or (firm if offer is None else offer):
            by_rule[firm or bool(problem[PRODUCTS])].append(fleet)
    return by_rule


def holds_plain(problem: ucev.Problem, way: str) -> bool:
    """Whether vehicles offer `[reserve]` in a direction. With no products, they always do."""
    return is_wanted(problem, way) or not problem[PRODUCTS]


def call_steps(problem: ucev.Problem, fleet: Fleet) -> tuple[int, int]:
    """Up and down: the longest of the calls that it may get, in whole steps."""
    products = problem[PRODUCTS]
    steps = np.maximum(whole_steps(products.sustain_h, problem.step_h), 1)
    steps = steps * products.admit("vehicles", [fleet.row])[:, 0]
    up, down = (
        int(steps[products.is_up == (way == "up")].max(initial=holds_plain(problem, way)))
        for way in WAYS
    )
    return (up, down) if is_scheduled(problem, fleet) else (0, 0)
