"""A folder in the RTS-GMLC layout, as published or as Prescient writes it, for chosen days."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.formats.common.reading import refuse_keys
from ucev_plugins.formats.rts_tables import Record, Series, optional_records, read_records

_THERMAL = ("CT", "CC", "STEAM", "NUCLEAR")
_RENEWABLE = ("WIND", "PV", "RTPV", "HYDRO", "ROR")
_NOT_MODELLED = ("CSP", "SYNC_COND")
_LONG_H = 1000
Keys = dict[str, Any]


def _source_data(folder: Path) -> Path | None:
    places = (folder, folder / "SourceData", folder / "RTS_Data" / "SourceData")
    return next((place for place in places if (place / "timeseries_pointers.csv").is_file()), None)


def recognises(source: ucev.SystemSource) -> bool:
    """Whether the source is such a folder."""
    return _source_data(source.file) is not None


def read(source: ucev.SystemSource) -> ucev.System:
    """The folder's system on the source's days, with its day-ahead series."""
    folder = _source_data(source.file) or source.file
    if source.date is None:
        raise ucev.InputError(f"{source.file}: choose a day, as in --set system.date=2020-01-05.")
    refuse_keys(source, "RTS-GMLC", "snapshots", "scenario_files")
    series = Series(folder, source.date, source.days or 1)
    buses = read_records(folder / "bus.csv", "Bus ID", "MW Load", "Area")
    lines = [_line(row) for row in optional_records(folder / "branch.csv", "UID", "From Bus", "X")]
    generators = read_records(folder / "gen.csv", "GEN UID", "Bus ID", "Unit Type")
    thermal = [row for row in generators if _role(row) == "thermal"]
    states, state_remark = _initial_states(folder, thermal)
    units = [_name_and_bus(row) | _unit(row) | states[row.text("GEN UID")] for row in thermal]
    renewables = [_renewable(row, series) for row in generators if _role(row) == "renewable"]
    stores = _stores(folder, generators)
    load_mw, shares = _load(buses, series)
    data: Keys = {
        "time": {"step_minutes": series.step_s // 60},
        "load": {"mw": load_mw.tolist()},
        "thermal": {"unit": units},
        "renewable": renewables,
        "storage": stores,
    }
    has_actuals = source.actuals and _add_actuals(
        data, buses, series, Series(folder, source.date, source.days or 1, is_real_time=True)
    )
    if lines:
        data["network"] = {"load_share": shares, "line": lines}
        if places := [_place(row) for row in buses if row.has("lat") and row.has("lng")]:
            data["network"]["bus"] = places
    left_out = Counter(row.text("Unit Type") for row in generators if _role(row) is None)
    remarks = [
        f"{len(buses)} buses, {len(lines)} lines, {len(units)} thermal units, "
        f"{len(renewables)} renewables, {len(stores)} storage",
        *(f"left out: {count} of the unit type {kind}" for kind, count in left_out.items()),
        "left out: the DC line, the reserve products (set [reserve] instead), "
        f"{'' if has_actuals else 'real-time series, '}outages, emissions, losses and "
        "reactive power",
        f"assumed: {state_remark}; starts and stops are at min_mw; hydro follows its series",
    ]
    if any(series.has(unit["name"], limit) for unit in units for limit in ("PMin MW", "PMax MW")):
        remarks.append("left out: the series of thermal units' limits")
    return ucev.System(data, tuple(remarks))


def _add_actuals(data: Keys, buses: list[Record], forecast: Series, actual: Series) -> bool:
    """Add the real-time series that the folder has. Returns whether it has any."""
    plants = [plant for plant in data["renewable"] if actual.has(plant["name"], "PMax MW")]
    for plant in plants:
        plant["actual_mw"] = actual.mw(plant["name"], "PMax MW").tolist()
    areas = dict.fromkeys(bus.text("Area") for bus in buses)
    errors_mw = [
        actual.mw(area, "MW Load") - forecast.mw(area, "MW Load")
        for area in areas
        if actual.has(area, "MW Load") and forecast.has(area, "MW Load")
    ]
    if errors_mw:
        data["load"]["actual_mw"] = (data["load"]["mw"] + np.sum(errors_mw, axis=0)).tolist()
    return bool(plants or errors_mw)


def _role(row: Record) -> str | None:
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


def _load(buses: list[Record], series: Series) -> tuple[Array, Keys]:
    """The whole load, and each bus's share of it by step. An area with no series is constant."""
    by_area: dict[str, dict[str, float]] = {}
    for bus in buses:
        by_area.setdefault(bus.text("Area"), {})[bus.text("Bus ID")] = bus.number("MW Load", 0)
    areas_mw = []
    buses_mw: dict[str, Array] = {}
    for area, weights in by_area.items():
        total = sum(weights.values())
        mw = series.mw(area, "MW Load") if series.has(area, "MW Load") else series.constant(total)
        areas_mw.append(mw)
        if total:
            buses_mw |= {bus: weight / total * mw for bus, weight in weights.items() if weight}
        elif mw.any():
            buses_mw |= {bus: mw / len(weights) for bus in weights}
    load_mw = np.sum(areas_mw, axis=0)
    shares = {}
    for name, mw in buses_mw.items():
        even = series.constant(1 / len(buses_mw))  # for steps with no load at all
        shares[name] = np.divide(mw, load_mw, out=even, where=load_mw != 0).tolist()
    return load_mw, shares


def _place(row: Record) -> Keys:
    return {
        "name": row.text("Bus ID"),
        "longitude": row.number("lng"),
        "latitude": row.number("lat"),
    }


