"""A network with fixed capacities, as a case whose optimum is PyPSA's own."""

import numpy as np

import ucev
from ucev_plugins.formats.common.reading import (
    Keys,
    OutputLimits,
    Unmodelled,
    compact,
    hard_limits,
    loads_at,
    refuse_keys,
    without_empty,
)
from ucev_plugins.formats.common.units import on_at_first
from ucev_plugins.formats.pypsa.branches import read_lines, read_links
from ucev_plugins.formats.pypsa.capacities import fix_capacities
from ucev_plugins.formats.pypsa.components import Components
from ucev_plugins.formats.pypsa.emissions import Emissions
from ucev_plugins.formats.pypsa.generators import read_generators
from ucev_plugins.formats.pypsa.loading import network_of
from ucev_plugins.formats.pypsa.older_files import warn_of_other_meanings
from ucev_plugins.formats.pypsa.snapshots import steps_of
from ucev_plugins.formats.pypsa.stores import read_storage_units, read_stores

_MODELLED = ("Load", "Generator", "StorageUnit", "Store", "Line", "Transformer", "Link")
_ELECTRIC = ("AC", "DC")
_SEGMENTS = 20


def recognises(source: ucev.SystemSource) -> bool:
    """Whether the source is a network, a netCDF file, or a folder of PyPSA's CSV files."""
    if source.loaded is not None:
        return any(cls.__module__.startswith("pypsa.") for cls in type(source.loaded).__mro__)
    if source.file.is_dir():
        return (source.file / "buses.csv").is_file()
    return source.file.suffix.lower() == ".nc" and source.file.is_file()


def read(source: ucev.SystemSource) -> ucev.System:
    """Raises `InputError` if the network is faulty, or has what is not modelled."""
    refuse_keys(source, "PyPSA", "scenario_files", "outages")
    warnings: list[str] = []
    (network, release), unmodelled = network_of(source, warnings), Unmodelled(source)
    steps = steps_of(network, source)
    given = {
        kind: Components(source.file, network, kind, steps.snapshots, unmodelled)
        for kind in ("Bus", *_MODELLED)
    }
    _refuse_misspelt_attributes(source, given)
    carriers = dict(zip(given["Bus"].names, given["Bus"].texts("carrier"), strict=True))
    _refuse_unknown_buses(source, given, carriers)
    warn_of_other_meanings(given, release)
    warnings += fix_capacities(network, given)
    load, shares, fixed = _loads(given["Load"], carriers)
    generators = read_generators(given["Generator"], steps, OutputLimits(max(load["mw"])))
    stores = read_storage_units(given["StorageUnit"], steps)
    for row in read_stores(given["Store"], steps):
        is_taken = row["name"] in given["StorageUnit"].names
        stores.append(row | {"name": f"Store {row['name']}"} if is_taken else row)
    lines = read_lines(given["Line"], given["Transformer"], carriers)
    links = read_links(given["Link"], steps)
    grid = {"load_share": shares, "base_mva": 1.0, "bus": _places(given["Bus"])}
    if all(unit.get("must_run") for unit in generators.units):
        grid["formulation"] = "loops"  # with no master to learn the limits, lazy rows are slower
    data = {
        "time": {"step_minutes": 60 * steps.step_h},
        "load": load,
        "penalty": hard_limits(),
        "thermal": without_empty({"unit": generators.units, "segments": _SEGMENTS}),
        "renewable": generators.renewables,
        "price_sensitive_load": generators.loads,
        "storage": stores,
        "fixed_load": fixed,
        "network": without_empty(grid | {"line": lines, "link": links}),
    }
    if generators.held_on:
        at_first = on_at_first(len(steps.snapshots))
        data["held_commitment"] = {"on": dict.fromkeys(generators.held_on, at_first)}
    for kind in _MODELLED:
        given[kind].note_unread()
    if co2 := Emissions(network, given, generators, unmodelled).limit(steps):
        data["co2"] = co2
    unmodelled.note("Process", *network.components["Process"].active_assets)
    remarks = (
        f"{len(carriers)} buses, {len(lines)} lines and transformers, {len(links)} links, "
        f"{len(generators.units)} units, {len(generators.renewables)} renewables, "
        f"{len(stores)} stores, {len(steps.snapshots)} snapshots",
        "the balance is hard, as PyPSA has it; [penalty] can soften it",
    )
    warnings += [*steps.warnings, *_gaps_in_loads(given["Load"]), *unmodelled.warnings()]
    return ucev.System(without_empty(data), remarks, warnings=tuple(warnings))


