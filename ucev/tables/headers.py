"""What a column's header says: its words, and its unit."""

import re
import unicodedata

import attrs

_BRACKETS = r"[(\[{]([^)\]}]*)[)\]}]"
_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_HOURS = dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0)
_HOURS |= dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 60)
_HOURS |= dict.fromkeys(("s", "sec", "secs", "seconds"), 1 / 3600) | {"days": 24}


@attrs.frozen
class Unit:
    symbol: str
    measures: str
    size: float
    """In MW, MWh, hours, MW an hour, or 1."""


def _all_units() -> dict[str, Unit]:
    units = {"%": Unit("%", "share", 0.01), "percent": Unit("%", "share", 0.01)}
    units |= {word: Unit(word, "time", hours) for word, hours in _HOURS.items()}
    for prefix, size in _PREFIXES.items():
        watt = f"{prefix if prefix == 'k' else prefix.upper()}W"
        units[watt.lower()] = Unit(watt, "power", size)
        units[f"{watt.lower()}h"] = Unit(f"{watt}h", "energy", size)
        for word, hours in _HOURS.items():
            units[f"{watt.lower()} per {word}"] = Unit(f"{watt}/{word}", "ramp", size / hours)
    return units | {"万kw": Unit("万kW", "power", 10), "万 kw": Unit("万kW", "power", 10)}


_UNITS = _all_units()


def words_of(text: str) -> tuple[str, ...]:
    """Lower-case words, however they were joined: `PMax MW`, `p_max_mw` and `pMaxMW` are alike."""
    text = unicodedata.normalize("NFKC", text).replace("/", " per ")
    text = re.sub(r"(?i)\b([kmg])[ _](wh?)\b", r"\1\2", text)
    text = re.sub(r"([kKMG]Wh|(?<=[a-z])[kK]W(?![a-z]))", r" \1 ", text).replace("kW", "kw")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    return tuple(re.findall(r"[^\W_]+|%", text.lower()))


def unit_named(text: str) -> Unit | None:
    return _UNITS.get(" ".join(words_of(text))) or _UNITS.get(text.strip().lower())


@attrs.frozen
class Header:
    text: str
    words: tuple[str, ...]
    stem: tuple[str, ...]
    """The words without the unit, and without what stands in brackets."""
    unit: Unit | None

    @classmethod
    def of(cls, text: str) -> "Header":
        plain = unicodedata.normalize("NFKC", text)
        stem = words_of(re.sub(_BRACKETS, " ", plain))
        unit = next(filter(None, map(unit_named, re.findall(_BRACKETS, plain))), None)
        for length in (3, 2, 1):
            tail = (
                " ".join(stem[-length:]).replace("mw h", "mw per h").replace("mw min", "mw per min")
            )
            is_rate = stem[-length - 1 : -length] == ("per",)  # as in t_per_mwh
            if unit is None and len(stem) >= length and tail in _UNITS and not is_rate:
                unit, stem = _UNITS[tail], stem[:-length]
                stem = stem[:-1] if stem[-1:] == ("in",) else stem
        if unit is None and "per" not in stem:  # as in "kWh delivered"
            inside = [_UNITS[word] for word in stem if word in _UNITS and word not in _HOURS]
            unit = inside[0] if len(inside) == 1 and inside[0].symbol != "W" else None
        return cls(text, words_of(text), stem, unit)

    @property
    def unknown_brackets(self) -> list[str]:
        """What stands in brackets without being a unit that can be converted."""
        found = re.findall(_BRACKETS, unicodedata.normalize("NFKC", self.text))
        return [text for text in found if text.strip() and not unit_named(text)]

    @property
    def joined(self) -> str:
        return "".join(self.words)

    def has(self, *phrases: str) -> bool:
        """Whether any phrase is a word of the header, or a run of its words written as one."""
        count = len(self.words)
        runs = {"".join(self.words[at : at + n]) for at in range(count) for n in (1, 2, 3)}
        return any(p in runs or (not p.isascii() and p in self.joined) for p in phrases)
