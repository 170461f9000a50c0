"""What is lost by pooling vehicles, or by letting them travel in a few cohorts."""

import math
from functools import partial
from typing import TYPE_CHECKING

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.figures import series
from ucev_plugins.studies import comparing
from ucev_plugins.vehicles.travel import stay_data
from ucev_plugins.vehicles.travel.given import given_stays
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.source import StaySource

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure as Canvas

POOLED, EACH = "one pooled battery", "vehicle by vehicle"
_COHORTS = (1, 10, 100)


def aggregation(lab: ucev.Lab) -> ucev.Findings:
    """Commit units for coarse models of the fleets, and run each commitment on every vehicle."""
    import pandas as pd

    if not lab.base[FLEETS]:
        return ucev.Findings(["Aggregation: the case has no vehicles."])
    changes = {} if given_stays(lab.base) else {"fleet.*.cohorts": "each"}
    real = lab.prepare(changes, remove=["pooled-battery"])
    pooled = lab.prepare(changes, add=["pooled-battery"]).with_scenarios(real.scenarios)
    problems = {POOLED: pooled}
    for count in _COHORTS:
        name = "1 cohort" if count == 1 else f"{count} cohorts"
        problems[name] = real.with_scenarios(_in_cohorts(real, count))
    try:
        results = {EACH: lab.solve(EACH, real)}
    except ucev.InputError as error:  # a family needs more rows than fit
        return ucev.Findings([f"Aggregation: left out, as {error}"])
    sentences = []
    for name, problem in problems.items():
        try:
            results[name] = lab.solve(name, problem)
        except ucev.InputError as error:
            sentences.append(f"Aggregation: {name} is left out, as {error}")
    comparing.scheduled(EACH, results[EACH])
    results[EACH] = results.pop(EACH)

    costs = pd.DataFrame([_row(lab, name, result, real) for name, result in results.items()])
    costs["error"] = costs["claimed_cost"] / costs["real_cost"] - 1
    costs["excess_share"] = costs["real_cost"] / costs["real_cost"].iloc[-1] - 1
    sentences += [_in_words(row, results[EACH]) for _, row in costs.iterrows()]
    figure = ("What each model of the fleets claims, and really costs", partial(_draw, costs))
    return ucev.Findings(sentences, {"costs": costs}, {"costs": figure})


def _in_cohorts(real: ucev.Problem, count: int) -> ucev.Scenarios:
    """The same scenarios, in which a few vehicles of each fleet stand for all of them."""
    data, horizon_h = dict(real.scenarios.data), len(real.steps) * real.step_h
    draws = np.random.default_rng(0)
    for fleet in real[FLEETS]:
        source = StaySource.of(real, fleet)
        if source.habits is not None:  # its vehicles are independent, so the first will do
            table = source.habits.stays_from_seeds(source.data, min(count, source.habits.cohorts))
            table[..., stay_data.VEHICLES] *= source.count / table.shape[1]
            del data[stay_data.seed_key(fleet)]
        elif source.count > count * source.stays_per_battery:
            shape = (-1, source.stays_per_battery, source.data.shape[-1])
            table = np.array([_some_stays(own.reshape(shape), count, draws) for own in source.data])
        else:
            continue
        data[stay_data.data_key(fleet)] = stay_data.arranged(table, horizon_h)
    return attrs.evolve(real.scenarios, data=data)


def _some_stays(stays: Array, count: int, draws: np.random.Generator) -> Array:
    """Listed stays, drawn in proportion to their vehicles, that share out all the vehicles.

    `stays` has those that share a battery along its second axis.
    """
    vehicles = stays[:, -1, stay_data.VEHICLES]
    chances = vehicles / vehicles.sum() if vehicles.any() else None
    chosen = stays[draws.choice(len(stays), count, p=chances)].astype(float)
    chosen[..., stay_data.VEHICLES] = vehicles.sum() / count
    return np.asarray(chosen.reshape(-1, stays.shape[-1]))


def _row(lab: ucev.Lab, name: str, result: ucev.Result, real: ucev.Problem) -> dict[str, object]:
    claimed = real_cost = math.inf
    if result.objective is not None:
        claimed = real_cost = sum(result.cost.values())
    if result.objective is not None and name != EACH:
        found = lab.assess(f"{name}, on every vehicle", result, real)
        real_cost = math.inf if found.infeasible_chance else found.mean
    return {
        "model": name,
        "claimed_cost": claimed,
        "gap": math.nan if result.gap is None else result.gap,
        "real_cost": real_cost,
        "unit_hours": np.sum(list(result.commitment.values())) * result.step_h,
    }


def _in_words(row: "pd.Series", each: ucev.Result) -> str:
    name, claimed, real = row["model"], row["claimed_cost"], row["real_cost"]
    if name == EACH:
        proof = "" if each.gap is None else f", within {100 * each.gap:.2g} % of the least"
        return f"Aggregation: vehicle by vehicle, the cost is {real:,.0f}{proof}."
    if math.isinf(claimed):
        return f"Aggregation: with {name}, no schedule was found."
    if math.isinf(real):
        return (
            f"Aggregation: {name} claims {claimed:,.0f}, but the vehicles cannot follow its plan."
        )
    side = "more" if row["excess_share"] >= 0 else "less"
    is_in_the_gaps = abs(row["excess_share"]) <= max(row["gap"], each.gap or 0)
    return (
        f"Aggregation: planning with {name} claims {claimed:,.0f}, at a gap of "
        f"{100 * row['gap']:.2g} %. Its commitment really costs {real:,.0f}, which is "
        f"{100 * abs(row['excess_share']):.2f} % {side} than planning vehicle by vehicle"
        f"{' and within the gaps' if is_in_the_gaps else ''}."
    )


def _draw(costs: "pd.DataFrame", canvas: "Canvas") -> None:
    canvas.set_figheight(2.4)
    axes, rows = canvas.subplots(), np.arange(len(costs))
    claimed, real = (costs[name].replace(np.inf, np.nan) for name in ("claimed_cost", "real_cost"))
    if np.isfinite(gap := costs["gap"].iloc[-1]):
        least = (real.iloc[-1] - gap * abs(real.iloc[-1]), real.iloc[-1])
        axes.axvspan(*least, color="#E2E2E2", zorder=0, label="Where the least cost lies")
    axes.hlines(rows, claimed, real, color="#BBBBBB", zorder=1)
    axes.plot(
        claimed, rows, "o", markerfacecolor="white", color="C0", markersize=8, label="Claimed"
    )
    axes.plot(real, rows, "o", color="C1", markersize=4.5, label="With every vehicle on its own")
    axes.set_yticks(rows, costs["model"])
    axes.set(xlabel="Expected cost", ylim=(len(costs) - 0.5, -0.5))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(axis="x", nbins=6)
    series.legend(canvas, axes)


@ucev.hookimpl
def ucev_studies() -> list[ucev.Study]:
    description = "Pooled fleets, cohorts and single vehicles"
    return [ucev.Study("aggregation", aggregation, description, 55)]