def _line(row: Record) -> Keys:
    emergency_mw = row.number("STE Rating", 0)
    return {
        **({"emergency_mw": emergency_mw} if emergency_mw else {}),
        "name": row.text("UID"),
        "from": row.text("From Bus"),
        "to": row.text("To Bus"),
        "reactance": row.number("X") * (row.number("Tr Ratio", 0) or 1),
        "limit_mw": row.number("Cont Rating", 0) or math.inf,
    }


def _renewable(row: Record, series: Series) -> Keys:
    keys = _name_and_bus(row)
    if series.has(keys["name"], "PMax MW"):
        max_mw = series.mw(keys["name"], "PMax MW")
    else:
        max_mw = series.constant(row.number("PMax MW"))
    if series.has(keys["name"], "PMin MW"):
        keys["min_mw"] = series.mw(keys["name"], "PMin MW").tolist()
    capacity_mw = max(row.number("PMax MW", 0), float(max_mw.max()))
    return keys | {"max_mw": max_mw.tolist(), "capacity_mw": capacity_mw}


def _unit(row: Record) -> Keys:
    min_mw = row.number("PMin MW", 0)
    ramp_mw_per_h = 60 * row.number("Ramp Rate MW/Min", math.inf)
    keys = {
        "min_mw": min_mw,
        "max_mw": row.number("PMax MW"),
        "min_up_h": row.number("Min Up Time Hr", 0),
        "min_down_h": row.number("Min Down Time Hr", 0),
        "ramp_up_mw_per_h": ramp_mw_per_h,
        "ramp_down_mw_per_h": ramp_mw_per_h,
        "startup_mw": min_mw,
        "shutdown_mw": min_mw,
        "start_costs": _start_costs(row),
        "shutdown_cost": row.number("Non Fuel Shutdown Cost $", 0),
    }
    if row.has("Output_pct_0"):
        return keys | {"cost_curve": _cost_curve(row)}
    return keys | {"cost_linear": _cost_per_mwh(row, "HR_avg_0")}


def _cost_per_mwh(row: Record, heat_rate: str) -> float:
    """Heat rates are in BTU per kWh."""
    return row.number(heat_rate) / 1000 * row.number("Fuel Price $/MMBTU") + row.number("VOM", 0)


def _cost_curve(row: Record) -> list[list[float]]:
    """Points (MW, cost per hour): the average heat rate up to the first, then the increments."""
    min_mw, max_mw = row.number("PMin MW", 0), row.number("PMax MW")
    mw: list[float] = []
    while row.has(f"Output_pct_{len(mw)}"):
        mw.append(row.number(f"Output_pct_{len(mw)}") * max_mw)
    if mw[0] > min_mw - 0.01 * max_mw:  # the shares are rounded
        mw[0] = min_mw
    points = [[mw[0], mw[0] * _cost_per_mwh(row, "HR_avg_0")]]
    for number, next_mw in enumerate(mw[1:], start=1):
        last_mw, last_cost = points[-1]
        if next_mw > last_mw:
            added = (next_mw - last_mw) * _cost_per_mwh(row, f"HR_incr_{number}")
            points.append([next_mw, last_cost + added])
    return points


def _start_costs(row: Record) -> list[list[float]]:
    """Pairs (hours off, cost), from those of the hot, warm and cold starts that are given."""
    fixed = row.number("Non Fuel Start Cost $", 0)
    starts = []
    for state in ("Hot", "Warm", "Cold"):
        hours, heat = f"Start Time {state} Hr", f"Start Heat {state} MBTU"
        if row.has(hours) and row.has(heat):
            off_h = row.number(hours)
            starts.append((off_h, row.number(heat) * row.number("Fuel Price $/MMBTU") + fixed))
    if not starts:
        return [[0.0, fixed]]
    (hottest_h, hottest_cost), (coldest_h, coldest_cost) = starts[0], starts[-1]
    if hottest_h >= coldest_h:  # where the times are the same, the colder start counts
        return [[0.0, coldest_cost]]
    by_hours = {0.0: hottest_cost} | dict(starts[1:])
    return [[hours, cost] for hours, cost in by_hours.items()]


def _initial_states(folder: Path, units: list[Record]) -> tuple[dict[str, Keys], str]:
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


def _stores(folder: Path, generators: list[Record]) -> list[Keys]:
    """RTS-GMLC lists head and tail reservoirs. In Prescient's table each row is a store."""
    rows = optional_records(folder / "storage.csv", "GEN UID", "Storage", "Max Volume GWh")
    by_name = {row.text("GEN UID"): row for row in generators}
    stores, described = [], set()
    for row in rows:
        name = row.text("GEN UID")
        if name not in by_name:
            raise row.table.error(row.row, f"gen.csv has no {name!r}. Add it, or drop this row.")
        generator = by_name[name]
        is_store = _role(generator) == "storage"
        has_reservoirs = "position" in row.columns
        if is_store and (not has_reservoirs or row.text("position") == "head"):
            stores.append(_name_and_bus(generator) | _store(row, generator))
            described.add(name)
        elif not has_reservoirs:  # a store of its own, at another generator's bus
            stores.append(
                _name_and_bus(generator) | {"name": row.text("Storage")} | _store(row, row)
            )
    for name, generator in by_name.items():
        if _role(generator) == "storage" and name not in described:
            raise generator.table.error(
                generator.row, f"storage.csv has no (head) reservoir for {name}. Add its row."
            )
    return stores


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


@ucev.hookimpl
def ucev_file_formats() -> list[ucev.FileFormat]:
    """Offer this plugin's file format to ucev."""
    return [ucev.FileFormat("rts-gmlc", recognises, read, "The RTS-GMLC folder, for a chosen day.")]
