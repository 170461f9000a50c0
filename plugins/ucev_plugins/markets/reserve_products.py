"""The need for each reserve product, what a shortage costs, and the prices."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev import Array, Axis, Expr
from ucev_plugins.figures.reserve import PRODUCTS_FIGURE
from ucev_plugins.markets.providers import holdings_table
from ucev_plugins.markets.unit_reserve import UnitReserve
from ucev_plugins.network.quantities import BUSES
from ucev_plugins.reserves.keys import PRODUCT_ROWS, Product
from ucev_plugins.reserves.products import counted_for, read_products
from ucev_plugins.reserves.quantities import HELD_MW, PRODUCTS, SPINNING_MW, by_product
from ucev_plugins.system.quantities import EXTRA_LOAD_MW, IMBALANCE_MW
from ucev_plugins.system.reserve import ReservePenalty
from ucev_plugins.system.shortfall import rounded
from ucev_plugins.units.quantities import AVAILABLE_MW, COMMITTED_BUT_OUT, ON, OUTPUT_MW, UNITS

if TYPE_CHECKING:
    import pandas as pd

_NEED, _SHORT = "reserve_product_mw", "reserve_product_shortfall_mw"
_NOTICEABLE_MWH = 1e-6


class ReserveProducts(ucev.Family):
    """Each reserve product is held in its zone, or its shortage is paid for."""

    name = "reserve-products"
    settings = (Product,)
    provides = (PRODUCTS,)
    requires = (
        *(BUSES, UNITS, HELD_MW, SPINNING_MW, EXTRA_LOAD_MW, IMBALANCE_MW),
        *(ON, COMMITTED_BUT_OUT, AVAILABLE_MW, OUTPUT_MW),
    )
    gives_way = True

    def prepare(self, problem: ucev.Problem) -> None:
        if not problem.rows(Product):
            raise problem.table("reserve").error("there is no [[reserve.product]]. Add one.")
        problem.provide(PRODUCTS, read_products(problem))
        problem.series(Product, "mw")  # which refuses a list of the wrong length
        prices = _tiers(problem)[1][..., 0]
        shares = problem.series(Product, "share").max(axis=1)
        for row, own, share in zip(problem.raw_rows(PRODUCT_ROWS), prices, shares, strict=True):
            if own.max() > own[-1]:
                raise row.error(
                    f"demand_curve reaches {own.max():g}, above the {own[-1]:g} that any further "
                    "shortage costs. Raise shortage_per_mw_h."
                )
            if share > 1:
                problem.warn(
                    f"{row.place}: share is {share:g} times the load. "
                    f"For {share:g} %, write {share / 100:g}."
                )

    def describe(self, problem: ucev.Problem) -> Mapping[str, Any]:
        return {"reserve_products": list(problem[PRODUCTS].axis.labels)}

    def scenario_size(self, problem: ucev.Problem) -> float:
        return len(problem[PRODUCTS]) * len(problem[UNITS].rows) * len(problem.steps) / 2

    def build(self, model: ucev.Model) -> None:
        problem, products = model.problem, model[PRODUCTS]
        widths_mw, prices = _tiers(problem)
        over = _by_tier(problem)
        most_mw = np.broadcast_to(widths_mw, tuple(map(len, over)))
        short_mw = model.shortfall(_SHORT, over, prices, most_mw=most_mw).sum(axis=1)
        needed_mw = _needed_mw(problem, model[EXTRA_LOAD_MW][None]) + _largest_unit_mw(model)
        counts = counted_for(problem, products)
        held_mw = (model[HELD_MW][None] * counts[..., None]).sum(axis=1)
        spare_mw = (held_mw + short_mw - needed_mw).over(*by_product(problem))
        model.require(_NEED, spare_mw >= 0, priced=True)

        # As for `[reserve]`, a knapsack on the commitment, from which solvers make strong cuts.
        is_last = products.is_up & (counts.sum(axis=0) == 1)
        if is_last.any():
            rest_mw = spare_mw[is_last].sum(axis=0) - model[SPINNING_MW][products.is_up].sum(axis=0)
            unused_mw = (model[AVAILABLE_MW] - model[OUTPUT_MW]).sum(axis=0)
            model.tighten("capacity", unused_mw + rest_mw + model[IMBALANCE_MW] >= 0)

    def check(self, solution: ucev.Solution) -> None:
        problem = solution.problem
        widths_mw, prices = _tiers(problem)
        short_mw = solution.shortfall(_SHORT, _by_tier(problem), prices)
        solution.at_most("demand_curve", short_mw, widths_mw, _by_tier(problem))
        covered_mw = _counted_mw(solution) + short_mw.sum(axis=2)
        solution.at_least(
            "the requirement", covered_mw, _checked_need_mw(solution), by_product(problem)
        )

    def fields(self, solution: ucev.Solution) -> Mapping[str, Any]:
        columns, step_h = _columns(solution), solution.problem.step_h
        means = {name: solution.expected(values).mean(axis=1) for name, values in columns.items()}
        means["shortfall_mwh"] = means.pop("shortfall_mw") * len(solution.problem.steps) * step_h
        return {
            "reserve_products": {
                product: {name: round(float(one[at]), 9) for name, one in means.items()}
                for at, product in enumerate(solution[PRODUCTS].axis.labels)
            }
        }

    def tallies_by_step(
        self, solution: ucev.Solution, cost_by_step: ucev.Array
    ) -> Mapping[str, Any]:
        columns = {name: values[0] for name, values in _columns(solution).items()}
        short_mwh = columns.pop("shortfall_mw") * solution.problem.step_h
        tallies = {
            product: {name: ucev.Tally(values[at], "mean") for name, values in columns.items()}
            | {"shortfall_mwh": ucev.Tally(short_mwh[at])}
            for at, product in enumerate(solution[PRODUCTS].axis.labels)
        }
        return {"reserve_products": tallies}

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        over = (solution.problem.scenarios.axis, *by_product(solution.problem))
        return {
            "reserve_products": solution.frame(over, **_columns(solution)),
            "reserve_holdings": holdings_table(solution, _share_in_use(solution)),
        }

    def shortfalls(self, solution: ucev.Solution) -> Mapping[str, Array]:
        short_mw, is_up = solution.value(_SHORT).sum(axis=2), solution[PRODUCTS].is_up
        return {
            "up_reserve": short_mw[:, is_up].sum(axis=1),
            "down_reserve": short_mw[:, ~is_up].sum(axis=1),
        }

    def remarks(self, solution: ucev.Solution) -> list[str]:
        by_product_mwh = solution.expected(solution.value(_SHORT)).sum(axis=(1, 2))
        short = [
            f"{name} {rounded(mwh * solution.problem.step_h)}"
            for name, mwh in zip(solution[PRODUCTS].axis.labels, by_product_mwh, strict=True)
            if mwh > _NOTICEABLE_MWH
        ]
        return (
            [f"Reserve products are short, in MWh expected: {', '.join(short)}."] if short else []
        )


def _tiers(problem: ucev.Problem) -> tuple[Array, Array]:
    """By product, tier and 1: the MW of each step of the demand curve, and its price."""
    keys, usual = problem.rows(Product), problem.settings(ReservePenalty).reserve
    tiers = np.zeros((len(keys), 1 + max(len(one.demand_curve) for one in keys), 2))
    for own, one in zip(tiers, keys, strict=True):
        own[: len(one.demand_curve)] = np.reshape(one.demand_curve, (-1, 2))
        own[-1] = np.inf, usual if one.shortage_per_mw_h is None else one.shortage_per_mw_h
    return tiers[..., :1], tiers[..., 1:]


def _by_tier(problem: ucev.Problem) -> tuple[Axis, ...]:
    tiers = Axis("tier", range(1, _tiers(problem)[0].shape[1] + 1))
    return (problem[PRODUCTS].axis, tiers, problem.steps)


def _needed_mw(problem: ucev.Problem, extra_load_mw: Any) -> Any:
    """By product and step, without the largest unit."""
    share = problem.series(Product, "share") * (
        problem[PRODUCTS].in_zone @ problem[BUSES].load_share
    )
    return (extra_load_mw + problem.load_mw) * share + problem.series(Product, "mw")


def _sizes_mw(problem: ucev.Problem) -> Array:
    """By product, unit and 1: the capacity of the units whose loss it must cover."""
    units, buses = problem[UNITS], problem[BUSES]
    at_buses = buses.total(units.rows, np.eye(len(units.rows))[..., None]).any(axis=-1)
    is_covered = (problem[PRODUCTS].in_zone @ at_buses.T) & (
        problem.column(Product, "largest_unit") > 0
    )
    return np.asarray(is_covered[..., None] * units.max_mw)


def _largest_unit_mw(model: ucev.Model) -> Expr | float:
    problem = model.problem
    if not problem.column(Product, "largest_unit").any():
        return 0.0
    sizes_mw, (products, steps) = _sizes_mw(problem), by_product(problem)
    upper = sizes_mw.max(axis=1, initial=0)
    largest_mw = model.variable("largest_unit_mw", (products, steps), upper=upper, auxiliary=True)
    online_mw = (model[ON] - model[COMMITTED_BUT_OUT])[None] * sizes_mw
    online_mw = online_mw.over(products, model[UNITS].axis, steps)
    model.require("largest_unit_mw", largest_mw[:, None] >= online_mw, where=sizes_mw > 0)
    return largest_mw


def _checked_need_mw(solution: ucev.Solution) -> Array:
    problem, running = solution.problem, solution[ON] - solution[COMMITTED_BUT_OUT]
    needed_mw: Array = _needed_mw(problem, solution[EXTRA_LOAD_MW][:, None])
    for at in np.flatnonzero(problem.column(Product, "largest_unit")):
        needed_mw[:, at] += (running * _sizes_mw(problem)[at]).max(axis=1, initial=0)
    return needed_mw


def _counted_mw(solution: ucev.Solution) -> Array:
    return np.asarray(counted_for(solution.problem, solution[PRODUCTS]) @ solution[HELD_MW])


def _share_in_use(solution: ucev.Solution) -> Array:
    """Of what is held, by scenario, product and step. Where it is free, a solver holds any more."""
    problem, held_mw = solution.problem, solution[HELD_MW]
    share, counts = np.ones(held_mw.shape), counted_for(problem, solution[PRODUCTS])
    if sum(HELD_MW in family.requires for family in problem.families) > 1:
        return share  # another family may need it
    spare_mw = (_counted_mw(solution) - _checked_need_mw(solution)).clip(0)
    for at in np.argsort(counts.sum(axis=0), kind="stable"):  # the slowest first
        unused_mw = np.minimum(spare_mw[:, counts[:, at]].min(axis=1), held_mw[:, at])
        spare_mw[:, counts[:, at]] -= unused_mw[:, None]
        share[:, at] -= unused_mw / np.maximum(held_mw[:, at], _NOTICEABLE_MWH)
    return share


def paid_per_mw_h(solution: ucev.Solution) -> Array:
    """By scenario, product and step. A MW earns the prices of all that it counts towards."""
    return np.asarray(counted_for(solution.problem, solution[PRODUCTS]).T @ solution.price(_NEED))


def _columns(solution: ucev.Solution) -> dict[str, Array]:
    """By scenario, product and step."""
    return {
        "needed_mw": _checked_need_mw(solution),
        "held_mw": solution[HELD_MW] * _share_in_use(solution),
        "shortfall_mw": solution.value(_SHORT).sum(axis=2),
        "price_per_mw_h": solution.price(_NEED),
        "paid_per_mw_h": paid_per_mw_h(solution),
    }


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [ReserveProducts(), UnitReserve()]


@ucev.hookimpl
def ucev_figures() -> list[ucev.Figure]:
    return [PRODUCTS_FIGURE]
