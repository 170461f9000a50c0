"""The five fleet cases (the paper's Figures 6 and 7)."""

from functools import partial
from typing import TYPE_CHECKING

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.figures import series
from ucev_plugins.studies import comparing, fresh
from ucev_plugins.vehicles.travel.quantities import FLEETS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure as Canvas

_PAPER_TYPES = ("private", "bus", "official", "taxi")
MIX = "mix"


@attrs.frozen(eq=False)
class _Solved:
    """A fleet case, its result, and the expected power of each vehicle type by step."""

    name: str
    problem: ucev.Problem
    result: ucev.Result
    charge_mw: dict[str, Array]
    discharge_mw: dict[str, Array]

    @property
    def vehicles(self) -> int:
        return round(sum(fleet.keys.vehicles * fleet.scale for fleet in self.problem[FLEETS]))


def fleets(lab: ucev.Lab) -> ucev.Findings:
    """Solve the case with all vehicles of one type, for each type, and compare with its own mix."""
    chosen = comparing.fleet_cases(lab.base)
    mix = lab.prepare(remove=chosen) if chosen else lab.base
    if not mix[FLEETS]:
        return ucev.Findings(["Fleets: the case has no vehicles to compare."])
    kinds = _vehicle_types(mix)
    problems, sentences = {}, []
    for kind in kinds:
        name = f"all-{kind}"
        try:
            problems[name] = lab.prepare(add=[name], remove=set(chosen) - {name})
        except ucev.InputError as error:
            sentences.append(f"Fleets: {name} is left out. {error}")
    problems[MIX] = mix
    cases = _solve(lab, problems)

    results = lab.with_fresh({case.name: case.result for case in cases})
    costs = comparing.summary(results, "case")
    costs.insert(1, "vehicles", [case.vehicles for case in cases])
    fresh_savings = fresh.savings(results, *((name, MIX) for name in results if name != MIX))
    sentences[:0] = [attrs.evolve(one, against="the mix").in_words() for one in fresh_savings]
    sentences += [_in_words(case, cases[-1]) for case in cases]
    title = "Expected charge (above 0) and discharge (below) by vehicle type"
    return ucev.Findings(
        sentences,
        {"costs": costs, "charging": _charging_table(cases), **fresh.tables(fresh_savings)},
        {"charging": (title, partial(_draw, cases, kinds))},
    )


def _vehicle_types(mix: ucev.Problem) -> list[str]:
    """The paper's types and then the case's own, without those that are removed."""
    own = [fleet.kind.name for fleet in mix[FLEETS]]
    return [kind for kind in dict.fromkeys([*_PAPER_TYPES, *own]) if kind in mix.vehicle_types]


def _solve(lab: ucev.Lab, problems: dict[str, ucev.Problem]) -> list[_Solved]:
    def solve(name: str) -> ucev.Result:
        return comparing.scheduled(name, lab.solve(name, problems[name]))

    cases = []
    for (name, problem), result in zip(problems.items(), lab.each(solve, problems), strict=True):
        charge_mw = _by_type(problem, result, "charge_mw")
        discharge_mw = _by_type(problem, result, "discharge_mw")
        cases.append(_Solved(name, problem, result, charge_mw, discharge_mw))
    return cases


def _by_type(problem: ucev.Problem, result: ucev.Result, column: str) -> dict[str, Array]:
    """The mean of a column of the charging table, summed over the fleets of each type."""
    _, by_fleet = series.by_scenario(result, "charging", column)
    curves: dict[str, Array] = {}
    for fleet, mean in zip(problem[FLEETS], series.expected(result, by_fleet), strict=True):
        curves[fleet.kind.name] = curves.get(fleet.kind.name, 0) + mean
    return curves


def _in_words(case: _Solved, solved_mix: _Solved) -> str:
    result, mix = case.result, solved_mix.result
    if case.name == MIX:
        cost = f"the mix costs {result.objective:,.0f}."
    else:
        # A fleet that the mix lacks has draws of its own.
        names = [{fleet.name for fleet in one.problem[FLEETS]} for one in (case, solved_mix)]
        is_paired = names[0] <= names[1]
        saving = comparing.difference(case.name, result, "the mix", mix, is_paired=is_paired)
        cost = saving.in_words()
    total_mw = np.sum(list(case.charge_mw.values()), axis=0)
    return (
        f"Fleets ({mix.mode}): {cost} It takes {result.fields['charged_mwh']:,.0f} MWh, "
        f"most at {total_mw.argmax() * result.step_h:g} h ({total_mw.max():,.0f} MW), "
        f"and feeds back {result.fields['discharged_mwh']:,.0f} MWh."
    )


def _charging_table(cases: list[_Solved]) -> "pd.DataFrame":
    import pandas as pd

    parts = []
    for case in cases:
        part = comparing.by_step("type", charge_mw=case.charge_mw, discharge_mw=case.discharge_mw)
        part.insert(0, "case", case.name)
        parts.append(part)
    return pd.concat(parts, ignore_index=True)


def _draw(cases: list[_Solved], kinds: list[str], canvas: "Canvas") -> None:
    canvas.set_figheight(0.6 + 1.3 * len(cases))
    panels = canvas.subplots(len(cases), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, case in zip(panels, cases, strict=True):
        steps, step_h = len(case.problem.steps), case.problem.step_h
        edges = series.edges_h(steps, step_h)
        colours = [f"C{kinds.index(kind)}" for kind in case.charge_mw]
        below_zero_mw = {kind: -mw for kind, mw in case.discharge_mw.items()}
        series.stacked(axes, case.charge_mw, edges, colours)
        series.stacked(axes, below_zero_mw, edges, colours)
        series.over_time(axes, steps, step_h, "Power (MW)")
        axes.set_title(case.name)
        axes.label_outer()
    series.legend(canvas, *panels)


@ucev.hookimpl
def ucev_studies() -> list[ucev.Study]:
    return [ucev.Study("fleets", fleets, "Fleet cases", 20)]
