"""PyPSA's generators as units, renewables and price-sensitive loads."""

import attrs
import numpy as np

from ucev import Array
from ucev_plugins.formats.common.reading import LARGEST_NUMBER, Keys, OutputLimits, compact
from ucev_plugins.formats.pypsa.components import Components
from ucev_plugins.formats.pypsa.dynamics import Dynamics, costs
from ucev_plugins.formats.pypsa.snapshots import Steps


@attrs.frozen
class Generators:
    """Rows of a case, and the units that cannot stop in the first step."""

    units: list[Keys] = attrs.Factory(list)
    renewables: list[Keys] = attrs.Factory(list)
    loads: list[Keys] = attrs.Factory(list)
    held_on: list[str] = attrs.Factory(list)


def read_generators(given: Components, steps: Steps, limits: OutputLimits) -> Generators:
    """One that is not committable is a unit that must run, or a renewable if its limits vary."""
    sign, is_committable = given.numbers("sign")[:, None], given.numbers("committable") > 0
    given.refuse("sign is 0. Make it 1 for output in MW.", sign[:, 0] == 0)
    limits_mw = sign * np.array(given.power_limits_mw())
    given.warn(limits.warning, limits.are_too_large(limits_mw).any(axis=(0, 2)))
    least_mw, most_mw = limits.finite_mw(np.where(sign > 0, limits_mw, limits_mw[::-1]))
    nominal_mw, module_mw = given.numbers("p_nom"), given.numbers("p_nom_mod")
    is_modular = is_committable & (module_mw > 0) & (nominal_mw > 0)
    is_modular &= ~np.isclose(nominal_mw, module_mw)
    given.note("p_nom_mod of a committable one", is_modular, "its modules start and stop as one")
    nominal_mw = np.abs(sign[:, 0]) * nominal_mw
    cost = given.series("marginal_cost") * steps.cost_factor / sign
    quadratic = given.constant("marginal_cost_quadratic") / sign[:, 0] ** 2
    given.note(
        "marginal_cost_quadratic under uneven weightings",
        (quadratic != 0) & (np.ptp(steps.cost_factor) > 0),
        "it has the first snapshot's weighting throughout",
    )

    dynamics = Dynamics(given, nominal_mw, steps)
    needs_a_unit = is_committable | dynamics.has_ramps | (quadratic != 0)
    draws: Array = least_mw.min(axis=1) < 0
    given.note(
        "output below 0 with commitment, ramps or a quadratic cost",
        needs_a_unit & draws,
        "it has only its limits and its marginal_cost",
    )
    varies = (np.ptp(least_mw, axis=1) > 0) | (np.ptp(most_mw, axis=1) > 0)
    is_unit = ~draws & (needs_a_unit | ~varies)

    found = Generators()
    for at, (name, bus) in enumerate(zip(given.names, given.texts("bus"), strict=True)):
        head, least, most = {"name": name, "bus": bus}, least_mw[at], most_mw[at]
        if is_unit[at]:
            keys = (
                head | _limits(least, most) | costs("cost_linear", "extra_cost_per_mwh", cost[at])
            )
            keys["cost_quadratic"] = float(quadratic[at] * steps.cost_factor[0])
            found.units.append(keys | dynamics.keys(at, keys, is_committable[at], found.held_on))
            continue
        if (most > 0).any():
            keys = {"min_mw": compact(least.clip(0)), "max_mw": compact(most.clip(0))}
            capacity_mw = float(max(most.max(), min(nominal_mw[at], LARGEST_NUMBER)))
            found.renewables.append(
                head | keys | {"capacity_mw": capacity_mw, "cost_per_mwh": compact(cost[at])}
            )
        if draws[at]:
            keys = {"min_mw": compact((-most).clip(0)), "max_mw": compact((-least).clip(0))}
            found.loads.append(head | keys | {"value_per_mwh": compact(cost[at])})
    return found


def _limits(least_mw: Array, most_mw: Array) -> Keys:
    keys: Keys = {"min_mw": float(least_mw.min()), "max_mw": float(most_mw.max())}
    if keys["min_mw"] > keys["max_mw"] or np.ptp(least_mw) or np.ptp(most_mw):
        keys |= {"floor_mw": compact(least_mw), "ceiling_mw": compact(most_mw)}
        keys["min_mw"] = min(keys["min_mw"], keys["max_mw"])
    return keys
