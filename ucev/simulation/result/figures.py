"""Which figures a simulation has: those of its cost, and those that plugins draw."""

from functools import partial
from typing import TYPE_CHECKING

from ucev.contract.components import Figure
from ucev.selection.registry import Registry

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure as Canvas

    from ucev.report.notebook import Figures
    from ucev.simulation.result.simulation import Simulation

_MOST_WIDE_BARS = 31


def figures_of(simulation: "Simulation", registry: Registry) -> "Figures":
    """In the order of the report."""
    if not simulation.verified:
        return {}
    costs = {
        f"cost-by-{span}": (f"Planned and realised cost by {span}", partial(_draw_costs, table))
        for span in ("day", "week")
        if len(table := simulation.tables[f"by_{span}"]) > 1 or span == "day"
    }
    return costs | {
        figure.name: (figure.title, partial(figure.draw_simulation, simulation))
        for figure in sorted(registry.all(Figure), key=lambda one: (one.position, one.name))
        if figure.draw_simulation and all(name in simulation.tables for name in figure.tables)
    }


def _draw_costs(table: "pd.DataFrame", canvas: "Canvas") -> None:
    axes, span = canvas.subplots(), table.columns[0]
    penalties = table.get("penalty_cost", 0 * table["realised_cost"])
    real, is_short = table["realised_cost"] - penalties, len(table) <= _MOST_WIDE_BARS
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
