"""Readings of a charging log that suggest a wrong column or unit."""

from collections.abc import Mapping

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.logs.log_columns import Columns, says_end, says_length
from ucev_plugins.vehicles.travel.logs.log_keys import Measure, unit_named

# A typical charge outside these, or faster than any charger, is in another unit than it claims.
_LEAST_KWH, _USUAL_KWH, _MOST_KWH, _MOST_KW = 0.1, 10, 1000, 1500
_MOST_OWN = {"battery_kwh": (2000, "Wh"), "charge_kw": (_MOST_KW, "W")}
_DURATION_UNITS = 'duration_unit in log to "s", "min", "15 min", "h" or "days"'


def judge(
    table: ucev.Table,
    columns: Columns,
    measures: Mapping[str, Measure],
    length_h: Array,
    metered_kwh: Array,
    own: Mapping[str, Array],
) -> None:
    """Warn of what is implausible in the usable stays. An energy in a wrong unit is refused."""
    if columns.duration:
        _warn_of_duration(table, columns.duration[0], measures["duration"], length_h)
    elif table.time_kind(columns.departure[-1]) == "time":
        _warn_of_a_length_as_departure(table, columns.departure[-1], length_h)
    _warn_of_power_as_energy(table, columns.energy[-1], measures["energy"])
    _refuse_implausible_energy(table, columns, measures["energy"], length_h, metered_kwh)
    for key, values in own.items():
        most, unit = _MOST_OWN[key]
        if np.isfinite(values).any() and (size := np.nanmedian(values)) > most:
            table.warnings.append(
                f"{table.path}: {key} is typically {size:,g}, which is implausible. If it is in "
                f'{unit}, set columns.{key}.unit = "{unit}" in log.'
            )


def _warn_of_duration(table: ucev.Table, column: int, measure: Measure, length_h: Array) -> None:
    header, typical_h = table.headers[column], np.median(length_h)
    if table.kinds[column] == "time" and says_end(header, "departure") and not header.has("to"):
        table.warnings.append(
            f"{table.path}: {header.text!r} is read as the length of the stay, but seems to be "
            "the time at which it ends. If so, name it as departure in place of duration."
        )
    if measure.is_given or measure.unit_of(table, column, "h"):
        return
    are_counts = not (length_h % 1).any()
    if are_counts or header.unknown_brackets or not 0.25 < typical_h < 48:
        table.warnings.append(
            f"{table.path}: {header.text!r} names no unit that is known, and is read as hours, so "
            f"a typical stay lasts {typical_h:,.3g} h. Say what it counts: set {_DURATION_UNITS}."
        )


def _warn_of_a_length_as_departure(table: ucev.Table, column: int, length_h: Array) -> None:
    header = table.headers[column]
    is_before_dawn = np.mean(table.numbers(column, "h", "h") < 5) > 0.5
    if says_length(header) or (is_before_dawn and not says_end(header, "departure")):
        table.warnings.append(
            f"{table.path}: {header.text!r} is read as the time of day of the departure, so a "
            f"typical stay lasts {np.median(length_h):.3g} h. It seems to be a length of time. If "
            f'so, write duration = "{header.text}" in place of departure.'
        )


def _warn_of_power_as_energy(table: ucev.Table, column: int, measure: Measure) -> None:
    unit = table.unit_of(column)
    if unit is not None and unit.measures == "power" and not measure.is_given:
        table.warnings.append(
            f"{table.path}: {table.headers[column].text!r} is a power, but is read as kWh. If it "
            f'is the mean over the stay, set energy_unit = "{unit.symbol}" in log; if it is the '
            f'energy, set energy_unit = "{unit.symbol}h".'
        )


def _refuse_implausible_energy(
    table: ucev.Table, columns: Columns, measure: Measure, length_h: Array, metered_kwh: Array
) -> None:
    """It is only a warning if the case names the unit."""
    kwh, kw = np.median(metered_kwh), np.median(metered_kwh / length_h)
    is_plausible = _LEAST_KWH <= kwh <= _MOST_KWH
    if is_plausible and kw <= _MOST_KW:
        return
    unit = measure.unit_of(table, columns.energy[-1], "kWh") or unit_named("kWh")
    read_in = {name: kwh * unit_named(name).size / unit.size for name in ("Wh", "kWh", "MWh")}
    likeliest = min(read_in, key=lambda name: abs(np.log(read_in[name] / _USUAL_KWH)))
    remedies = []
    if likeliest != unit.symbol and _LEAST_KWH <= read_in[likeliest] <= _MOST_KWH:
        remedies.append(f'If it is in {likeliest}, set energy_unit = "{likeliest}" in log.')
    if is_plausible:
        remedy = f"set {_DURATION_UNITS}" if columns.duration else "check arrival and departure"
        remedies.append(f"If a stay is longer than {np.median(length_h):.3g} h, {remedy}.")
    message = (
        f"{table.path}: read as {unit.symbol}, a typical stay takes {kwh:,.6g} kWh at {kw:,.4g} "
        f"kW, which is implausible. {' '.join(remedies) or 'Check the column of the energy.'}"
    )
    if not measure.is_given:
        raise ucev.InputError(message)
    table.warnings.append(message)
