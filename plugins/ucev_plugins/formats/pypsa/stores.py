"""PyPSA's storage units and stores. Both may charge and discharge at once, and may end empty."""

import numpy as np

from ucev import Array
from ucev_plugins.formats.common.reading import LARGEST_NUMBER, Keys, compact
from ucev_plugins.formats.pypsa.components import Components, scaled
from ucev_plugins.formats.pypsa.snapshots import Steps

_STAND_IN = 1e9


def read_storage_units(given: Components, steps: Steps) -> list[Keys]:
    """As rows of `[[storage]]`."""
    nominal_mw = given.numbers("p_nom")[:, None]
    least_pu, inflow_mw = given.series("p_min_pu"), given.series("inflow")
    given.note("inflow below 0", (inflow_mw < 0).any(axis=1), "it counts as 0")
    given.note("p_min_pu above 0", (least_pu > 0).any(axis=1), "it counts as 0")
    most_mwh = scaled(nominal_mw, given.numbers("max_hours")[:, None])
    most_mwh = np.repeat(most_mwh, len(steps.snapshots), axis=1)
    by_step = {
        "power_mw": scaled(given.series("p_max_pu"), nominal_mw),
        "charge_mw": scaled((-least_pu).clip(0), nominal_mw),
        "charge_efficiency": given.series("efficiency_store"),
        "discharge_efficiency": given.series("efficiency_dispatch"),
        "inflow_mw": inflow_mw.clip(0),
        "discharge_cost_per_mwh": given.series("marginal_cost") * steps.cost_factor,
    }
    # A reservoir that nothing pumps into often has a charging efficiency of 0.
    wastes_all = by_step["charge_efficiency"] == 0
    can_waste = (wastes_all & (by_step["charge_mw"] > 0)).any(axis=1)
    given.note("efficiency_store of 0", can_waste, "it draws no power")
    by_step["charge_efficiency"][wastes_all], by_step["charge_mw"][wastes_all] = 1, 0
    levels = (np.zeros(most_mwh.shape), most_mwh, given.numbers("state_of_charge_initial"))
    return _rows(given, steps, by_step, levels, given.numbers("cyclic_state_of_charge") > 0)


def read_stores(given: Components, steps: Steps) -> list[Keys]:
    """As rows of `[[storage]]`, with power enough to fill up in one step."""
    nominal_mwh = given.numbers("e_nom")[:, None]
    least_mwh, most_mwh = (
        scaled(given.series(key), nominal_mwh) for key in ("e_min_pu", "e_max_pu")
    )
    given.note("e_min_pu below 0", (least_mwh < 0).any(axis=1), "it counts as 0")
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
    is_uneven = np.full(len(given), np.ptp(steps.store_h) > 0)
    given.note("uneven weightings", is_uneven, "it has the first snapshot's weighting throughout")
    weight = steps.store_h[0] / steps.step_h
    least_mwh, most_mwh, initial_mwh = (own / weight for own in levels_mwh)
    loss_per_h = 1 - (1 - given.series("standing_loss")) ** weight
    loss_per_h[~is_cyclic, 0] = 0  # PyPSA's initial level loses nothing
    by_step = by_step | {"min_mwh": least_mwh, "energy_mwh": most_mwh, "loss_per_h": loss_per_h}
    by_step |= _finite_limits(given, by_step, initial_mwh)
    rows = []
    for at, (name, bus) in enumerate(zip(given.names, given.texts("bus"), strict=True)):
        keys = {key: compact(values[at]) for key, values in by_step.items()}
        keys |= {"name": name, "bus": bus, "both_ways": True, "cyclic": bool(is_cyclic[at])}
        if not is_cyclic[at]:
            keys |= {"initial_mwh": float(initial_mwh[at]), "final_min_mwh": 0.0}
            if initial_mwh[at] > most_mwh[at].max():  # only a series may begin above its limit
                keys["energy_mwh"] = most_mwh[at].tolist()
        rows.append(keys)
    return rows


def _finite_limits(
    given: Components, by_step: dict[str, Array], initial_mwh: Array
) -> dict[str, Array]:
    """A case has no store without limits. Those that it cannot hold get a stand-in."""
    stand_in = np.clip(10 * initial_mwh, _STAND_IN, LARGEST_NUMBER)[:, None]
    limits = {}
    for key in sorted(by_step.keys() & {"power_mw", "charge_mw", "energy_mwh"}):
        is_too_large = by_step[key] > LARGEST_NUMBER
        limits[key] = np.where(is_too_large, stand_in, by_step[key])
        given.warn(
            "the limits of some stores ({}) are infinite or too large to solve with, so at least "
            f"{_STAND_IN:,.0f} MW or MWh is taken. That changes nothing unless one reaches it.",
            is_too_large.any(axis=1),
        )
    return limits
