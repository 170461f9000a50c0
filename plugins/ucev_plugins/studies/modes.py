"""The three charging modes, and no vehicles at all (the paper's Tables 2 to 4, Figure 5)."""

from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev_plugins.figures import series
from ucev_plugins.studies import comparing

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

MODES = ("uncontrolled", "coordinated", "v2g")
_NOT_IN = {"uncontrolled": ("coordinated", "v2g"), "coordinated": ("v2g",), "v2g": ()}
NO_VEHICLES = "no vehicles"


def _solve(lab: ucev.Lab) -> dict[str, ucev.Result]:
    scenarios, results, previous = lab.base.scenarios, {}, None
    fleet_cases = [family.name for family in lab.base.families if family.name.startswith("all-")]
    bare = lab.prepare(remove=[*lab.base.vehicle_types, *fleet_cases])
    results[NO_VEHICLES] = lab.solve(NO_VEHICLES, bare.with_scenarios(scenarios))
    for mode in MODES:
        # A freer mode can always run the commitment of the one before, so it never looks dearer.
        problem = lab.prepare({"mode": mode}, remove=_NOT_IN[mode]).with_scenarios(scenarios)
        previous = results[mode] = lab.solve(mode, problem, start=previous)
    return {name: comparing.scheduled(name, result) for name, result in results.items()}


def modes(lab: ucev.Lab) -> ucev.Findings:
    import pandas as pd

    results, step_h = _solve(lab), lab.base.step_h
    costs = comparing.summary(results, "mode")
    net_mw = {name: series.expected(r, series.net_load_mw(r)) for name, r in results.items()}
    hours = {
        name: {u: sum(on) * step_h for u, on in r.commitment.items()} for name, r in results.items()
    }
    pairs = [("uncontrolled", NO_VEHICLES), ("coordinated", "uncontrolled"), ("v2g", "coordinated")]
    savings = [comparing.difference(a, results[a], b, results[b]) for a, b in pairs]

    def listed(column: str, unit: str) -> str:
        return ", ".join(f"{row['mode']} {row[column]:,.0f}{unit}" for _, row in costs.iterrows())

    def draw_net_load(canvas: "Canvas") -> None:
        axes = canvas.subplots()
        series.area(
            axes,
            0 * net_mw[NO_VEHICLES],
            net_mw[NO_VEHICLES],
            step_h,
            color="#E2E2E2",
            label=NO_VEHICLES,
        )
        for mode, dashes, colour in zip(MODES, ("--", "-", "-."), ("C1", "C0", "C2"), strict=True):
            series.line(axes, net_mw[mode], step_h, label=mode, linestyle=dashes, color=colour)
        series.over_time(axes, len(lab.base.steps), step_h, "Expected net load (MW)")
        lowest, highest = np.min(list(net_mw.values())), np.max(list(net_mw.values()))
        axes.set_ylim(bottom=max(lowest - 0.1 * (highest - lowest), 0))
        series.legend(canvas, axes)

    def draw_commitments(canvas: "Canvas") -> None:
        canvas.set_figheight(min(1.6 + 0.32 * len(hours[NO_VEHICLES]), 9))
        for axes, (name, result) in zip(canvas.subplots(2, 2).flat, results.items(), strict=True):
            series.grid_of(axes, result.commitment, step_h)
            axes.set_title(name)

    grids = [
        r.tables["commitment"][["unit", "step", "on"]].assign(mode=n) for n, r in results.items()
    ]
    return ucev.Findings(
        [
            *(f"Modes: {comparing.in_words(saving)}" for saving in savings),
            f"The peak of the expected net load: {listed('peak_mw', ' MW')}.",
            f"Its valley: {listed('valley_mw', ' MW')}.",
            f"Unit hours: {listed('unit_hours', '')}.",
        ],
        {
            "costs": costs,
            "savings": pd.DataFrame(savings),
            "unit_hours": pd.DataFrame(hours).rename_axis("unit").reset_index(),
            "commitment": pd.concat(grids, ignore_index=True)[["mode", "unit", "step", "on"]],
            "net_load": comparing.by_step("mode", net_load_mw=net_mw),
        },
        {
            "net-load": ("Net load in each mode", draw_net_load),
            "commitment": ("Commitment in each mode (dark is on)", draw_commitments),
        },
    )


@ucev.hookimpl
def ucev_studies() -> list[ucev.Study]:
    return [ucev.Study("modes", modes, "Charging modes", 10)]
