"""PyPSA's lines, transformers and links."""

import numpy as np

from ucev import Array
from ucev_plugins.formats.common.reading import Keys, compact, none_if_huge
from ucev_plugins.formats.pypsa.components import Components, scaled
from ucev_plugins.formats.pypsa.snapshots import Steps
from ucev_plugins.network.topology import topology_of

_ANY_REACTANCE = 1e-5  # outside any loop, it changes no flow


def read_lines(lines: Components, transformers: Components, carriers: dict[str, str]) -> list[Keys]:
    """Reactances are per unit on 1 MVA. `carriers` is by bus, in the network's order."""
    position = {bus: at for at, bus in enumerate(carriers)}
    ends = np.vstack([_ends(given, position) for given in (lines, transformers)])
    topology = topology_of(len(position), ends)
    # A sub-network has the carrier of its first bus.
    is_ac = np.array([carrier == "AC" for carrier in carriers.values()])[
        topology.island[ends[:, 0]]
    ]
    count, is_bridge = len(lines), topology.is_bridge
    rows = _rows(lines, is_ac[:count], is_bridge[:count])
    for row in _rows(transformers, is_ac[count:], is_bridge[count:]):
        is_taken = row["name"] in lines.names
        rows.append(row | {"name": f"Transformer {row['name']}"} if is_taken else row)
    return rows


def _ends(given: Components, position: dict[str, int]) -> Array:
    by_end = [[position[bus] for bus in given.texts(end)] for end in ("bus0", "bus1")]
    return np.array(by_end, dtype=int).T


def _rows(given: Components, is_ac: Array, is_bridge: Array) -> list[Keys]:
    """One that joins a bus to itself, or that is not built, carries nothing and gets no row."""
    starts, ends = given.texts("bus0"), given.texts("bus1")
    limit_mw = none_if_huge(scaled(given.series("s_max_pu"), given.numbers("s_nom")[:, None]))
    reactance = np.where(is_ac, given.numbers("x_pu_eff"), given.numbers("r_pu_eff"))
    joins_two = np.array(starts, dtype=object) != np.array(ends, dtype=object)
    is_open = ~np.isfinite(reactance) & ~(is_bridge & limit_mw.any(axis=1))
    given.warn(
        "some lines or transformers ({}) have a capacity but an infinite impedance, as when "
        "num_parallel is 0. They are left out.",
        is_open & limit_mw.any(axis=1),
    )
    given.refuse(
        "it lies in a loop, and its x (or its r, among DC buses) is 0. Give its true value. If its "
        "flow can be chosen freely, make it a Link.",
        joins_two & ~is_bridge & (reactance == 0),
    )
    reactance = np.where(np.isfinite(reactance) & (reactance != 0), reactance, _ANY_REACTANCE)
    shift_deg = (
        given.series("phase_shift") if given.kind == "Transformer" else np.zeros((len(given), 1))
    )
    angle_deg, rows = _angle_limits_deg(given, reactance), []
    for at in np.flatnonzero(joins_two & ~is_open):
        keys: Keys = {"name": given.names[at], "from": starts[at], "to": ends[at]}
        keys |= {"reactance": float(reactance[at]), "limit_mw": compact(limit_mw[at])}
        if shift_deg[at].any():
            keys["phase_shift_deg"] = compact(shift_deg[at])
        if np.isfinite(angle_deg[at]):
            keys |= {"min_angle_deg": -float(angle_deg[at]), "max_angle_deg": float(angle_deg[at])}
        rows.append(keys)
    return rows


def _angle_limits_deg(given: Components, reactance: Array) -> Array:
    """PyPSA finds the angle from x, even where the flows go by another `reactance`."""
    x = given.numbers("x_pu_eff")
    has_an_angle = np.isfinite(x) & (x != 0)
    if given.kind == "Line":
        has_an_angle &= np.array(given.texts("carrier"), dtype=object) == "AC"
    ratio = np.divide(reactance, x, out=np.ones(len(given)), where=has_an_angle)
    return np.where(has_an_angle, given.numbers("v_ang_max") * np.abs(ratio), np.inf)


def read_links(given: Components, steps: Steps) -> list[Keys]:
    """As rows of `[[network.link]]`."""
    least_mw, most_mw = given.power_limits_mw()
    by_step = {
        "efficiency": given.series("efficiency"),
        "cost_per_mwh": given.series("marginal_cost") * steps.cost_factor,
        "min_mw": none_if_huge(least_mw),
        "max_mw": none_if_huge(most_mw),
    }
    ends = zip(given.names, given.texts("bus0"), given.texts("bus1"), strict=True)
    return [
        {"name": name, "from": start, "to": end}
        | {key: compact(values[at]) for key, values in by_step.items()}
        for at, (name, start, end) in enumerate(ends)
    ]
