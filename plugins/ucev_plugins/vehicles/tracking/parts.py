"""Some of a tracked fleet's stays as a small problem, on which the families' own code can run."""

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.stays.groups import groups_of
from ucev_plugins.vehicles.stays.limits import vehicle_rules
from ucev_plugins.vehicles.stays.pieces import pieces_for_build
from ucev_plugins.vehicles.stays.quantities import GROUP_KEY, PART_KEY, SHOWN_KEY
from ucev_plugins.vehicles.stays.stays import stays_of
from ucev_plugins.vehicles.tracking.itinerary import Leg
from ucev_plugins.vehicles.travel.fleet import Fleet
from ucev_plugins.vehicles.travel.quantities import FLEETS
from ucev_plugins.vehicles.travel.stay_data import NUMBER, TURN, data_key

_STAYS_IN_A_PART = 6_000  # with steps of an hour


def part_of(problem: ucev.Problem, fleet: Fleet, group: int, table: Array) -> ucev.Problem:
    """The window with one group's share of these stays alone. `table` is by stay and number."""
    mode = groups_of(problem, fleet)[group].mode
    data: dict[str, Array] = {data_key(one): np.zeros((1, 0, 4)) for one in problem[FLEETS]}
    data[data_key(fleet)] = table[None, :, : (TURN if fleet.places else NUMBER) + 1]
    data[SHOWN_KEY] = np.array([[one == mode for one in problem.modes]])
    data[PART_KEY], data[GROUP_KEY] = np.zeros(1, dtype=int), np.array([group])
    return problem.with_scenarios(ucev.Scenarios(("realised",), np.ones(1), data))


def parts_of(problem: ucev.Problem, fleet: Fleet, leg: Leg) -> list[ucev.Problem]:
    """For a leg that nobody schedules."""
    table = leg.settled.stays.transpose(2, 1, 0)
    size = max(int(_STAYS_IN_A_PART * problem.step_h) // table.shape[1], 1)
    return [
        part_of(problem, fleet, leg.group, table[at : at + size].reshape(-1, table.shape[2]))
        for at in range(0, len(table), size)
    ]


def add_fixed_charge(total_mw: Array, problem: ucev.Problem, fleet: Fleet, leg: Leg) -> None:
    """What that leg draws. `total_mw` is by the step of arrival, by place and by step."""
    rules = vehicle_rules(problem, groups_of(problem, fleet)[leg.group].mode)
    arrivals, places, steps = total_mw.shape
    for part in parts_of(problem, fleet, leg):
        pieces, stays = pieces_for_build(part), stays_of(part)
        charge_mw = sum(rule.fixed_charge_mw(part, pieces) for rule in rules) + 0 * pieces.hours
        owner = stays.first_step.clip(0, arrivals - 1) * places + stays.place[0]
        cell = owner[:, None] * steps + stays.unwrapped_step.clip(0, steps - 1)
        charge_mw = charge_mw[0] * (stays.unwrapped_step < steps)
        total_mw += np.bincount(cell.ravel(), charge_mw.ravel(), total_mw.size).reshape(
            total_mw.shape
        )
