"""The fleets that take the fast path, in the model and in its check. `batteries` calls this."""

import functools
import weakref
from collections.abc import Iterator

import numpy as np

import ucev
from ucev import Array, Expr
from ucev_plugins.vehicles.fast.batches import FastFleet
from ucev_plugins.vehicles.fast.outline import outline_of
from ucev_plugins.vehicles.fast.parts import parts_of
from ucev_plugins.vehicles.fast.subproblem import FleetSubproblem
from ucev_plugins.vehicles.quantities import by_fleet
from ucev_plugins.vehicles.stays.limits import vehicle_rules
from ucev_plugins.vehicles.stays.pieces import pieces_for_build
from ucev_plugins.vehicles.stays.routes import Route, fleets_on, is_scheduled
from ucev_plugins.vehicles.stays.stays import stays_of
from ucev_plugins.vehicles.totals import FleetTotals, totals_in_rows
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS

_VARIABLES_A_PIECE, _USUAL_STAY_H = 3, 16
# What a check has added up, for the tables. To go through the vehicles again could take a minute.
_TOTALS: "weakref.WeakKeyDictionary[ucev.Solution, FleetTotals]" = weakref.WeakKeyDictionary()


def build_fast_fleets(model: ucev.Model) -> tuple[Expr, Expr]:
    """The charge and the discharge of the fleets on the fast path, by fleet and step."""
    problem, over = model.problem, by_fleet(model.problem)
    fixed_mw = np.zeros((len(problem.scenarios), *map(len, over)))
    power_mw = [model.constant(np.zeros(fixed_mw.shape[1:]))] * 2
    for position, fleet in fleets_on(problem, Route.FAST).items():
        if not is_scheduled(problem, fleet):
            for scenario in range(len(problem.scenarios)):
                fixed_mw[scenario] += _fixed_charge_mw(problem, fleet, scenario)
            continue
        fast, name = FastFleet.of(problem, fleet), _name(position)
        pieces = fast.source.count * len(fast.shares) * _USUAL_STAY_H / problem.step_h
        totals = model.subproblem(
            name,
            outline_of(model, name, fast),
            functools.partial(FleetSubproblem, fast),
            variables=int(_VARIABLES_A_PIECE * pieces),
        )
        cell = (np.array(position), np.arange(len(problem.steps)))
        for direction in range(totals.shape[0]):
            power_mw[direction] = power_mw[direction] + totals[direction].scatter(cell, over)
    return power_mw[0] + model.uncertain(fixed_mw), power_mw[1]


def _fixed_charge_mw(problem: ucev.Problem, fleet: Fleet, scenario: int) -> Array:
    """By fleet and step, for a fleet that nobody schedules."""
    total_mw = np.zeros((len(problem[FLEETS]), len(problem.steps)))
    for part in parts_of(problem, fleet, scenario):
        pieces, charge_mw = pieces_for_build(part.problem), np.zeros(1)
        for rule in vehicle_rules(problem):
            charge_mw = charge_mw + rule.fixed_charge_mw(part.problem, pieces)
        total_mw += stays_of(part.problem).by_fleet(charge_mw, len(problem.steps))[0]
    return total_mw


def check_fast_fleets(solution: ucev.Solution) -> tuple[Array, Array]:
    """Run the families' checks on every vehicle. Returns the charge and the discharge."""
    problem = solution.problem
    totals = FleetTotals.none(problem)
    for position, fleet in fleets_on(problem, Route.FAST).items():
        for scenario in range(len(problem.scenarios)):
            for part in checked_parts(solution, position, scenario):
                totals.add(scenario, totals_in_rows(part))
        if is_scheduled(problem, fleet):
            planned_mw = solution.value(_name(position))
            summed_mw = np.stack([totals.charge_mw, totals.discharge_mw], axis=2)[:, position]
            rule = f"the sum of the schedules of {fleet.name}"
            solution.equal(rule, summed_mw[:, : planned_mw.shape[1]], planned_mw, [problem.steps])
    keep_totals(solution, totals)
    return totals.charge_mw, totals.discharge_mw


def checked_parts(solution: ucev.Solution, position: int, scenario: int) -> Iterator[ucev.Solution]:
    """The schedules of the fleet at this position, rebuilt and checked some vehicles at a time."""
    problem, fleet = solution.problem, solution.problem[FLEETS][position]
    mixes = solution.mixes(_name(position), scenario) if is_scheduled(problem, fleet) else []
    for part in parts_of(problem, fleet, scenario, mixes):
        yield solution.check_part(part.problem, part.schedules(mixes), vehicle_rules(problem))


def keep_totals(solution: ucev.Solution, totals: FleetTotals) -> None:
    """For `check`: count further fleets in `bulk_totals`."""
    _TOTALS[solution] = totals + _TOTALS.get(solution, FleetTotals.none(solution.problem))


def bulk_totals(solution: ucev.Solution) -> FleetTotals | None:
    """For fields and tables: those of the fleets whose stays have no rows, if there are any."""
    return _TOTALS.get(solution)


def _name(position: int) -> str:
    return f"ucev_fleet_{position}_mw"
