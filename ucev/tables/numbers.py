"""Numbers as people write them: either decimal mark, grouped digits, a unit behind."""

import math
import re
import unicodedata
from collections.abc import Iterable

from ucev.tables.headers import Unit, unit_named

_NUMBER = re.compile(
    r"(?P<open>\()?[$€£¥]? ?(?P<sign>[-+])?[$€£¥]?(?P<digits>[.,]?\d(?:[\d.,']| (?=\d{3}))*)"
    r"(?P<exponent>[eE][-+]?\d+)?(?P<minus>-)? ?(?P<unit>%|[A-Za-z/]+)? ?[$€£¥]?(?(open)\))"
)
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_PLAIN = re.compile(r"-?\d+")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}
HOURS = unit_named("h")


class AmbiguousNumber(ValueError):
    """1.234 or 1,234, where nothing tells the decimal mark from the thousands mark."""


def _match(text: str) -> re.Match[str] | None:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(str.maketrans("−–’", "--'"))
    found = _NUMBER.fullmatch(text)
    return found if found and (not found["unit"] or unit_named(found["unit"])) else None


def _digits(found: re.Match[str]) -> str:
    return found["digits"].replace(" ", "").replace("'", "")


def _marks(found: re.Match[str]) -> list[str]:
    """The decimal marks under which this is a number."""
    digits = _digits(found)
    if _EITHER.fullmatch(digits) and (found["exponent"] or digits != found["digits"]):
        return [digits[-4]]
    return [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(digits)]


def is_number(text: str) -> bool:
    found = _match(text)
    return bool(found and _marks(found))


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that these cells prove, if they prove one and only one."""
    proven = set()
    for text in texts:
        if (
            ("." in text or "," in text)
            and (found := _match(text))
            and len(marks := _marks(found)) == 1
        ):
            proven.add(marks[0])
    return proven.pop() if len(proven) == 1 else None


def parse_number(
    text: str, mark: str | None, otherwise: dict[str, str]
) -> tuple[float, Unit | None]:
    """The value (NaN if there is none) and its own unit.

    With no known `mark`, 1.234 and 1,234 take the decimal mark `otherwise` gives for theirs.
    """
    if _PLAIN.fullmatch(text):
        return float(text), None
    found = _match(text)
    if found is None:
        if clock := _CLOCK.fullmatch(text):
            return int(clock[1]) + int(clock[2]) / 60 + float(clock[3] or 0) / 3600, HOURS
        return (math.inf if text.lower() in ("inf", "+inf", "infinity", "∞") else math.nan), None
    digits, marks = _digits(found), _marks(found)
    if not marks:
        return math.nan, None
    if len(marks) == 2 and not digits.isdigit():
        if (mark := mark or otherwise.get(digits[-4])) is None:
            raise AmbiguousNumber(text)
        marks = [mark]
    digits = digits.replace("," if marks[0] == "." else ".", "").replace(",", ".")
    is_negative = found["sign"] == "-" or found["open"] or found["minus"]
    value = float(digits + (found["exponent"] or ""))
    return -value if is_negative else value, unit_named(found["unit"]) if found["unit"] else None
