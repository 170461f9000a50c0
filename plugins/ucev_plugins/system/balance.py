"""Supply meets demand at each bus, in each step, or the difference is paid for."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev_plugins.network.quantities import BUSES, INJECTION_MW, by_bus
from ucev_plugins.system import shedding, shortfall
from ucev_plugins.system.quantities import EXTRA_LOAD_MW, IMBALANCE_MW, SURPLUS_MW, UNSERVED_MW
from ucev_plugins.system.shedding import FirmDevices

if TYPE_CHECKING:
    import pandas as pd

_NOTICEABLE_MW = 1e-4


@ucev.settings("penalty")
class BalancePenalties:
    """The keys of `[penalty]` for the cost of a MWh of unserved load, and of surplus output."""

    unserved: float = ucev.key(default=10_000.0, at_least=0, infinite=True)
    surplus: float = ucev.key(default=10_000.0, at_least=0, infinite=True)


class Balance(ucev.Family):
    """Injection plus unserved load equals load plus surplus."""

    name = "balance"
    selected = "always"
    settings = (BalancePenalties,)
    provides = (IMBALANCE_MW, UNSERVED_MW, SURPLUS_MW)
    requires = (INJECTION_MW, EXTRA_LOAD_MW, *shedding.PARTS)

    def build(self, model: ucev.Model) -> None:
        problem = model.problem
        penalties, over = problem.settings(BalancePenalties), by_bus(problem)
        load = problem[BUSES].load_share * (problem.load_mw + model[EXTRA_LOAD_MW])
        most_unserved, most_surplus = shedding.limits(model, load)
        unserved = model.shortfall("unserved_mw", over, penalties.unserved, most_mw=most_unserved)
        surplus = model.shortfall("surplus_mw", over, penalties.surplus, most_mw=most_surplus)
        supply = model[INJECTION_MW] + unserved - surplus
        model.require("balance_mw", supply == load, priced=True)
        model.provide(IMBALANCE_MW, (supply - load).sum(axis=0))
        model.provide(UNSERVED_MW, unserved)
        model.provide(SURPLUS_MW, surplus)

    def check(self, solution: ucev.Solution) -> None:
        problem = solution.problem
        penalties, over = problem.settings(BalancePenalties), by_bus(problem)
        unserved = solution.shortfall("unserved_mw", over, penalties.unserved)
        surplus = solution.shortfall("surplus_mw", over, penalties.surplus)
        supply = solution[INJECTION_MW] + unserved
        demand = load_by_bus_mw(solution) + surplus
        solution.equal("balance_mw", supply, demand, over)
        shedding.check(solution, load_by_bus_mw(solution), unserved, surplus)
        solution.provide(IMBALANCE_MW, (supply - demand).sum(axis=1))
        solution.provide(UNSERVED_MW, unserved)
        solution.provide(SURPLUS_MW, surplus)

    def fields(self, solution: ucev.Solution) -> Mapping[str, Any]:
        prices = solution.expected(prices_per_mwh(solution))
        return {
            "unserved_mwh": shortfall.expected_mwh(solution, "unserved_mw"),
            "surplus_mwh": shortfall.expected_mwh(solution, "surplus_mw"),
            "prices": dict(zip(solution[BUSES].axis.labels, prices.round(9), strict=True)),
        }

    def tallies_by_step(
        self, solution: ucev.Solution, cost_by_step: ucev.Array
    ) -> Mapping[str, Any]:
        is_short = solution.value("unserved_mw")[0].sum(axis=0) > _NOTICEABLE_MW
        return {
            "unserved_mwh": shortfall.tally(solution, "unserved_mw"),
            "surplus_mwh": shortfall.tally(solution, "surplus_mw"),
            "unserved_h": ucev.Tally(is_short * solution.problem.step_h, column="unserved_h"),
            "peak_load_mw": ucev.Tally(
                load_by_bus_mw(solution)[0].sum(axis=0), "max", "peak_load_mw"
            ),
        }

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        problem = solution.problem
        table = solution.frame(
            (problem.scenarios.axis, *by_bus(problem)),
            load_mw=load_by_bus_mw(solution),
            unserved_mw=solution.value("unserved_mw"),
            surplus_mw=solution.value("surplus_mw"),
            price_per_mwh=prices_per_mwh(solution),
        )
        return {"balance": table}

    def shortfalls(self, solution: ucev.Solution) -> Mapping[str, ucev.Array]:
        return {name: solution.value(f"{name}_mw").sum(axis=1) for name in ("unserved", "surplus")}

    def remarks(self, solution: ucev.Solution) -> list[str]:
        return [
            *shortfall.remark(solution, "unserved_mw", "Unserved load"),
            *shortfall.remark(solution, "surplus_mw", "Surplus output"),
        ]


def prices_per_mwh(solution: ucev.Solution) -> ucev.Array:
    """More load may always be shed. Where shedding is at its limit, the row's dual misses that."""
    penalty = solution.problem.settings(BalancePenalties).unserved
    duals = solution.price("balance_mw")
    is_all_shed = solution.value("unserved_mw") >= load_by_bus_mw(solution) - 1e-6
    has_limits = len(solution[BUSES].axis) > 1
    return np.where(has_limits & is_all_shed, np.minimum(duals, penalty), duals)


def load_by_bus_mw(solution: ucev.Solution) -> ucev.Array:
    """By scenario, bus and step."""
    whole_mw = solution.problem.load_mw + solution[EXTRA_LOAD_MW]
    return np.asarray(solution[BUSES].load_share * whole_mw[:, None])


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Balance(), FirmDevices()]
