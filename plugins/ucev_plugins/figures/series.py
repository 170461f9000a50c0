"""A result's tables as arrays over time, and the ways to draw those."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

DASHES = ("-", "--", "-.", ":")  # so that lines differ in print too
MOST_UNITS_NAMED = 40
_MOST_STAIRS_AS_VECTORS = 1_000


def by_scenario(result: ucev.Result, table: str, column: str) -> tuple[list[str], Array]:
    """A column of a table by scenario, item and step: the items' names, and that array."""
    frame = result.tables[table]
    steps = result.tables["balance"]["step"].max() + 1
    values = frame[column].to_numpy().reshape(result.scenarios, -1, steps)
    items = frame.iloc[: values[0].size : steps, 1]  # at step 0 of the first scenario
    return [str(name) for name in items], values


def total(result: ucev.Result, table: str, column: str) -> Array:
    """A table's column, summed over the items: scenarios by steps."""
    return np.asarray(by_scenario(result, table, column)[1].sum(axis=1))


def probabilities(result: ucev.Result) -> Array:
    """Each scenario's probability."""
    return np.asarray(result.tables["scenario_costs"]["probability"])


def expected(result: ucev.Result, values: Array) -> Array:
    """The mean over the scenarios, which are the first axis of `values`."""
    return np.tensordot(probabilities(result), values, axes=1)


def net_load_mw(result: ucev.Result) -> Array:
    """Scenarios by steps: what is left for thermal units after vehicles and every other device."""
    missed = total(result, "balance", "unserved_mw") - total(result, "balance", "surplus_mw")
    return np.asarray(total(result, "dispatch", "output_mw") + missed)


def short(name: str) -> str:
    """A label that fits. matplotlib's legends hide one that starts with an underscore."""
    name = " ".join(name.split())
    if len(name) > 24:
        name = f"{name[:14]}…{name[-9:]}"
    return f" {name}" if name.startswith("_") else name


def edges_h(steps: int, step_h: float) -> Array:
    """The hours at which the steps begin, and the last one ends."""
    return np.arange(steps + 1) * step_h


def over_time(axes: "Axes", steps: int, step_h: float, label: str) -> None:
    """Make the x axis the hours of the horizon, and give the y axis its `label`."""
    from matplotlib.ticker import MaxNLocator

    axes.set(xlim=(0, steps * step_h), xlabel="Time (h)", ylabel=label)
    axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 1.2, 2.4, 3, 6, 10]))


def line(axes: "Axes", values: Array, step_h: float, **style: Any) -> None:
    """Draw one value for each step as stairs. `style` goes to matplotlib."""
    stairs(axes, edges_h(len(values), step_h), values, **style)


def area(axes: "Axes", low: Array, high: Array, step_h: float, **style: Any) -> None:
    """Fill between two values for each step. `style` goes to matplotlib."""
    stairs(axes, edges_h(len(high), step_h), high, low, **style)


def stairs(
    axes: "Axes", edges: Array, values: Array, low: Array | None = None, **style: Any
) -> None:
    """Either of those between any edges."""
    from matplotlib.patches import StepPatch

    is_filled, is_long = low is not None, len(values) > _MOST_STAIRS_AS_VECTORS
    style = {"fill": is_filled, "linewidth": 0 if is_filled else 0.6 if is_long else 1.5} | style
    if not is_long:
        axes.stairs(values, edges, baseline=low, **style)
        return
    # `axes.stairs` would walk through every corner in Python to find the limits.
    axes.add_artist(StepPatch(values, edges, baseline=low, rasterized=True, **style))  # type: ignore[arg-type]
    drawn = values if low is None else np.append(values, low)
    axes.update_datalim([(edges[0], np.nanmin(drawn)), (edges[-1], np.nanmax(drawn))])
    axes.autoscale_view()


def band(axes: "Axes", result: ucev.Result, values: Array, colour: str, label: str) -> None:
    """The mean over scenarios, with their middle 90 % and their whole range behind it."""
    axes.use_sticky_edges = False  # or the lowest value would hide in the axis
    if len(values) > 1:
        low, high = np.quantile(
            values, [0.05, 0.95], axis=0, weights=probabilities(result), method="inverted_cdf"
        )
        lowest, highest = values.min(axis=0), values.max(axis=0)
        area(axes, lowest, highest, result.step_h, color=colour, alpha=0.12, label="All scenarios")
        area(axes, low, high, result.step_h, color=colour, alpha=0.25, label="5 % to 95 %")
    line(axes, expected(result, values), result.step_h, color=colour, label=label)


