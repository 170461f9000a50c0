"""What the generators of gen.csv burn, emit and cost."""

from collections.abc import Callable

import numpy as np

from ucev_plugins.formats.common.reading import Keys, Unmodelled
from ucev_plugins.formats.common.units import extended_curve, fuel_name
from ucev_plugins.formats.rts.tables import Record
from ucev_plugins.units.points import fault_of

_ROUNDING_MW = 0.05  # shares of the maximum are meant to a tenth of a MW
_T_PER_POUND = 0.45359237e-3
_PRICE, _CO2 = "Fuel Price $/MMBTU", "Emissions CO2 Lbs/MMBTU"
_FUEL_BY_TYPE = {"PV": "solar", "RTPV": "solar", "CSP": "solar", "ROR": "hydro"}
_FUEL_BY_TYPE |= {kind: kind.lower() for kind in ("WIND", "HYDRO", "NUCLEAR")}


def fuel_of(row: Record) -> Keys:
    """The key `fuel`, if the row or its type says."""
    by_type = _FUEL_BY_TYPE.get(row.text("Unit Type").upper())
    name = fuel_name(row.text("Fuel")) if row.has("Fuel") else by_type
    return {"fuel": name} if name else {}


def cost_and_fuel_keys(row: Record, unmodelled: Unmodelled, is_priced: bool) -> Keys:
    """The cost follows from the fuel's price if `is_priced`. Else it is a curve of its own."""
    price, upkeep = row.number(_PRICE), row.number("VOM", 0)
    fixed, starts = row.number("Non Fuel Start Cost $", 0), _start_heats(row, unmodelled)
    keys = fuel_of(row) | _heat_keys(row, starts, unmodelled)
    if row.has(_CO2) and "heat_curve" in keys and row.text(_CO2).replace(".", "", 1).isdigit():
        keys["co2_t_per_mmbtu"] = row.number(_CO2) * _T_PER_POUND
    if is_priced and "heat_curve" in keys:
        return keys | {
            "fuel_price_per_mmbtu": price,
            "cost_linear": upkeep,
            "hot_start_cost": fixed,
        }
    keys["start_costs"] = [[hours, heat * price + fixed] for hours, heat in starts]
    if row.has("Output_pct_0"):
        return keys | {"cost_curve": _curve(row, lambda heat: heat * price + upkeep, unmodelled)}
    whole = row.number("HR_avg_0") / 1000 * price + upkeep
    return keys | {"cost_linear": whole, "fuel_price_per_mmbtu": 0.0}


def fuel_rows(units: list[Keys]) -> list[Keys]:
    """Move what all of a fuel's units share into a row of that fuel, where a case can change it."""
    rows = []
    for name in dict.fromkeys(unit["fuel"] for unit in units if "fuel" in unit):
        own, row = [unit for unit in units if unit.get("fuel") == name], {"name": name}
        for key in ("fuel_price_per_mmbtu", "co2_t_per_mmbtu"):
            is_whole_cost = key.startswith("fuel") and any("start_costs" in unit for unit in own)
            if len({unit.get(key) for unit in own}) == 1 and key in own[0] and not is_whole_cost:
                for unit in own:
                    row[key.removeprefix("fuel_")] = unit.pop(key)
        rows.append(row)
    return rows


def _heat_keys(row: Record, starts: list[list[float]], unmodelled: Unmodelled) -> Keys:
    """None if they make no sense, as where a free fuel has made-up heat rates."""
    min_mw, max_mw = row.number("PMin MW", 0), row.number("PMax MW")
    if row.has("Output_pct_0"):
        points = _curve(row, lambda heat: heat, unmodelled)
    else:
        points = [[mw, mw * row.number("HR_avg_0") / 1000] for mw in sorted({min_mw, max_mw})]
    heats = np.array([heat for _, heat in starts])
    is_sound = np.min(points) >= 0 and heats[0] >= 0 and (np.diff(heats) >= 0).all()
    if not is_sound or fault_of(
        "heat_curve", tuple((mw, heat) for mw, heat in points), min_mw, max_mw
    ):
        unmodelled.warn(
            "the heat rates of some units ({}) are not convex, or their start heats fall, so "
            "their fuel use and CO2 are left out.",
            row.text("GEN UID"),
        )
        return {}
    return {"heat_curve": points, "start_heat_mmbtu": starts}


def _curve(
    row: Record, per_mwh: Callable[[float], float], unmodelled: Unmodelled
) -> list[list[float]]:
    """Points (MW, amount per hour): the average heat rate up to the first, then the increments.

    `per_mwh` takes MMBtu per MWh. The file has BTU per kWh.
    """
    min_mw, max_mw = row.number("PMin MW", 0), row.number("PMax MW")
    mw: list[float] = []
    while row.has(f"Output_pct_{len(mw)}"):
        mw.append(row.number(f"Output_pct_{len(mw)}") * max_mw)
    for end, limit_mw in ((0, min_mw), (-1, max_mw)):
        if abs(mw[end] - limit_mw) <= _ROUNDING_MW:
            mw[end] = limit_mw
    if mw[0] > min_mw or max(mw) < max_mw:
        unmodelled.warn(
            "the Output_pct of some units ({}) do not reach from PMin MW to PMax MW, so their "
            "cost curves are extended in a straight line.",
            row.text("GEN UID"),
        )
    average = per_mwh(row.number("HR_avg_0") / 1000)
    points = [[mw[0], mw[0] * average]]
    for number, next_mw in enumerate(mw[1:], start=1):
        last_mw, last = points[-1]
        if next_mw > last_mw:
            added = (next_mw - last_mw) * per_mwh(row.number(f"HR_incr_{number}") / 1000)
            points.append([next_mw, last + added])
    if len(points) == 1:  # the average heat rate is all that is known
        return [[one, one * average] for one in sorted({min_mw, max_mw})]
    return list(extended_curve(np.array(points), min_mw, max_mw).tolist())


def _start_heats(row: Record, unmodelled: Unmodelled) -> list[list[float]]:
    """Pairs (hours off, MMBtu), from those of the hot, warm and cold starts that are given."""
    starts: list[list[float]] = []
    for state in ("Hot", "Warm", "Cold"):
        hours, heat = f"Start Time {state} Hr", f"Start Heat {state} MBTU"
        if row.has(hours) and row.has(heat):
            off_h = row.number(hours)
            # Where the times are the same, the colder start counts.
            starts = [*(start for start in starts if start[0] < off_h), [off_h, row.number(heat)]]
        elif row.number(heat, 0):
            unmodelled.warn(
                "a Start Heat with no Start Time ({}) is left out.", row.text("GEN UID")
            )
    return [[0.0, starts[0][1]], *starts[1:]] if starts else [[0.0, 0.0]]
