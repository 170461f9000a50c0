"""A file, or one for each scenario, as a case."""

from pathlib import Path

import numpy as np

import ucev
from ucev_plugins.formats.common.reading import Keys, Unmodelled, compact, loads_at, refuse_keys
from ucev_plugins.formats.ucjl.scenario import Scenario

_SUFFIXES = (".json", ".json.gz")
_NOTICEABLE_MW = 1e-9


def recognises(source: ucev.SystemSource) -> bool:
    """Whether the source is JSON with this format's sections, or a folder of such files."""
    files = _files_in(source.file)
    if not files or not files[0].name.lower().endswith(_SUFFIXES) or not files[0].is_file():
        return False
    text = ucev.read_plain_text(files[0])
    return '"Parameters"' in text and '"Buses"' in text


def read(source: ucev.SystemSource) -> ucev.System:
    """Raises `InputError` if a file is faulty, or has what is not modelled."""
    refuse_keys(source, "UnitCommitment.jl's format", "date", "days", "snapshots", "outages")
    unmodelled = Unmodelled(source)
    files = [*(_files_in(source.file) or [source.file]), *source.scenario_files]
    first, *others = scenarios = [Scenario(file, unmodelled) for file in files]
    for file, other in zip(files[1:], others, strict=True):
        is_alike = first.buses == other.buses and first.load_mw.shape == other.load_mw.shape
        if not is_alike or first.available_mw.keys() != other.available_mw.keys():
            raise ucev.InputError(
                f"{file}: its buses, steps or generators are not those of {files[0].name}, so the "
                "two are no scenarios of one system. Name one file."
            )
        for table in sorted(first.data | other.data):
            if first.data.get(table) != other.data.get(table):
                unmodelled.note(
                    f"{table} differs by scenario",
                    file.name,
                    instead=f"that of {files[0].name} holds in all",
                )
    data = _with_series(scenarios, _probabilities(source, scenarios))
    lines, outages = data.get("network", {}).get("line", ()), data.get("n-1", {}).get("outages", ())
    units = data.get("thermal", {}).get("unit", ())
    remarks = (
        f"{len(first.buses)} buses, {len(lines)} lines, {len(outages)} line outages, "
        f"{len(units)} thermal units, {len(scenarios)} scenarios",
    )
    return ucev.System(data, remarks, warnings=unmodelled.warnings())


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(file for file in path.iterdir() if file.name.lower().endswith(_SUFFIXES))


def _probabilities(source: ucev.SystemSource, scenarios: list[Scenario]) -> ucev.Array:
    weights = np.array([one.weight for one in scenarios])
    if (weights <= 0).any():
        raise ucev.InputError(f"{source.file}: every 'Scenario weight' must be above 0.")
    return np.asarray(weights / weights.sum())


def _with_series(scenarios: list[Scenario], probabilities: ucev.Array) -> Keys:
    """The first file's keys, with the mean of each series, and rows for how scenarios differ."""
    first, names = scenarios[0], [one.name for one in scenarios]
    if len(set(names)) < len(names):
        names = [f"{name} #{number}" for number, name in enumerate(names, start=1)]
    heads = [
        {"scenario": name, "probability": float(p)}
        for name, p in zip(names, probabilities, strict=True)
    ]
    data, series, by_bus = dict(first.data), list[Keys](), list[Keys]()

    load_mw = np.array([one.load_mw for one in scenarios])
    buses = first.buses
    if "network" not in data:
        buses, load_mw = buses[:1], load_mw.sum(axis=1, keepdims=True)
    is_same = (load_mw == load_mw[0]).all()
    mean_mw = load_mw[0] if is_same else np.tensordot(probabilities, load_mw, axes=1)
    data["load"], shares, fixed = loads_at(buses, mean_mw)
    if "network" in data:
        data["network"] = data["network"] | {"load_share": shares}
    if len(scenarios) > 1:
        # The total is a listed series. What is left at each bus is a fixed load by scenario.
        total_mw = load_mw.clip(min=0).sum(axis=1)
        series += [head | {"mw": mw.tolist()} for head, mw in zip(heads, total_mw, strict=True)]
        share = np.array([np.broadcast_to(shares.get(bus, 0), total_mw[0].shape) for bus in buses])
        rest_mw = load_mw - share * total_mw[:, None] - mean_mw.clip(max=0)
        for at in np.flatnonzero((np.abs(rest_mw) > _NOTICEABLE_MW).any(axis=(0, 2))):
            name = f"difference at {buses[at]}"
            fixed.append({"name": name, "bus": buses[at], "mw": 0.0})
            by_bus += [
                head | {"load": name, "mw": mw.tolist()}
                for head, mw in zip(heads, rest_mw[:, at], strict=True)
            ]

    for plant in data.get("renewable", ()):
        available_mw = np.array([one.available_mw[plant["name"]] for one in scenarios])
        plant["max_mw"] = compact(available_mw[0])
        if (available_mw != available_mw[0]).any():
            plant["max_mw"] = np.maximum(probabilities @ available_mw, plant["min_mw"]).tolist()
            series += [
                head | {"renewable": plant["name"], "mw": mw.tolist()}
                for head, mw in zip(heads, available_mw, strict=True)
            ]
    if fixed:
        data["fixed_load"] = fixed
        data["penalty"] = data["penalty"] | {"shed_devices": False}
    if series:
        data["scenarios"] = {"series": series} | ({"fixed_load": by_bus} if by_bus else {})
    return data


@ucev.hookimpl
def ucev_file_formats() -> list[ucev.FileFormat]:
    description = "The JSON of UnitCommitment.jl, plain or gzipped."
    return [ucev.FileFormat("ucjl", recognises, read, description)]
