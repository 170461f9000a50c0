"""The figures of the system as a whole."""

import itertools
from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.figures import fuels, period, series
from ucev_plugins.figures.series import by_scenario, expected, total

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_COLOURS = 10


def _thermal_layers(result: ucev.Result) -> dict[str, Array]:
    """Expected output by unit, the largest first; or by class, if there are too many to colour."""
    names, output = by_scenario(result, "dispatch", "output_mw")
    output = expected(result, output)
    running = np.flatnonzero(output.sum(axis=1) > 1e-6)
    running = running[np.argsort(-output[running].sum(axis=1), kind="stable")]
    if len(running) <= _COLOURS:
        return {names[unit]: output[unit] for unit in running}
    share_on = np.array([np.mean(result.commitment[name]) for name in names])
    classes = {
        "on throughout": share_on == 1,
        "mostly on": (share_on > 0.5) & (share_on < 1),
        "mostly off": (share_on > 0) & (share_on <= 0.5),
    }
    return {
        f"{kind} ({members.sum()})".capitalize(): output[members].sum(axis=0)
        for kind, members in classes.items()
        if members.any()
    }


def _stack_fuels(axes: "Axes", result: ucev.Result, edges: ucev.Array) -> None:
    names, output = by_scenario(result, "by_fuel", "output_mw")
    by_name = dict(zip(names, expected(result, output), strict=True))
    colours = fuels.stacking([name for name in names if by_name[name].max() > 1e-6])
    layers = {name: by_name[name] for name in colours}
    series.stacked(axes, layers, edges, list(colours.values()))
    curtailed = expected(result, total(result, "by_fuel", "curtailed_mw"))
    if curtailed.max() > 1e-6:
        made = np.sum(list(by_name.values()), axis=0)
        series.area(axes, made, made + curtailed, result.step_h, **fuels.CURTAILED)


def _stack_units(axes: "Axes", result: ucev.Result, edges: ucev.Array) -> None:
    series.stacked(axes, _thermal_layers(result), edges)
    if "renewable_output" in result.tables:
        made = expected(result, total(result, "dispatch", "output_mw"))
        free = expected(result, total(result, "renewable_output", "output_mw"))
        style = {"facecolor": "#D9F0D3", "hatch": "///", "edgecolor": "#7FBF7B"}
        series.area(axes, made, made + free, result.step_h, label="Renewables", **style)


def dispatch(result: ucev.Result, canvas: "Canvas") -> None:
    """Draw the expected output, stacked by fuel or else by unit, against the load."""
    axes, step_h = canvas.subplots(), result.step_h
    load = expected(result, total(result, "balance", "load_mw"))
    stack = _stack_fuels if fuels.are_named(result.tables) else _stack_units
    stack(axes, result, series.edges_h(len(load), step_h))
    series.line(axes, load, step_h, color="black", linestyle="--", label="Load")
    series.over_time(axes, len(load), step_h, "Expected output (MW)")
    axes.set_ylim(bottom=0)
    series.legend(canvas, axes, reverse=True)


def commitment(result: ucev.Result, canvas: "Canvas") -> None:
    """Draw which units are on in each step."""
    units = len(result.commitment)
    if not units:
        return
    most_inches = 9 if units <= series.MOST_UNITS_NAMED else 4.5
    canvas.set_figheight(min(0.9 + 0.2 * units, most_inches))
    series.commitment_grid(canvas.subplots(), result.commitment, result.step_h)


def net_load(result: ucev.Result, canvas: "Canvas") -> None:
    """Draw what is left for the thermal units, with its spread over the scenarios."""
    axes, load = canvas.subplots(), expected(result, total(result, "balance", "load_mw"))
    series.band(axes, result, series.net_load_mw(result), "C0", "Net load")
    series.line(axes, load, result.step_h, color="black", linestyle="--", linewidth=1, label="Load")
    series.over_time(axes, len(load), result.step_h, "Power (MW)")
    series.legend(canvas, axes, reverse=True)


