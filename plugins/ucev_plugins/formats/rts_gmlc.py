"""The RTS-GMLC folder as published: SourceData, and the day-ahead series that it points to."""

import datetime
import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

import ucev
from ucev import Array

_THERMAL = ("CT", "CC", "STEAM", "NUCLEAR")
_RENEWABLE = ("WIND", "PV", "RTPV", "HYDRO", "ROR")
Record = dict[str, Any]


def _source_data(folder: Path) -> Path | None:
    places = (folder, folder / "SourceData", folder / "RTS_Data" / "SourceData")
    return next((place for place in places if (place / "timeseries_pointers.csv").is_file()), None)


def recognises(source: ucev.SystemSource) -> bool:
    return _source_data(source.file) is not None


def read(source: ucev.SystemSource) -> ucev.System:
    folder = _source_data(source.file) or source.file
    if source.date is None:
        raise ucev.InputError(f"{source.file}: choose a day, as in --set system.date=2020-01-05.")
    try:
        return _system(folder, _Series(folder, source.date, source.days or 1))
    except KeyError as error:
        raise ucev.InputError(
            f"{folder}: {error} is missing. Keep RTS-GMLC's columns and series as published."
        ) from None


def _records(path: Path) -> list[Record]:
    table = ucev.read_table(path)
    every = range(len(table.headers))
    table.load(every)
    names = [header.text for header in table.headers]
    is_name = [name.endswith(("ID", "Bus")) or name in ("Area", "Object") for name in names]
    columns = [
        table.texts(at) if is_name[at] or table.kinds[at] == "text" else table.numbers(at).tolist()
        for at in every
    ]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


class _Series:
    """The chosen hours of each day-ahead series."""

    def __init__(self, folder: Path, date: datetime.date, days: int) -> None:
        self._dates = [date + datetime.timedelta(days=day) for day in range(days)]
        self._files: dict[Path, list[Record]] = {}
        self.pointers = {
            (row["Object"], row["Parameter"]): _found(folder, row["Data File"])
            for row in _records(folder / "timeseries_pointers.csv")
            if row["Simulation"] == "DAY_AHEAD"
        }

    def mw(self, name: str, parameter: str) -> Array:
        path = self.pointers[name, parameter]
        if path not in self._files:
            by_hour = {(r["Year"], r["Month"], r["Day"], r["Period"]): r for r in _records(path)}
            hours = [
                (d.year, d.month, d.day, period) for d in self._dates for period in range(1, 25)
            ]
            for year, month, day, _ in {*hours} - by_hour.keys():
                first, last = (
                    "{:.0f}-{:02.0f}-{:02.0f}".format(*end(by_hour)) for end in (min, max)
                )
                raise ucev.InputError(
                    f"{path}: {year}-{month:02}-{day:02} is not all there. "
                    f"Choose from {first} to {last}."
                )
            self._files[path] = [by_hour[hour] for hour in hours]
        return np.array([row[name] for row in self._files[path]])


def _found(folder: Path, relative: str) -> Path:
    """The pointers say HYDRO where the folder is Hydro, which matters outside Windows."""
    for part in Path(relative).parts:
        alike = (f for f in folder.glob("*") if f.name.lower() == part.lower())
        folder = folder / part if (folder / part).exists() else next(alike, folder / part)
    return folder


