"""Fuels in the order and the colours that the field is used to."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

# From the bottom of a stack to its top: a pattern for the name, and the colour.
_USUAL = {
    "nuclear|uranium": "#B5479B",
    "geothermal": "#BA91B1",
    "lignite|brown": "#826837",
    "coal": "#3F3F3F",
    "waste": "#9C8F6B",
    "bio|wood": "#4E9A45",
    "hydro(?!gen)|water|ror$|reservoir|river": "#2A6EBB",
    "ocgt|gas.?ct|gas.?turbine|peak": "#F2A88A",
    "gas|ccgt|^l?ng$": "#E0703C",
    "oil|diesel|^[dr]fo$": "#8B1E1E",
    "offwind|offshore": "#5B9BD5",
    "wind": "#7EC8E3",
    "solar|pv|sun|csp": "#F9D002",
}
_OTHERS = ("#AAAAAA", "#44AA99", "#CC6677", "#999933", "#332288", "#DDCC77")
CURTAILED = {"label": "Curtailed", "facecolor": "white", "hatch": "////", "edgecolor": "#999999"}


def are_named(tables: Mapping[str, Any]) -> bool:
    """The table's name may be another plugin's, and a case may have rates but name no fuel."""
    table = tables.get("by_fuel")
    is_ours = table is not None and {"fuel", "output_mw", "curtailed_mw"} <= set(table.columns)
    return table is not None and is_ours and bool((table["fuel"] != "other").any())


def stacking(names: Sequence[str]) -> dict[str, str]:
    """The fuels from the bottom up, with their colours. A second of one kind is paler."""
    from matplotlib.colors import to_hex, to_rgb

    patterns, colours, others = list(_USUAL), dict[str, str](), 0
    kinds = {
        name: next((at for at, one in enumerate(patterns) if re.search(one, name.lower())), -1)
        for name in names
    }
    for name in sorted(names, key=lambda name: kinds[name]):
        if kinds[name] < 0:
            colours[name], others = _OTHERS[others % len(_OTHERS)], others + 1
        else:
            kept = 0.65 ** sum(kinds[other] == kinds[name] for other in colours)
            red, green, blue = (
                1 - kept * (1 - one) for one in to_rgb(_USUAL[patterns[kinds[name]]])
            )
            colours[name] = to_hex((red, green, blue))
    return colours
