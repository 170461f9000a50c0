"""The value of the stochastic solution (VSS) and of perfect information (EVPI)."""

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev_plugins.studies import comparing, fresh

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure as Canvas

_FOR_THE_MEAN, _FOR_ALL = "plan for the mean scenario", "plan for all scenarios"


def value(lab: ucev.Lab) -> ucev.Findings:
    """Compare the stochastic plan with one for the mean scenario, and with perfect foresight."""
    import pandas as pd

    of_risk = [family.name for family in lab.base.families if ucev.OBJECTIVE in family.provides]
    base = lab.prepare(remove=of_risk) if of_risk else lab.base  # both values are of the mean

    naive = lab.solve("mean scenario", base, method=ucev.Method("mean", _plan_for_the_mean))
    naive_cost = math.inf if naive.objective is None else naive.objective
    start = None if naive.objective is None else naive
    stochastic = comparing.scheduled("stochastic", lab.solve("stochastic", base, start=start))
    bound, cost = comparing.interval(stochastic)
    foresight = _with_foresight(lab, base, stochastic)
    foresight_bound, foresight_cost = base.scenarios.probabilities @ foresight

    costs = pd.DataFrame(
        [
            (_FOR_THE_MEAN, naive_cost, math.nan),
            (_FOR_ALL, cost, bound),
            ("perfect foresight", foresight_cost, foresight_bound),
        ],
        columns=["approach", "expected_cost", "bound"],
    )
    plans = lab.with_fresh({_FOR_THE_MEAN: naive, _FOR_ALL: stochastic})
    if any(plan.fresh for plan in plans.values()):
        costs["fresh_cost"] = [*map(fresh.cost, plans.values()), math.nan]
    vss = {
        "value_of": "the stochastic solution",
        "value": naive_cost - cost,
        "at_least": naive_cost - cost,
        "at_most": naive_cost - bound,
    }
    evpi = {
        "value_of": "perfect information",
        "value": cost - foresight_cost,
        "at_least": max(bound - foresight_cost, 0),
        "at_most": cost - foresight_bound,
    }
    values = pd.DataFrame([vss, evpi])
    values.insert(2, "value_share", values["value"] / max(abs(cost), 1))
    where = comparing.on_scenarios(stochastic.scenarios)
    sentences = [_in_words(row, cost, where) for _, row in values.iterrows()]
    if naive.objective is None:
        sentences[0] = "No plan for the mean scenario was found that can run in every scenario."
    fresh_savings = fresh.savings(plans, (_FOR_ALL, _FOR_THE_MEAN))
    sentences[:0] = [saving.in_words() for saving in fresh_savings]

    by_scenario = pd.DataFrame(
        {"scenario": base.scenarios.names, "probability": base.scenarios.probabilities}
    )
    by_scenario[["bound", "cost"]] = foresight
    tables = {"values": values, "costs": costs, "foresight": by_scenario}
    tables |= fresh.tables(fresh_savings)
    figure = ("What knowing more is worth", partial(_draw, costs, cost))
    return ucev.Findings(sentences, tables, {"costs": figure})


def _plan_for_the_mean(search: ucev.Search) -> None:
    """Commit for the mean scenario, in which bounds and right-hand sides are averaged."""
    if not search.can_average:
        return
    one_group = [np.arange(len(search.probabilities))]
    plan = search.decide(one_group, search.gap / 10)
    if plan is not None:
        search.evaluate(plan)


def _with_foresight(lab: ucev.Lab, base: ucev.Problem, start: ucev.Result) -> ucev.Array:
    """Scenarios by (bound, cost), with each scenario solved as if it were sure to happen."""
    scenarios = base.scenarios

    def solve_alone(index: int) -> tuple[float, float]:
        label, alone = f"foresight {scenarios.names[index]}", scenarios.take(np.array([index]))
        result = lab.solve(label, base.with_scenarios(alone), start=start)
        return comparing.interval(comparing.scheduled(label, result))

    return np.array(lab.each(solve_alone, range(len(scenarios))))


def _in_words(row: "pd.Series", stochastic_cost: float, where: str) -> str:
    is_proven = row["at_least"] > 1e-6 * abs(stochastic_cost)
    amount = f"{row['value']:z,.0f} ({100 * row['value_share']:z.2f} %)"
    ending = comparing.caveat(row["at_least"], row["at_most"], is_proven)
    return f"The value of {row['value_of']} is {amount} {where}{ending}"


def _draw(costs: "pd.DataFrame", stochastic_cost: float, canvas: "Canvas") -> None:
    canvas.set_figheight(1.9)
    axes, shown = canvas.subplots(), costs[np.isfinite(costs["expected_cost"])]
    unproven = (shown["expected_cost"] - shown["bound"]).fillna(0).clip(0, abs(stochastic_cost))
    bars = [unproven, np.zeros(len(shown))]  # to the left, and to the right
    axes.errorbar(shown["expected_cost"], shown["approach"], xerr=bars, fmt="o", capsize=3)
    axes.set_xlabel("Expected cost; bars reach down to the proven bound")
    axes.set_ylim(len(shown) - 0.5, -0.5)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(axis="x", nbins=6)


@ucev.hookimpl
def ucev_studies() -> list[ucev.Study]:
    return [ucev.Study("value", value, "The value of stochastic planning and of information", 50)]
