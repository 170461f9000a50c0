"""The built-in operating policies."""

import ucev
from ucev_plugins.operation.least_laxity import LEAST_LAXITY


@ucev.hookimpl
def ucev_policies() -> list[ucev.Policy]:
    """Offer this plugin's policies to ucev."""
    return [
        ucev.Policy("look-ahead", description="Optimises the rest of the window in each step."),
        LEAST_LAXITY,
        ucev.Policy(
            "perfect-foresight",
            description="Knows what will happen: the yardstick for the others.",
            has_foresight=True,
        ),
    ]
