"""Warnings for a table of units whose values suggest that a column is not what it is read as."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import ucev
from ucev_plugins.row_columns import (
    OPEN_UNIT,
    flags,
    matching,
    offered_line,
    rough_numbers,
    typical,
)

Rows = dict[int, dict[str, Any]]
RAMPS = ("ramp_up_mw_per_h", "ramp_down_mw_per_h")
RAMP_UNITS = '"MW/min", "share/min", "share/h" or "%/min"'
FUEL_HEADERS = r".*heatrate.*|fuel(cost|price).*"
SLOWEST_RAMP_H = 24
"""From `min_mw` to `max_mw`, for any one unit."""
_SLOWEST_USUAL_RAMP_H = 4
_POWERS = ("max_mw", "min_mw", "initial_mw", "startup_mw", "shutdown_mw", *RAMPS)
_TIMES = ("min_up_h", "min_down_h", "initial_h", "cold_start_h")
# For a key: the plausible range of its median, the unit that values outside are likely in, and
# the keys that are then likely in another unit too.
_PLAUSIBLE = {
    "max_mw": (0.0, 10_000.0, "kW", _POWERS),
    "cost_linear": (0.5, np.inf, "$/kWh", ("cost_linear", "cost_quadratic")),
    "min_up_h": (0.0, 100.0, "min", _TIMES),
    "min_down_h": (0.0, 100.0, "min", _TIMES),
}


def warn_of_doubts(
    table: ucev.Table, read: Mapping[str, int], unread: list[int], rows: Rows
) -> None:
    """Add to the table's warnings."""
    if "initial_h" in rows.get(0, {}):  # or else "status" may well be the initial state
        _warn_of_status(table, unread)
    _warn_of_derating(table, unread)
    _warn_of_sizes(table, read, rows)
    _warn_of_slow_ramps(table, read, rows)
    _warn_of_costs(table, read, rows)
    _warn_of_unread_fuel(table, read, unread)


def _typical(rows: Rows, key: str) -> float:
    return typical(values.get(key) for values in rows.values())


def _warn_of_status(table: ucev.Table, unread: list[int]) -> None:
    for column in matching(table, unread, r"status|available|enabled|online|operating"):
        said, header = flags(table, column) or [], table.headers[column].text
        if False in said and True in said:
            kept = table.texts(column)[said.index(True)]
            table.warnings.append(
                f"{table.place(said.index(False))}: {header!r} may mark this unit as out of "
                f"service ({said.count(False)} of {len(said)} in all), but it is used. To leave "
                f'those out, put where = {{ "{header}" = "{kept}" }} beside file.'
            )


def _warn_of_derating(table: ucev.Table, unread: list[int]) -> None:
    for column in matching(table, unread, "pmaxpu"):
        derated = np.flatnonzero(rough_numbers(table, column) < 1)
        if len(derated):
            table.warnings.append(
                f"{table.place(derated[0])}: {table.headers[column].text!r} is below 1 (in "
                f"{len(derated)} of {len(table)} rows), but the unit keeps its whole max_mw."
            )


def _warn_of_sizes(table: ucev.Table, read: Mapping[str, int], rows: Rows) -> None:
    """One warning for all columns whose typical value suggests another unit."""
    faults = []
    doubtful: dict[str, int] = {}
    for key, (least, most, unit, alike) in _PLAUSIBLE.items():
        size = _typical(rows, key)
        if key in read and (size < least or size > most):
            faults.append(
                f"{key} is typically {size:,g}, which is implausible. If it is in {unit}, it needs "
                f'unit = "{unit}".'
            )
            doubtful |= {other: read[other] for other in alike if other in read}
    if faults:
        table.warnings.append(
            f"{table.path}: {' '.join(faults)} {offered_line(table, doubtful, OPEN_UNIT)}"
        )


def _warn_of_slow_ramps(table: ucev.Table, read: Mapping[str, int], rows: Rows) -> None:
    """One unit may be slow. If most are, a ramp with no unit in its header is by the minute."""
    slow = {}
    for key in filter(read.__contains__, RAMPS):
        unit, header = table.unit_of(read[key]), table.headers[read[key]]
        if (unit is None or unit.measures != "ramp") and not header.has("per"):
            hours = typical(_ramping_h(values, key) for values in rows.values())
            if (
                _SLOWEST_USUAL_RAMP_H < hours <= SLOWEST_RAMP_H
            ):  # slower ones have their own warning
                slow[key] = hours
    if slow:
        key, hours = next(iter(slow.items()))
        table.warnings.append(
            f"{table.path}: with {table.headers[read[key]].text!r} as it is read, a typical unit "
            f"takes {hours:.1f} h from min_mw to max_mw, which is implausible. If that is right, "
            f"write its unit in the header. If not, fill in another, such as {RAMP_UNITS}. "
            + offered_line(table, {key: read[key] for key in slow}, OPEN_UNIT)
        )


def _ramping_h(values: Mapping[str, Any], key: str) -> float | None:
    least, most, ramp = values.get("min_mw", 0), values.get("max_mw"), values.get(key)
    if isinstance(least, int | float) and isinstance(most, int | float):
        return (most - least) / ramp if isinstance(ramp, int | float) and ramp else None
    return None


def _warn_of_costs(table: ucev.Table, read: Mapping[str, int], rows: Rows) -> None:
    size_mw, linear = _typical(rows, "max_mw"), _typical(rows, "cost_linear")
    fixed, quadratic = _typical(rows, "cost_fixed"), _typical(rows, "cost_quadratic")
    if quadratic * size_mw > 100 * linear:
        table.warnings.append(
            f"{table.path}: cost_quadratic is typically {quadratic:,g}, which is "
            "implausible beside cost_linear. If it is the fixed cost, say so in columns."
        )
    full_output = linear * size_mw + np.nan_to_num(quadratic) * size_mw**2
    is_named_as_key = (
        "cost_fixed" in read and table.headers[read["cost_fixed"]].text == "cost_fixed"
    )
    if "cost_fixed" in read and not is_named_as_key and linear >= 0.5 and fixed > 3 * full_output:
        table.warnings.append(
            f"{table.path}: cost_fixed is typically {fixed:,g} an hour, which is implausible: an "
            f"hour of full output costs {full_output:,.0f}. If it is a yearly cost or that of a "
            "start, write cost_fixed = false in columns."
        )


def _warn_of_unread_fuel(table: ucev.Table, read: Mapping[str, int], unread: list[int]) -> None:
    """The cost of operation and maintenance is the smaller part of a marginal cost."""
    fuel = [
        at for at in matching(table, unread, FUEL_HEADERS) if typical(rough_numbers(table, at)) > 0
    ]
    header = table.headers[read["cost_linear"]] if "cost_linear" in read else None
    if fuel and header is not None and header.has("om", "vom"):
        table.warnings.append(
            f"{table.path}: cost_linear is {header.text!r} alone, so fuel is free: "
            f"{table.headers[fuel[0]].text!r} is not read. Add a column with the whole cost per "
            "MWh, and name that one. Or name those of heat_rate_mmbtu_per_mwh and "
            "fuel_price_per_mmbtu under columns."
        )
