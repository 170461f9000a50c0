"""The keys of a reserve product."""

import itertools
import math
from typing import Literal

import ucev
from ucev_plugins.key_types import Series

PRODUCT_ROWS = "reserve.product"
KINDS = {
    "units": "thermal.unit",
    "stores": "storage",
    "renewables": "renewable",
    "vehicles": "fleet",
}
"""The rows of each kind of provider."""


@ucev.rows(PRODUCT_ROWS)
class Product:
    """The keys of a `[[reserve.product]]` row. It needs the sum of its three requirements."""

    name: str
    direction: Literal["up", "down"] = "up"
    response_minutes: float = ucev.key(default=math.inf, above=0)
    sustain_minutes: float = ucev.key(default=60.0, at_least=0, at_most=1440)
    share: Series = ucev.key(default=0.0, at_least=0)
    """Of its zone's load."""
    mw: Series = ucev.key(default=0.0, at_least=0)
    largest_unit: bool = False
    buses: tuple[str, ...] | None = None
    eligible: tuple[str, ...] | None = None
    """Kinds of provider, fuels, and names or patterns of names. By default, all."""
    units: Literal["on", "off", "both"] = "on"
    offer_per_mw_h: float | dict[str, float] = ucev.key(default=0.0, at_least=0)
    """A table has the keys that `eligible` takes, and later ones win."""
    shortage_per_mw_h: float | None = ucev.key(default=None, at_least=0, infinite=True)
    """By default, `penalty.reserve`."""
    demand_curve: tuple[tuple[float, float], ...] = ucev.key(default=(), at_least=0)
    """Pairs (MW, price) for the first MW that are short, the next, and so on."""
    counts_towards: str | None = None

    def __attrs_post_init__(self) -> None:
        if self.direction == "down" and self.units != "on":
            raise ValueError("a unit that is off cannot go down. Leave out units.")
        if self.direction == "down" and self.largest_unit:
            raise ValueError("the loss of a unit calls for upward reserve. Leave out largest_unit.")
        prices = [price for _, price in self.demand_curve]
        if any(later < price for price, later in itertools.pairwise(prices)):
            raise ValueError(
                "the prices of demand_curve fall. List the first MW that are short first."
            )
