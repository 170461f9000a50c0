"""Units of heat, for keys that have MMBtu in their names: heat rates, fuel prices and CO2 rates."""

import re
import unicodedata
from collections.abc import Callable

from ucev.tables.headers import Header

EXAMPLES = '"Btu/kWh", "GJ/MWh", "EUR/MWh", "$/GJ", "p/therm", "kg/MMBtu" or "GJ"'
_MMBTU_PER_MWH, _MMBTU_PER_GJ = 3.412141633, 0.947817120
_MMBTU = {
    **{"mmbtu": 1.0, "mbtu": 1.0, "dth": 1.0, "therm": 0.1, "th": 0.1, "btu": 1e-6},
    **{"gj": _MMBTU_PER_GJ, "mj": _MMBTU_PER_GJ / 1e3, "kj": _MMBTU_PER_GJ / 1e6},
    **{"mwh": _MMBTU_PER_MWH, "kwh": _MMBTU_PER_MWH / 1e3},
}
_TONNES = {"t": 1.0, "tonne": 1.0, "kg": 1e-3, "g": 1e-6, "lb": 0.45359237e-3}
_DIVISORS = {"mwh": {"mwh": 1.0, "kwh": 1e-3}, "h": {"h": 1.0, "hr": 1.0, "hour": 1.0}}
_UNIT_AT_THE_END = re.compile(r"(?i)[^\s_/(\[]+[ _]?(/|[ _]per[ _])[ _]?[a-z_]+$")


def is_about_heat(key: str) -> bool:
    """Whether a key is in MMBtu, or per MMBtu."""
    return "mmbtu" in Header.of(key).words


def heat_factor(text: str, key: str, money_size: Callable[[str], float | None]) -> float | None:
    """What turns values in this unit into those of the key. None if it does not suit."""
    words = Header.of(key).words
    amount, *per = re.split(r" ?/ ?|[ _]per[ _]", unicodedata.normalize("NFKC", text).strip())
    if len(per) > 1:
        return None
    if words[-2:] == ("per", "mmbtu"):
        size = _TONNES.get(_plain(amount)) if words[-3] == "t" else money_size(amount)
        divisor = _MMBTU.get(_plain(per[0])) if per else None
    elif words[-2] == "per":
        size = _MMBTU.get(_plain(amount))
        divisor = _DIVISORS.get(words[-1], {}).get(_plain(per[0])) if per else None
    else:
        size, divisor = _MMBTU.get(_plain(amount)), float(per in ([], ["start"]))
    return size / divisor if size and divisor else None


def unit_in(header: Header) -> str | None:
    """What a header gives as a unit, in brackets or as a quotient at its end."""
    text = unicodedata.normalize("NFKC", header.text).strip()
    if found := re.findall(r"[(\[]([^)\]]*)[)\]]", text):
        return str(max(found, key=lambda one: "/" in one or "per" in one))
    at_the_end = _UNIT_AT_THE_END.search(text)
    return at_the_end[0] if at_the_end else None


def _plain(word: str) -> str:
    """Without a plural, and without saying that it is thermal or of CO2."""
    return re.sub(r"(?<=wh)[ _]?th$|[ _]?co2$|s$", "", word.strip().lower())
