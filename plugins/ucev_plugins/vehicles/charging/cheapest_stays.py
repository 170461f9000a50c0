"""How an owner on a tariff shares a day's charging among a vehicle's stays."""

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.stays.in_rows import in_mw, limits_in_rows
from ucev_plugins.vehicles.stays.pieces import Pieces
from ucev_plugins.vehicles.stays.stays import stays_in_rows


def gain_by_stay_mwh(problem: ucev.Problem, pieces: Pieces, price_by_step: Array) -> Array:
    """In the shape of `needed_mwh`: what each stay adds to the batteries, for the lowest bill.

    From the lowest price up and the earliest stay first, each stay takes all that fits in the
    battery and that no earlier stay must supply in any case.
    """
    stays, gain_mwh = stays_in_rows(problem), pieces.needed_mwh.copy()
    for run in (run for run in stays.runs if run.stays_per_battery > 1):
        limits = limits_in_rows(problem)
        unmanaged_kwh = run.by_battery(limits.needed_kwh)
        before_kwh = unmanaged_kwh.cumsum(axis=-1) - unmanaged_kwh
        # What it must and may have gained in all, by the end of each stay.
        least_kwh = (before_kwh + run.by_battery(limits.least_final_gain_kwh)).clip(0)
        most_kwh = before_kwh + run.by_battery(limits.gained_kwh()[1])
        most_kwh = np.minimum(most_kwh, least_kwh.max(axis=-1, keepdims=True))
        taken_kwh = np.zeros_like(least_kwh)
        for price in np.unique(price_by_step):
            is_offered = price_by_step[stays.step] == price
            offered_kwh = run.by_battery((limits.gain_kwh * is_offered).sum(axis=-1, keepdims=True))
            for turn in range(run.stays_per_battery):
                so_far_kwh = taken_kwh.cumsum(axis=-1)
                room_kwh = (most_kwh - so_far_kwh)[..., turn:].min(axis=-1)
                owed_kwh = (least_kwh - so_far_kwh)[..., :turn].max(axis=-1, initial=0)
                taken_kwh[..., turn] += np.clip(room_kwh - owed_kwh, 0, offered_kwh[..., turn])
        one_vehicle_kwh = np.zeros_like(gain_mwh)
        one_vehicle_kwh[:, run.stays, 0] = taken_kwh.reshape(len(taken_kwh), -1)
        gain_mwh[:, run.stays] = in_mw(problem, one_vehicle_kwh)[:, run.stays]
    return gain_mwh
