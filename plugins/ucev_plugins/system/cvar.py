"""Risk aversion by the conditional value at risk (Rockafellar and Uryasev 2000)."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev import Array

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure as Canvas


@ucev.settings("cvar")
class Risk:
    """The `[cvar]` table: the tail is the dearest 1 - `alpha`, and counts with `weight`."""

    alpha: float = ucev.key(default=0.95, at_least=0, below=1)
    weight: float = ucev.key(default=0.5, at_least=0, at_most=1)


def tail_weights(costs: Array, probabilities: Array, alpha: float) -> Array:
    """Each scenario's share of the dearest 1 - alpha of the probability."""
    order = np.argsort(-costs, kind="stable")
    weights = np.empty(len(costs))
    weights[order] = np.diff(np.minimum(np.cumsum(probabilities[order]), 1 - alpha), prepend=0)
    return weights / (1 - alpha)


def value_at_risk(costs: Array, probabilities: Array, alpha: float) -> float:
    """The least cost that is not exceeded with probability `alpha`."""
    order = np.argsort(costs, kind="stable")
    is_reached = np.cumsum(probabilities[order]) >= alpha - 1e-9
    return float(costs[order][is_reached.argmax()])


class ConditionalValueAtRisk(ucev.Family):
    """Minimise a mix of the mean cost and the mean of the dearest scenarios."""

    name = "cvar"
    settings = (Risk,)
    provides = (ucev.OBJECTIVE,)

    def build(self, model: ucev.Model) -> None:
        risk, cost = model.problem.settings(Risk), model.scenario_cost
        threshold = model.variable("threshold", lower=-np.inf, first_stage=True, auxiliary=True)
        excess = model.variable("excess", auxiliary=True)
        model.require("tail", excess >= cost - threshold)
        tail = threshold + excess / (1 - risk.alpha)
        model.provide(ucev.OBJECTIVE, (1 - risk.weight) * cost + risk.weight * tail)

    def check(self, solution: ucev.Solution) -> None:
        """It has no rule to break. `objective` recomputes it, by sorting."""

    def objective(self, problem: ucev.Problem, costs: Array) -> float:
        risk, probabilities = problem.settings(Risk), problem.scenarios.probabilities
        tail = tail_weights(costs, probabilities, risk.alpha) @ costs
        return float((1 - risk.weight) * (probabilities @ costs) + risk.weight * tail)

    def fields(self, solution: ucev.Solution) -> Mapping[str, Any]:
        costs, weights = solution.scenario_costs, _weights(solution)
        probabilities = solution.problem.scenarios.probabilities
        alpha = solution.problem.settings(Risk).alpha
        return {
            "expected_cost": solution.expected(costs),
            "value_at_risk": value_at_risk(costs, probabilities, alpha),
            "cvar": weights @ costs,
        }

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        scenarios = solution.problem.scenarios
        columns = {"probability": scenarios.probabilities, "cost": solution.scenario_costs}
        return {"risk": solution.frame([scenarios.axis], **columns, tail_share=_weights(solution))}

    def remarks(self, solution: ucev.Solution) -> list[str]:
        risk, found = solution.problem.settings(Risk), self.fields(solution)
        return [
            f"The objective is {1 - risk.weight:g} of the mean, {found['expected_cost']:,.2f}, and "
            f"{risk.weight:g} of the CVaR at {risk.alpha:g}, {found['cvar']:,.2f}."
        ]


def _weights(solution: ucev.Solution) -> Array:
    problem = solution.problem
    return tail_weights(
        solution.scenario_costs, problem.scenarios.probabilities, problem.settings(Risk).alpha
    )


def _draw(result: ucev.Result, canvas: "Canvas") -> None:
    axes, table = canvas.subplots(), result.tables["risk"].sort_values("cost")
    canvas.set_figheight(2.8)
    edges = 100 * np.concatenate([[0], table["probability"].cumsum()])
    axes.stairs(table["cost"], edges, baseline=None, linewidth=1.5, label="Scenario cost")
    axes.axhline(result.fields["expected_cost"], color="C2", linestyle="--", label="Mean")
    axes.axhline(result.fields["cvar"], color="C1", linestyle="-.", label="CVaR")
    axes.set(xlabel="Probability, from the cheapest scenario (%)", ylabel="Cost", xlim=(0, 100))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    canvas.legend(loc="outside right upper")


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [ConditionalValueAtRisk()]


@ucev.hookimpl
def ucev_figures() -> list[ucev.Figure]:
    return [ucev.Figure("risk", "The spread of the cost", _draw, ("risk",), 80)]
