"""The unit that the case gives a column, and how it turns into the key's own."""

import re
import unicodedata
from collections.abc import Mapping

import attrs

from ucev.case.columns import heat
from ucev.case.columns.keys import Key
from ucev.tables.headers import Header, Unit, unit_named

_SHARE, _PERCENT = Unit("share", "share", 1), Unit("%", "share", 0.01)
_PLAIN = Unit("", "plain number", 1)
_SHARES = dict.fromkeys(("share", "fraction", "pu", "p.u.", "p.u"), _SHARE)
_SHARES |= {"%": _PERCENT, "percent": _PERCENT}
# What a share is of, unless the unit says: the first of these keys that the rows have.
_WHOLES = {
    "power": ("max_mw", "power_mw"),
    "ramp": ("max_mw", "power_mw"),
    "energy": ("energy_mwh", "battery_kwh"),
}
# A currency's sign, code or name: US$, EUR, dollars.
_CURRENCY = r"(?:(?:US|A|C|R)?[$€£¥₹元]|[A-Z]{3}|(?i:usd|eur|gbp|cny|euros?|dollars?|yuan|money))"
# The ways to write cents, whole money, thousands, ten thousands and millions, with their sizes.
_MONEY_SIZES = (
    (rf"(?i:ct|cents?)|[c¢p]|{_CURRENCY} ?(?i:ct|cents?)", 0.01),
    (_CURRENCY, 1.0),
    (rf"(?:[kK千]|thousand|1,?000|'?000) ?{_CURRENCY}?|{_CURRENCY} ?(?:[kK]|'?000s?|1,?000)", 1e3),
    (rf"万{_CURRENCY}", 1e4),
    (rf"(?:M|mn|million) ?{_CURRENCY}?|{_CURRENCY} ?(?:[Mm]|mn|million)", 1e6),
)
_PER_UNIT = re.compile(r"(?i)\bper[ -]unit\b")  # p.u. in words, where "per" divides nothing
_OF_KEY = re.compile(r" of (\w+)")  # the whole in "% of max_mw"
_DIVIDED_BY = re.compile(r"/| per ")  # between the parts of "$/MW per h"
_APPARENT_POWER = re.compile(r"(?i)([kmg])va")  # kVA, MVA, GVA
_LENGTH_OF_TIME = re.compile(r"([1-9]\d*)? ?([A-Za-z]+)")  # "min" or "15 min"
_SQUARED_POWER = re.compile(r"(?i)([kmg]w)(?:h\^?2|\^?2[ *·]?h?)")  # MWh^2, MW2 or MW^2 h
_EXAMPLES = {
    "power": '"kW", "share" or "%"',
    "ramp": '"MW/min", "share/min" or "%/h"',
    "energy": '"kWh" or "share"',
    "time": '"min", "15 min" or "days"',
    "share": '"share" or "%"',
    "money": '"k$", "$/kWh", "ct/kWh", "$/MW of max_mw" or "%"',
}


@attrs.frozen
class Conversion:
    """Cells that are `written_in` one unit are read `to` another, and then multiplied."""

    to: Unit | None
    written_in: Unit | None
    factor: float = 1.0
    times_key: str | None = None
    """The key of the same row that the value is a share of."""


def usual_conversion(header: Header, key: Key) -> Conversion:
    """For a column whose unit, if it has one, stands in its header or its cells."""
    if factor := heat_factor_of(header, key.name):
        return Conversion(_PLAIN, _PLAIN, factor)
    if key.unit is None or (header.unit and header.unit.measures == key.unit.measures):
        return Conversion(key.unit, None)
    # In "P min" the last word is no unit, so one that does not suit the key does not count.
    written = filter(None, map(apparent_power, header.unknown_brackets))
    return Conversion(key.unit, next(written, key.unit))


def heat_factor_of(header: Header, key: str) -> float | None:
    """For a key in MMBtu: the factor of the unit that a header names, if that suits it."""
    if not heat.is_about_heat(key) or (text := heat.unit_in(header)) is None:
        return None
    return heat.heat_factor(re.sub("(?i)^(price|cost)", "$", text), key, _money_size)


def _money_size(text: str) -> float | None:
    return next((size for form, size in _MONEY_SIZES if re.fullmatch(form, text)), None)


def whole_of(key: Key, keys: Mapping[str, Key]) -> str | None:
    """The key that a share in this one is a share of, unless its unit names another."""
    usual = _WHOLES.get(key.unit.measures, ()) if key.unit else ()
    return next((name for name in usual if name in keys and name != key.name), None)