def _system(folder: Path, series: _Series) -> ucev.System:
    buses, generators = _records(folder / "bus.csv"), _records(folder / "gen.csv")
    areas = {area: series.mw(area, "MW Load") for area in {bus["Area"]: None for bus in buses}}
    weight = {area: sum(bus["MW Load"] for bus in buses if bus["Area"] == area) for area in areas}
    load_mw = np.sum(list(areas.values()), axis=0)
    shares = {
        bus["Bus ID"]: (
            bus["MW Load"] / weight[bus["Area"]] * areas[bus["Area"]] / load_mw
        ).tolist()
        for bus in buses
        if bus["MW Load"]
    }
    lines = [
        {"name": row["UID"], "from": row["From Bus"], "to": row["To Bus"]}
        | {"reactance": row["X"] * (row["Tr Ratio"] or 1), "limit_mw": row["Cont Rating"]}
        for row in _records(folder / "branch.csv")
    ]
    units, renewables, stores, left_out = [], [], [], Counter[str]()
    for row in generators:
        own, kind = {"name": row["GEN UID"], "bus": row["Bus ID"]}, row["Unit Type"]
        if kind in _THERMAL:
            units.append(own | _unit(row))
        elif kind in _RENEWABLE:
            limits = {
                key: series.mw(own["name"], parameter).tolist()
                for key, parameter in (("max_mw", "PMax MW"), ("min_mw", "PMin MW"))
                if (own["name"], parameter) in series.pointers
            }
            renewables.append(
                own | limits | {"capacity_mw": max(row["PMax MW"], *limits["max_mw"])}
            )
        elif kind == "STORAGE":
            stores.append(own | _store(row, _records(folder / "storage.csv")))
        else:
            left_out[kind] += 1
    data = {
        "time": {"step_minutes": 60},
        "load": {"mw": load_mw.tolist()},
        "thermal": {"unit": units},
    }
    data |= {"network": {"load_share": shares, "line": lines}}
    return ucev.System(
        {**data, "renewable": renewables, "storage": stores},
        (
            f"{len(buses)} buses, {len(lines)} lines, {len(units)} thermal units, "
            f"{len(renewables)} renewables, {len(stores)} storage",
            *(f"left out: {count} of the unit type {kind}" for kind, count in left_out.items()),
            "left out: the DC line, the reserve products (set [reserve] instead), real-time "
            "series, outages, emissions, losses and reactive power",
            "assumed: units with MW Inj above 0 have long been on; starts and stops are at min_mw; "
            "hydro follows its series",
        ),
    )


def _unit(row: Record) -> Record:
    fuel, least = row["Fuel Price $/MMBTU"], row["PMin MW"]
    mw = [
        share * row["PMax MW"] for n in range(5) if not math.isnan(share := row[f"Output_pct_{n}"])
    ]
    mw[0] = least  # the shares are rounded
    rates = [row["HR_avg_0"], *(row[f"HR_incr_{n}"] for n in range(1, len(mw)))]  # BTU per kWh
    costs = np.cumsum(np.diff(mw, prepend=0) * (np.array(rates) / 1000 * fuel + row["VOM"]))
    starts = {0.0: "Hot", row["Start Time Warm Hr"]: "Warm", row["Start Time Cold Hr"]: "Cold"}
    if row["Start Time Hot Hr"] >= row["Start Time Cold Hr"]:
        starts = {0.0: "Cold"}
    return {
        "min_mw": least,
        "max_mw": row["PMax MW"],
        "initial_h": 1000 if row["MW Inj"] > 0 else -1000,
        "min_up_h": row["Min Up Time Hr"],
        "min_down_h": row["Min Down Time Hr"],
        **dict.fromkeys(("ramp_up_mw_per_h", "ramp_down_mw_per_h"), 60 * row["Ramp Rate MW/Min"]),
        **dict.fromkeys(("startup_mw", "shutdown_mw"), least),
        "cost_curve": np.transpose([mw, costs]).tolist(),
        "start_costs": [
            [hours, row[f"Start Heat {state} MBTU"] * fuel + row["Non Fuel Start Cost $"]]
            for hours, state in starts.items()
        ],
        "shutdown_cost": row["Non Fuel Shutdown Cost $"],
    }


def _store(row: Record, reservoirs: list[Record]) -> Record:
    head = {r["GEN UID"]: r for r in reservoirs if r["position"] == "head"}[row["GEN UID"]]
    one_way = math.sqrt(row["Storage Roundtrip Efficiency"] / 100)
    return {
        "power_mw": row["PMax MW"],
        "charge_mw": row["Pump Load MW"],
        "energy_mwh": 1000 * head["Max Volume GWh"],
        "initial_mwh": 1000 * head["Initial Volume GWh"],
        **dict.fromkeys(("charge_efficiency", "discharge_efficiency"), one_way),
    }


@ucev.hookimpl
def ucev_file_formats() -> list[ucev.FileFormat]:
    return [ucev.FileFormat("rts-gmlc", recognises, read, "The RTS-GMLC folder, for a chosen day.")]
