"""The fleets that take the fast path, in the model and in its check. `batteries` calls this."""

import functools
import weakref
from collections.abc import Iterator

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.fast.batches import FastFleet
from ucev_plugins.vehicles.fast.outline import outline_of
from ucev_plugins.vehicles.fast.parts import ALL, parts_of
from ucev_plugins.vehicles.fast.subproblem import FleetSubproblem
from ucev_plugins.vehicles.fleet_power import (
    FURTHER_POWER,
    POWER_BY_FLEET,
    at_further_connections,
    by_connection,
    connections,
)
from ucev_plugins.vehicles.quantities import (
    DELIVERABLE_MW,
    FLEET_CHARGE_MW,
    FLEET_DISCHARGE_MW,
    by_fleet,
)
from ucev_plugins.vehicles.stays.groups import groups_of, is_scheduled
from ucev_plugins.vehicles.stays.limits import vehicle_rules
from ucev_plugins.vehicles.stays.pieces import pieces_for_build
from ucev_plugins.vehicles.stays.quantities import CALL_STEPS
from ucev_plugins.vehicles.stays.routes import Route, fleets_on
from ucev_plugins.vehicles.stays.sections import connections_of, sections_of
from ucev_plugins.vehicles.stays.stays import stays_of
from ucev_plugins.vehicles.totals import FleetTotals, totals_in_rows
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.source import StaySource

_VARIABLES_A_PIECE, _USUAL_STAY_H = 3, 16
_STAYS_TO_HALVE = 200_000
# What a check has added up, for the tables. To go through the vehicles again could take a minute.
_TOTALS: "weakref.WeakKeyDictionary[ucev.Solution, FleetTotals]" = weakref.WeakKeyDictionary()


def build_fast_fleets(model: ucev.Model) -> None:
    """Add the charge and the discharge of the fleets on the fast path to the fleets' power."""
    problem, steps = model.problem, np.arange(len(model.problem.steps))
    fixed_mw = np.zeros((len(problem.scenarios), len(sections_of(problem)), len(steps)))
    for position, fleet in fleets_on(problem, Route.FAST).items():
        fixed_mw += _fixed_charge_mw(problem, fleet)
        if not is_scheduled(problem, fleet):
            continue
        fast, name = FastFleet.of(problem, fleet), _name(position)
        pieces = fast.source.count * len(fast.shares) * _USUAL_STAY_H / problem.step_h
        totals = model.subproblem(
            name,
            outline_of(model, name, fast),
            functools.partial(FleetSubproblem, fast),
            variables=int(_VARIABLES_A_PIECE * pieces),
        )
        for row in range(totals.shape[0]):
            direction, at = divmod(row, fast.connection_count)
            own_mw = totals[row].scatter((np.array(position), steps), by_fleet(problem))
            if row >= fast.power_rows:
                model.add(DELIVERABLE_MW[row - fast.power_rows], own_mw)
                continue
            model.add(POWER_BY_FLEET[direction], own_mw)
            if at:
                cell = (np.array(list(connections(problem)).index((position, at))), steps)
                model.add(
                    FURTHER_POWER[direction], totals[row].scatter(cell, by_connection(problem))
                )
    fixed = attrs.evolve(FleetTotals.none(problem), charge_mw=fixed_mw)
    model.add(FLEET_CHARGE_MW, model.uncertain(fixed.by_fleet(problem).charge_mw))
    model.add(FURTHER_POWER[0], model.uncertain(at_further_connections(problem, fixed_mw)))
    for total in (FLEET_DISCHARGE_MW, FURTHER_POWER[1]):  # as the check adds to these in any case
        model.add(total, model.constant(np.zeros([*map(len, total.over(problem))])))


def _fixed_charge_mw(problem: ucev.Problem, fleet: Fleet) -> Array | float:
    """By scenario, section and step, for those of a fleet's vehicles that nobody schedules."""
    modes = [group.mode for group in groups_of(problem, fleet) if not group.is_scheduled]
    if not modes:
        return 0.0
    each = ucev.on_workers if StaySource.of(problem, fleet).is_worth_sending else map
    in_scenario = functools.partial(
        _fixed_in_scenario, problem, problem[FLEETS].index(fleet), modes
    )
    return np.array(list(each(in_scenario, range(len(problem.scenarios)))))


def _fixed_in_scenario(
    problem: ucev.Problem, position: int, modes: list[str], scenario: int
) -> Array:
    total_mw = np.zeros((len(sections_of(problem)), len(problem.steps)))
    for part in parts_of(problem, problem[FLEETS][position], scenario, modes=modes):
        pieces, charge_mw = pieces_for_build(part.problem), np.zeros(1)
        for rule in vehicle_rules(problem, part.mode):
            charge_mw = charge_mw + rule.fixed_charge_mw(part.problem, pieces)
        total_mw += stays_of(part.problem).by_section(charge_mw, *total_mw.shape)[0]
    return total_mw


