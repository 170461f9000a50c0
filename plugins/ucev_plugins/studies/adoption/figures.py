"""The study's figures, in colours and dashes that also tell the modes apart in print."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ucev_plugins.figures import series
from ucev_plugins.studies.adoption.memo import NAMES
from ucev_plugins.studies.adoption.variants import Variants
from ucev_plugins.studies.words import capitalised

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_COLOURS, _MARKERS = ("C1", "C7", "C0", "C2", "C5", "C4"), "os^Dv"
_ELECTRIC = "Electric cars (%)"
_OUTCOMES = {
    "cost": "Cost",
    "co2_t": "CO2 (t)",
    "curtailed_mwh": "Curtailed (MWh)",
    "peak_mw": "Peak load (MW)",
    "starts": "Starts of units",
    "unserved_mwh": "Unserved (MWh)",
    "throughput_mwh": "Battery throughput (MWh)",
}


def figures_of(
    variants: Variants, tables: Mapping[str, "pd.DataFrame"]
) -> dict[str, tuple[str, Callable[["Canvas"], object]]]:
    """By name: a title, and a function that draws it."""
    usual = _name(variants.modes[0]).lower()
    most = f"{100 * variants.shares[-1]:g} % of cars electric"
    if variants.enrolments != [1]:
        most += f" and {100 * variants.enrolments[-1]:g} % of those enrolled"
    figures = {
        "value": (f"Saving for each enrolled car and year, against {usual} charging", _value),
        "outcomes": ("A year, as more cars are electric", _outcomes),
        "charging": (f"The vehicles' power on the mean day, with {most}", _charging),
        "settlement": (f"Who gains against {usual} charging, with {most}", _settlement),
    }
    return {
        name: (title, partial(draw, variants, tables[name]))
        for name, (title, draw) in figures.items()
        if name in tables
    }


def _name(mode: str) -> str:
    name = NAMES.get(mode, mode).removeprefix("the ").removesuffix(" charging")
    return series.short(capitalised(name))


def _ways(
    variants: Variants, table: "pd.DataFrame", *, all_enrolments: bool = False
) -> Iterator[tuple["pd.DataFrame", dict[str, Any]]]:
    """The rows of each way of charging, and its style."""
    enrolments = variants.enrolments[::-1] if all_enrolments else variants.enrolments[-1:]
    for mode in variants.modes:
        is_usual = mode == variants.modes[0]
        for rank, enrolled in enumerate([1.0] if is_usual else enrolments):
            rows = table[(table["mode"] == mode) & (table["enrolled_share"] == enrolled)]
            style = _style(variants, mode)
            if not is_usual and variants.enrolments != [1]:
                style["label"] += f", {100 * enrolled:g} % enrolled"
            if len(enrolments) > 1:
                style["linestyle"] = series.DASHES[rank % len(series.DASHES)]
            if len(rows):
                yield rows, style


def _style(variants: Variants, mode: str) -> dict[str, Any]:
    """A built-in mode looks the same in every study, whichever others it has."""
    at = [*dict.fromkeys([*NAMES, *variants.modes])].index(mode)
    return {
        "label": _name(mode),
        "color": _COLOURS[at % len(_COLOURS)],
        "linestyle": series.DASHES[(at + 2) % len(series.DASHES)],
        "marker": _MARKERS[at % len(_MARKERS)],
        "markersize": 4,
    }


def _value(variants: Variants, table: "pd.DataFrame", canvas: "Canvas") -> None:
    table = table[table["against"] == variants.modes[0]]
    if len(variants.shares) == 1 < len(variants.enrolments):
        along, x_label, shares = "enrolled_share", "Enrolled cars (%)", variants.enrolments
        ways = [(table[table["mode"] == one], _style(variants, one)) for one in variants.modes[1:]]
    else:
        along, x_label, shares = "electric_share", _ELECTRIC, variants.shares
        ways = list(_ways(variants, table, all_enrolments=True))
    panels = {"On average": ("per_car", "low", "high")}
    if len(variants.shares) > 1 or len(variants.enrolments) > 1:
        panels["For the last car"] = ("last_car", "last_low", "last_high")
    all_axes = canvas.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (title, columns) in zip(all_axes, panels.items(), strict=True):
        for at, (rows, style) in enumerate(ways):
            value, low, high = (rows[name].to_numpy(float) for name in columns)
            margins = np.nan_to_num([value - low, high - value], posinf=0).clip(0)
            bars = axes.errorbar(100 * rows[along], value, margins, capsize=2, **style)
            _move_sideways(bars, axes, points=4 * (at - (len(ways) - 1) / 2))
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set(title=title, xlabel=x_label, xticks=[100 * one for one in shares])
        axes.set_xlim(0, 110 * shares[-1])
    series.keep_spikes_in_view(all_axes[0], table[["per_car", "last_car"]].to_numpy(float))
    all_axes[0].set_ylabel("Saving a car and year")
    series.legend(canvas, all_axes[0], reverse=True)


def _move_sideways(bars: Any, axes: "Axes", points: float) -> None:
    """So that intervals do not hide each other. The data stay as they are."""
    from matplotlib.transforms import offset_copy

    moved = offset_copy(axes.transData, axes.get_figure(), x=points, units="points")  # type: ignore[arg-type]
    axes.autoscale_view()
    for artist in bars.get_children():
        artist.set_transform(moved)


def _outcomes(variants: Variants, table: "pd.DataFrame", canvas: "Canvas") -> None:
    import pandas as pd
    from matplotlib.ticker import EngFormatter

    shown = [name for name in _OUTCOMES if table[name].fillna(0).abs().max() > 1e-6][:6]
    canvas.set_figheight(2.1 * -(-len(shown) // 3) + 0.5)
    all_axes = canvas.subplots(-(-len(shown) // 3), 3, squeeze=False).ravel()
    for axes, name in zip(all_axes, shown, strict=False):
        for rows, style in _ways(variants, table):
            own = pd.concat([table[table["electric_share"] == 0], rows])
            axes.plot(100 * own["electric_share"], own[name], **style)
        axes.set(title=_OUTCOMES[name], xlabel=_ELECTRIC)
        large = table[name].abs().max() >= 1e5
        axes.yaxis.set_major_formatter(EngFormatter(sep=" ") if large else "{x:,.10g}")
    for axes in all_axes[len(shown) :]:
        axes.remove()
    handles = all_axes[0].get_legend_handles_labels()
    canvas.legend(*handles, loc="outside lower center", ncols=min(len(handles[0]), 4))


def _charging(variants: Variants, table: "pd.DataFrame", canvas: "Canvas") -> None:
    axes = canvas.subplots()
    canvas.set_figheight(2.8)
    for rows, style in _ways(variants, table[table["electric_share"] == variants.shares[-1]]):
        step_h = rows["clock_h"].iloc[1] if len(rows) > 1 else 24
        del style["marker"], style["markersize"]
        series.line(axes, rows["net_mw"].to_numpy(), step_h, **style)
        series.over_time(axes, len(rows), step_h, "Charge less discharge (MW)")
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_xlabel("Time of day (h)")
    series.legend(canvas, axes)


def _settlement(variants: Variants, table: "pd.DataFrame", canvas: "Canvas") -> None:
    from matplotlib.ticker import EngFormatter

    table = table[table["electric_share"] == variants.shares[-1]]
    table = table[table["party"] != "shortfalls"]
    fuel, party = (table[name].astype(object) for name in ("fuel", "party"))
    table = table.assign(who=party.where(fuel.isna(), party + ": " + fuel.astype(str)))
    table = table.assign(paid=table["net_cost"] - table["scarcity"])
    parties = list(dict.fromkeys(table["who"]))
    (usual, _), *ways = (
        (rows.set_index("who")["paid"].reindex(parties, fill_value=0), style)
        for rows, style in _ways(variants, table)
    )
    axes, height = canvas.subplots(), 0.8 / len(ways)
    canvas.set_figheight(min(1 + (0.1 + 0.09 * len(ways)) * len(parties), 9))
    for at, (paid, style) in enumerate(ways):
        places = np.arange(len(parties)) + (at - (len(ways) - 1) / 2) * height
        axes.barh(places, usual - paid, height, color=style["color"], label=style["label"])
    axes.set_yticks(range(len(parties)), [" ".join(name.split())[:40] for name in parties])
    axes.invert_yaxis()
    axes.axvline(0, color="black", linewidth=0.8)
    axes.grid(visible=False)
    axes.set(xlabel="Gain a year, without penalties and scarcity prices", ylabel="Party")
    axes.xaxis.set_major_formatter(EngFormatter(sep=" "))
    series.legend(canvas, axes)
