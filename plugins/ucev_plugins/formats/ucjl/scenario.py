"""One file, which is one scenario, in any version of the format."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.formats.common.reading import Keys, Unmodelled, compact, without_empty
from ucev_plugins.formats.ucjl.entries import Entry
from ucev_plugins.formats.ucjl.generators import held_states, unit_keys
from ucev_plugins.formats.ucjl.ramps import Ramps
from ucev_plugins.formats.ucjl.reserves import Reserves

_BALANCE_PENALTY, _FLOW_PENALTY = 1000.0, 5000.0  # the format's defaults
_RESERVE_AND_RAMP_DOWN = (
    "up to version 0.4, UnitCommitment.jl counts a unit's reserve against its next ramp down. ucev "
    "does so only before a stop, so some units ({}) may hold more, and the cost may be lower."
)


class Scenario:
    """A file as the keys of a case. What may differ between files is kept apart from `data`.

    Attributes:
        load_mw: By bus and step.
        available_mw: By the name of each profiled generator, its most output in each step.
    """

    def __init__(self, file: Path, unmodelled: Unmodelled) -> None:
        self._top, self._unmodelled = Entry(file, "", "", ucev.read_json(file)), unmodelled
        self._parameters = parameters = self._top.child("Parameters")
        parameters.skip("Investment cost weight", "Base MVA", "Flexiramp penalty ($/MW)")
        version = re.findall(r"\d+", str(parameters.value("Version", "0")))
        self._is_version_5 = tuple(map(int, version)) >= (0, 5)
        self.name = str(parameters.value("Scenario name", file.name.partition(".")[0]))
        self.weight = parameters.number("Scenario weight", 1)
        step_minutes = parameters.number("Time step (min)", 60)
        self._top.steps = parameters.steps = _step_count(parameters, step_minutes)
        self._step_h = step_minutes / 60

        buses = self._top.children("Buses")
        if not buses:
            raise self._top.error("there are no 'Buses'. UnitCommitment.jl's format needs some.")
        self.buses = [bus.name for bus in buses]
        self.load_mw = np.array([bus.series("Load (MW)") for bus in buses])
        self.available_mw: dict[str, Array] = {}
        data: Keys = {"time": {"step_minutes": step_minutes}}
        unserved = self._constant(parameters, "Power balance penalty ($/MW)", _BALANCE_PENALTY)
        data["penalty"] = {"unserved": unserved / self._step_h, "surplus": math.inf}
        self._add_generators(
            data, Reserves(data, self._top, parameters, self._constant, unmodelled)
        )
        data["storage"] = [self._store(one) for one in self._top.children("Storage units")]
        sensitive = self._top.children("Price-sensitive loads")
        data["price_sensitive_load"] = [self._sensitive_load(one) for one in sensitive]
        if data["storage"] or sensitive:
            data["penalty"]["shed_devices"] = False
        self._add_network(data, buses)
        unmodelled.warn(
            "loads below 0 ({}) are never curtailed, as they may be in UnitCommitment.jl.",
            *(bus.name for bus, mw in zip(buses, self.load_mw, strict=True) if (mw < 0).any()),
        )
        self.data = without_empty(data)
        for key, name in self._top.unread():
            unmodelled.note(key, name)

    def _add_generators(self, data: Keys, reserves: Reserves) -> None:
        units, held, data["renewable"] = [], {}, []
        for entry in self._top.children("Generators"):
            entry.skip("Minimum reactive power (MVAr)", "Maximum reactive power (MVAr)")
            kind = str(entry.value("Type", "Thermal")).strip().lower()
            if kind == "profiled":
                data["renewable"].append(self._profiled(entry))
                continue
            if kind != "thermal":
                raise entry.error(f"'Type' is {kind!r}. Write Thermal or Profiled.")
            keys = unit_keys(entry, self._step_h, self._unmodelled)
            ramps = Ramps(entry, keys, self._step_h, self._unmodelled, self._is_version_5)
            keys, states = keys | ramps.keys(), held_states(entry)
            keys["must_run"] = bool((states == 1).all())
            if ramps.must_be_held_on_at_first():
                if states[0] == 0:
                    raise entry.error(
                        "'Commitment status' has it off at first, but its 'Initial power (MW)' is "
                        "too high to stop from, so no schedule exists. Change one of them."
                    )
                states[0] = 1
            if not keys["must_run"] and (states >= 0).any():
                held[entry.name] = states.tolist()
            own, spins = reserves.unit_keys(entry)
            keys |= own
            if spins and ramps.reserve_may_count_against_ramp_down():
                self._unmodelled.warn(_RESERVE_AND_RAMP_DOWN, entry.name)
            units.append(keys)
        if units:
            data["thermal"] = {"unit": units}
        if held:
            data["held_commitment"] = {"on": held}

    def _profiled(self, entry: Entry) -> Keys:
        self.available_mw[entry.name] = entry.series("Maximum power (MW)")
        if (entry.series("Minimum power (MW)", 0) > self.available_mw[entry.name] + 1e-9).any():
            raise entry.error("'Minimum power (MW)' is above 'Maximum power (MW)'. Correct one.")
        return {
            "name": entry.name,
            "bus": entry.value("Bus"),
            "min_mw": compact(entry.series("Minimum power (MW)", 0)),
            "cost_per_mwh": self._per_mwh(entry, "Cost ($/MW)"),
        }

    def _store(self, entry: Entry) -> Keys:
        def series(key: str, *default: float) -> Any:
            return compact(entry.series(key, *default))

        entry.skip("Minimum reactive power (MVAr)", "Maximum reactive power (MVAr)")
        both_ways = entry.series("Allow simultaneous charging and discharging", True) > 0
        kept_per_step = 1 - entry.series("Loss factor", 0)
        if (kept_per_step < 0).any():
            raise entry.error("'Loss factor' is above 1. Give the share that is lost in a step.")
        return {
            "name": entry.name,
            "bus": entry.value("Bus"),
            "power_mw": series("Maximum discharge rate (MW)"),
            "charge_mw": series("Maximum charge rate (MW)"),
            "min_discharge_mw": series("Minimum discharge rate (MW)", 0),
            "min_charge_mw": series("Minimum charge rate (MW)", 0),
            "energy_mwh": series("Maximum level (MWh)"),
            "min_mwh": series("Minimum level (MWh)", 0),
            "initial_mwh": entry.number("Initial level (MWh)", 0),
            "final_min_mwh": entry.number("Last period minimum level (MWh)", 0),
            "final_max_mwh": entry.number("Last period maximum level (MWh)", math.inf),
            "charge_efficiency": series("Charge efficiency", 1),
            "discharge_efficiency": series("Discharge efficiency", 1),
            "loss_per_h": compact(1 - kept_per_step ** (1 / self._step_h)),
            "charge_cost_per_mwh": self._per_mwh(entry, "Charge cost ($/MW)"),
            "discharge_cost_per_mwh": self._per_mwh(entry, "Discharge cost ($/MW)"),
            "both_ways": bool(both_ways[0]) if len(set(both_ways)) == 1 else both_ways.tolist(),
        }

    def _sensitive_load(self, entry: Entry) -> Keys:
        return {
            "name": entry.name,
            "bus": entry.value("Bus"),
            "max_mw": compact(entry.series("Demand (MW)")),
            "value_per_mwh": self._per_mwh(entry, "Revenue ($/MW)"),
        }

    def _add_network(self, data: Keys, buses: list[Entry]) -> None:
        """With no lines, all buses are one."""
        lines = [self._line(one) for one in self._top.children("Transmission lines")]
        places = [_place(bus) for bus in buses]
        lost = []
        for entry in self._top.children("Contingencies"):
            names = entry.listed("Affected lines", [])
            if len(names) > 1:
                self._unmodelled.note("contingencies of several lines", entry.name)
            else:
                lost += names
        if lines:
            data["network"] = {"line": lines, "bus": places}
        if lines and lost:
            data["n-1"] = {"outages": lost}

    def _line(self, entry: Entry) -> Keys:
        entry.skip("Reactance (ohms)", "Max number of parallel circuits")
        susceptance = entry.number("Susceptance (S)")
        if not susceptance:
            raise entry.error("'Susceptance (S)' is 0, so it joins nothing. Take the line out.")
        return {
            "name": entry.name,
            "from": entry.value("Source bus"),
            "to": entry.value("Target bus"),
            "reactance": 1 / susceptance,
            "limit_mw": compact(entry.series("Normal flow limit (MW)", math.inf)),
            "emergency_mw": compact(entry.series("Emergency flow limit (MW)", math.inf)),
            "overload_cost_per_mwh": self._per_mwh(
                entry, "Flow limit penalty ($/MW)", _FLOW_PENALTY
            ),
        }

    def _per_mwh(self, entry: Entry, key: str, *default: float) -> Any:
        return compact(entry.series(key, *default) / self._step_h)

    def _constant(self, entry: Entry, key: str, default: float) -> float:
        """A key that the format lets vary by step, and a case does not."""
        by_step = entry.series(key, default)
        if len(set(by_step)) > 1:
            self._unmodelled.note(
                f"{key} that varies by step",
                entry.name or entry.section,
                instead="its highest value holds throughout",
            )
        return float(by_step.max())


def _step_count(parameters: Entry, step_minutes: float) -> int:
    if parameters.has("Time horizon (min)"):
        minutes = parameters.number("Time horizon (min)")
    else:
        minutes = 60 * parameters.number(
            "Time (h)" if parameters.has("Time (h)") else "Time horizon (h)"
        )
    count = minutes / step_minutes if step_minutes > 0 else 0
    if not 1 <= count <= 100_000 or abs(count - round(count)) > 1e-6:
        raise parameters.error(
            f"the horizon of {minutes:g} minutes is no whole number of steps. Correct it."
        )
    return round(count)


def _place(bus: Entry) -> Keys:
    bus.skip("Load (MVAr)", "Minimum voltage (p.u.)", "Maximum voltage (p.u.)", "Bus type")
    keys = {key.lower(): bus.number(key) for key in ("Longitude", "Latitude") if bus.has(key)}
    return {"name": bus.name} | keys
