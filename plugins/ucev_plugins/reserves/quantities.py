"""What providers of reserve products share with the family that needs those.

Shapes are those in `build`. In `check`, each array has the scenario as an extra first axis.
"""

from ucev import Axis, Fact, Problem, Sum
from ucev_plugins.reserves.products import NO_PRODUCTS, Products

PRODUCTS: Fact[Products] = Fact("ucev.reserve_products", default=NO_PRODUCTS)
"""The case's reserve `Products`."""


def by_product(problem: Problem) -> tuple[Axis, ...]:
    """The axes of an array of products by steps."""
    return (problem[PRODUCTS].axis, problem.steps)


HELD_MW = Sum("ucev.reserve_held_mw", by_product)
"""What is held of each product, by product and step. Add what your devices hold in its zone."""

SPINNING_MW = Sum("ucev.spinning_mw", by_product)
"""The part of that which is on thermal units that run."""
