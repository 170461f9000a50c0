"""The fleets and their stays, and the charging of vehicles that cannot be scheduled."""

import functools
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

import ucev
from ucev_plugins.network.quantities import BUSES
from ucev_plugins.system.shortfall import rounded
from ucev_plugins.vehicles.enrolment import Enrolment
from ucev_plugins.vehicles.fast_path import all_totals, bulk_totals
from ucev_plugins.vehicles.fleet_power import validate_buses
from ucev_plugins.vehicles.pooled import PooledBattery
from ucev_plugins.vehicles.quantities import CHARGE_MW, DISCHARGE_ROOM_MW, PIECES
from ucev_plugins.vehicles.stay_tables import MOST_ROWS_SAVED, made_if, scenario_stays
from ucev_plugins.vehicles.stays.groups import mode_shares
from ucev_plugins.vehicles.stays.in_rows import in_mw, is_narrowed, limits_in_rows
from ucev_plugins.vehicles.stays.limits import VehicleRule
from ucev_plugins.vehicles.stays.pieces import Pieces, pieces_for_build, pieces_for_check
from ucev_plugins.vehicles.stays.routes import FAST_FROM_STAYS, Route, fleets_on
from ucev_plugins.vehicles.stays.sections import sections_of
from ucev_plugins.vehicles.stays.stays import stays_in_rows
from ucev_plugins.vehicles.totals import is_plugged_in
from ucev_plugins.vehicles.travel.calendar import Week, stored_week
from ucev_plugins.vehicles.travel.daily import DAILY_EFFECTS, DailyTravel, SeasonalEffect
from ucev_plugins.vehicles.travel.doubts import warn_of_doubts
from ucev_plugins.vehicles.travel.fleet import EACH, FLEET_ROWS, Cars, Fleet, FleetKeys, read_fleets
from ucev_plugins.vehicles.travel.fleet_cases import as_one_type
from ucev_plugins.vehicles.travel.given import GivenStay, OwnVehicle, given_stays
from ucev_plugins.vehicles.travel.listed_tours import StayOfVehicle
from ucev_plugins.vehicles.travel.quantities import FLEETS, IS_TRACKED, ONLY_TYPE
from ucev_plugins.vehicles.travel.routine_keys import ROUTINE_KEYS, with_routine
from ucev_plugins.vehicles.travel.source import StaySource
from ucev_plugins.vehicles.travel.trips.stored import stored_keys
from ucev_plugins.vehicles.travel.uncertainty import Travel

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")
# The two reasons why energy that was used on the road is not asked of the grid.
_CUTS = {
    "off_grid_mwh": "off-grid (more than batteries and stays can supply, so charged on the road)",
    "unreachable_mwh": "unreachable (more than stays can refill at full power)",
}
# In steps of an hour: the variables that take about as long to solve.
_SIZE_OF_A_STAY, _SIZE_OF_A_FAST_STAY, _SIZE_OF_THE_FAST_PATH = 32, 5, 7000


