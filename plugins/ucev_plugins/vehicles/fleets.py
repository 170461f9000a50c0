"""The fleets and their stays, and the charging of vehicles that cannot be scheduled."""

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev_plugins.system.shortfall import rounded
from ucev_plugins.vehicles.fast_path import bulk_totals
from ucev_plugins.vehicles.pooled import PooledBattery
from ucev_plugins.vehicles.quantities import CHARGE_MW, DISCHARGE_ROOM_MW, PIECES
from ucev_plugins.vehicles.stay_tables import MOST_ROWS_SAVED, made_if, scenario_stays
from ucev_plugins.vehicles.stays.limits import VehicleRule
from ucev_plugins.vehicles.stays.pieces import (
    Pieces,
    in_mw,
    is_narrowed,
    limits_in_rows,
    pieces_for_build,
    pieces_for_check,
)
from ucev_plugins.vehicles.stays.routes import FAST_FROM_STAYS
from ucev_plugins.vehicles.stays.stays import stays_in_rows
from ucev_plugins.vehicles.totals import is_plugged_in
from ucev_plugins.vehicles.travel.daily import DAILY_EFFECTS, DailyTravel
from ucev_plugins.vehicles.travel.doubts import warn_of_doubts
from ucev_plugins.vehicles.travel.fleet import EACH, Fleet, FleetKeys, read_fleets
from ucev_plugins.vehicles.travel.fleet_cases import as_one_type
from ucev_plugins.vehicles.travel.given import GivenStay, OwnVehicle, given_stays
from ucev_plugins.vehicles.travel.quantities import FLEETS, ONLY_TYPE
from ucev_plugins.vehicles.travel.source import StaySource
from ucev_plugins.vehicles.travel.uncertainty import Travel

if TYPE_CHECKING:
    import pandas as pd

# The two reasons why energy that was used on the road is not asked of the grid.
_CUTS = {
    "off_grid_mwh": "off-grid (more than batteries carry, so charged on the road)",
    "unreachable_mwh": "unreachable (more than stays can refill at full power)",
}
# In steps of an hour: the variables that take about as long to solve.
_SIZE_OF_A_STAY, _SIZE_OF_A_FAST_STAY, _SIZE_OF_THE_FAST_PATH = 32, 5, 7000


