"""The rows of RTS-GMLC's gen.csv and storage.csv, as units, renewables and stores."""

import math
from pathlib import Path

import numpy as np

import ucev
from ucev_plugins.formats.common.reading import Keys, Unmodelled
from ucev_plugins.formats.rts.fuels import cost_and_fuel_keys, fuel_of
from ucev_plugins.formats.rts.tables import Record, Series, optional_records

_THERMAL = ("CT", "CC", "STEAM", "NUCLEAR")
_RENEWABLE = ("WIND", "PV", "RTPV", "HYDRO", "ROR")
_NOT_MODELLED = ("CSP", "SYNC_COND")
_LONG_H = 1000
# The columns of Prescient's storage.csv that are left out, with the values that change nothing.
_UNREAD_OF_STORES = {
    "Min Discharge Rate MW": 0,
    "Min Charge Rate MW": 0,
    "Min SoC": 0,
    "Hourly Retention Rate": 1,
    "Charge Cost": 0,
    "Discharge Cost": 0,
}
_RAMPS_OF_STORES = [
    f"Max Hourly {way} Ramp {direction} MW"
    for way in ("Charge", "Discharge")
    for direction in ("Up", "Down")
]


def role(row: Record) -> str | None:
    """Thermal, renewable, storage or None. An unknown type with a heat rate is thermal."""
    kind = row.text("Unit Type").upper()
    if kind in _RENEWABLE:
        return "renewable"
    if kind == "STORAGE":
        return "storage"
    burns_fuel = kind not in _NOT_MODELLED and row.has("HR_avg_0")
    return "thermal" if kind in _THERMAL or burns_fuel else None


def _name_and_bus(row: Record) -> Keys:
    return {"name": row.text("GEN UID"), "bus": row.text("Bus ID")}


def renewable_keys(row: Record, series: Series, unmodelled: Unmodelled) -> Keys:
    """Its limits are its series, or else those of its row."""
    keys = _name_and_bus(row)
    if series.has(keys["name"], "PMax MW"):
        max_mw = series.mw(keys["name"], "PMax MW")
    else:
        max_mw = series.constant(row.number("PMax MW"))
    if series.has(keys["name"], "PMin MW"):
        keys["min_mw"] = series.mw(keys["name"], "PMin MW").tolist()
    elif least_mw := row.number("PMin MW", 0):
        keys["min_mw"] = np.minimum(least_mw, max_mw).tolist()
        if least_mw > max_mw.min():
            unmodelled.warn(
                "the PMin MW of some renewables ({}) is lowered where their series is below it.",
                keys["name"],
            )
    if row.number("VOM", 0):
        unmodelled.warn("the VOM of renewables ({}) is left out.", keys["name"])
    capacity_mw = max(row.number("PMax MW", 0), float(max_mw.max()))
    return keys | {"max_mw": max_mw.tolist(), "capacity_mw": capacity_mw} | fuel_of(row)


def unit_keys(
    row: Record, source: ucev.SystemSource, series: Series, unmodelled: Unmodelled
) -> Keys:
    """The keys of a thermal unit, other than its initial state."""
    min_mw = row.number("PMin MW", 0)
    ramp_mw_per_h = 60 * row.number("Ramp Rate MW/Min", math.inf)
    keys: Keys = _name_and_bus(row) | {
        "min_mw": min_mw,
        "max_mw": row.number("PMax MW"),
        "min_up_h": row.number("Min Up Time Hr", 0),
        "min_down_h": row.number("Min Down Time Hr", 0),
        "ramp_up_mw_per_h": ramp_mw_per_h,
        "ramp_down_mw_per_h": ramp_mw_per_h,
        "startup_mw": min_mw,
        "shutdown_mw": min_mw,
        "shutdown_cost": row.number("Non Fuel Shutdown Cost $", 0),
    }
    if source.outages and row.number("FOR", 0):
        keys |= {"forced_outage_rate": row.number("FOR"), "repair_h": row.number("MTTR Hr")}
    for key, column in (("floor_mw", "PMin MW"), ("ceiling_mw", "PMax MW")):
        if source.complete and series.has(keys["name"], column):
            mw = series.mw(keys["name"], column)
            keys[key] = mw.tolist()
            if (mw < min_mw if key == "floor_mw" else mw > keys["max_mw"]).any():
                unmodelled.warn(
                    "the series of some units' limits ({}) reach beyond those in gen.csv, which "
                    "hold too.",
                    keys["name"],
                )
    return keys | cost_and_fuel_keys(row, unmodelled, is_priced=source.complete)


