"""PyPSA's storage units and stores. Both may charge and discharge at once, and may end empty."""

import numpy as np

from ucev import Array
from ucev_plugins.formats.common.reading import Keys, compact
from ucev_plugins.formats.pypsa.components import Components
from ucev_plugins.formats.pypsa.snapshots import Steps

_NO_LIMIT = 1e9


def read_storage_units(given: Components, steps: Steps) -> list[Keys]:
    """As rows of `[[storage]]`."""
    nominal_mw = given.numbers("p_nom")[:, None]
    least_pu, inflow_mw = given.series("p_min_pu"), given.series("inflow")
    given.note("inflow below 0", (inflow_mw < 0).any(axis=1))
    given.note("p_min_pu above 0", (least_pu > 0).any(axis=1))
    most_mwh = nominal_mw * given.numbers("max_hours")[:, None] * np.ones(len(steps.snapshots))
    by_step = {
        "power_mw": given.series("p_max_pu") * nominal_mw,
        "charge_mw": (-least_pu).clip(0) * nominal_mw,
        "charge_efficiency": given.series("efficiency_store"),
        "discharge_efficiency": given.series("efficiency_dispatch"),
        "inflow_mw": inflow_mw.clip(0),
        "discharge_cost_per_mwh": given.series("marginal_cost") * steps.cost_factor,
    }
    # A reservoir that nothing pumps into often has a charging efficiency of 0.
    wastes_all = by_step["charge_efficiency"] == 0
    given.note("efficiency_store of 0", (wastes_all & (by_step["charge_mw"] > 0)).any(axis=1))
    by_step["charge_efficiency"][wastes_all], by_step["charge_mw"][wastes_all] = 1, 0
    levels = (np.zeros(most_mwh.shape), most_mwh, given.numbers("state_of_charge_initial"))
    return _rows(given, steps, by_step, levels, given.numbers("cyclic_state_of_charge") > 0)


def read_stores(given: Components, steps: Steps) -> list[Keys]:
    """As rows of `[[storage]]`, with power enough to fill up in one step."""
    nominal_mwh = np.minimum(given.numbers("e_nom"), _NO_LIMIT)[:, None]
    least_mwh, most_mwh = (given.series(key) * nominal_mwh for key in ("e_min_pu", "e_max_pu"))
    given.note("e_min_pu below 0", (least_mwh < 0).any(axis=1))
    initial_mwh, cost = (
        given.numbers("e_initial"),
        given.series("marginal_cost") * steps.cost_factor,
    )
    largest_mwh = np.maximum(most_mwh.max(axis=1, initial=0), initial_mwh)[:, None]
    by_step = {
        "power_mw": largest_mwh / steps.store_h,
        "charge_efficiency": np.ones(cost.shape),
        "discharge_efficiency": np.ones(cost.shape),
        "charge_cost_per_mwh": -cost,
        "discharge_cost_per_mwh": cost,
    }
    levels = (least_mwh.clip(0), most_mwh, initial_mwh)
    return _rows(given, steps, by_step, levels, given.numbers("e_cyclic") > 0)


def _rows(
    given: Components,
    steps: Steps,
    by_step: dict[str, Array],
    levels_mwh: tuple[Array, Array, Array],
    is_cyclic: Array,
) -> list[Keys]:
    """Where a snapshot weighs more than its length, a smaller store stands for that."""
    given.note("uneven weightings", np.full(len(given), np.ptp(steps.store_h) > 0))
    weight = steps.store_h[0] / steps.step_h
    least_mwh, most_mwh, initial_mwh = (own / weight for own in levels_mwh)
    loss_per_h = 1 - (1 - given.series("standing_loss")) ** weight
    loss_per_h[~is_cyclic, 0] = 0  # PyPSA's initial level loses nothing
    by_step = by_step | {"min_mwh": least_mwh, "energy_mwh": most_mwh, "loss_per_h": loss_per_h}
    rows = []
    for at, (name, bus) in enumerate(zip(given.names, given.texts("bus"), strict=True)):
        keys = {key: compact(np.minimum(values[at], _NO_LIMIT)) for key, values in by_step.items()}
        keys |= {"name": name, "bus": bus, "both_ways": True, "cyclic": bool(is_cyclic[at])}
        if not is_cyclic[at]:
            keys |= {"initial_mwh": float(initial_mwh[at]), "final_min_mwh": 0.0}
            if initial_mwh[at] > most_mwh[at].max():  # only a series may begin above its limit
                keys["energy_mwh"] = most_mwh[at].tolist()
        rows.append(keys)
    return rows
