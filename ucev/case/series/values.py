"""The numbers of a series' column, in the unit of its key."""

import re

import numpy as np

from ucev.case.columns import heat
from ucev.case.columns.keys import Key
from ucev.case.columns.units import declared_conversion, heat_factor_of, share_named
from ucev.case.series.request import Request
from ucev.common.arrays import Array
from ucev.errors import InputError
from ucev.tables.headers import Header, Unit, unit_named
from ucev.tables.legend import declared_units, noted_units
from ucev.tables.table import Table

_PERCENT_WORDS = ("pct", "percentage", "prozent")
_CAPACITY_FACTOR_WORDS = ("capacityfactor", "loadfactor", "cf", "pu", "perunit", "share")
# Beside a load of more than this, a series that never passes 1 MW is likely a capacity factor.
_FAR_ABOVE_1_MW = 20.0
# A series that passes so many times the load's peak is likely in kW or W.
_FAR_ABOVE_THE_LOAD = 100
_CENTS = ("c", "ct", "cts", "cent", "cents", "p", "pence", "rp", "öre", "øre", "ore")
# A currency, or anything per kWh or MWh.
_MONEY = re.compile(r"(?i)[$€£¥元]|\b(usd|eur|gbp|cny|chf|aud|cad)\b|(/|per) ?[km]wh")
_CHINESE_KWH = re.compile("千瓦时|(?<=/)度")  # its full name, or its short one after a slash
# Money in thousands or more: kEUR, M$.
_THOUSANDS = re.compile(r"(?i)\b[km](eur|usd|gbp)|\b[km][$€£]|thousand|million|万元")


def names_a_unit(text: str) -> bool:
    """Whether a header or a cell gives a unit of power, energy or price."""
    unit = Header.of(text).unit
    return bool(_MONEY.search(text)) or (unit is not None and unit.measures != "time")


def read_values(table: Table, column: int, request: Request) -> tuple[Array, bool]:
    """A column's numbers in the key's unit, and whether each is the energy in its interval."""
    wanted = Header.of(request.key).unit
    if unit := request.unit or (None if table.unit_of(column) else request.usual_unit):
        table.remarks.append(f"{request.label} is {table.headers[column].text!r}, in {unit}")
        return _in_declared_unit(table, column, unit, request)
    if heat.is_about_heat(request.key):
        return _per_heat(table, column, request), False
    if per := priced_per(request.key):
        return _prices(table, column, per, request), False
    if wanted is not None and wanted.measures in ("power", "energy"):
        return _power_or_energy(table, column, wanted, request)
    header = table.headers[column]
    table.remarks.append(f"{request.label} is {header.text!r}")
    if wanted is not None and header.unit is not None and header.unit.measures == wanted.measures:
        return table.numbers(column, wanted.symbol), False
    if _says_percent_in_words(header) and not _says_percent_in_words(Header.of(request.key)):
        return table.numbers(column, written_in="%"), False
    return table.numbers(column), False


def values_in_kind(numbers: Array, is_energy: bool, interval_h: float, request: Request) -> Array:
    """Powers as energies or energies as powers, if the key takes the other of the two."""
    if is_energy == request.is_energy:
        return numbers
    return numbers / interval_h if is_energy else numbers * interval_h


def _in_declared_unit(table: Table, column: int, text: str, request: Request) -> tuple[Array, bool]:
    key = Key(request.key, Header.of(request.key), (), is_number=True, default=None)
    if key.unit is not None and key.unit.measures in ("power", "energy"):
        unit, share = unit_named(text), share_named(text)
        if unit is not None and unit.measures in ("power", "energy"):
            return _converted(table, column, unit, key.unit)
        if share is not None and request.is_scaled:
            return table.numbers(column, written_in=share), request.is_energy
        raise InputError(
            f"{table.path}: the unit {text!r} cannot be converted to that of {request.label}. "
            f'Write one such as "kW" or "kWh"; or, beside "share" or "%", give the whole\'s '
            f"{key.unit.symbol} as scale."
        )
    try:
        conversion = declared_conversion(text, key, {})
    except ValueError as error:
        raise InputError(f"{table.path}: {error}") from None
    return table.numbers(column, conversion.to, conversion.written_in) * conversion.factor, False


def _converted(table: Table, column: int, unit: Unit, wanted: Unit) -> tuple[Array, bool]:
    """Powers or energies, in the multiple of watts that `wanted` has."""
    watts, is_energy = wanted.symbol.removesuffix("h"), unit.measures == "energy"
    return table.numbers(column, f"{watts}h" if is_energy else watts, unit), is_energy


def _says_percent_in_words(header: Header) -> bool:
    return header.unit is None and header.has(*_PERCENT_WORDS)


def _power_or_energy(
    table: Table, column: int, wanted: Unit, request: Request
) -> tuple[Array, bool]:
    header, unit, label = table.headers[column], table.unit_of(column), request.label
    if unit is not None and unit.measures in ("power", "energy"):
        table.remarks.append(f"{label} is {header.text!r}, in {unit.symbol}")
        return _converted(table, column, unit, wanted)
    if noted := _noted_unit(table, column, request):
        return _in_noted_unit(table, column, noted, wanted, request)
    is_percent = _says_percent_in_words(header) or (unit is not None and unit.measures == "share")
    if is_percent and request.is_scaled:
        table.remarks.append(f"{label} is {header.text!r}, in %")
        return table.numbers(column, written_in="%"), False
    table.remarks.append(f"{label} is {header.text!r}, in {wanted.symbol} (assumed)")
    numbers = table.numbers(column, wanted.symbol, wanted.symbol)
    if doubt := _doubt_about_unit(header, numbers, is_percent, wanted, request):
        table.warnings.append(f"{table.path}: {doubt}")
    return numbers, wanted.measures == "energy"


