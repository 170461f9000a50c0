"""A vehicle's answer to prices is that of a solver which is given its rows."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from ucev_plugins.vehicles.fast.one_way import one_way_change_kwh
from ucev_plugins.vehicles.fast.room import Room


def random_vehicles(seed, count=6):
    draw = np.random.default_rng(seed)
    steps = draw.integers(1, 8)
    hours = draw.choice([0, 0.3, 1, 1], (steps, count))
    are_alike = seed % 3 == 0
    gain = hours * (6 if are_alike else draw.choice([0, 3, 10], count))
    loss = hours * (8 if are_alike else draw.choice([0, 4, 8], count))
    needed = np.minimum(draw.choice([0, 2, 15], count), gain.sum(axis=0))
    least, most = needed - draw.choice([15, 30], count), needed + draw.choice([0, 5], count)
    prices = draw.choice([-40, -5, 0, 10, 11, 30, 80][2 * (seed % 2) :], steps).astype(float)
    efficiency = draw.choice([1, 0.9, 0.7])
    return (
        Room(gain, loss, least[None], most[None], needed[None], (steps,)),
        prices / efficiency,
        prices * efficiency,
    )


def least_cost(room, vehicle, gain_cost, loss_value):
    """The variables are the gain, the loss, and a switch between the two."""
    gain, loss = room.gain_kwh[:, vehicle], room.loss_kwh[:, vehicle]
    steps = len(gain)
    so_far, one, none = np.tri(steps), np.eye(steps), np.zeros((steps, steps))
    least = np.append(np.full(steps - 1, room.least_kwh[0, vehicle]), room.needed_kwh[0, vehicle])
    rows = [
        LinearConstraint(np.hstack([so_far, -so_far, none]), least, room.most_kwh[0, vehicle]),
        LinearConstraint(np.hstack([one, none, -np.diag(gain)]), ub=0),
        LinearConstraint(np.hstack([none, one, np.diag(loss)]), ub=loss),
    ]
    return milp(
        np.concatenate([gain_cost, -loss_value, np.zeros(steps)]),
        constraints=rows,
        bounds=Bounds(0, np.concatenate([gain, loss, np.ones(steps)])),
        integrality=np.repeat([0, 0, 1], steps),
        options={"mip_rel_gap": 0},
    ).fun


@pytest.mark.parametrize("seed", range(24))
def test_the_answer_is_a_schedule_of_the_least_cost_and_a_rough_one_owns_up(seed):
    room, gain_cost, loss_value = random_vehicles(seed)
    least = np.array([least_cost(room, at, gain_cost, loss_value) for at in range(6)])
    for tolerance, nodes in ((0, 4096), (np.inf, 4096), (0, 2)):
        change, may_miss = one_way_change_kwh(room, gain_cost, loss_value, tolerance, nodes)
        level = change.cumsum(axis=0)
        assert (change <= room.gain_kwh + 1e-9).all() and (-change <= room.loss_kwh + 1e-9).all()
        assert (room.least_kwh - 1e-9 <= level).all() and (level <= room.most_kwh + 1e-9).all()
        assert (level[-1] >= room.needed_kwh - 1e-9).all()
        cost = gain_cost @ change.clip(0) + loss_value @ change.clip(max=0)
        assert (cost - may_miss <= least + 1e-3).all()
        if (tolerance, nodes) == (0, 4096):
            assert cost == pytest.approx(least, abs=1e-3)
