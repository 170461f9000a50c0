"""The value of the stochastic solution (VSS) and of perfect information (EVPI)."""

import math
from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev_plugins.studies import comparing

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


def _plan_for_the_mean(search: ucev.Search) -> None:
    """Commit for the mean scenario, in which bounds and right-hand sides are averaged."""
    everyone = [np.arange(len(search.probabilities))]
    if search.can_average and (plan := search.decide(everyone, search.gap / 10)) is not None:
        search.evaluate(plan)


def value(lab: ucev.Lab) -> ucev.Findings:
    import pandas as pd

    # Both values are defined on the expected cost.
    base = (
        lab.prepare(remove=["cvar"])
        if any(f.name == "cvar" for f in lab.base.families)
        else lab.base
    )
    scenarios = base.scenarios
    naive = lab.solve("mean scenario", base, method=ucev.Method("mean", _plan_for_the_mean))
    start = None if naive.objective is None else naive
    stochastic = comparing.scheduled("stochastic", lab.solve("stochastic", base, start=start))

    def foresee(index: int) -> tuple[float, float]:
        label, alone = f"foresight {scenarios.names[index]}", scenarios.take(np.array([index]))
        result = lab.solve(label, base.with_scenarios(alone), start=stochastic)
        return comparing.interval(comparing.scheduled(label, result))

    each = np.array(lab.each(foresee, range(len(scenarios))))
    foresight_low, foresight = scenarios.probabilities @ each
    low, cost = comparing.interval(stochastic)
    naive_cost = math.inf if naive.objective is None else naive.objective
    costs = pd.DataFrame(
        [
            ("plan for the mean scenario", naive_cost, math.nan),
            ("plan for all scenarios", cost, low),
            ("perfect foresight", foresight, foresight_low),
        ],
        columns=["approach", "expected_cost", "bound"],
    )
    values = pd.DataFrame(
        [
            ("the stochastic solution", naive_cost - cost, naive_cost - cost, naive_cost - low),
            (
                "perfect information",
                cost - foresight,
                max(low - foresight, 0),
                cost - foresight_low,
            ),
        ],
        columns=["value_of", "value", "at_least", "at_most"],
    )
    values.insert(2, "value_share", values["value"] / max(abs(cost), 1))
    sentences = [
        f"The value of {row.value_of} is {row.value:z,.0f} ({100 * row.value_share:z.2f} %)"
        + comparing.caveat(
            {**row._asdict(), "saving": 1, "proven": row.at_least > 1e-6 * abs(cost)}
        )
        for row in values.itertuples()
    ]
    if naive.objective is None:
        sentences[0] = "No plan for the mean scenario was found that can run in every scenario."

    def draw(canvas: "Canvas") -> None:
        canvas.set_figheight(1.9)
        axes, shown = canvas.subplots(), costs[np.isfinite(costs["expected_cost"])]
        unproven = (shown["expected_cost"] - shown["bound"]).fillna(0).clip(0, abs(cost))
        axes.errorbar(
            shown["expected_cost"],
            shown["approach"],
            xerr=[unproven, 0 * unproven],
            fmt="o",
            capsize=3,
        )
        axes.set(
            xlabel="Expected cost; bars reach down to the proven bound",
            ylim=(len(shown) - 0.5, -0.5),
        )
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.locator_params(axis="x", nbins=6)

    by_scenario = pd.DataFrame(
        {"scenario": scenarios.names, "probability": scenarios.probabilities}
    )
    by_scenario[["bound", "cost"]] = each
    tables = {"values": values, "costs": costs, "foresight": by_scenario}
    return ucev.Findings(sentences, tables, {"costs": ("What knowing more is worth", draw)})


@ucev.hookimpl
def ucev_studies() -> list[ucev.Study]:
    return [ucev.Study("value", value, "The value of stochastic planning and of information", 50)]
