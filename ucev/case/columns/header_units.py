"""Headers whose unit is not their key's, and cannot be converted unasked."""

import contextlib
import re
from collections.abc import Mapping

from ucev.case.columns.keys import Key
from ucev.case.columns.units import apparent_power, declared_conversion, heat_factor_of
from ucev.tables.headers import Header

_HAVE_SHARES = ("power", "ramp", "energy")
_SHARE_WORDS = ("pct", "percentage", "fraction")  # GenX's percentages are shares of 1
_HOURLY = ("perh", "perhr", "perhour")
_OTHER_MONEY = re.compile(
    r"(?i)000|thousand|million|[万千¢]|\b([km]n?(eur|usd|gbp)?|ct|cents?)\b"  # not whole money
    r"|kw|btu|gj|yr|year|day|/ ?mw\b(?!\^?2)"  # not per hour, MWh or start
)
_YEARLY = (
    *("peryear", "peryr", "perannum", "annual", "yearly", "fom", "fixedom"),
    *("mwyr", "kwyr", "mwyear", "kwyear", "mwhyr", "kwhyr"),
)
_FUEL_UNITS = ("mmbtu", "mbtu", "btu", "gj", "therm")


def doubtful_unit(header: Header, key: Key) -> str | None:
    """What a header says of its unit, if that changes the values but cannot be taken on trust."""
    if heat_factor_of(header, key.name):
        return None
    for text in header.unknown_brackets:
        if key.unit and key.unit.measures == "power" and apparent_power(text):
            continue
        # Money has many names, so for a cost only what is known to change its size counts.
        if key.unit or _OTHER_MONEY.search(text):
            return text.strip()
    if header.joined == key.header.joined or header.joined in key.synonyms:
        return None
    if key.unit is None and header.has(*_FUEL_UNITS) and not key.header.has(*_FUEL_UNITS):
        return "money per unit of fuel"
    if header.has("perkwh", "perkw"):
        return "$/kWh" if header.has("perkwh") else "$/kW"
    if key.unit and key.unit.measures in _HAVE_SHARES:
        per_time = "/h" if key.unit.measures == "ramp" else ""
        if header.words[-1:] == ("pu",):
            return f"share{per_time}"
        if header.unit and header.unit.measures == "share":
            return f"%{per_time}"
    return None


def suspect_unit(header: Header, key: Key) -> str | None:
    """Like `doubtful_unit`, and also what is no reason to refuse a column that the case names."""
    if unit := doubtful_unit(header, key):
        return unit
    if header.joined in (key.header.joined, *key.synonyms) or heat_factor_of(header, key.name):
        return None
    if not key.is_cost:
        has_no_unit = key.unit is not None and key.unit.measures in _HAVE_SHARES and not header.unit
        return "share" if has_no_unit and header.has(*_SHARE_WORDS) else None
    if is_yearly_cost(header, key):
        return "money a year"
    if header.has("permw") and not key.header.has("quadratic"):
        return "$/MW"
    is_per_energy = header.has("permwh")
    if is_per_energy and key.header.has("fixed", "start", "shutdown"):
        return "$/MWh"
    is_per_hour = header.has(*_HOURLY) and not is_per_energy
    if is_per_hour and key.header.has("linear", "permwh"):
        return "$/h"
    return next((word for word in header.words if word in ("keur", "kusd", "meur", "musd")), None)


def is_yearly_cost(header: Header, key: Key) -> bool:
    """Whether a header gives a cost of keeping a plant, for a key that is a cost of running it."""
    is_hourly = header.has(*_HOURLY)
    is_meant = key.header.has(*_YEARLY)
    return key.is_cost and header.has(*_YEARLY) and not is_hourly and not is_meant


def certain_unit(header: Header, key: Key, keys: Mapping[str, Key]) -> str | None:
    """The `unit` to write for a header whose own is suspect, if it can mean only one thing."""
    unit = suspect_unit(header, key)
    if unit is None or header.has(*_SHARE_WORDS):
        return None
    if key.unit and key.unit.measures == "ramp" and unit not in header.text:
        return None  # the header does not say in what time
    readings = [unit]
    if key.header.has("start", "shutdown"):
        readings = [] if unit.lower().endswith("wh") else [unit, f"{unit} of max_mw"]
    elif key.header.has("fixed"):
        readings = [] if unit.lower().endswith("wh") else [unit]
    elif unit.lower().endswith("w"):  # "$/MW" for a price of energy
        readings.append(f"{unit}h")
    elif unit == "$/h":
        readings = []
    for reading in readings:
        with contextlib.suppress(ValueError):
            declared_conversion(reading, key, keys)
            return reading
    return None


def is_per_unit(header: Header) -> bool:
    """Whether a header says p.u."""
    return header.has("pu", "perunit")


def needs_a_scale(header: Header, key: Key) -> bool:
    """Whether no unit can convert a header's values, as it takes a heat rate or a base."""
    is_the_whole = is_per_unit(header) and key.name in ("max_mw", "power_mw", "limit_mw")
    return is_the_whole or (key.unit is None and header.has(*_FUEL_UNITS))


def meaning_of_scale(header: Header, key: Key) -> str:
    """In words, the factor that turns a column's values into those of a key."""
    if header.has(*_FUEL_UNITS) and key.header.has("linear", "permwh"):
        return "the heat rate, in the file's unit of fuel per MWh (one rate for all rows)"
    if is_per_unit(header) and key.unit and key.unit.measures == "power":
        return f"the base MVA, which is the {key.unit.symbol} in 1 p.u. and often 100"
    return f"the factor that turns {header.text!r} into {key.name}"
