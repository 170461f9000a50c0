"""What a file may have meant to the older PyPSA that saved it. It is read as PyPSA 1.4 reads it."""

import numpy as np

from ucev import Array
from ucev_plugins.formats.pypsa.components import Components
from ucev_plugins.formats.pypsa.loading import Release


def warn_of_other_meanings(given: dict[str, Components], release: Release) -> None:
    """Warn of the attributes that bind today, and did not in the `release` that saved them."""
    saved = f"PyPSA {'.'.join(map(str, release))} saved it, and"
    generators, transformers = given["Generator"], given["Transformer"]
    if release < (1, 0):
        for own in (generators, given["Link"]):
            own.warn(
                f"{saved} used a constant p_set ({{}}) only for power flows. It now fixes the "
                "dispatch. Leave it empty if that is not meant.",
                ~np.isnan(own.numbers("p_set")) & ~own.varies("p_set"),
            )
    if release < (1, 1):
        for way, event in (("up", "start_up"), ("down", "shut_down")):
            is_alone = np.isnan(generators.series(f"ramp_limit_{way}")).all(axis=1)
            generators.warn(
                f"{saved} passed over ramp_limit_{event} without a ramp_limit_{way} ({{}}). It now "
                "binds. Leave it empty if that is not meant.",
                is_alone
                & _is_committable(generators)
                & (generators.numbers(f"ramp_limit_{event}") < 1),
            )
    if release < (1, 3):
        transformers.warn(
            f"{saved} optimised without phase_shift ({{}}). It now shifts the flows. Set it to 0 "
            "if that is not meant.",
            transformers.series("phase_shift").any(axis=1),
        )
    if release < (1, 4):
        for own in (given["Line"], transformers):
            own.warn(
                f"{saved} optimised without v_ang_max ({{}}). It now limits the flows. Set it to "
                "inf if that is not meant.",
                np.isfinite(own.numbers("v_ang_max")),
            )
        times = [generators.numbers(f"{way}_time_before") for way in ("up", "down")]
        generators.warn(
            f"{saved} began with a unit on if it had both an up_time_before and a down_time_before "
            "({}). It now begins off. Set one of them to 0.",
            _is_committable(generators) & (np.minimum(*times) > 0),
        )


def _is_committable(generators: Components) -> Array:
    return generators.numbers("committable") > 0
