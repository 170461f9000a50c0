"""The capacities of extendable components, which ucev does not optimise."""

from typing import Any

import numpy as np

from ucev import Array
from ucev_plugins.formats.common.reading import listed
from ucev_plugins.formats.pypsa.components import Components

_CAPACITY = {
    "Generator": "p_nom",
    "StorageUnit": "p_nom",
    "Store": "e_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
    "Link": "p_nom",
}
_ROUNDING = 1e-3


def fix_capacities(network: Any, given: dict[str, Components]) -> list[str]:
    """Put the optimised capacities in place of the nominal ones, and return warnings that say so.

    An extendable component that has not been optimised is noted as not modelled.
    """
    is_solved, fixed = _is_solved(network, given), []
    for kind, key in _CAPACITY.items():
        own = given[kind]
        nominal, optimised = own.numbers(key), own.numbers(f"{key}_opt")
        is_extendable = own.numbers(f"{key}_extendable") > 0
        # One that was added after the solve may show that by being below its least capacity.
        is_optimised = is_solved & (optimised >= own.numbers(f"{key}_min") - _ROUNDING)
        instead = f"its {key} holds, as it has no optimised capacity"
        own.note(f"{key}_extendable", is_extendable & ~is_optimised, instead)
        is_fixed = is_extendable & is_optimised
        capacity = np.where(is_fixed, optimised.clip(min=0), nominal)
        own.replace(key, capacity)
        fixed += [f"{kind} {name}" for name in own.named(is_fixed)]
        if kind == "Transformer":
            _rescale_impedances(own, is_fixed, nominal)
    if not fixed:
        return []
    return [
        "it has been solved for expansion, so its extendable components "
        f"({listed(fixed)}) have their optimised capacities, from p_nom_opt, s_nom_opt and "
        "e_nom_opt. The cost includes no capital costs."
    ]


def _is_solved(network: Any, given: dict[str, Components]) -> bool:
    """Optimised capacities of fixed components alone may be left from another network's solve."""
    has_results = network.is_solved or not network.components["Generator"].dynamic["p"].empty
    for kind, key in _CAPACITY.items():
        is_evidence = has_results | (given[kind].numbers(f"{key}_extendable") > 0)
        if (is_evidence & (given[kind].numbers(f"{key}_opt") > 0)).any():
            return True
    return False


def _rescale_impedances(transformers: Components, is_fixed: Array, nominal: Array) -> None:
    """Those of a transformer with no type are per unit on its capacity, which was `nominal`."""
    is_rescaled = is_fixed & (np.array(transformers.texts("type"), dtype=object) == "")
    capacity = transformers.numbers("s_nom")
    for key in ("x", "r"):
        as_read = transformers.numbers(f"{key}_pu_eff")
        on_own_base = transformers.numbers(key) * transformers.numbers("tap_ratio")
        with np.errstate(divide="ignore", invalid="ignore"):
            on_own_base = np.where(nominal > 0, as_read * nominal, on_own_base)
            rescaled = on_own_base / capacity
        transformers.replace(f"{key}_pu_eff", np.where(is_rescaled, rescaled, as_read))
