"""The policies of a simulation. With least laxity, vehicles with the least time to spare go first.

A stay's laxity is the time until it leaves, less the time that it needs at full power.
"""

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.quantities import CAN_SCHEDULE, CHARGE_MW, DISCHARGE_MW, PIECES
from ucev_plugins.vehicles.rules.site_limit import SITE_LIMIT_MW
from ucev_plugins.vehicles.stays.quantities import CAN_DISCHARGE
from ucev_plugins.vehicles.stays.stays import stays_in_rows

_NOTICEABLE_MW = 1e-6


def charge_by_laxity(model: ucev.Model, moment: ucev.Moment) -> None:
    """Settle this step's charging, with no discharge. The units are optimised round it.

    Where the commitment counts on the vehicles to feed the grid, the step is left to the optimiser.
    """
    problem, stays = model.problem, stays_in_rows(model.problem)
    if not problem[CAN_SCHEDULE] or not len(stays.fleet):
        return
    planned_mw = moment.planned("charge_mw")[moment.step]
    if problem[CAN_DISCHARGE]:
        planned_mw -= moment.planned("discharge_mw")[moment.step]
    if planned_mw < -_NOTICEABLE_MW:
        return
    pieces, is_now = model[PIECES], stays.unwrapped_step == moment.step
    is_ahead = stays.unwrapped_step >= moment.step
    # The plan also counts the vehicles of other modes, whose charging is given.
    is_given = is_now & stays.controllable & ~stays.scheduled
    planned_mw -= (model[CHARGE_MW] * is_given).sum().data()[0]
    max_mw = pieces.max_charge_mw[0] * stays.scheduled

    # Amounts of energy are in MW for one step, at the meter.
    needed = pieces.needed_mwh[0] / stays.key("charge_efficiency") / problem.step_h
    given = moment.past("charge_mw", stays.axes)
    if problem[CAN_DISCHARGE]:
        round_trip = stays.key("charge_efficiency") * stays.key("discharge_efficiency")
        given = given - moment.past("discharge_mw", stays.axes) / round_trip
    missing = np.maximum(needed[:, 0] - given.sum(axis=1), 0)
    now_mw, ahead = (max_mw * is_now).sum(axis=1), (max_mw * is_ahead).sum(axis=1)
    most_mw = np.minimum(missing, now_mw)
    least_mw = np.clip(missing - (ahead - now_mw), 0, most_mw)
    hours_left = (pieces.hours[0] * is_ahead).sum(axis=1)
    laxity_h = hours_left * (1 - missing / np.maximum(ahead, 1e-12))

    charge_mw = _shared_out(
        problem, planned_mw, least_mw, most_mw, np.argsort(laxity_h, kind="stable")
    )
    is_settled = is_now & stays.scheduled
    model.require("charge_by_laxity", model[CHARGE_MW] == charge_mw[:, None], where=is_settled)
    model.require("no_discharge", model[DISCHARGE_MW] <= 0, where=is_settled)


def _shared_out(
    problem: ucev.Problem, planned_mw: float, least_mw: Array, most_mw: Array, order: Array
) -> Array:
    """Each stay gets what it cannot put off. The rest of the plan goes to them in this order."""
    stays, charge_mw = stays_in_rows(problem), least_mw.copy()
    site_mw = problem[SITE_LIMIT_MW] - np.bincount(stays.fleet, least_mw, len(stays.fleets))
    spare_mw = planned_mw - least_mw.sum()
    for stay in order:
        extra_mw = max(min(most_mw[stay] - least_mw[stay], spare_mw, site_mw[stays.fleet[stay]]), 0)
        charge_mw[stay] += extra_mw
        site_mw[stays.fleet[stay]] -= extra_mw
        spare_mw -= extra_mw
    return charge_mw


LEAST_LAXITY = ucev.Policy(
    "least-laxity",
    charge_by_laxity,
    "Gives the planned charging power to the vehicles with the least time to spare.",
    requires=(PIECES, CHARGE_MW, DISCHARGE_MW),
)


@ucev.hookimpl
def ucev_policies() -> list[ucev.Policy]:
    return [
        ucev.Policy("look-ahead", description="Optimises the rest of the window in each step."),
        LEAST_LAXITY,
        ucev.Policy(
            "perfect-foresight",
            description="Knows what will happen: the yardstick for the others.",
            has_foresight=True,
        ),
    ]
