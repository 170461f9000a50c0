"""A folder in the RTS-GMLC layout, as published or as Prescient writes it, for chosen days."""

import math
from collections import Counter
from pathlib import Path

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.formats.common.reading import (
    Keys,
    Unmodelled,
    loads_at,
    refuse_keys,
    without_empty,
)
from ucev_plugins.formats.rts_devices import (
    initial_states,
    renewable_keys,
    role,
    store_rows,
    unit_keys,
)
from ucev_plugins.formats.rts_tables import Record, Series, optional_records, read_records

_NO_RESERVES = "its reserve products ({}) are left out, so it has only the reserve of [reserve]."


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
    series, unmodelled = Series(folder, source.date, source.days or 1), Unmodelled(source)
    buses = read_records(folder / "bus.csv", "Bus ID", "MW Load", "Area")
    lines = [_line(row) for row in optional_records(folder / "branch.csv", "UID", "From Bus", "X")]
    dc_lines = optional_records(folder / "dc_branch.csv", "UID", "From Bus")
    generators = read_records(folder / "gen.csv", "GEN UID", "Bus ID", "Unit Type")
    thermal = [row for row in generators if role(row) == "thermal"]
    states, state_remark = initial_states(folder, thermal)
    units = [unit_keys(row, unmodelled) | states[row.text("GEN UID")] for row in thermal]
    renewables = [
        renewable_keys(row, series, unmodelled) for row in generators if role(row) == "renewable"
    ]
    stores = store_rows(folder, generators, unmodelled)
    load_mw, shares, fixed = _load(buses, series)
    data: Keys = {
        "time": {"step_minutes": series.step_s // 60},
        "load": {"mw": load_mw.tolist()},
        "thermal": without_empty({"unit": units}),
        "renewable": renewables,
        "storage": stores,
    }
    if fixed := fixed + [_shunt(row) for row in buses if row.number("MW Shunt G", 0)]:
        data["fixed_load"] = fixed
    has_actuals = source.actuals and _add_actuals(
        data, buses, series, Series(folder, source.date, source.days or 1, is_real_time=True)
    )
    if lines:
        data["network"] = {"load_share": shares, "line": lines}
        if bus_rows := _bus_rows(buses, dc_lines):
            data["network"]["bus"] = bus_rows
    elif len(buses) > 1:
        unmodelled.warn(
            "there are no lines in branch.csv, so all buses ({}) are taken as one.",
            *(row.text("Bus ID") for row in buses),
        )
    left_out = Counter(row.text("Unit Type") for row in generators if role(row) is None)
    remarks = (
        f"{len(buses)} buses, {len(lines)} lines, {len(units)} thermal units, "
        f"{len(renewables)} renewables, {len(stores)} storage",
        *(f"left out: {count} of the unit type {kind}" for kind, count in left_out.items()),
        f"left out: {'' if has_actuals else 'real-time series, '}outages, emissions, losses and "
        "reactive power",
        f"assumed: {state_remark}; starts and stops are at min_mw; hydro follows its series",
    )
    unmodelled.warn(
        "its DC lines ({}) are left out. A [[network.link]] can stand for each.",
        *(row.text("UID") for row in dc_lines),
    )
    _warn_of_left_out_rows(folder, generators, unmodelled)
    _warn_of_unused_series(folder, series, generators, unmodelled)
    return ucev.System(data, remarks, warnings=unmodelled.warnings())


def _warn_of_left_out_rows(folder: Path, generators: list[Record], unmodelled: Unmodelled) -> None:
    unmodelled.warn(
        "some generators ({}) are left out, as ucev has no model of their Unit Type.",
        *(row.text("GEN UID") for row in generators if not role(row) and row.number("PMax MW", 0)),
    )
    for row in optional_records(folder / "reserves.csv", "Reserve Product", "Requirement (MW)"):
        if row.number("Requirement (MW)", 0):
            unmodelled.warn(_NO_RESERVES, row.text("Reserve Product"))


def _warn_of_unused_series(
    folder: Path, series: Series, generators: list[Record], unmodelled: Unmodelled
) -> None:
    roles = {row.text("GEN UID"): role(row) for row in generators}
    for row in optional_records(folder / "storage.csv", "GEN UID", "Storage"):
        roles.setdefault(row.text("Storage"), roles[row.text("GEN UID")])
    for name, parameter in series.unused():
        if parameter == "Requirement":
            unmodelled.warn(_NO_RESERVES, name)
        elif roles.get(name) == "thermal" and parameter in ("PMin MW", "PMax MW"):
            unmodelled.warn(
                "the series of thermal units' limits ({}) are left out, so those in gen.csv hold.",
                name,
            )
        elif roles.get(name, "no generator"):  # one that is left out has a warning already
            unmodelled.warn(
                "some series in timeseries_pointers.csv ({}) are left out.",
                f"{parameter} of {name}",
            )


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


def _load(buses: list[Record], series: Series) -> tuple[Array, Keys, list[Keys]]:
    """The whole load, each bus's share of it by step, and fixed loads for what is below 0.

    An area with no series is constant.
    """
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
    if any((mw < 0).any() for mw in buses_mw.values()):
        load, by_bus, feeding = loads_at(list(buses_mw), np.array(list(buses_mw.values())))
        return np.array(load["mw"]), by_bus, feeding
    load_mw = np.sum(areas_mw, axis=0)
    shares = {}
    for name, mw in buses_mw.items():
        even = series.constant(1 / len(buses_mw))  # for steps with no load at all
        shares[name] = np.divide(mw, load_mw, out=even, where=load_mw != 0).tolist()
    return load_mw, shares, []


def _shunt(bus: Record) -> Keys:
    name = bus.text("Bus ID")
    return {"name": f"shunt at {name}", "bus": name, "mw": bus.number("MW Shunt G")}


def _bus_rows(buses: list[Record], dc_lines: list[Record]) -> list[Keys]:
    """For those with coordinates, and those that perhaps only a DC line reaches."""
    dc_ends = {line.text(end) for line in dc_lines for end in ("From Bus", "To Bus")}
    rows: list[Keys] = []
    for bus in buses:
        name = bus.text("Bus ID")
        if bus.has("lat") and bus.has("lng"):
            rows.append(
                {"name": name, "longitude": bus.number("lng"), "latitude": bus.number("lat")}
            )
        elif name in dc_ends:
            rows.append({"name": name})
    return rows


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


@ucev.hookimpl
def ucev_file_formats() -> list[ucev.FileFormat]:
    return [ucev.FileFormat("rts-gmlc", recognises, read, "The RTS-GMLC folder, for a chosen day.")]