class Fleets(VehicleRule):
    """Vehicles plug in at uncertain times. Those that cannot be scheduled charge on arrival."""

    name = "fleets"
    selected = "always"
    settings = (FleetKeys, GivenStay, OwnVehicle)
    provides = (FLEETS, PIECES)
    contributes = (CHARGE_MW, DISCHARGE_ROOM_MW)
    requires = (ONLY_TYPE, DAILY_EFFECTS)
    uncertainty = Travel()

    def prepare(self, problem: ucev.Problem) -> None:
        fleets = read_fleets(problem)
        for fleet in fleets if problem.window is None else ():
            warn_of_doubts(problem, fleet)
        if problem.window is None and problem[DAILY_EFFECTS] and given_stays(problem) is not None:
            problem.warn("The case lists its stays, so [[daily_travel]] has no effect.")
        kind = problem[ONLY_TYPE]
        if kind is not None:
            fleets = as_one_type(problem, fleets, kind)
        problem.provide(FLEETS, tuple(fleets))

    def describe(self, problem: ucev.Problem) -> Mapping[str, Any]:
        return {"fleets": {fleet.name: _summary(problem, fleet) for fleet in problem[FLEETS]}}

    def scenario_size(self, problem: ucev.Problem) -> float:
        days, size = max(len(problem.steps) * problem.step_h / 24, 1), 0.0
        for fleet in problem[FLEETS]:
            stays = days * fleet.cohort_count * (1 if fleet.log else len(fleet.keys.stays))
            if stays < days * FAST_FROM_STAYS or problem.is_simulated:
                size += _SIZE_OF_A_STAY * stays
            else:
                size += _SIZE_OF_THE_FAST_PATH * days + _SIZE_OF_A_FAST_STAY * stays
        return size / problem.step_h

    def build(self, model: ucev.Model) -> None:
        pieces = pieces_for_build(model.problem)
        model.provide(PIECES, pieces)
        model.add(CHARGE_MW, model.uncertain(self.fixed_charge_mw(model.problem, pieces)))
        if is_narrowed(model.problem):
            model.limit(DISCHARGE_ROOM_MW, "narrowed", model.uncertain(_room_mw(model.problem)))

    def fixed_charge_mw(self, problem: ucev.Problem, pieces: Pieces) -> ucev.Array:
        return np.asarray(pieces.on_arrival_mw * ~stays_in_rows(problem).controllable)

    def check(self, solution: ucev.Solution) -> None:
        pieces, stays = pieces_for_check(solution.problem), stays_in_rows(solution.problem)
        solution.provide(PIECES, pieces)
        solution.add(CHARGE_MW, pieces.on_arrival_mw * ~stays.controllable)
        if is_narrowed(solution.problem):  # each rule also checks its own part, independently
            solution.limit(DISCHARGE_ROOM_MW, "narrowed", _room_mw(solution.problem))

    def fields(self, solution: ucev.Solution) -> Mapping[str, Any]:
        sources = (solution[PIECES], bulk_totals(solution))
        return {
            cut: sum(solution.expected(getattr(one, cut)).sum() for one in sources if one)
            for cut in _CUTS
        }

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        problem = solution.problem
        alone = [fleet for fleet in problem[FLEETS] if fleet.is_each or fleet.is_replayed]
        count = len(problem.scenarios) * sum(StaySource.of(problem, one).count for one in alone)
        make = functools.partial(scenario_stays, solution)
        return {"scenario_stays": made_if(count <= MOST_ROWS_SAVED, make)}

    def shortfalls(self, solution: ucev.Solution) -> Mapping[str, ucev.Array]:
        """In a simulation: what vehicles leave without, in the step in which they leave."""
        problem, stays = solution.problem, stays_in_rows(solution.problem)
        if problem.window is None or not stays.fleets:
            return {}
        pieces = solution[PIECES]
        is_last = np.diff(is_plugged_in(pieces).astype(int), append=0) < 0
        missed_mw = is_last * pieces.unreachable_mwh / problem.step_h
        return {"undelivered": stays.by_fleet(missed_mw, len(problem.steps)).sum(axis=1)}

    def times_of_entries(self, problem: ucev.Problem) -> Mapping[tuple[str, ...], Any]:
        stays = stays_in_rows(problem)
        identity = 2 * (stays.number[0] * len(stays.fleets) + stays.fleet)[:, None] + stays.in_v2g
        return {tuple(axis.name for axis in stays.axes): (identity, stays.unwrapped_step)}

    def remarks(self, solution: ucev.Solution) -> list[str]:
        return [
            f"Energy cut: {rounded(mwh)} MWh expected, {_CUTS[cut]}."
            for cut, mwh in self.fields(solution).items()
            if mwh > 1e-6
        ]


def _room_mw(problem: ucev.Problem) -> ucev.Array:
    return in_mw(problem, limits_in_rows(problem).max_discharge_kw)


def _summary(problem: ucev.Problem, fleet: Fleet) -> dict[str, Any]:
    summary = {
        "type": fleet.kind.name,
        "vehicles": fleet.keys.vehicles * fleet.scale,
        "cohorts": EACH if fleet.is_each or fleet.is_replayed else fleet.keys.cohorts,
    }
    if fleet.log is None:
        return summary
    is_long = fleet.log.length_h > len(problem.steps) * problem.step_h
    return summary | fleet.log.summary() | {"stays_cut_to_horizon": is_long.sum()}


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Fleets(), DailyTravel(), PooledBattery()]
