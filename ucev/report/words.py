"""Figures and users' names as text."""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from ucev.contract.solution import Violation

_LISTED = 6
_MOST_LABELS = 24


def money(value: float | None) -> str:
    """Such as `1,234.50`."""
    return "none" if value is None else f"{value + 0.0:,.2f}"


def percent(share: float | None) -> str:
    """0.005 is `0.5 %`."""
    return "unknown" if share is None else f"{round(100 * share, 6):z.3g} %"


def counted(count: int, noun: str) -> str:
    """Such as `1 unit` and `3 units`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: object) -> str:
    """Text with its control characters spelt out, so that a name cannot steer a terminal."""
    return "".join(
        repr(char)[1:-1] if char != "\n" and unicodedata.category(char) == "Cc" else char
        for char in str(text)
    )


def faults(violations: Sequence[Violation]) -> list[str]:
    """Violations by rule: a line that sums each rule up, then its worst places."""
    by_rule = defaultdict(list)
    for violation in violations:
        by_rule[violation.family, violation.rule].append(violation)
    lines = []
    for found in by_rule.values():
        found.sort(key=lambda violation: -violation.amount)
        lines += [str(violation) for violation in found[:_LISTED]]
        if rest := found[_LISTED:]:
            lines.append(_the_rest(rest))
    return lines


def _the_rest(violations: Sequence[Violation]) -> str:
    places = []
    for axis in ("step", "scenario"):
        labels = {violation.where[axis] for violation in violations if axis in violation.where}
        ordered = sorted(labels, key=lambda label: (len(label), label))  # 9 before 10
        if ordered:
            more = ", ..." if len(ordered) > _MOST_LABELS else ""
            places.append(f"{axis}s {', '.join(ordered[:_MOST_LABELS])}{more}")
    sentence = f"  and {len(violations)} more, none larger"
    return f"{sentence}: {'; '.join(places)}" if places else sentence


def cell(column: str, value: object) -> str:
    """A table's value. Columns of shares end in gap, share, error or chance."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if math.isnan(value):
        return ""
    if column.endswith(("gap", "share", "error", "chance")):
        return percent(value)
    if round(value, 6).is_integer() or abs(value) >= 100:
        return f"{value:z,.0f}"
    return f"{value:.1f}" if abs(value) >= 10 else f"{round(value, 6) + 0.0:.3g}"


def heading(column: object) -> str:
    """A column's name in words: `peak_mw` is `peak (MW)`."""
    *words, last = str(column).split("_")
    words = ["CO2" if word == "co2" else word for word in words]
    unit = (
        {"t": "t", "mw": "MW", "mwh": "MWh", "h": "h", "s": "s", "kwh": "kWh"}.get(last)
        if words
        else None
    )
    return " ".join([*words, f"({unit})" if unit else last])


def duration(seconds: float) -> str:
    """As in 40 s, 12 min or 1 h 20 min."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
