"""PyPSA's lines, transformers and links."""

import numpy as np

from ucev_plugins.formats.common.reading import Keys, compact
from ucev_plugins.formats.pypsa.components import Components
from ucev_plugins.formats.pypsa.snapshots import Steps
from ucev_plugins.network.topology import topology_of


def read_lines(lines: Components, transformers: Components, carriers: dict[str, str]) -> list[Keys]:
    """Reactances are per unit on 1 MVA. `carriers` is by bus: DC lines go by their resistance."""
    rows: list[Keys] = []
    position = {bus: at for at, bus in enumerate(carriers)}
    for given in (lines, transformers):
        starts, ends = given.texts("bus0"), given.texts("bus1")
        is_ac = np.array([carriers.get(bus) == "AC" for bus in starts], dtype=bool)
        reactance = np.where(is_ac, given.numbers("x_pu_eff"), given.numbers("r_pu_eff"))
        limit_mw = given.series("s_max_pu") * given.numbers("s_nom")[:, None]
        shift_deg, angle_deg = given.series("phase_shift", 0), given.numbers("v_ang_max", np.inf)
        for at, name in enumerate(given.names):
            is_taken = given is transformers and name in lines.names
            keys: Keys = {
                "name": f"Transformer {name}" if is_taken else name,
                "from": starts[at],
                "to": ends[at],
            }
            keys |= {"reactance": float(reactance[at]), "limit_mw": compact(limit_mw[at])}
            if shift_deg[at].any():
                keys["phase_shift_deg"] = compact(shift_deg[at])
            if is_ac[at] and np.isfinite(angle_deg[at]):
                keys |= {
                    "min_angle_deg": -float(angle_deg[at]),
                    "max_angle_deg": float(angle_deg[at]),
                }
            rows.append(keys)
    if any(row["reactance"] == 0 for row in rows):
        pairs = np.array([[position[row[end]] for end in ("from", "to")] for row in rows])
        for row, is_bridge in zip(rows, topology_of(len(position), pairs).is_bridge, strict=True):
            if is_bridge and row["reactance"] == 0:
                row["reactance"] = 1e-5  # outside any loop, it changes no flow
    return rows


def read_links(given: Components, steps: Steps) -> list[Keys]:
    """As rows of `[[network.link]]`."""
    nominal_mw, set_mw = given.numbers("p_nom")[:, None], given.series("p_set")
    by_step = {
        "efficiency": given.series("efficiency"),
        "cost_per_mwh": given.series("marginal_cost") * steps.cost_factor,
    }
    for key, attribute in (("min_mw", "p_min_pu"), ("max_mw", "p_max_pu")):
        share = given.series(attribute)
        limit_mw = np.where(share == 0, 0, nominal_mw) * share
        by_step[key] = np.where(np.isnan(set_mw), limit_mw, set_mw)
    ends = zip(given.names, given.texts("bus0"), given.texts("bus1"), strict=True)
    return [
        {"name": name, "from": start, "to": end}
        | {key: compact(values[at]) for key, values in by_step.items()}
        for at, (name, start, end) in enumerate(ends)
    ]