def _noted_unit(table: Table, column: int, request: Request) -> Unit | None:
    """A unit that stands only in a sentence gives way to a scale, which may be there to convert."""
    if request.is_scaled:
        texts = declared_units(table.layout, column)
    else:
        texts = noted_units(table.layout, column, below_too=True)
    units = filter(None, map(unit_named, texts))
    return next((unit for unit in units if unit.measures in ("power", "energy")), None)


def _in_noted_unit(
    table: Table, column: int, unit: Unit, wanted: Unit, request: Request
) -> tuple[Array, bool]:
    text = table.headers[column].text
    table.remarks.append(f"{request.label} is {text!r}, in {unit.symbol} as the file's notes say")
    numbers, is_energy = _converted(table, column, unit, wanted)
    highest_kw = np.nanmax(numbers, initial=0) * wanted.size * 1000
    stays_small = request.keys.peak_mw is None and request.scale < 1000
    if 0 < highest_kw <= 1 and stays_small and request.load_peak_mw > _FAR_ABOVE_1_MW:
        table.warnings.append(
            f"{table.path}: {text!r} is in {unit.symbol}, so {request.label} reaches only "
            f"{highest_kw * request.scale:.3g} kW. If the file is for a plant of 1 kW, set "
            f'unit = "{unit.symbol}", and as scale your own plant\'s size in kW.'
        )
    return numbers, is_energy


def _doubt_about_unit(
    header: Header, numbers: Array, is_percent: bool, wanted: Unit, request: Request
) -> str | None:
    """What to warn of, where numbers with no unit of power or energy are taken in the key's."""
    label, highest = request.label, np.nanmax(numbers, initial=0)
    is_called_a_factor = header.has(*_CAPACITY_FACTOR_WORDS)
    if request.is_scaled:
        if is_called_a_factor and highest > 2 and request.keys.peak_mw is None:
            return (
                f"{header.text!r} reaches {highest:g}, and scale multiplies it as it stands. "
                f"If it is in percent, divide the scale of {label} by 100."
            )
        return None
    is_small = 0 < highest <= 1 and request.load_peak_mw > _FAR_ABOVE_1_MW and wanted.symbol == "MW"
    if request.load is not None and (is_percent or is_called_a_factor or is_small):
        return (
            f"{header.text!r} looks like a capacity factor, but {label} is read as "
            f"{wanted.symbol}. If it is one, multiply it by the plant's {wanted.symbol}: beside "
            "file, that is scale."
        )
    if unknown := ["%"] if is_percent else header.unknown_brackets:
        return (
            f"the unit {unknown[0]!r} is unknown, so {label} is read as {wanted.symbol}. "
            "Say what it is in: beside file, set unit or scale."
        )
    if is_called_a_factor:
        return f"{header.text!r} looks like a share, but is read as {wanted.symbol}. Set peak_mw."
    varies = highest > np.nanmin(numbers, initial=highest)  # a constant may stand for no limit
    if (
        wanted.symbol == "MW"
        and varies
        and 0 < request.load_peak_mw * _FAR_ABOVE_THE_LOAD < highest
    ):
        return (
            f"{header.text!r} names no unit, so {label} reaches {highest:,g} MW, far above the "
            'load. Say what it is in: beside file, set unit to "W", "kW" or "MW".'
        )
    return None


def _per_heat(table: Table, column: int, request: Request) -> Array:
    header, label = table.headers[column], request.label
    factor, unit = heat_factor_of(header, request.key), heat.unit_in(header)
    if factor is None and unit and re.search("/|per", unit) and not request.is_scaled:
        raise InputError(
            f"{table.path}: the unit of {header.text!r} cannot be converted to that of {label}. "
            'Beside file, set unit, such as "EUR/MWh", or scale, a number to multiply by.'
        )
    how = f"in {unit}, so it is multiplied by {factor:g}" if factor else "per MMBtu (assumed)"
    table.remarks.append(f"{label} is {header.text!r}, {how}")
    return table.numbers(column) * (factor or 1)


def priced_per(key: str) -> Unit | None:
    """The energy that a key such as `price_per_mwh` is a price of."""
    words = Header.of(key).words
    unit = unit_named(words[-1]) if words[-2:-1] == ("per",) else None
    return unit if unit is not None and unit.measures == "energy" else None


def _prices(table: Table, column: int, per: Unit, request: Request) -> Array:
    header, label = table.headers[column], request.label
    if _THOUSANDS.search(header.text):
        raise InputError(
            f"{table.path}: the unit of {header.text!r} cannot be converted unasked. "
            f'Say what {label} is in: beside file, set unit, such as "k$/{per.symbol}".'
        )
    words = Header.of(_CHINESE_KWH.sub(" kWh ", header.text).replace("¢", " ct ")).words
    units = [unit for unit in map(unit_named, words) if unit and unit.measures == "energy"]
    numbers = table.numbers(column)
    if not units:
        table.remarks.append(f"{label} is {header.text!r}, per {per.symbol} (assumed)")
        if per.size >= 1 and not request.is_scaled and 0 < np.nanmax(abs(numbers), initial=0) < 2:
            table.warnings.append(
                f"{table.path}: {label} is read per {per.symbol}, but is below 2 throughout. "
                'Say what it is in: beside file, set unit, such as "$/kWh" or "$/MWh".'
            )
        return numbers
    money = [word for word in words if word != "per" and not unit_named(word)]
    in_cents = bool(money) and money[-1] in _CENTS
    factor = per.size / units[0].size / (100 if in_cents else 1)
    converted = "" if factor == 1 else f", so it is multiplied by {factor:g}"
    table.remarks.append(f"{label} is {header.text!r}, per {units[0].symbol}{converted}")
    return numbers * factor