class Fleets(VehicleRule):
    """Vehicles plug in at uncertain times. Those that cannot be scheduled charge on arrival."""

    name = "fleets"
    selected = "always"
    settings = (FleetKeys, Cars, Week, *ROUTINE_KEYS, GivenStay, OwnVehicle, StayOfVehicle)
    provides = (FLEETS, PIECES)
    contributes = (CHARGE_MW, DISCHARGE_ROOM_MW)
    requires = (ONLY_TYPE, DAILY_EFFECTS, BUSES)
    uncertainty = Travel()

    def prepare(self, problem: ucev.Problem) -> None:
        rows = _by_name(problem, problem.raw_rows(FLEET_ROWS))
        fleets = [with_routine(problem, one, rows[one.name]) for one in read_fleets(problem)]
        for fleet in fleets:
            validate_buses(problem, fleet)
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

    def inputs_to_store(self, problem: ucev.Problem) -> Mapping[str, Any]:
        positions = _by_name(problem, range(len(problem.raw_rows(FLEET_ROWS))))
        week = stored_week(problem) if any(map(_knows_weekdays, problem[FLEETS])) else {}
        return week | {
            f"{FLEET_ROWS}.{positions[fleet.name]}.trips": stored_keys(diary.trips, fleet.places)
            for fleet in problem[FLEETS]
            if fleet.routine and (diary := fleet.routine.diary)
        }

    def scenario_size(self, problem: ucev.Problem) -> float:
        days, size = max(len(problem.steps) * problem.step_h / 24, 1), 0.0
        for fleet in problem[FLEETS]:
            stays = days * fleet.cohort_count * fleet.stays_a_day
            if problem[IS_TRACKED](problem, fleet):
                size += _SIZE_OF_THE_FAST_PATH * days
            elif stays < days * FAST_FROM_STAYS or problem.is_simulated:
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

    def tallies_by_step(
        self, solution: ucev.Solution, cost_by_step: ucev.Array
    ) -> Mapping[str, Any]:
        totals = all_totals(solution)
        return {cut: ucev.Tally(getattr(totals, cut)[0].sum(axis=0)) for cut in _CUTS}

    def tables_over_steps(
        self, solution: ucev.Solution, weights: ucev.Array, costs: Mapping[str, float]
    ) -> Mapping[str, Any]:
        problem = solution.problem
        if problem.window is None or fleets_on(problem, Route.TRACKED):
            return {}
        table = scenario_stays(solution).drop(columns="scenario")
        steps = (table["arrival_h"] / problem.step_h + 1e-9).astype(int)
        table = table[weights[steps.clip(upper=len(weights) - 1)] > 0]
        table = table.astype(dict.fromkeys(table.select_dtypes("category"), str))
        table[["arrival_h", "departure_h"]] += problem.window.first_step * problem.step_h
        return {"scenario_stays": table.set_index(["stay", "fleet"])}

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        problem = solution.problem
        alone = [fleet for fleet in problem[FLEETS] if fleet.is_each or fleet.is_replayed]
        if fleets_on(problem, Route.TRACKED):
            return {}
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
        section = stays.of_runs([run.section for run in stays.runs])
        identity = (
            2 * (stays.number[0, :, None] * len(sections_of(problem)) + section) + stays.in_v2g
        )
        return {tuple(axis.name for axis in stays.axes): (identity, stays.unwrapped_step)}

    def remarks(self, solution: ucev.Solution) -> list[str]:
        return [
            f"Energy cut: {rounded(mwh)} MWh expected, {_CUTS[cut]}."
            for cut, mwh in self.fields(solution).items()
            if mwh > 1e-6
        ]


def _by_name(problem: ucev.Problem, by_row: Iterable[T]) -> dict[str, T]:
    return dict(zip(problem.names(FLEET_ROWS, "fleet").labels, by_row, strict=True))


def _knows_weekdays(fleet: Fleet) -> bool:
    is_seasonal = any(isinstance(effect, SeasonalEffect) for effect in fleet.daily_effects)
    return is_seasonal or bool(fleet.routine) or any(stay.weekend for stay in fleet.keys.stays)


def _room_mw(problem: ucev.Problem) -> ucev.Array:
    return in_mw(problem, limits_in_rows(problem).max_discharge_kw)


def _summary(problem: ucev.Problem, fleet: Fleet) -> dict[str, Any]:
    summary: dict[str, Any] = {
        "type": fleet.kind.name,
        "vehicles": fleet.keys.vehicles * fleet.scale,
        "cohorts": EACH if fleet.is_each or fleet.is_replayed else fleet.keys.cohorts,
    }
    if len(problem.modes) > 1:
        summary["modes"] = mode_shares(problem, fleet)
        summary["shares"] = [f"{100 * one:g} % {mode}" for mode, one in summary["modes"].items()]
    if fleet.routine is not None:
        summary |= {"carries_charge": fleet.carries_charge, "places": list(fleet.places)}
        summary |= fleet.routine.diary.trips.summary if fleet.routine.diary else {}
    if fleet.cars not in (None, summary["vehicles"]):
        summary["cars"] = fleet.cars
    if fleet.log is None:
        return summary
    is_long = fleet.log.length_h > len(problem.steps) * problem.step_h
    return summary | fleet.log.summary() | {"stays_cut_to_horizon": is_long.sum()}


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Fleets(), DailyTravel(), Enrolment(), PooledBattery()]