def prices(result: ucev.Result, canvas: "Canvas") -> None:
    """Draw the prices: their spread over the scenarios at one bus, or over the buses."""
    axes = canvas.subplots()
    buses, price = by_scenario(result, "balance", "price_per_mwh")
    mean = expected(result, price)
    if len(buses) == 1:
        series.band(axes, result, price[:, 0], "C0", "Expected price")
    elif len(buses) <= 4:
        for bus, values, dashes in zip(buses, mean, series.DASHES, strict=False):
            series.line(axes, values, result.step_h, label=series.short(bus), linestyle=dashes)
    else:
        lowest, highest = mean.min(axis=0), mean.max(axis=0)
        series.area(axes, lowest, highest, result.step_h, color="C0", alpha=0.2, label="All buses")
        series.line(axes, np.median(mean, axis=0), result.step_h, color="C0", label="Median bus")
    series.over_time(axes, price.shape[-1], result.step_h, "Price (per MWh)")
    series.keep_spikes_in_view(axes, price if len(buses) == 1 else mean)
    if axes.get_yscale() != "linear":
        axes.set_ylabel("Price (per MWh, log scale)")
    series.legend(canvas, axes, reverse=True)


def shortfalls(result: ucev.Result, canvas: "Canvas") -> None:
    """Draw the size and the chance of each kind of shortfall. Draws nothing if there is none."""
    sources = {
        "Unserved load": ("balance", "unserved_mw"),
        "Surplus": ("balance", "surplus_mw"),
        "Up reserve": ("reserve", "up_shortfall_mw"),
        "Down reserve": ("reserve", "down_shortfall_mw"),
        "Reserve products": ("reserve_products", "shortfall_mw"),
    }
    found = {}
    for name, (table, column) in sources.items():
        if table in result.tables and column in result.tables[table]:
            missed = total(result, table, column)
            if missed.max() > 1e-6:
                found[name] = missed
    if not found:
        return
    size, chance = canvas.subplots(2, sharex=True)
    for (name, missed), dashes in zip(found.items(), itertools.cycle(series.DASHES)):
        series.line(size, expected(result, missed), result.step_h, label=name, linestyle=dashes)
        series.line(chance, 100 * expected(result, missed > 1e-6), result.step_h, linestyle=dashes)
    series.over_time(chance, missed.shape[1], result.step_h, "Chance (%)")
    size.set_ylabel("Expected (MW)")
    series.legend(canvas, size)


def convergence(result: ucev.Result, canvas: "Canvas") -> None:
    """Draw the best schedule's cost and the proven bound over the time of the search."""
    axes = canvas.subplots()
    canvas.set_figheight(2.6)
    _draw_history(axes, result, "objective", label="Best schedule", dashes="-")
    _draw_history(axes, result, "bound", label="Proven bound", dashes="--")
    axes.set(xlabel="Time (s)", ylabel="Cost", xlim=(0, 1.02 * result.seconds))
    if result.objective:
        top = result.objective + 0.05 * abs(result.objective)
        if axes.get_ylim()[1] > top:  # a first rough schedule would flatten the rest
            axes.set_ylim(top=top)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    series.legend(canvas, axes)


def _draw_history(axes: "Axes", result: ucev.Result, field: str, label: str, dashes: str) -> None:
    """One field of the progress, from when it is first known to the end of the run."""
    known = [progress for progress in result.history if getattr(progress, field) is not None]
    if not known:
        return
    seconds = [progress.seconds for progress in known]
    values = [getattr(progress, field) for progress in known]
    seconds.append(result.seconds)
    values.append(values[-1])
    axes.step(
        seconds, values, where="post", label=label, linestyle=dashes, marker=".", markevery=[0]
    )


@ucev.hookimpl
def ucev_figures() -> list[ucev.Figure]:
    both = ("dispatch", "balance")
    title = "Dispatch; vehicles and storage make up the difference from the load"
    return [
        ucev.Figure("dispatch", title, dispatch, both, 10, draw_simulation=period.dispatch),
        ucev.Figure("commitment", "Commitment (dark is on)", commitment, ("commitment",), 20),
        ucev.Figure("net-load", "Net load: what is left for thermal units", net_load, both, 30),
        ucev.Figure(
            "prices",
            "Prices, with the commitment fixed",
            prices,
            ("balance",),
            60,
            draw_simulation=period.prices,
        ),
        ucev.Figure("shortfalls", "Shortfalls", shortfalls, ("balance",), 70),
        ucev.Figure("convergence", "Convergence of the search", convergence, (), 90),
        *period.FIGURES,
    ]
