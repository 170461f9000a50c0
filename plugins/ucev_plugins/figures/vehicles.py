"""The figures of the fleets."""

import functools
from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev_plugins.figures import period, series
from ucev_plugins.figures.series import by_scenario, expected

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_MOST_FLEETS = 6


def charging(result: ucev.Result, canvas: "Canvas") -> None:
    """Draw the expected power and state of charge of the fleets that charge most."""
    if result.tables["charging"].empty:
        return
    names, charge = by_scenario(result, "charging", "charge_mw")
    _, discharge = by_scenario(result, "charging", "discharge_mw")
    _, soc = by_scenario(result, "charging", "soc")
    _, plugged = by_scenario(result, "charging", "plugged_in")
    with np.errstate(invalid="ignore"):
        mean_soc = expected(result, np.nan_to_num(soc) * plugged) / expected(result, plugged)
    shown = np.sort(np.argsort(-expected(result, charge).sum(axis=1))[:_MOST_FLEETS])
    canvas.set_figheight(0.8 + 1.35 * len(shown))
    panels = canvas.subplots(len(shown), 2, sharex=True, squeeze=False)
    for fleet, (power, state) in zip(shown, panels, strict=True):
        for values, colour, label in ((charge, "C0", "Charge"), (-discharge, "C1", "Discharge")):
            mean = expected(result, values[:, fleet])
            if mean.any():
                series.area(
                    power, np.zeros_like(mean), mean, result.step_h, color=colour, label=label
                )
        series.line(
            state, 100 * mean_soc[fleet], result.step_h, color="C2", label="State of charge"
        )
        series.over_time(power, charge.shape[-1], result.step_h, "Power (MW)")
        series.over_time(state, charge.shape[-1], result.step_h, "SoC (%)")
        power.set_title(series.short(names[fleet]))
        state.set_ylim(0, 102)
    for axes in panels[:-1].flat:
        axes.set_xlabel("")
    if len(names) > len(shown):
        canvas.suptitle(f"The {len(shown)} largest of {len(names)} fleets", fontsize=9.5)
    series.legend(canvas, *panels.flat)


def divided(column: str, result: ucev.Result, canvas: "Canvas") -> None:
    """Draw the expected power and the vehicles plugged in, stacked by their place or mode."""
    table = f"charging_by_{column}"
    by_item = {
        name: expected(result, by_scenario(result, table, name)[1])
        for name in ("charge_mw", "discharge_mw", "plugged_in")
    }
    items, steps = by_item["charge_mw"].shape
    names = result.tables[table][column].iloc[: items * steps : steps].fillna("").to_numpy(str)

    def layers(values: ucev.Array) -> dict[str, ucev.Array]:
        return {
            name or "no place": values[names == name].sum(axis=0) for name in dict.fromkeys(names)
        }

    canvas.set_figheight(4)
    power, presence = canvas.subplots(2, sharex=True)
    edges = series.edges_h(steps, result.step_h)
    series.stacked(power, layers(by_item["charge_mw"]), edges)
    series.stacked(power, layers(-by_item["discharge_mw"]), edges)
    series.stacked(presence, layers(by_item["plugged_in"]), edges)
    series.over_time(power, steps, result.step_h, "Power (MW)")
    series.over_time(presence, steps, result.step_h, "Vehicles plugged in")
    power.label_outer()
    series.legend(canvas, presence, reverse=True)


@ucev.hookimpl
def ucev_figures() -> list[ucev.Figure]:
    title = "Charging by fleet, and the vehicles that are plugged in"
    by_fleet, tables = functools.partial(period.vehicles, "fleet"), ("charging", "balance")
    figures = [ucev.Figure("charging", title, charging, tables, 40, draw_simulation=by_fleet)]
    for column in ("place", "mode"):
        title = f"Charge (above 0), discharge (below) and vehicles, by {column}"
        name, tables = f"charging-by-{column}", (f"charging_by_{column}", "balance")
        draw, over_days = (functools.partial(one, column) for one in (divided, period.vehicles))
        figures.append(ucev.Figure(name, title, draw, tables, 41, draw_simulation=over_days))
    return figures
