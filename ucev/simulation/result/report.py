"""A simulation in words and figures, for the terminal and for its report."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from ucev.report.page import REPORT, Grid, Section, page, title_of
from ucev.report.words import counted, faults, heading, money, percent
from ucev.selection.registry import Registry
from ucev.simulation.period.weeks import DAYS_A_WEEK
from ucev.simulation.result.figures import figures_of
from ucev.simulation.result.simulation import COMPLETE, Simulation
from ucev.simulation.result.summaries import of_seams, of_totals, of_weeks

if TYPE_CHECKING:
    import pandas as pd

_MOST_DAYS_LISTED, _MOST_DAYS_ON_A_PAGE = 14, 31
_NOTICEABLE_MWH = 1e-6
_HOW_TO_READ = "Drag to zoom, and double-click to zoom out. Click a name to hide its series."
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


def report_files(simulation: Simulation, registry: Registry) -> dict[str, bytes]:
    """The page and its figures, by file name."""
    from ucev.report.drawing import drawn  # matplotlib is slow to import

    summary = summary_of(simulation, _MOST_DAYS_ON_A_PAGE)
    sections = [Section("Summary", [headline(simulation), *summary.sentences], summary.grids)]
    figures = figures_of(simulation, registry)
    made = [drawn(name, *figure, with_chart=True) for name, figure in figures.items()]
    drawings = [drawing for drawing in made if drawing is not None]
    if drawings:
        sections.append(Section("Figures", [_HOW_TO_READ], drawings=drawings))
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
    return f"What was not known in advance: {'; '.join(sources)}."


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