def initial_states(folder: Path, units: list[Record]) -> tuple[dict[str, Keys], str]:
    """Each unit's `initial_h` and any `initial_mw`, by name; and what is assumed, in words.

    initial_status.csv has a column for each unit: hours on or off, and below that the output.
    """
    running = [row for row in units if row.number("MW Inj", 0) > 0]
    remark = f"{'units with MW Inj above 0' if running else 'all units'} have long been on"
    states: dict[str, Keys] = {
        row.text("GEN UID"): {"initial_h": _LONG_H if row in running or not running else -_LONG_H}
        for row in units
    }
    given = optional_records(folder / "initial_status.csv", *states)
    listed = [row for row in units if given and given[0].has(row.text("GEN UID"))]
    for row in listed:
        name, min_mw = row.text("GEN UID"), row.number("PMin MW", 0)
        states[name] = {"initial_h": given[0].number(name)}
        if states[name]["initial_h"] > 0:
            states[name]["initial_mw"] = given[1].number(name, min_mw) if len(given) > 1 else min_mw
    if listed:
        others = f", and of the others {remark}" if len(listed) < len(units) else ""
        remark = f"units begin as in initial_status.csv, whatever the date{others}"
    return states, remark


def store_rows(folder: Path, generators: list[Record], unmodelled: Unmodelled) -> list[Keys]:
    """RTS-GMLC lists head and tail reservoirs. In Prescient's table each row is a store."""
    rows = optional_records(folder / "storage.csv", "GEN UID", "Storage", "Max Volume GWh")
    by_name = {row.text("GEN UID"): row for row in generators}
    stores, described = [], set()
    for row in rows:
        name = row.text("GEN UID")
        if name not in by_name:
            raise row.table.error(row.row, f"gen.csv has no {name!r}. Add it, or drop this row.")
        generator = by_name[name]
        is_store = role(generator) == "storage"
        has_reservoirs = row.column("position") is not None
        if is_store and (not has_reservoirs or row.text("position") == "head"):
            stores.append(_name_and_bus(generator) | _store(row, generator))
            described.add(name)
        elif not has_reservoirs:  # a store of its own, at another generator's bus
            stores.append(
                _name_and_bus(generator) | {"name": row.text("Storage")} | _store(row, row)
            )
        else:
            continue
        unread = _unread_columns(row, stores[-1])
        unmodelled.warn("some columns of storage.csv ({}) are left out.", *unread)
    for name, generator in by_name.items():
        if role(generator) == "storage" and name not in described:
            raise generator.table.error(
                generator.row, f"storage.csv has no (head) reservoir for {name}. Add its row."
            )
    return stores


def solar_stores(folder: Path, generators: list[Record], series: Series) -> list[Keys]:
    """Concentrating solar, where storage.csv has its reservoir and that has an inflow."""
    plants = {
        row.text("GEN UID"): row for row in generators if row.text("Unit Type").upper() == "CSP"
    }
    stores = []
    for row in optional_records(folder / "storage.csv", "GEN UID", "Storage", "Max Volume GWh"):
        name = row.text("GEN UID")
        owners = [one for one in (row.text("Storage"), name) if series.has(one, "Natural_Inflow")]
        if name in plants and owners:
            plant = plants.pop(name)
            keys = {
                "power_mw": plant.number("PMax MW"),
                "charge_mw": 0.0,
                "energy_mwh": 1000 * row.number("Max Volume GWh"),
                "initial_mwh": 1000 * row.number("Initial Volume GWh", 0),
                "discharge_efficiency": 1.0,
                "discharge_cost_per_mwh": plant.number("VOM", 0),
                "inflow_mw": series.mw(owners[0], "Natural_Inflow", or_column=name).tolist(),
            }
            stores.append(_name_and_bus(plant) | keys | fuel_of(plant))
    return stores


def _unread_columns(reservoir: Record, store: Keys) -> list[str]:
    """Those that could change how the store is used. It ends with no less than it began with."""
    span_mw = max(store["power_mw"], store["charge_mw"])
    idle = _UNREAD_OF_STORES | {
        "End State of Charge": store["initial_mwh"] / (store["energy_mwh"] or 1)
    }
    return [
        *(
            name
            for name, usual in idle.items()
            if not math.isclose(reservoir.number(name, usual), usual)
        ),
        *(name for name in _RAMPS_OF_STORES if reservoir.number(name, span_mw) < span_mw),
    ]


def _store(reservoir: Record, generator: Record) -> Keys:
    """Ratings and efficiencies come from the generator's row, or else from the reservoir's."""
    power_mw = generator.number("PMax MW", 0) or reservoir.number("Rating MVA")
    inflow_mw = 1000 * reservoir.number("Inflow Limit GWh", power_mw / 1000)
    one_way = math.sqrt(generator.number("Storage Roundtrip Efficiency", 100) / 100)
    return {
        "power_mw": power_mw,
        "charge_mw": generator.number("Pump Load MW", inflow_mw),
        "energy_mwh": 1000 * reservoir.number("Max Volume GWh"),
        "initial_mwh": 1000 * reservoir.number("Initial Volume GWh", 0),
        "charge_efficiency": reservoir.number("Charge Efficiency", one_way),
        "discharge_efficiency": reservoir.number("Discharge Efficiency", one_way),
    }
