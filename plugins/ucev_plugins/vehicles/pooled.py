"""A fleet as one pooled battery, as many planning models have it. It is here for comparison."""

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.fast.parts import parts_of
from ucev_plugins.vehicles.fast_path import keep_totals
from ucev_plugins.vehicles.quantities import (
    FLEET_CHARGE_MW,
    FLEET_DISCHARGE_MW,
    by_fleet,
)
from ucev_plugins.vehicles.stays.in_rows import in_mw, limits_in_rows
from ucev_plugins.vehicles.stays.pieces import pieces_for_check
from ucev_plugins.vehicles.stays.quantities import CAN_DISCHARGE, IS_POOLED
from ucev_plugins.vehicles.stays.routes import Route, fleets_on
from ucev_plugins.vehicles.stays.sections import sections_of
from ucev_plugins.vehicles.stays.stays import stays_of
from ucev_plugins.vehicles.totals import FleetTotals, totals_of
from ucev_plugins.vehicles.travel.quantities import FLEETS


@attrs.frozen(eq=False)
class _Pools:
    """Arrays of scenarios by fleets by steps. They are 0 for a fleet that is not pooled."""

    max_charge_mw: Array
    max_discharge_mw: Array
    arriving_mwh: Array
    """What the vehicles that arrive bring, less the targets of those that leave."""
    spare_mwh: Array
    """What those that leave could take beyond their targets."""
    least_mwh: Array
    most_mwh: Array
    """These two limit the energy of the vehicles that stay on at the end of the step."""
    totals: FleetTotals


def _pools(problem: ucev.Problem) -> _Pools:
    steps, totals = len(problem.steps), FleetTotals.none(problem)
    sums = np.zeros((6, *totals.by_fleet(problem).charge_mw.shape))
    for fleet in fleets_on(problem, Route.POOLED).values():
        for scenario in range(len(problem.scenarios)):
            for part in parts_of(problem, fleet, scenario):
                limits, pieces = limits_in_rows(part.problem), pieces_for_check(part.problem)
                is_in = limits.hours > 0
                arrives = is_in & (is_in.cumsum(axis=-1) == 1)
                leaves = is_in & (is_in.cumsum(axis=-1) == is_in.sum(axis=-1, keepdims=True))
                least_kwh = limits.arrival_kwh + limits.gained_kwh()[0]
                leaving_kwh = np.maximum(least_kwh, limits.target_kwh)
                one_vehicle = (
                    limits.max_charge_kw,
                    limits.max_discharge_kw * problem[CAN_DISCHARGE],
                    arrives * limits.arrival_kwh - leaves * leaving_kwh,
                    leaves * (limits.max_kwh - leaving_kwh),
                    (is_in & ~leaves) * least_kwh,
                    (is_in & ~leaves) * limits.max_kwh,
                )
                by_piece = [in_mw(part.problem, values) for values in one_vehicle]
                stays, nothing = stays_of(part.problem), np.zeros_like(pieces.hours)
                sums[:, scenario] += [stays.by_fleet(values, steps)[0] for values in by_piece]
                totals.add(scenario, totals_of(part.problem, pieces, nothing, nothing, nothing))
    return _Pools(*sums, totals=totals)  # type: ignore[misc]


def _key(problem: ucev.Problem, name: str) -> Array:
    return np.array([getattr(fleet.keys, name) for fleet in problem[FLEETS]])[:, None]


class PooledBattery(ucev.Family):
    """Each scheduled fleet is one battery, which promises more than its vehicles can deliver."""

    name = "pooled-battery"
    selected = "on-request"
    provides = (IS_POOLED,)
    contributes = (FLEET_CHARGE_MW, FLEET_DISCHARGE_MW)
    gives_way = True

    def prepare(self, problem: ucev.Problem) -> None:
        if problem.window is not None:
            raise ucev.InputError(
                "pooled-battery cannot be simulated, as it does not follow single stays. "
                "Run --without pooled-battery."
            )
        problem.provide(IS_POOLED, True)

    def build(self, model: ucev.Model) -> None:
        problem, pools = model.problem, model.problem.derived(_pools)

        def variable(name: str, upper: Array, lower: Array | None = None) -> ucev.Expr:
            least = 0.0 if lower is None else model.uncertain(lower)
            over, most = by_fleet(problem), model.uncertain(upper)
            return model.variable(f"ucev_pooled_{name}", over, lower=least, upper=most)

        charge_mw = variable("charge_mw", pools.max_charge_mw)
        discharge_mw = variable("discharge_mw", pools.max_discharge_mw)
        taken_mwh = variable("taken_mwh", pools.spare_mwh)
        stored_mwh = variable("stored_mwh", pools.most_mwh, pools.least_mwh)
        gained_mw = _key(problem, "charge_efficiency") * charge_mw
        lost_mw = discharge_mw / _key(problem, "discharge_efficiency")
        before_mwh = stored_mwh[:, np.arange(len(problem.steps)) - 1]  # time wraps round
        moved_mwh = model.uncertain(pools.arriving_mwh) - taken_mwh
        change_mwh = (gained_mw - lost_mw) * problem.step_h + moved_mwh
        model.require("pooled_mwh", stored_mwh == before_mwh + change_mwh)
        model.add(FLEET_CHARGE_MW, charge_mw)
        model.add(FLEET_DISCHARGE_MW, discharge_mw)

    def check(self, solution: ucev.Solution) -> None:
        problem, pools = solution.problem, solution.problem.derived(_pools)

        def within(name: str, most: Array, least: Array | float = 0.0) -> Array:
            values = solution.value(f"ucev_pooled_{name}")
            solution.at_least(name, values, least, by_fleet(problem))
            solution.at_most(name, values, most, by_fleet(problem))
            return values

        charge_mw = within("charge_mw", pools.max_charge_mw)
        discharge_mw = within("discharge_mw", pools.max_discharge_mw)
        stored_mwh = within("stored_mwh", pools.most_mwh, pools.least_mwh)
        coming_mwh = charge_mw * _key(problem, "charge_efficiency") * problem.step_h
        coming_mwh += pools.arriving_mwh + np.roll(stored_mwh, 1, axis=-1)
        going_mwh = discharge_mw / _key(problem, "discharge_efficiency") * problem.step_h
        going_mwh += within("taken_mwh", pools.spare_mwh) + stored_mwh
        solution.equal("the pool's energy", coming_mwh, going_mwh, by_fleet(problem))
        solution.add(FLEET_CHARGE_MW, charge_mw)
        solution.add(FLEET_DISCHARGE_MW, discharge_mw)
        capacity_mwh = pools.most_mwh / np.maximum(_key(problem, "soc_max"), 1e-9)
        figures = {"charge_mw": charge_mw, "discharge_mw": discharge_mw}
        figures |= {"stored_mwh": stored_mwh, "battery_mwh": capacity_mwh}
        fleets = [section.fleet for section in sections_of(problem)]  # a pooled fleet has only one
        figures = {name: values[:, fleets] for name, values in figures.items()}
        no_pieces = np.zeros_like(pools.totals.piece_count)
        keep_totals(solution, attrs.evolve(pools.totals, piece_count=no_pieces, **figures))

    def remarks(self, solution: ucev.Solution) -> list[str]:
        if not fleets_on(solution.problem, Route.POOLED):
            return []
        return [
            "Each fleet is one pooled battery, so its vehicles may be unable to follow the plan."
        ]
