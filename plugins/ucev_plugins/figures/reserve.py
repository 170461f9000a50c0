"""The figure of the reserve products."""

from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev_plugins.figures import series

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


def _draw(result: ucev.Result, canvas: "Canvas") -> None:
    names, price = series.by_scenario(result, "reserve_products", "paid_per_mw_h")
    table, probabilities = result.tables["reserve_holdings"], series.probabilities(result)
    scenarios = result.tables["scenario_costs"]["scenario"].astype(str)
    weights = table["scenario"].astype(str).map(dict(zip(scenarios, probabilities, strict=True)))
    mean_mw = table["held_mw"] * weights / price.shape[-1]
    canvas.set_figheight(max(2.6, 1 + 0.3 * len(names)))
    held, prices = canvas.subplots(1, 2, sharey=True)
    positions, left = np.arange(len(names)), np.zeros(len(names))
    for kind, own in mean_mw.groupby(table["kind"], observed=True):
        by_product = own.groupby(table["product"].astype(str)).sum().reindex(names, fill_value=0)
        held.barh(positions, by_product, left=left, label=str(kind).capitalize())
        left = left + by_product.to_numpy()
    prices.barh(positions, series.expected(result, price).mean(axis=1), color="#777777")
    held.set_yticks(positions, [series.short(name) for name in names])
    held.set(xlabel="Held (MW)", ylim=(len(names) - 0.5, -0.5))
    prices.set_xlabel("Paid (per MW and hour)")
    if len(table):
        series.legend(canvas, held)


PRODUCTS_FIGURE = ucev.Figure(
    "reserve-products",
    "Reserve products: who holds them and what they earn, on average",
    _draw,
    ("reserve_products", "reserve_holdings", "balance"),
    65,
)
