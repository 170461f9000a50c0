"""A price on CO2, and a cap on it."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.fuels.quantities import CO2_T
from ucev_plugins.fuels.rates import rates_of
from ucev_plugins.key_types import Series, by_step_of

_CAP = "co2_cap_t"


@ucev.settings("co2")
class Carbon:
    """The `[co2]` table."""

    price_per_t: Series = ucev.key(default=0.0, at_least=0)
    cap_t: float = ucev.key(default=math.inf, at_least=0)
    """For the whole horizon."""
    cap_on: Literal["scenario", "expectation"] = "scenario"


class CarbonPolicy(ucev.Family):
    """Each tonne of CO2 is paid for, and the total is capped in each scenario or on average."""

    name = "co2"
    settings = (Carbon,)
    requires = (CO2_T,)
    gives_way = True

    def prepare(self, problem: ucev.Problem) -> None:
        table, sources = problem.table("co2"), [CO2_T in f.contributes for f in problem.families]
        price_per_t(problem)
        if problem.is_simulated and math.isfinite(problem.settings(Carbon).cap_t):
            raise table.error(
                "a simulation decides a day at a time, so it cannot keep to cap_t. Give "
                "price_per_t instead, such as the co2_cap_price_per_t of a solve."
            )
        rates = rates_of(problem)
        has_rates = rates.has_a_rate.any() or rates.renewable_t_per_mwh.any()
        is_built_in = sum(sources) <= any(family.name == "fuels" for family in problem.families)
        if is_built_in and not has_rates:
            raise table.error(
                "no plant has a CO2 rate. Give units co2_t_per_mwh, or a fuel that has a rate."
            )

    def build(self, model: ucev.Model) -> None:
        problem, carbon = model.problem, model.problem.settings(Carbon)
        if (price := price_per_t(problem)).any():
            model.cost("co2", model[CO2_T] * price)
        if math.isfinite(carbon.cap_t):
            total_t = model[CO2_T].sum()
            total_t = model.expected(total_t) if _is_on_the_mean(problem) else total_t
            model.require(_CAP, total_t <= carbon.cap_t, priced=True)

    def check(self, solution: ucev.Solution) -> None:
        problem, by_step = solution.problem, solution[CO2_T]
        if (price := price_per_t(problem)).any():
            solution.cost("co2", by_step * price)
        total_t = by_step.sum(axis=1)
        total_t = solution.expected(total_t) if _is_on_the_mean(problem) else total_t
        solution.at_most("cap_t", total_t, problem.settings(Carbon).cap_t)

    def fields(self, solution: ucev.Solution) -> Mapping[str, Any]:
        if math.isinf(solution.problem.settings(Carbon).cap_t):
            return {}
        return {"co2_cap_price_per_t": _cap_price_per_t(solution)}

    def remarks(self, solution: ucev.Solution) -> list[str]:
        price = self.fields(solution).get("co2_cap_price_per_t")
        if not price:
            return []
        return [
            f"The cap on CO2 binds. With this commitment, a tonne less would cost {price:,.2f}."
        ]


def price_per_t(problem: ucev.Problem) -> Array:
    price = problem.settings(Carbon).price_per_t
    return by_step_of(problem, problem.table("co2"), "price_per_t", price)


def _is_on_the_mean(problem: ucev.Problem) -> bool:
    """With one scenario the two are the same, and a row across scenarios would only be slower."""
    return problem.settings(Carbon).cap_on == "expectation" and len(problem.scenarios) > 1


def _cap_price_per_t(solution: ucev.Solution) -> float:
    per_hour = solution.expected(np.atleast_1d(solution.price(_CAP)))
    return round(float(per_hour) * solution.problem.step_h, 9) + 0.0