def _refuse_misspelt_attributes(source: ucev.SystemSource, given: dict[str, Components]) -> None:
    for kind, components in given.items():
        for column, meant in components.misspelt_attributes().items():
            raise ucev.InputError(
                f"{source.file}, {kind}: PyPSA passes over the column {column!r}. Call it "
                f"{meant!r}, or something unlike that."
            )
        for series, meant in components.misspelt_series().items():
            raise ucev.InputError(
                f"{source.file}, {kind}: PyPSA passes over the series {series!r}. Call it "
                f"{meant!r}, or something unlike that."
            )


def _refuse_unknown_buses(
    source: ucev.SystemSource, given: dict[str, Components], buses: dict[str, str]
) -> None:
    if not buses:
        raise ucev.InputError(
            f"{source.file}: the network has no buses. Give one that PyPSA wrote."
        )
    for kind in _MODELLED:
        for key in ("bus0", "bus1") if kind in ("Line", "Transformer", "Link") else ("bus",):
            for name, bus in zip(given[kind].names, given[kind].texts(key), strict=True):
                if bus not in buses:
                    raise ucev.InputError(
                        f"{source.file}, {kind} {name!r}: unknown {key} {bus!r}. "
                        f"{ucev.suggest(bus, buses)}"
                    )


def _loads(given: Components, carriers: dict[str, str]) -> tuple[Keys, Keys, list[Keys]]:
    """Those of heat or hydrogen are fixed loads, so that no fleet is spread by them."""
    drawn_mw = -given.numbers("sign")[:, None] * given.series("p_set", may_have_gaps=True)
    position = {bus: at for at, bus in enumerate(carriers)}
    load_mw = np.zeros((len(carriers), drawn_mw.shape[1]))
    np.add.at(
        load_mw,
        np.array([position[bus] for bus in given.texts("bus")], int),
        np.nan_to_num(drawn_mw),
    )
    buses = np.array(list(carriers), dtype=object)
    is_electric = np.isin(list(carriers.values()), _ELECTRIC)
    is_electric |= ~is_electric.any()
    load, shares, fixed = loads_at(buses[is_electric].tolist(), load_mw[is_electric])
    for bus, mw in zip(buses[~is_electric], load_mw[~is_electric], strict=True):
        if mw.any():
            fixed.append({"name": f"load at {bus}", "bus": bus, "mw": compact(mw)})
    return load, shares, fixed


def _gaps_in_loads(given: Components) -> list[str]:
    has_a_gap = np.isnan(given.series("p_set", may_have_gaps=True)).any(axis=1)
    if not has_a_gap.any():
        return []
    first = given.names[int(has_a_gap.argmax())]
    return [f"{has_a_gap.sum()} of its loads, such as {first!r}, lack values, which count as 0."]


def _places(buses: Components) -> list[Keys]:
    """PyPSA puts a bus with no coordinates at 0, 0."""
    places = zip(buses.names, buses.numbers("x").tolist(), buses.numbers("y").tolist(), strict=True)
    return [
        {"name": name} | ({"longitude": x, "latitude": y} if abs(x) + abs(y) > 0 else {})
        for name, x, y in places
    ]


@ucev.hookimpl
def ucev_file_formats() -> list[ucev.FileFormat]:
    description = "PyPSA's networks: netCDF, a folder of CSV files, or a Network."
    return [ucev.FileFormat("pypsa", recognises, read, description)]
