"""The generators' carriers as fuels, and a limit on their CO2."""

from typing import Any

import numpy as np

from ucev_plugins.formats.common.reading import Keys, Unmodelled
from ucev_plugins.formats.pypsa.components import Components
from ucev_plugins.formats.pypsa.generators import Generators
from ucev_plugins.formats.pypsa.snapshots import Steps

_MMBTU_PER_MWH = 3.412141633
_LIMITS_ON_EXPANSION = (
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
    "tech_capacity_expansion_limit",
)


class Emissions:
    """It adds `fuel` and what they burn to the generators' rows."""

    def __init__(
        self, network: Any, given: dict[str, Components], rows: Generators, unmodelled: Unmodelled
    ) -> None:
        self._network, self._unmodelled, generators = network, unmodelled, given["Generator"]
        by_carrier = network.components["Carrier"].static["co2_emissions"].fillna(0).to_dict()
        carriers = generators.texts("carrier")
        t_per_mwh_burnt = np.array([by_carrier.get(one, 0.0) for one in carriers], dtype=float)
        efficiency = generators.series("efficiency", may_have_gaps=True)
        is_plain = (efficiency > 0).all(axis=1) & (np.ptp(efficiency, axis=1) == 0)
        is_plain &= (generators.numbers("sign") == 1) & (t_per_mwh_burnt >= 0)
        is_plain &= ~np.isin(generators.names, [row["name"] for row in rows.loads])
        is_plain &= ~np.isin(generators.names, generators.with_pieces("efficiency"))
        self._unread = generators.named((t_per_mwh_burnt != 0) & ~is_plain)
        for kind, cyclic in (("StorageUnit", "cyclic_state_of_charge"), ("Store", "e_cyclic")):
            emits = np.array([by_carrier.get(one, 0) != 0 for one in given[kind].texts("carrier")])
            self._unread += given[kind].named(
                np.logical_and(emits, given[kind].numbers(cyclic) == 0)
            )
        unmodelled.warn(
            "the CO2 of stores, and of generators with no plain efficiency ({}), is left out.",
            *self._unread,
        )
        self._emits = bool((is_plain & (t_per_mwh_burnt > 0)).any())
        position = {name: at for at, name in enumerate(generators.names)}
        for is_unit, own in ((True, rows.units), (False, rows.renewables)):
            for row, at in ((row, position[row["name"]]) for row in own):
                rate = float(t_per_mwh_burnt[at])
                row |= {"fuel": carriers[at]} if carriers[at] else {}
                if self._emits and is_unit and (is_plain[at] or not rate):
                    row |= _unit_keys(rate, float(efficiency[at, 0]))
                elif rate and is_plain[at]:
                    row["co2_t_per_mwh"] = rate / float(efficiency[at, 0])

    def limit(self, steps: Steps) -> Keys:
        """The `[co2]` table. Any global constraint that it does not hold is noted."""
        constraints = self._network.components["GlobalConstraint"].static
        constraints = constraints[~constraints["type"].isin(_LIMITS_ON_EXPANSION)]
        weightings = self._network.snapshot_weightings.reindex(columns=["generators"]).fillna(1)
        weights_h = weightings.loc[steps.snapshots, "generators"].to_numpy(dtype=float)
        is_a_cap = (constraints["type"] == "primary_energy") & (constraints["sense"] == "<=")
        is_a_cap &= constraints["carrier_attribute"] == "co2_emissions"
        is_a_cap &= constraints["constant"] >= 0
        is_a_cap &= bool(not self._unread and np.ptp(weights_h) == 0 and weights_h[0] > 0)
        is_a_cap &= not self._unmodelled.is_ignored("GlobalConstraint")
        self._unmodelled.note("GlobalConstraint", *constraints.index[~is_a_cap])
        if not (is_a_cap.any() and self._emits):
            return {}
        if len(steps.snapshots) < len(self._network.snapshots):
            self._unmodelled.warn(
                "as in PyPSA, the whole CO2 limit ({}) holds for the chosen snapshots alone.",
                *constraints.index[is_a_cap],
            )
        return {
            "cap_t": float(constraints["constant"][is_a_cap].min() * steps.step_h / weights_h[0])
        }


def _unit_keys(t_per_mwh_burnt: float, efficiency: float) -> Keys:
    """Its `marginal_cost` is its whole cost."""
    keys = {"co2_t_per_mmbtu": t_per_mwh_burnt / _MMBTU_PER_MWH}
    if not t_per_mwh_burnt:
        return keys
    return keys | {
        "heat_rate_mmbtu_per_mwh": _MMBTU_PER_MWH / efficiency,
        "fuel_price_per_mmbtu": 0.0,
    }
