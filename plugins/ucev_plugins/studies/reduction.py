"""What scenario reduction costs in accuracy, and saves in time (the paper's Table 1)."""

import math
import time
from functools import partial
from typing import TYPE_CHECKING, Any

import attrs

import ucev
from ucev_plugins.figures import series
from ucev_plugins.studies import comparing, fresh

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure as Canvas

_ALL_SAMPLES = "all samples"
_MARKERS = ("o", "s", "D", "^", "v")


@attrs.frozen(eq=False)
class _Trial:
    """A reduced problem's result, and its row of the table of accuracy."""

    label: str
    result: ucev.Result
    row: dict[str, Any]


def reduction(lab: ucev.Lab) -> ucev.Findings:
    """Solve on few scenarios, with each reducer, and run each commitment on all the samples."""
    import pandas as pd

    whole = lab.base.with_scenarios(lab.base.samples())
    samples = len(whole.scenarios)
    if samples < 2:
        return ucev.Findings(
            ["Reduction: the case has one scenario, so there is nothing to reduce."]
        )
    keeps = _counts_to_keep(samples, len(lab.base.scenarios))
    trials = _run_trials(lab, whole, keeps)
    table = pd.DataFrame([trial.row for trial in trials])

    best = trials[int(table["real_cost"].argmin())]
    full = lab.solve(_ALL_SAMPLES, whole, start=best.result)
    full, fresh_costs = _on_fresh(lab, trials, full)
    if not all(map(math.isnan, fresh_costs)):
        table.insert(table.columns.get_loc("real_cost") + 1, "fresh_cost", fresh_costs)
    if full.objective is None:
        sentence = f"Reduction: on all {samples:,} samples the result is {full.status}."
        return ucev.Findings([sentence], {"accuracy": table})
    full_cost = sum(full.cost.values())
    after_error = table.columns.get_loc("error") + 1
    table.insert(after_error, "excess_share", table["real_cost"] / (full_cost or 1) - 1)

    sentences = [
        f"Reduction: on all {samples:,} samples the best schedule found costs {full_cost:,.0f}, "
        f"with a proven gap of {100 * (full.gap if full.gap is not None else math.inf):.2f} %."
    ]
    for _, row in table[table["kept"] == max(keeps)].iterrows():
        sentences.append(_in_words(row, full_cost))
    title = "The reduced problem's own cost, and what its commitment really costs on all samples"
    tables = {"accuracy": table, "all_samples": comparing.summary({_ALL_SAMPLES: full}, "case")}
    return ucev.Findings(sentences, tables, {"cost": (title, partial(_draw, table, full_cost))})


def _counts_to_keep(samples: int, kept_by_case: int) -> list[int]:
    """What the case keeps (or half, if it keeps all), and a half, a quarter and a tenth of it."""
    most = kept_by_case if kept_by_case < samples else samples // 2
    return sorted({max(most // part, 1) for part in (10, 4, 2, 1)})


def _run_trials(lab: ucev.Lab, whole: ucev.Problem, keeps: list[int]) -> list[_Trial]:
    assessed: dict[str, ucev.Assessment] = {}  # by commitment, as trials often find the same one

    def run(choice: tuple[str, int]) -> _Trial:
        reducer, keep = choice
        label = f"{reducer} {keep}"
        problem = lab.prepare({"scenarios.reducer": reducer, "scenarios.keep": keep})
        began = time.monotonic()
        kept = len(problem.scenarios)  # asking for the scenarios is what reduces them
        reduce_s = time.monotonic() - began
        result = comparing.scheduled(label, lab.solve(label, problem))
        commitment = repr(result.commitment)
        if commitment not in assessed:
            assessed[commitment] = lab.assess(label, result, whole)
        accuracy = _accuracy(result, assessed[commitment])
        times = {"reduce_s": reduce_s, "solve_s": result.seconds}
        return _Trial(label, result, {"reducer": reducer, "kept": kept, **accuracy, **times})

    reducers = [one.name for one in lab.base.components(ucev.Reducer) if one.name != "none"]
    return lab.each(run, [(reducer, keep) for reducer in reducers for keep in keeps])


def _on_fresh(
    lab: ucev.Lab, trials: list[_Trial], full: ucev.Result
) -> tuple[ucev.Result, list[float]]:
    """`full` with its fresh run, and each trial's fresh cost. Each commitment is run once."""
    first_with: dict[str, _Trial] = {}
    run_as = [first_with.setdefault(repr(trial.result.commitment), trial) for trial in trials]
    distinct = {trial.label: trial.result for trial in first_with.values()}
    results = lab.with_fresh(distinct | {_ALL_SAMPLES: full})
    return results[_ALL_SAMPLES], [fresh.cost(results[trial.label]) for trial in run_as]


def _accuracy(result: ucev.Result, real: ucev.Assessment) -> dict[str, Any]:
    """What a reduced problem says that its commitment costs, beside its cost on all samples."""
    own_cost = sum(result.cost.values())
    real_cost = math.inf if real.infeasible_chance else real.mean
    return {
        "own_cost": own_cost,
        "gap": result.gap,
        "real_cost": real_cost,
        "error": own_cost / real_cost - 1 if real_cost else 0.0,
        "own_penalty": result.cost.get("penalty", 0),
        "shortfall_chance": max((kind["chance"] for kind in real.shortfalls.values()), default=0),
    }


def _in_words(row: "pd.Series", full_cost: float) -> str:
    return (
        f"Reduced to {row['kept']} by {row['reducer']}, the problem's own cost is "
        f"{row['own_cost']:,.0f} ({100 * (row['own_cost'] / (full_cost or 1) - 1):+z.2f} %). "
        f"Its commitment really costs {row['real_cost']:,.0f} on all of them "
        f"({100 * row['excess_share']:+z.2f} %), and falls short in "
        f"{100 * row['shortfall_chance']:.1f} % of them."
    )


def _draw(table: "pd.DataFrame", full_cost: float, canvas: "Canvas") -> None:
    cost, seconds = canvas.subplots(1, 2, width_ratios=[3, 2])
    for number, (name, rows) in enumerate(table.groupby("reducer")):
        marker = _MARKERS[number % len(_MARKERS)]
        style: dict[str, Any] = {"color": f"C{number}", "marker": marker, "markersize": 4}
        cost.plot(rows["kept"], rows["real_cost"], label=f"{name}: real", **style)
        cost.plot(rows["kept"], rows["own_cost"], ":", label=f"{name}: own", mfc="white", **style)
        seconds.plot(rows["kept"], rows["reduce_s"] + rows["solve_s"], **style)
    cost.axhline(full_cost, color="black", linewidth=0.8, label="All samples")
    cost.set(xlabel="Scenarios kept", ylabel="Expected cost")
    cost.yaxis.set_major_formatter("{x:,.0f}")
    seconds.set(xlabel="Scenarios kept", ylabel="Time to reduce and solve (s)", ylim=(0, None))
    series.legend(canvas, cost)


@ucev.hookimpl
def ucev_studies() -> list[ucev.Study]:
    return [ucev.Study("reduction", reduction, "Scenario reduction", 30)]
