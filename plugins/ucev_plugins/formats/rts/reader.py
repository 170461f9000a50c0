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
from ucev_plugins.formats.rts.devices import (
    initial_states,
    renewable_keys,
    role,
    solar_stores,
    store_rows,
    unit_keys,
)
from ucev_plugins.formats.rts.fuels import fuel_rows
from ucev_plugins.formats.rts.reserves import needed_names, product_rows
from ucev_plugins.formats.rts.tables import Record, Series, optional_records, read_records

_TO_READ_THEM = "To read them, set system.complete = true."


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
    units = [
        unit_keys(row, source, series, unmodelled) | states[row.text("GEN UID")] for row in thermal
    ]
    renewables = [
        renewable_keys(row, series, unmodelled) for row in generators if role(row) == "renewable"
    ]
    stores = store_rows(folder, generators, unmodelled)
    solar = solar_stores(folder, generators, series) if source.complete else []
    stores += solar
    links = [_link(row) for row in dc_lines] if source.complete else []
    solar_names = {store["name"] for store in solar}
    left_out = [row for row in generators if not (role(row) or row.text("GEN UID") in solar_names)]
    load_mw, shares, fixed = _load(buses, series)
    data: Keys = {
        "time": {"step_minutes": series.step_s // 60},
        "load": {"mw": load_mw.tolist()},
        "thermal": without_empty({"unit": units}),
        "renewable": renewables,
        "storage": stores,
    }
    if fuels := fuel_rows(units):
        data["fuel"] = fuels
    if source.complete:
        providers = [row for row in generators if row not in left_out]
        if products := product_rows(folder, series, buses if lines or links else [], providers):
            data["reserve"] = {"product": products}
    if fixed := fixed + [_shunt(row) for row in buses if row.number("MW Shunt G", 0)]:
        data["fixed_load"] = fixed
    has_actuals = source.actuals and _add_actuals(
        data, buses, series, Series(folder, source.date, source.days or 1, is_real_time=True)
    )
    if lines or links:
        data["network"] = without_empty({"load_share": shares, "line": lines, "link": links})
        if bus_rows := _bus_rows(buses, dc_lines):
            data["network"]["bus"] = bus_rows
    elif len(buses) > 1:
        unmodelled.warn(
            "there are no lines in branch.csv, so all buses ({}) are taken as one.",
            *(row.text("Bus ID") for row in buses),
        )
    types = Counter(row.text("Unit Type") for row in left_out)
    unread = {
        "real-time series": not has_actuals,
        "outages (see system.outages)": not source.outages,
    }
    remarks = (
        f"{len(buses)} buses, {len(lines)} lines, {len(units)} thermal units, "
        f"{len(renewables)} renewables, {len(stores)} storage",
        *(f"left out: {count} of the unit type {kind}" for kind, count in types.items()),
        f"left out: {', '.join([*filter(unread.get, unread), 'losses and reactive power'])}",
        f"assumed: {state_remark}; starts and stops are at min_mw; hydro follows its series",
        *(["concentrating solar has no minimum output and no start cost"] if solar else []),
    )
    if not source.complete:
        unmodelled.warn(
            f"its DC lines ({{}}) are left out. {_TO_READ_THEM}",
            *(row.text("UID") for row in dc_lines),
        )
        unmodelled.warn(
            "its reserve products ({}) are left out, so it has only the reserve of [reserve]. "
            + _TO_READ_THEM,
            *needed_names(folder, series),
        )
    for row in (row for row in left_out if row.number("PMax MW", 0)):
        if row.text("Unit Type").upper() == "CSP" and not source.complete:
            sentence = f"its concentrating solar plants ({{}}) are left out. {_TO_READ_THEM}"
        else:
            sentence = "some generators ({}) are left out, as ucev has no model of their Unit Type."
        unmodelled.warn(sentence, row.text("GEN UID"))
    _warn_of_unused_series(folder, series, generators, unmodelled)
    return ucev.System(data, remarks, warnings=unmodelled.warnings())


def _warn_of_unused_series(
    folder: Path, series: Series, generators: list[Record], unmodelled: Unmodelled
) -> None:
    roles = {row.text("GEN UID"): role(row) for row in generators}
    for row in optional_records(folder / "storage.csv", "GEN UID", "Storage"):
        roles.setdefault(row.text("Storage"), roles[row.text("GEN UID")])
    for name, parameter in series.unused():
        if parameter == "Requirement":
            continue  # the products have a warning of their own
        if roles.get(name) == "thermal" and parameter in ("PMin MW", "PMax MW"):
            unmodelled.warn(
                "the series of thermal units' limits ({}) are left out, so those in gen.csv hold. "
                + _TO_READ_THEM,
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


def _link(row: Record) -> Keys:
    ends = {"from": row.text("From Bus"), "to": row.text("To Bus")}
    return {"name": row.text("UID"), **ends, "max_mw": abs(row.number("MW Load"))}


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
