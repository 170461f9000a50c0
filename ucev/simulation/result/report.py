"""A simulation in words and figures, for the terminal and for its report."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ucev.report.page import REPORT, Grid, Section, page, title_of
from ucev.report.words import counted, faults, heading, money, percent
from ucev.simulation.period.weeks import DAYS_A_WEEK
from ucev.simulation.result.simulation import COMPLETE, Simulation
from ucev.simulation.result.summaries import of_seams, of_totals, of_weeks

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure as Canvas

_MOST_DAYS_LISTED, _MOST_BARS = 14, 31
_NOTICEABLE_MWH = 1e-6
_SOURCES = {"load-error": "the load", "fleets": "vehicles", "unit-outages": "outages"}
_SHORTFALLS = {
    "unserved": "Unserved load",
    "surplus": "Surplus output",
    "up_reserve": "Up reserve that was short",
    "down_reserve": "Down reserve that was short",
    "undelivered": "Energy that vehicles left without, as their stays were too short",
    "site_limit": "Energy beyond the sites' limits",
}


def headline(simulation: Simulation) -> str:
    """One sentence on how it ended."""
    days, cost = counted(simulation.days, "day"), money(simulation.realised_cost)
    if simulation.days and not simulation.verified:
        return f"The {days} fail verification as one horizon, so no cost is reported."
    if simulation.run.get("weeks") is not None:
        weeks = counted(math.ceil(simulation.days / DAYS_A_WEEK), "verified week")
        if simulation.status == COMPLETE:
            return (
                f"Scaled from {weeks}, operating for {simulation.run['days']:,} days costs {cost}."
            )
        return f"Only {days} of the chosen weeks are done, so the totals cover part of the period."
    if simulation.status == COMPLETE:
        return f"Operating for {days} cost {cost}, verified."
    kept = f"{simulation.days:,} of {counted(simulation.run['days'], 'day')} are done"
    return f"{kept}, verified, at a cost of {cost}." if simulation.days else f"{kept}."


def summary_of(simulation: Simulation, most_days_listed: int = _MOST_DAYS_LISTED) -> Section:
    """All but the headline."""
    sentences = [*filter(None, [simulation.cause]), *faults(simulation.violations)]
    if simulation.days and not simulation.verified:
        sentences.append(
            "If a family named here is a plugin's, its rule depends on where the horizon begins "
            "or ends. Have it read problem.window or give it initial_keys, or run without it."
        )
    if not simulation.verified:
        return Section("Summary", sentences)
    sentences += [_what_happened(simulation.run["origins"]), *_shortfalls(simulation)]
    totals = {
        **{name.replace("_", " "): value for name, value in simulation.cost.items()},
        "realised": simulation.realised_cost,
        "planned": simulation.planned_cost,
    }
    if simulation.bound is not None:
        totals["proven bound"] = simulation.bound
    rows = [(name, money(value)) for name, value in totals.items()]
    grids = [Grid("Cost", ("part", "total"), rows, (False, True))]
    for part in (of_totals(simulation), of_weeks(simulation), of_seams(simulation)):
        sentences += part.sentences
        grids += part.grids
    if simulation.days <= most_days_listed:
        grids.append(Grid.of("By day", _planned_and_realised(simulation.tables["by_day"])))
    if len(simulation.tables["by_week"]) > 1 or "weight" in simulation.tables["by_week"]:
        grids.append(Grid.of("By week", _planned_and_realised(simulation.tables["by_week"])))
    return Section("Summary", sentences, grids)


def report_files(simulation: Simulation) -> dict[str, bytes]:
    """The page and its figures, by file name."""
    from ucev.report.drawing import drawn  # matplotlib is slow to import

    summary = summary_of(simulation, _MOST_BARS)
    sections = [Section("Summary", [headline(simulation), *summary.sentences], summary.grids)]
    made = [drawn(name, *figure) for name, figure in _figures(simulation).items()]
    drawings = [drawing for drawing in made if drawing is not None]
    if drawings:
        sections.append(Section("Figures", drawings=drawings))
    run, tables = simulation.run, [f"{name}.csv" for name in simulation.tables]
    title = f"ucev simulate: {title_of(run['case'])}, {run['mode']}, {run['policy']}"
    files = {REPORT: page(title, sections, _recipe(simulation), tables)}
    for drawing in drawings:
        files |= drawing.files
    return files


def _what_happened(origins: Mapping[str, str]) -> str:
    if not origins:
        return "Nothing in the case is uncertain, so every day went as forecast."
    sources = [f"{_SOURCES.get(name, name)}, {one}" for name, one in origins.items()]
    return f"What happened: {'; '.join(sources)}."


def _shortfalls(simulation: Simulation) -> list[str]:
    sentences = []
    for name, mwh in simulation.shortfall_mwh.items():
        title, decimals = _SHORTFALLS.get(name) or heading(name).capitalize(), 1 if mwh >= 1 else 3
        if mwh > _NOTICEABLE_MWH:
            sentences.append(f"{title}: {mwh:,.{decimals}f} MWh.")
    when = "" if simulation.status == COMPLETE else " in the days that are done"
    return sentences or [
        f"No load was shed, no reserve was short, and no vehicle left short{when}."
    ]


def _planned_and_realised(table: "pd.DataFrame") -> "pd.DataFrame":
    counts = table.columns.intersection(["date", "days", "weight"])
    shown = table[[table.columns[0], *counts, "planned_cost", "realised_cost"]]
    difference = table["realised_cost"] - table["planned_cost"]
    return shown.assign(
        difference=difference.round(2), of_it_penalties=table.get("penalty_cost", 0.0)
    )


def _recipe(simulation: Simulation) -> dict[str, str]:
    run = simulation.run
    basis = "its scenarios" if run["commit_on"] == "scenarios" else "the mean forecast"
    return {
        "Case": f"{run['case']}; resolved.toml holds it for the whole period",
        "Changes": "; ".join(f"{key} = {value}" for key, value in run["changes"]) or "none",
        "Selection": f"mode {run['mode']}: {', '.join(run['plugins'])}",
        "Commitment": f"each day on {basis}, {run['window_h']:g} h ahead, with {run['solver']} "
        f"to a gap of {percent(run['gap'])}",
        "Operation": f"policy {run['policy']}; quick units "
        f"{'may' if run['quick_start'] else 'do not'} start during the day",
        "Seed of what happens": str(run["seed"]),
        "Warnings": " ".join(simulation.warnings) or "none",
        "Versions": ", ".join(f"{name} {version}" for name, version in run["versions"].items()),
    }


def _figures(simulation: Simulation) -> dict[str, tuple[str, Callable[["Canvas"], object]]]:
    if not simulation.verified:
        return {}
    figures: dict[str, tuple[str, Callable[[Canvas], object]]] = {
        f"cost-by-{span}": (f"Planned and realised cost by {span}", partial(_draw_costs, table))
        for span in ("day", "week")
        if len(table := simulation.tables[f"by_{span}"]) > 1 or span == "day"
    }
    return figures | {"prices": ("The price in each step", partial(_draw_prices, simulation))}


def _draw_costs(table: "pd.DataFrame", canvas: "Canvas") -> None:
    axes, span = canvas.subplots(), table.columns[0]
    penalties = table.get("penalty_cost", 0 * table["realised_cost"])
    real, is_short = table["realised_cost"] - penalties, len(table) <= _MOST_BARS
    width = 0.7 if is_short else 1.0
    axes.bar(table[span], real, width, color="C4", label="Realised")
    if penalties.max() > 0.005:
        axes.bar(table[span], penalties, width, bottom=real, color="C1", label="Of it, penalties")
    style = {"marker": "D", "linestyle": ""} if is_short else {"linewidth": 0.8}
    axes.plot(table[span], table["planned_cost"], color="C0", label="Planned", **style)
    axes.set(xlabel=span.capitalize(), ylabel="Cost")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    canvas.legend(loc="outside right upper")


def _draw_prices(simulation: Simulation, canvas: "Canvas") -> None:
    if not simulation.prices:
        return
    axes, prices = canvas.subplots(), np.array(list(simulation.prices.values()))
    edges_days = np.arange(prices.shape[1] + 1) * simulation.run["step_h"] / 24
    if len(prices) > 1:
        low, high = prices.min(axis=0), prices.max(axis=0)
        axes.stairs(high, edges_days, baseline=low, fill=True, color="C4", label="All buses")
    axes.stairs(prices.mean(axis=0), edges_days, baseline=None, color="C0", label="Their mean")
    usual = float(np.median(np.abs(prices)))
    if np.abs(prices).max() > 10 * usual > 0:  # a step at a penalty would flatten all others
        axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(usual)))
        axes.yaxis.set_major_formatter("{x:,.0f}")
    are_weeks = simulation.run.get("weeks") is not None
    for day in range(DAYS_A_WEEK, simulation.days, DAYS_A_WEEK) if are_weeks else ():
        axes.axvline(day, color="0.5", linewidth=0.8)
    days = "Days of the chosen weeks, one after another" if are_weeks else "Days from the start"
    axes.set(xlabel=days, ylabel="Price per MWh", xlim=(0, edges_days[-1]))
    if len(prices) > 1:
        canvas.legend(loc="outside right upper")
