"""What scenario reduction costs in accuracy, and saves in time (the paper's Table 1)."""

import math
import time
from typing import TYPE_CHECKING, Any

import ucev
from ucev_plugins.figures import series
from ucev_plugins.studies import comparing

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


def reduction(lab: ucev.Lab) -> ucev.Findings:
    import pandas as pd

    whole = lab.base.with_scenarios(lab.base.samples())
    count, usual = len(whole.scenarios), len(lab.base.scenarios)
    if count < 2:
        return ucev.Findings(
            ["Reduction: the case has one scenario, so there is nothing to reduce."]
        )
    most = usual if usual < count else count // 2
    keeps = sorted({max(most // part, 1) for part in (10, 4, 2, 1)})
    reducers = [r.name for r in lab.base.components(ucev.Reducer) if r.name != "none"]
    assessed: dict[str, ucev.Assessment] = {}

    def trial(choice: tuple[str, int]) -> tuple[dict[str, Any], ucev.Result]:
        reducer, keep = choice
        label = f"{reducer} {keep}"
        problem, began = (
            lab.prepare({"scenarios.reducer": reducer, "scenarios.keep": keep}),
            time.monotonic(),
        )
        kept, reduce_s = len(problem.scenarios), time.monotonic() - began
        result = comparing.scheduled(label, lab.solve(label, problem))
        if (key := repr(result.commitment)) not in assessed:
            assessed[key] = lab.assess(label, result, whole)
        real, own = assessed[key], sum(result.cost.values())
        cost = math.inf if real.infeasible_chance else real.mean
        row = {
            "reducer": reducer,
            "kept": kept,
            "own_cost": own,
            "gap": result.gap,
            "real_cost": cost,
        }
        row |= {
            "error": own / cost - 1 if cost else 0.0,
            "own_penalty": result.cost.get("penalty", 0),
        }
        row["shortfall_chance"] = max(
            (kind["chance"] for kind in real.shortfalls.values()), default=0
        )
        return row | {"reduce_s": reduce_s, "solve_s": result.seconds}, result

    trials = lab.each(trial, [(reducer, keep) for reducer in reducers for keep in keeps])
    table = pd.DataFrame([row for row, _ in trials])
    best = trials[int(table["real_cost"].argmin())][1]
    full = lab.solve("all samples", whole, start=best)
    if full.objective is None:
        return ucev.Findings(
            [f"Reduction: on all {count:,} samples the result is {full.status}."],
            {"accuracy": table},
        )
    full_cost = sum(full.cost.values())
    table.insert(6, "excess_share", table["real_cost"] / (full_cost or 1) - 1)
    sentences = [
        f"Reduction: on all {count:,} samples the best schedule found costs {full_cost:,.0f}, "
        f"with a proven gap of {100 * (full.gap if full.gap is not None else math.inf):.2f} %."
    ]
    sentences += [
        f"Reduced to {row['kept']} by {row['reducer']}, the problem's own cost is "
        f"{row['own_cost']:,.0f} ({100 * (row['own_cost'] / (full_cost or 1) - 1):+.2f} %). "
        f"Its commitment really costs {row['real_cost']:,.0f} on all of them "
        f"({100 * row['excess_share']:+.2f} %), and falls short in "
        f"{100 * row['shortfall_chance']:.1f} % of them."
        for _, row in table[table["kept"] == keeps[-1]].iterrows()
    ]

    def draw(canvas: "Canvas") -> None:
        cost, seconds = canvas.subplots(1, 2, width_ratios=[3, 2])
        for number, (name, rows) in enumerate(table.groupby("reducer")):
            style: dict[str, Any] = {
                "color": f"C{number}",
                "marker": "osD^v"[number % 5],
                "markersize": 4,
            }
            cost.plot(rows["kept"], rows["real_cost"], label=f"{name}: real", **style)
            cost.plot(
                rows["kept"], rows["own_cost"], ":", label=f"{name}: own", mfc="white", **style
            )
            seconds.plot(rows["kept"], rows["reduce_s"] + rows["solve_s"], **style)
        cost.axhline(full_cost, color="black", linewidth=0.8, label="All samples")
        cost.set(xlabel="Scenarios kept", ylabel="Expected cost")
        cost.yaxis.set_major_formatter("{x:,.0f}")
        seconds.set(xlabel="Scenarios kept", ylabel="Time to reduce and solve (s)", ylim=(0, None))
        series.legend(canvas, cost)

    title = "The reduced problem's own cost, and what its commitment really costs on all samples"
    tables = {"accuracy": table, "all_samples": comparing.summary({"all samples": full}, "case")}
    return ucev.Findings(sentences, tables, {"cost": (title, draw)})


@ucev.hookimpl
def ucev_studies() -> list[ucev.Study]:
    return [ucev.Study("reduction", reduction, "Scenario reduction", 30)]
