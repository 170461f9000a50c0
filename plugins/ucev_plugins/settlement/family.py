"""The table `settlement`: what each party pays, which adds up to the cost."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.selected import has_family
from ucev_plugins.settlement import accounts
from ucev_plugins.settlement.prices import Prices, Scarcity
from ucev_plugins.system.balance import Balance

if TYPE_CHECKING:
    import pandas as pd

_BORNE_BY = {
    "load_value": accounts.CONSUMERS,
    "battery_wear": accounts.VEHICLE_OWNERS,
    "links": accounts.NETWORK,
    "penalty": accounts.SHORTFALLS,
}
"""The parts of the cost that one party bears whole."""
_PAYMENTS = ["energy", "reserve", "scarcity", "uplift"]
_IF_NOTICEABLE = (accounts.NETWORK, accounts.SHORTFALLS, accounts.OTHER)
_ROUNDING = 1e-7  # as a share of the largest figure


class Settlement(ucev.Family):
    """Every party pays or is paid the prices, and units are made whole each day. It has no rows."""

    name = "settlement"
    selected = "always"
    settings = (Scarcity,)
    gives_way = True

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        costs = {part: float(solution.expected(money)) for part, money in solution.costs.items()}
        tables = self.tables_over_steps(solution, np.ones(len(solution.problem.steps)), costs)
        return {name: table.reset_index() for name, table in tables.items()}

    def tables_over_steps(
        self, solution: ucev.Solution, weights: Array, costs: Mapping[str, float]
    ) -> Mapping[str, Any]:
        if not has_family(solution.problem, Balance):
            return {}
        try:
            return {"settlement": _table(solution, weights, costs)}
        except ucev.PluginError:  # a subclass of a built-in family records other values
            return {}


def _table(solution: ucev.Solution, weights: Array, costs: Mapping[str, float]) -> "pd.DataFrame":
    import pandas as pd

    prices = Prices.of(solution)
    paid = accounts.Accounts(solution, prices).all()
    ordinary = prices.without_scarcity(solution)
    without_scarcity = paid if ordinary is prices else accounts.Accounts(solution, ordinary).all()

    def total(money: Array) -> float:
        return float((solution.expected(money) * weights).sum())

    rows = [
        {
            "party": one.party,
            "fuel": one.fuel,
            "energy": total(one.energy),
            "reserve": total(one.reserve),
            "scarcity": total(in_full.payments - one.payments),
            "uplift": total(one.uplift),
            "own_cost": total(one.own_cost)
            + sum(cost for part, cost in costs.items() if _BORNE_BY.get(part) == one.party),
        }
        for one, in_full in zip(without_scarcity, paid, strict=True)
    ]
    table = pd.DataFrame(rows).groupby(["party", "fuel"], sort=False, dropna=False).sum()
    parties = table.index.get_level_values("party")
    table.loc[parties == accounts.OTHER, "own_cost"] += (
        sum(costs.values()) - table["own_cost"].sum()
    )
    table["net_cost"] = table[[*_PAYMENTS, "own_cost"]].sum(axis=1)
    sizes = table.abs().max(axis=1)
    is_shown = ~parties.isin(_IF_NOTICEABLE) | (sizes > _ROUNDING * max(sizes.max(), 1))
    return table[is_shown].round(9) + 0.0


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Settlement()]
