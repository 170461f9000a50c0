import math

import ucev
from ucev_plugins import OUTPUT_MW


@ucev.settings("emissions")
class Policy:
    cap_t: float = ucev.key(default=math.inf, at_least=0)
    price_per_t: float = ucev.key(default=0.0, at_least=0)


@ucev.rows("thermal.unit")
class Rate:
    co2_t_per_mwh: float = ucev.key(default=0.0, at_least=0)


class EmissionCap(ucev.Family):
    """CO₂ is capped in every scenario, and each tonne is paid for."""

    name = "emission-cap"
    settings = (Policy, Rate)
    requires = (OUTPUT_MW, "co2-rates")  # ucev has a key co2_t_per_mwh too, and shares it

    def build(self, model: ucev.Model) -> None:
        problem, policy = model.problem, model.problem.settings(Policy)
        t_per_h = problem.column(Rate, "co2_t_per_mwh") * model[OUTPUT_MW]
        model.require("cap_t", t_per_h.sum() * problem.step_h <= policy.cap_t)
        model.cost_per_hour("carbon", policy.price_per_t * t_per_h)

    def check(self, solution: ucev.Solution) -> None:
        problem, policy = solution.problem, solution.problem.settings(Policy)
        energy_mwh = solution[OUTPUT_MW].sum(axis=2) * problem.step_h
        tonnes = energy_mwh @ [unit.co2_t_per_mwh for unit in problem.rows(Rate)]
        solution.at_most("cap_t", tonnes, policy.cap_t)
        solution.cost("carbon", policy.price_per_t * tonnes)


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [EmissionCap()]
