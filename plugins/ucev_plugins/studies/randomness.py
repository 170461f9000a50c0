"""What the randomness of travel does (the paper's Figures 2 to 4), and what cohorts do to it."""

from functools import partial
from typing import TYPE_CHECKING

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.figures import series
from ucev_plugins.studies import comparing, fresh, laws
from ucev_plugins.vehicles.travel import stay_data
from ucev_plugins.vehicles.travel.fleet import EACH
from ucev_plugins.vehicles.travel.given import given_stays
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.source import StaySource

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_MANY_COHORTS = 20
TRAVEL, PLUGGED, ONE_COHORT = "travel modelled", "always plugged in", "one cohort"


def randomness(lab: ucev.Lab) -> ucev.Findings:
    """Compare the case with vehicles that never leave, and one cohort with many."""
    base = lab.base
    if not base[FLEETS]:
        return ucev.Findings(["Randomness: the case has no vehicles."])
    is_sampled = given_stays(base) is None and not any(one.is_replayed for one in base[FLEETS])
    # Where nobody schedules the charging, being plugged in longer changes nothing.
    mode = "coordinated" if base.mode == "uncontrolled" else base.mode
    travel = lab.prepare({"mode": mode}).with_scenarios(base.scenarios)
    plug_in = partial(_always_plugged_in, travel, is_sampled)
    problems = {TRAVEL: travel, PLUGGED: travel.with_scenarios(plug_in(travel.scenarios))}
    most_cohorts: int | str = max(_MANY_COHORTS, *(fleet.keys.cohorts for fleet in base[FLEETS]))
    many_cohorts = f"{most_cohorts} cohorts"
    if any(fleet.is_each for fleet in base[FLEETS]):
        most_cohorts, many_cohorts = EACH, "single vehicles"
    if is_sampled:
        problems[ONE_COHORT] = _with_cohorts(lab, travel, 1)
        problems[many_cohorts] = _with_cohorts(lab, travel, most_cohorts)
    results = lab.with_fresh(_solve(lab, problems), adjust={PLUGGED: plug_in})
    pairs = [(PLUGGED, TRAVEL), *([(many_cohorts, ONE_COHORT)] if is_sampled else [])]
    fresh_savings = fresh.savings(results, *pairs)

    mean_mw = {
        name: series.expected(result, _charge_mw(result)) for name, result in results.items()
    }
    costs = comparing.summary(results, "case").assign(
        peak_charge_mw=[mw.max() for mw in mean_mw.values()],
        busiest_h=[_busiest_h(mw, base.step_h) for mw in mean_mw.values()],
    )
    sentences = [saving.in_words() for saving in fresh_savings]
    sentences.append(f"Randomness ({mode}): {_compared(results, PLUGGED, TRAVEL)}")
    for name in (TRAVEL, PLUGGED):
        sentences.append(
            f"{name.capitalize()}: expected charging peaks at {mean_mw[name].max():,.0f} MW, "
            f"and 80 % of it falls in {_busiest_h(mean_mw[name], base.step_h):.1f} h."
        )
    tables = {"costs": costs, "charging": comparing.by_step("case", charge_mw=mean_mw)}
    tables |= fresh.tables(fresh_savings)
    draw_travel = partial(_draw_pair, results, [TRAVEL, PLUGGED])
    travel_figure = ("Charging with and without travel", draw_travel)
    if not is_sampled:
        sentences.append(
            "The stays are listed, not sampled, so there are no laws or cohorts to compare."
        )
        return ucev.Findings(sentences, tables, {"travel": travel_figure})

    tables["laws"] = laws.against_laws(base)
    sentences += [
        f"Cohorts: travel in {_compared(results, many_cohorts, ONE_COHORT, is_paired=False)}",
        "Sampled distances and times differ from their laws' distribution functions by at most "
        f"{100 * laws.largest_misfit(tables['laws']):.2g} %.",
    ]
    if causes := laws.causes_of_misfit(base):
        sentences[-1] += f" Some difference is expected: the laws leave out {' and '.join(causes)}."
    draw_cohorts = partial(_draw_pair, results, [ONE_COHORT, many_cohorts])
    figures = {
        "laws": ("Sampled travel against its laws", partial(laws.draw, tables["laws"])),
        "travel": travel_figure,
        "cohorts": ("Charging with one cohort and with many", draw_cohorts),
    }
    return ucev.Findings(sentences, tables, figures)