def check_fast_fleets(solution: ucev.Solution) -> None:
    """Run the families' checks on every vehicle, and add up their power."""
    problem = solution.problem
    totals = FleetTotals.none(problem)
    deliverable_mw = np.zeros((2, len(problem.scenarios), *map(len, by_fleet(problem))))
    for position, fleet in fleets_on(problem, Route.FAST).items():
        for scenario, own, reserve_mw in _checked_totals(solution, position):
            totals.add(scenario, own)
            deliverable_mw[:, scenario] += reserve_mw
        if is_scheduled(problem, fleet):
            _compare_with_the_plan(solution, position, totals)
    keep_totals(solution, totals)
    if problem[CALL_STEPS]:
        for total, own_mw in zip(DELIVERABLE_MW, deliverable_mw, strict=True):
            solution.add(total, own_mw)
    of_fleets = totals.by_fleet(problem)
    for total, own_mw in zip(
        POWER_BY_FLEET, (of_fleets.charge_mw, of_fleets.discharge_mw), strict=True
    ):
        solution.add(total, own_mw)
    for total, own_mw in zip(FURTHER_POWER, (totals.charge_mw, totals.discharge_mw), strict=True):
        solution.add(total, at_further_connections(problem, own_mw))


def _compare_with_the_plan(solution: ucev.Solution, position: int, totals: FleetTotals) -> None:
    problem, fleet = solution.problem, solution.problem[FLEETS][position]
    modes = {group.mode for group in groups_of(problem, fleet) if group.is_scheduled}
    kinds = [(position, True, at) for at in range(len(connections_of(problem, fleet)))]
    own = totals.summed(problem, kinds, lambda one: (one.fleet, one.mode in modes, one.connection))
    summed_mw = np.concatenate([own.charge_mw, own.discharge_mw], axis=1)
    planned_mw, rule = solution.value(_name(position)), f"the sum of the schedules of {fleet.name}"
    planned_mw = planned_mw[:, : FastFleet.of(problem, fleet).power_rows]
    solution.equal(rule, summed_mw[:, : planned_mw.shape[1]], planned_mw, [problem.steps])


def _checked_totals(
    solution: ucev.Solution, position: int
) -> Iterator[tuple[int, FleetTotals, Array]]:
    """Each is of some of one scenario's vehicles, with the reserve that they can deliver."""
    problem, fleet = solution.problem, solution.problem[FLEETS][position]
    source, count = StaySource.of(problem, fleet), len(problem.scenarios)
    tasks = [(position, scenario, ALL) for scenario in range(count)]
    if source.count >= _STAYS_TO_HALVE and count % 2:  # so that two workers end together
        tasks[-1:] = [(position, count - 1, slice(first, None, 2)) for first in range(2)]
    if source.is_worth_sending:
        found = solution.on_workers(_totals_of, tasks)
    else:
        found = (_totals_of(solution, task) for task in tasks)
    for (_, scenario, _), own in zip(tasks, found, strict=True):
        ucev.checkpoint(f"{fleet.name}, scenario {scenario + 1:,} of {count:,}")
        yield from ((scenario, *totals) for totals in own)


def _totals_of(
    solution: ucev.Solution, task: tuple[int, int, slice]
) -> list[tuple[FleetTotals, Array]]:
    """Their sum, unless there are no parts."""
    by_part, reserve_mw = [], np.zeros(1)
    for part in checked_parts(solution, *task):
        by_part.append(totals_in_rows(part))
        reserve_mw = reserve_mw + [part[total][0] for total in DELIVERABLE_MW]
    return [(sum(by_part[1:], by_part[0]), reserve_mw)] if by_part else []


def checked_parts(
    solution: ucev.Solution, position: int, scenario: int, which: slice = ALL
) -> Iterator[ucev.Solution]:
    """The schedules of the fleet at this position, rebuilt and checked some vehicles at a time."""
    problem, fleet = solution.problem, solution.problem[FLEETS][position]
    mixes = solution.mixes(_name(position), scenario) if is_scheduled(problem, fleet) else []
    for part in parts_of(problem, fleet, scenario, mixes, which):
        rules = vehicle_rules(problem, part.mode)
        yield solution.check_part(part.problem, part.schedules(mixes), rules)


def keep_totals(solution: ucev.Solution, totals: FleetTotals) -> None:
    """For `check`: count further fleets in `bulk_totals`."""
    _TOTALS[solution] = totals + _TOTALS.get(solution, FleetTotals.none(solution.problem))


def bulk_totals(solution: ucev.Solution) -> FleetTotals | None:
    """For fields and tables: those of the fleets whose stays have no rows, if there are any."""
    return _TOTALS.get(solution)


def all_totals(solution: ucev.Solution) -> FleetTotals:
    """For fields and tables: those of all fleets."""
    in_rows, bulk = totals_in_rows(solution), bulk_totals(solution)
    return in_rows if bulk is None else in_rows + bulk


def _name(position: int) -> str:
    return f"ucev_fleet_{position}_mw"
