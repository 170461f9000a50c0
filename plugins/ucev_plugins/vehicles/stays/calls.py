"""What a call on reserve asks of a vehicle, whatever its schedule."""

import numpy as np

from ucev import Array
from ucev_plugins.vehicles.stays.limits import INSTANT_H, VehicleLimits


def most_held_kw(limits: VehicleLimits, call_steps: int) -> Array:
    """By piece: its charger's whole range, if it is plugged in throughout a call from then on."""
    is_there = limits.hours > limits.step_h - INSTANT_H
    range_kw = (limits.max_charge_kw + limits.max_discharge_kw) * is_there
    most_kw = range_kw * (call_steps > 0)
    for later in range(1, call_steps):
        most_kw[..., :-later] = np.minimum(most_kw[..., :-later], range_kw[..., later:])
        most_kw[..., -later:] = 0
    return np.asarray(most_kw)
