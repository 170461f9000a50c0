"""How the reserve that a fleet can deliver is shared out among the products and `[reserve]`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev import Array, Axis, Expr
from ucev_plugins.reserves.holding import Holding, shares_in_zones
from ucev_plugins.reserves.keys import Product
from ucev_plugins.reserves.quantities import HELD_MW, PRODUCTS
from ucev_plugins.system.quantities import DOWN_RESERVE_MW, UP_RESERVE_MW
from ucev_plugins.system.reserve import ReservePenalty
from ucev_plugins.system.shortfall import rounded
from ucev_plugins.vehicles.quantities import DELIVERABLE_MW, FLEET_DOWN_MW, FLEET_UP_MW, by_fleet
from ucev_plugins.vehicles.reserve.offers import WAYS, FirmOffer, holds_plain
from ucev_plugins.vehicles.stays.quantities import CALL_STEPS
from ucev_plugins.vehicles.stays.sections import connections_of
from ucev_plugins.vehicles.travel.quantities import FLEETS

if TYPE_CHECKING:
    import pandas as pd

_PLAIN, _AWARD, _MISSED = "ucev_firm_reserve_mw", "ucev_award_mw", "undelivered_award_mw"
_TIE_BREAK_PER_MW_H = 1e-5  # an award that earns nothing is only a risk
_OF_FLEETS, _OF_THE_SYSTEM = (FLEET_UP_MW, FLEET_DOWN_MW), (UP_RESERVE_MW, DOWN_RESERVE_MW)


class FleetReserve(ucev.Family):
    """A fleet sells each MW that it can deliver once, and perhaps a day ahead."""

    name = "fleet-reserve"
    selected_by = (FirmOffer, Product)
    contributes = (HELD_MW, *_OF_FLEETS, *_OF_THE_SYSTEM)
    requires = (*DELIVERABLE_MW, CALL_STEPS)
    gives_way = True

    def prepare(self, problem: ucev.Problem) -> None:
        wanted = [one.name for one in problem.rows(Product) if one.eligible == ("vehicles",)]
        if wanted and not problem[CALL_STEPS]:
            problem.warn(
                f"Only vehicles may hold {wanted[0]}, but no fleet has offers_reserve = true."
            )

    def build(self, model: ucev.Model) -> None:
        problem, is_up = model.problem, model[PRODUCTS].is_up
        if not problem[CALL_STEPS]:
            return
        over, upper = _by_way(problem), np.where(_offers_plain(problem), np.inf, 0)
        sold_mw = plain_mw = model.variable(_PLAIN, over, upper=upper)
        by_way_mw = [plain_mw[0], plain_mw[1]]
        if problem[PRODUCTS]:
            holding = _holding(problem)
            held_mw = holding.add(model)
            left_mw = [model[total] - plain_mw[way] for way, total in enumerate(DELIVERABLE_MW)]
            holding.keep_within(model, "deliverable", held_mw, *left_mw)
            by_way_mw = [plain_mw[way] + held_mw[is_up != way].sum(axis=0) for way in range(2)]
            sold_mw = _stacked(problem, plain_mw, held_mw)
        for way, name in enumerate(WAYS):
            is_within = plain_mw[way] <= model[DELIVERABLE_MW[way]]
            model.require(f"{name}_mw", is_within, where=plain_mw[way].varies())
            model.add(_OF_FLEETS[way], by_way_mw[way])
            model.add(_OF_THE_SYSTEM[way], plain_mw[way].sum(axis=0))
        if (is_ahead := _is_ahead(problem)).any():
            over, is_awarded = _by_sale(problem), sold_mw.varies() & is_ahead
            upper = np.where(is_awarded, np.inf, 0)
            award_mw = model.variable(_AWARD, over, upper=upper, first_stage=True)
            model.cost_per_hour("reserve", award_mw * _TIE_BREAK_PER_MW_H)
            penalty = np.where(is_awarded, problem.settings(ReservePenalty).reserve, np.inf)
            missed_mw = model.shortfall(_MISSED, over, penalty)
            model.require("award", sold_mw + missed_mw == award_mw, where=is_awarded)

    def check(self, solution: ucev.Solution) -> None:
        problem, is_up = solution.problem, solution[PRODUCTS].is_up
        if not problem[CALL_STEPS]:
            return
        sold_mw = plain_mw = solution.value(_PLAIN)
        solution.at_least("reserve is not below 0", plain_mw, 0, _by_way(problem))
        by_way_mw = plain_mw.copy()
        left_mw = [solution[total] - plain_mw[:, way] for way, total in enumerate(DELIVERABLE_MW)]
        if problem[PRODUCTS]:
            holding = _holding(problem)
            held_mw = holding.checked(solution)
            holding.check_within(solution, "what vehicles can deliver", held_mw, *left_mw)
            by_way_mw += np.stack(
                [held_mw[:, is_up != way].sum(axis=1) for way in range(2)], axis=1
            )
            sold_mw = np.concatenate([plain_mw, held_mw], axis=1)
        for way, name in enumerate(WAYS):
            rule, most_mw = f"what vehicles can deliver, {name}", solution[DELIVERABLE_MW[way]]
            solution.at_most(rule, plain_mw[:, way], most_mw, by_fleet(problem))
            solution.add(_OF_FLEETS[way], by_way_mw[:, way])
            solution.add(_OF_THE_SYSTEM[way], plain_mw[:, way].sum(axis=1))
        if (is_ahead := _is_ahead(problem)).any():
            over, penalty = _by_sale(problem), problem.settings(ReservePenalty).reserve
            due_mw = (sold_mw + solution.shortfall(_MISSED, over, penalty)) * is_ahead
            solution.cost_per_hour("reserve", solution.value(_AWARD) * _TIE_BREAK_PER_MW_H)
            solution.equal("the award", due_mw, solution.value(_AWARD), over)

    def shortfalls(self, solution: ucev.Solution) -> Mapping[str, Array]:
        problem = solution.problem
        if not problem[CALL_STEPS] or not _is_ahead(problem).any():
            return {}
        return {"undelivered_award": solution.value(_MISSED).sum(axis=(1, 2))}

    def remarks(self, solution: ucev.Solution) -> list[str]:
        missed_mw = self.shortfalls(solution).get("undelivered_award", np.zeros((1, 1)))
        mwh = solution.expected(missed_mw).sum() * solution.problem.step_h
        return [f"Vehicles miss their reserve awards by {rounded(mwh)} MWh."] if mwh > 1e-6 else []

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        problem = solution.problem
        if not problem[CALL_STEPS] or not _is_ahead(problem).any():
            return {}
        missed_mw = solution.expected(solution.value(_MISSED))
        columns = {"award_mw": solution.value(_AWARD)[0], "undelivered_mw": missed_mw}
        return {"reserve_awards": solution.frame(_by_sale(problem), **columns)}


def _by_way(problem: ucev.Problem) -> tuple[Axis, ...]:
    return (Axis("direction", WAYS), *by_fleet(problem))


def _by_sale(problem: ucev.Problem) -> tuple[Axis, ...]:
    """The two directions of `[reserve]`, and then the products."""
    names = [*(f"reserve.{way}" for way in WAYS), *problem[PRODUCTS].axis.labels]
    return (Axis("product", names), *by_fleet(problem))


def _stacked(problem: ucev.Problem, plain_mw: Expr, held_mw: Expr) -> Expr:
    over = _by_sale(problem)
    sale, fleet, step = np.indices(tuple(map(len, over)))
    of_products = held_mw.scatter((sale[2:], fleet[2:], step[2:]), over)
    return plain_mw.scatter((sale[:2], fleet[:2], step[:2]), over) + of_products


def _is_called(problem: ucev.Problem) -> Array:
    """By direction, fleet and 1."""
    steps = [problem[CALL_STEPS].get(fleet.name, (0, 0)) for fleet in problem[FLEETS]]
    return np.array(steps).T[..., None] > 0


def _offers_plain(problem: ucev.Problem) -> Array:
    is_wanted = np.array([holds_plain(problem, way) for way in WAYS])
    return np.asarray(_is_called(problem) & is_wanted[:, None, None])


def _is_ahead(problem: ucev.Problem) -> Array:
    flags = [problem.read(FirmOffer, fleet.row).reserve_day_ahead for fleet in problem[FLEETS]]
    return np.array(flags)[:, None]


def _holding(problem: ucev.Problem) -> Holding:
    """A fleet whose places are at several buses counts in a zone as its place with the least."""
    shares = [
        np.min(
            [
                np.sum([part * shares_in_zones(problem, [row])[:, 0] for row, part in one.buses], 0)
                for one in connections_of(problem, fleet)
            ],
            axis=0,
        )
        for fleet in problem[FLEETS]
    ]
    rows = [fleet.row for fleet in problem[FLEETS]]
    holding = Holding.of(problem, "vehicles", by_fleet(problem)[0], rows, np.stack(shares, axis=1))
    return holding.only(_is_called(problem)[1 - problem[PRODUCTS].is_up])