def stacked(
    axes: "Axes", layers: Mapping[str, Array], edges: Array, colours: Sequence[str] = ()
) -> None:
    """Draw named layers of one value a step: what is above 0 stacks up, and the rest down."""
    top = bottom = np.zeros(len(edges) - 1)
    for number, (name, values) in enumerate(layers.items()):
        colour = colours[number] if colours else f"C{number}"
        above, below = np.maximum(values, 0), np.minimum(values, 0)
        stairs(axes, edges, top + above, top, color=colour, label=short(name))
        if below.any():
            stairs(axes, edges, bottom + below, bottom, color=colour)
        top, bottom = top + above, bottom + below


def keep_spikes_in_view(axes: "Axes", money: Array) -> None:
    """Turn to a log scale if a price or a saving that a penalty sets would flatten all others."""
    usual = max(float(np.median(np.abs(money))), 1)
    if np.abs(money).max() > 8 * usual:
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(usual)))
        axes.yaxis.set_major_formatter("{x:,.0f}")


def legend(canvas: "Canvas", *axes: "Axes", reverse: bool = False) -> None:
    """Put one legend beside the figure, with each label of these axes once."""
    entries: dict[str, Any] = {}
    for one in axes:
        handles, labels = one.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    drawn = canvas.legend(entries.values(), entries, loc="outside right upper", reverse=reverse)
    for sample in drawn.get_lines():  # a hairline's colour could not be told
        sample.set_linewidth(max(sample.get_linewidth(), 0.7))


def commitment_grid(axes: "Axes", commitment: Mapping[str, Sequence[int]], step_h: float) -> None:
    """Draw a commitment as units by steps. Many units are ranked by hours on, and not named."""
    from matplotlib.colors import ListedColormap

    on = np.array(list(commitment.values()))
    is_named = len(on) <= MOST_UNITS_NAMED
    if not is_named:
        on = on[np.lexsort((on.argmax(axis=1), -on.sum(axis=1)))]
    cells = edges_h(on.shape[1], step_h), np.arange(len(on) + 1)
    colours = ListedColormap(["#EEEEEE", "#332288"])
    style: dict[str, Any] = {"cmap": colours, "vmin": 0, "vmax": 1, "rasterized": on.size > 2000}
    if is_named and on.shape[1] <= 48:
        style |= {"edgecolors": "white", "linewidth": 0.5}
    axes.pcolormesh(*cells, on, **style)
    over_time(axes, on.shape[1], step_h, "" if is_named else "Units, ranked by hours on")
    axes.set_ylim(len(on), 0)
    axes.grid(visible=False)
    if is_named:
        axes.set_yticks(np.arange(len(on)) + 0.5, [short(name) for name in commitment])
        axes.tick_params(axis="y", length=0)


def panels(name: str, title: str, table: str, shown: Mapping[str, Sequence[str]]) -> ucev.Figure:
    """A figure of a table's expected totals over time.

    Args:
        name: The figure's name.
        title: Its caption.
        table: The name of a table by scenario and step, with or without items between them.
        shown: For each panel, the label of its y axis and the columns to draw in it.
    """

    def draw(result: ucev.Result, canvas: "Canvas") -> None:
        if result.tables[table].empty:
            return
        canvas.set_figheight(1 + 1.5 * len(shown))
        all_axes = canvas.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
        count = 0  # of the lines so far, so that each has its own colour
        for axes, (label, columns) in zip(all_axes, shown.items(), strict=True):
            for column, dashes in zip(columns, DASHES, strict=False):
                values = expected(result, total(result, table, column))
                word = column.partition("_")[0].capitalize()
                line(axes, values, result.step_h, label=word, linestyle=dashes, color=f"C{count}")
                count += 1
            over_time(axes, len(values), result.step_h, label)
            axes.label_outer()
        legend(canvas, *all_axes)

    return ucev.Figure(name, title, draw, (table, "balance"))