def share_named(text: str) -> Unit | None:
    """The unit that a text such as "share" or "%" names."""
    return _SHARES.get(text.strip().lower())


def unit_examples(key: Key) -> str:
    """In words, some units that suit a key."""
    if heat.is_about_heat(key.name):
        return heat.EXAMPLES
    measures = key.unit.measures if key.unit else "money" if key.is_cost else "share"
    return _EXAMPLES[measures]


def declared_conversion(text: str, key: Key, keys: Mapping[str, Key]) -> Conversion:
    """For a unit as `columns` gives it. One that does not suit the key is a ValueError."""
    plain = unicodedata.normalize("NFKC", text).strip()
    plain = _PER_UNIT.sub("pu", plain)
    whole = None
    if found := _OF_KEY.search(plain):
        whole, plain = found[1], plain.replace(found[0], "")
        if whole not in keys or whole == key.name or not keys[whole].is_number:
            raise ValueError(f"{whole!r} is no other key that holds a number. Name one that does.")
    amount, *per = (part.strip() for part in _DIVIDED_BY.split(plain))
    conversion: Conversion | None
    if heat.is_about_heat(key.name):
        factor = heat.heat_factor(plain, key.name, _money_size)
        conversion = Conversion(_PLAIN, _PLAIN, factor) if factor else None
    elif share := share_named(amount):
        conversion = _share(share, per, whole, key, keys)
    elif key.unit is None:
        conversion = _money(amount, per, whole, key, keys)
    else:
        unit = unit_named(plain) or apparent_power(plain)
        if unit is None and (hours := _hours(plain)):
            unit = Unit(plain, "time", hours)
        suits = unit is not None and unit.measures == key.unit.measures and whole is None
        conversion = Conversion(key.unit, unit) if suits else None
    if conversion is None:
        raise ValueError(
            f"the unit {text!r} cannot be converted to that of {key.name}. Write one such as "
            f"{unit_examples(key)}, or give scale, a number to multiply by."
        )
    return conversion


def apparent_power(text: str) -> Unit | None:
    """Without reactive power, an MVA is an MW."""
    found = _APPARENT_POWER.fullmatch(text.strip())
    return unit_named(f"{found[1]}W".lower()) if found else None


def _hours(text: str) -> float | None:
    """The length of `min`, `day` or `15 min`."""
    found = _LENGTH_OF_TIME.fullmatch(text)
    if found is None:
        return None
    count, word = found.groups(default="1")
    unit = unit_named("days" if word == "day" else word)
    return int(count) * unit.size if unit and unit.measures == "time" else None


def _share(
    share: Unit, per: list[str], whole: str | None, key: Key, keys: Mapping[str, Key]
) -> Conversion | None:
    if key.unit is None or key.unit.measures == "share":
        return None if per else Conversion(key.unit or _SHARE, share, times_key=whole)
    whole = whole or whole_of(key, keys)
    if key.unit.measures == "ramp":
        hours = _hours(per[0]) if len(per) == 1 else None
    else:
        hours = None if per else 1.0
    if whole is None or hours is None:
        return None
    whole_unit = keys[whole].unit or key.unit
    return Conversion(_SHARE, share, whole_unit.size / key.unit.size / hours, whole)


def _money(
    amount: str, per: list[str], whole: str | None, key: Key, keys: Mapping[str, Key]
) -> Conversion | None:
    factor = _money_size(amount)
    is_per_power = any((unit := unit_named(part)) and unit.measures == "power" for part in per)
    # "$/MW" may mean a MWh or a MW of capacity, so the unit has to say of what.
    if factor is None or is_per_power != (whole is not None):
        return None
    for part in per:
        size = _divisor_size(part, key, keys[whole].unit if whole else None)
        if size is None:
            return None
        factor /= size
    return Conversion(_PLAIN, _PLAIN, factor, whole)


def _divisor_size(text: str, key: Key, whole_unit: Unit | None) -> float | None:
    """How many of what the key's money is for make one of what the file's money is for."""
    text = text.strip("()")
    if text.lower() in ("start", "startup", "stop", "shutdown"):
        return 1.0
    if squared := _SQUARED_POWER.fullmatch(text):
        power = unit_named(squared[1].lower())
        return power.size**2 if power else None
    unit = unit_named(text)
    if unit and unit.measures == "energy":
        return unit.size / (1e-3 if key.header.has("perkwh") else 1)
    if unit and unit.measures == "power":
        return unit.size / (whole_unit.size if whole_unit else 1)
    return _hours(text)
