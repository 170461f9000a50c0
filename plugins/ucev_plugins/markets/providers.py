"""The table of who holds each reserve product."""

import contextlib
from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev_plugins.markets.unit_reserve import OFF_UNITS
from ucev_plugins.reserves.holding import variable_name
from ucev_plugins.reserves.keys import KINDS
from ucev_plugins.reserves.quantities import HELD_MW, PRODUCTS

if TYPE_CHECKING:
    import pandas as pd

_NOTICEABLE_MW = 1e-7
_ROWS = KINDS | {OFF_UNITS: KINDS["units"]}


def holdings_mw(solution: ucev.Solution) -> dict[str, ucev.Array]:
    """For each kind of provider that the case has: by scenario, product, provider and step."""
    found = {}
    for kind in _ROWS:
        with contextlib.suppress(ucev.PluginError):  # the case has none of this kind
            found[kind] = solution.value(variable_name(kind))
    return found


def holdings_table(solution: ucev.Solution, share: ucev.Array) -> "pd.DataFrame":
    """A row for each holding above 0. What plugins' devices hold is of the kind `other`.

    Each counts with a `share`, which is by scenario, product and step.
    """
    import pandas as pd

    problem, parts = solution.problem, []
    kinds, names = list[str](), list[str]()
    for kind, own_mw in holdings_mw(solution).items():
        parts.append(own_mw)
        names += [str(row.values["name"]) for row in problem.raw_rows(_ROWS[kind])]
        kinds += [kind.replace("_", " ")] * parts[-1].shape[2]
    rest_mw = solution[HELD_MW] - sum(part.sum(axis=2) for part in parts)
    held_mw = np.concatenate([*parts, rest_mw[:, :, None]], axis=2) * share[:, :, None]
    scenario, product, provider, step = at = np.nonzero(held_mw > _NOTICEABLE_MW)
    return pd.DataFrame(
        {
            "scenario": pd.Categorical.from_codes(scenario, pd.Index(problem.scenarios.names)),
            "product": pd.Categorical.from_codes(product, pd.Index(solution[PRODUCTS].axis.labels)),
            "kind": pd.Categorical([*kinds, "other"])[provider],
            "provider": pd.Categorical([*names, "other"])[provider],
            "step": step,
            "held_mw": held_mw[at].round(9),
        }
    )
