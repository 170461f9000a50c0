"""The figures of a network."""

from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev_plugins.figures import series

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_LINES_SHOWN, _LIMITS_SHOWN = 6, 12
_MOST_BUSES_NAMED = 30


def flows(result: ucev.Result, canvas: "Canvas") -> None:
    """Draw the loading of the fullest lines."""
    if result.tables["flows"].empty:
        return
    names, flow_mw = series.by_scenario(result, "flows", "flow_mw")
    _, limit_mw = series.by_scenario(result, "flows", "limit_mw")
    loading, unit = series.expected(result, np.abs(flow_mw)), "MW"
    if np.isfinite(limit_mw).any():
        loading, unit = 100 * loading / np.maximum(limit_mw[0], 1e-9), "% of the limit"
    axes = canvas.subplots()
    most_loaded = np.argsort(-loading.max(axis=1), kind="stable")[:_LINES_SHOWN]
    for rank, line in enumerate(most_loaded):
        label, dashes = series.short(names[line]), series.DASHES[rank % len(series.DASHES)]
        series.line(
            axes, loading[line], result.step_h, label=label, linestyle=dashes, color=f"C{rank}"
        )
    series.over_time(axes, loading.shape[1], result.step_h, f"Expected flow ({unit})")
    series.legend(canvas, axes)


def congestion(result: ucev.Result, canvas: "Canvas") -> None:
    """Draw the dearest limits, each named by its line and the outage that fills it."""
    table = result.tables["congestion"].head(_LIMITS_SHOWN)
    if table.empty or "rent" not in table:
        return
    names = [
        series.short(line) + ("" if outage == "no outage" else f" without {series.short(outage)}")
        for line, outage in zip(table["line"].astype(str), table["outage"].astype(str), strict=True)
    ]
    axes = canvas.subplots()
    canvas.set_figheight(0.9 + 0.25 * len(table))
    axes.barh(range(len(table)), table["rent"], color="C1")
    axes.set_yticks(range(len(table)), names)
    axes.invert_yaxis()
    axes.set_xlabel("Expected congestion rent")
    axes.xaxis.set_major_formatter("{x:,.0f}")


def price_map(result: ucev.Result, canvas: "Canvas") -> None:
    """Draw each bus in the colour of its mean price, and the lines whose limits cost something."""
    from matplotlib.collections import LineCollection

    places = result.tables["bus_places"]
    at = dict(zip(places["bus"].astype(str), places[["longitude", "latitude"]].values, strict=True))
    lines = result.tables["flows"].drop_duplicates("line")[["line", "from", "to"]].astype(str)
    dear = set(result.tables["congestion"]["line"].astype(str))
    axes = canvas.subplots()
    canvas.set_figheight(6.5)
    styles = (("Line", False, "0.75", 0.6), ("Congested line", True, "C1", 2.2))
    for label, is_dear, colour, width in styles:
        segments = [
            (at[start], at[end])
            for name, start, end in lines.values
            if (name in dear) == is_dear and start in at and end in at
        ]
        if segments:
            axes.add_collection(LineCollection(segments, colors=colour, lw=width, label=label))
    buses, prices = series.by_scenario(result, "balance", "price_per_mwh")
    mean = dict(zip(buses, series.expected(result, prices).mean(axis=1), strict=True))
    shown = np.array([mean[bus] for bus in at])
    low, high = np.quantile(shown, [0.02, 0.98])  # or one bus at a penalty would flatten the rest
    x, y = np.array(list(at.values())).T
    size = np.clip(8000 / len(at), 8, 90)
    dots = axes.scatter(x, y, s=size, c=shown, vmin=low, vmax=max(high, low + 0.01), zorder=3)
    canvas.colorbar(dots, label="Mean price (per MWh)", extend="both", shrink=0.7)
    for bus, place in at.items() if len(at) <= _MOST_BUSES_NAMED else ():
        axes.annotate(bus, place, xytext=(7, 7), textcoords="offset points", parse_math=False)
    is_on_earth = np.abs(y).max() < 85
    axes.set_aspect(1 / np.cos(np.radians(y.mean())) if is_on_earth else 1, adjustable="datalim")
    axes.set(xlabel="Longitude", ylabel="Latitude")
    axes.grid(visible=False)
    if axes.get_legend_handles_labels()[0]:
        canvas.legend(loc="outside lower center", ncols=2)


FIGURES = [
    ucev.Figure("flows", "The most loaded lines", flows, ("flows", "balance"), 55),
    ucev.Figure(
        "congestion",
        "The dearest limits on flows",
        congestion,
        ("congestion", "flows"),
        56,
    ),
    ucev.Figure(
        "map",
        "Prices and congestion",
        price_map,
        ("bus_places", "congestion", "flows", "balance"),
        57,
    ),
]