def _always_plugged_in(
    problem: ucev.Problem, is_sampled: bool, scenarios: ucev.Scenarios
) -> ucev.Scenarios:
    """The same energy, for vehicles that can be scheduled at any hour of their day."""
    data, horizon_h = dict(scenarios.data), len(problem.steps) * problem.step_h
    day_h = horizon_h / max(round(horizon_h / 24), 1)
    for fleet in problem[FLEETS]:
        if fleet.kind.controllable:
            source = StaySource.of(problem, fleet, scenarios)
            habits = source.habits
            table = source.data.copy() if habits is None else habits.stays_from_seeds(source.data)
            stays_a_day = fleet.stays_a_day if is_sampled and not fleet.places else 1
            if fleet.places:
                table = _one_stay_a_day(table, source.stays_per_vehicle, horizon_h, day_h)
            day = table[..., stay_data.ARRIVAL_H] % horizon_h // day_h
            table[..., stay_data.ARRIVAL_H] = day * day_h
            table[..., stay_data.LENGTH_H] = day_h
            # A vehicle with several stays a day still has one charger.
            table[..., stay_data.VEHICLES] /= stays_a_day
            table[..., stay_data.ENERGY_KWH] *= stays_a_day
            data[stay_data.data_key(fleet)] = table
    return attrs.evolve(scenarios, data=data)


def _one_stay_a_day(table: Array, stays_each: int, horizon_h: float, day_h: float) -> Array:
    """Stay data without places, in which each vehicle has the same share of its energy each day."""
    by_vehicle, days = (
        table.reshape(len(table), -1, stays_each, table.shape[-1]),
        round(horizon_h / day_h),
    )
    plain = by_vehicle[:, :, -1:, : stay_data.NUMBER].repeat(days, axis=2)
    plain[..., stay_data.ENERGY_KWH] = (
        by_vehicle[..., stay_data.ENERGY_KWH].sum(axis=2, keepdims=True) / days
    )
    plain[..., stay_data.ARRIVAL_H] = (np.arange(days) + 0.5) * day_h
    return np.asarray(plain.reshape(len(table), -1, plain.shape[-1]))


def _busiest_h(charge_mw: Array, step_h: float) -> float:
    """In how few hours 80 % of the energy is charged."""
    running = np.concatenate([[0], np.cumsum(np.sort(charge_mw)[::-1])])
    return float(np.interp(0.8 * running[-1], running, np.arange(len(running))) * step_h)


def _with_cohorts(lab: ucev.Lab, travel: ucev.Problem, cohorts: int | str) -> ucev.Problem:
    """The problem with that many cohorts in every fleet, which may be `travel` itself."""
    if all((EACH if fleet.is_each else fleet.keys.cohorts) == cohorts for fleet in travel[FLEETS]):
        return travel
    return lab.prepare({"mode": travel.mode, "fleet.*.cohorts": cohorts})


def _solve(lab: ucev.Lab, problems: dict[str, ucev.Problem]) -> dict[str, ucev.Result]:
    """Each problem's result. One that is the case's own travel again is not solved twice."""

    def solve(name: str) -> ucev.Result:
        return comparing.scheduled(name, lab.solve(name, problems[name]))

    solved_as = {
        name: TRAVEL if problem is problems[TRAVEL] else name for name, problem in problems.items()
    }
    # The last has the most cohorts and takes longest, so it starts first.
    names = list(dict.fromkeys(reversed(solved_as.values())))
    solved = dict(zip(names, lab.each(solve, names), strict=True))
    return {name: solved[solved_as[name]] for name in problems}


def _compared(
    results: dict[str, ucev.Result], name: str, other: str, is_paired: bool = True
) -> str:
    saving = comparing.difference(name, results[name], other, results[other], is_paired=is_paired)
    return saving.in_words()


def _charge_mw(result: ucev.Result) -> Array:
    """The charge of all vehicles, by scenario and step."""
    return series.total(result, "charging", "charge_mw")


def _draw_pair(results: dict[str, ucev.Result], names: list[str], canvas: "Canvas") -> None:
    panels = canvas.subplots(1, 2, sharey=True)
    for axes, name in zip(panels, names, strict=True):
        result, charge_mw = results[name], _charge_mw(results[name])
        series.band(axes, result, charge_mw, "C0", "Expected")
        series.over_time(axes, charge_mw.shape[1], result.step_h, "Charging (MW)")
        axes.set_title(name)
        axes.label_outer()
    series.legend(canvas, *panels, reverse=True)


@ucev.hookimpl
def ucev_studies() -> list[ucev.Study]:
    return [ucev.Study("randomness", randomness, "The randomness of travel", 40)]
