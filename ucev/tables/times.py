"""One date or time, as people write it. Days and seconds count from the start of 1970."""

import datetime
import functools
import math
import re
import unicodedata
from typing import NamedTuple

DAY_S = 86_400
EPOCH = datetime.datetime(1970, 1, 1)

# A spreadsheet's serial numbers: that of 1970, and the range (1982 to 2064) taken for dates.
_SERIAL_OF_EPOCH, _FIRST_SERIAL, _LAST_SERIAL = 25_569, 30_000, 60_000
_MONTHS = {
    **{"jan": 1, "feb": 2, "mar": 3, "apr": 4, "may": 5, "jun": 6},
    **{"jul": 7, "aug": 8, "sep": 9, "oct": 10, "nov": 11, "dec": 12},
    **{"mär": 3, "mai": 5, "okt": 10, "dez": 12},
}

# The patterns for dates and for times of day take text in lower case.
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")  # "monday, " before a date
_DATE = re.compile(  # 2024-01-31, 31.1.24, jan 31st, 2024
    r"(?P<first>\d+|[a-zä]+)(?P<separator>[-/.年 ]+)"
    r"(?P<second>\d+|[a-zä]+)(?:st|nd|rd|th)?[-/.,月 ]+"
    r"(?P<last>\d+)[日.]?"
)
COMPACT_DATE = re.compile(r"(19|20)\d{6}")  # 20240131
_DATE_AS_NUMBER = re.compile(
    r"\d{5}([.,]\d+)?"  # a spreadsheet's serial number
    r"|\d{9,10}([.,]\d+)?"  # Unix seconds
    r"|\d{12,13}"  # Unix milliseconds
)
_TIME = re.compile(
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"  # am or p.m.
    r" ?\(?(?P<utc>z|utc|gmt)?"
    r"(?: ?(?P<sign>[-+])(?P<offset_hours>\d\d?):?(?P<offset_minutes>\d\d)?)?\)?"  # +01:00
    r"(?: ?\(?(?:[a-z]{1,3}t|utc)\)?|\*)?"  # ignored: a zone such as (cet), or a repeated hour's *
)
_INTERVAL_SIGN = re.compile(
    r"(?<=[\dMmZ)])(?: [-–] | to |/(?=\d{4}-))"  # after a whole stamp
    r"|(?<=^\d\d:\d\d)-(?=\d\d:\d\d$)"  # in 07:00-08:00
)
# Stamps with no colon: 2024-01-31T13Z or 1/31/2024 1 PM; and 20240131T130000Z.
_WHOLE_HOUR_STAMP = re.compile(r"(\d+[-/.]\d+[-/.]\d+)[T ](\d\d?)((?i: ?[ap]\.?m\b.*)|Z|[-+]\d\d|)")
_COMPACT_STAMP = re.compile(r"(\d{8})[T ]?(\d\d)(\d\d)?(\d\d)?(Z?)")
_PVGIS_STAMP = re.compile(r"(\d{8}):(\d\d)(\d\d)")  # 20240131:1310, which is always UTC


class DateReadings(NamedTuple):
    """A date as days from 1970, in each of the two orders. NaN where it is no date that way."""

    day_first: float
    month_first: float
    is_utc: bool = False


_NO_DATE = DateReadings(math.nan, math.nan)


def day_number(date: datetime.date) -> int:
    """A date as days from 1970."""
    return date.toordinal() - EPOCH.toordinal()


def written(clock_s: float) -> str:
    """Seconds from 1970 as a stamp such as 2024-01-31 13:00."""
    return f"{EPOCH + datetime.timedelta(seconds=clock_s):%Y-%m-%d %H:%M}"


def written_date(clock_s: float) -> str:
    """Seconds from 1970 as a date such as 2024-01-31."""
    return written(clock_s).partition(" ")[0]


def written_time(clock_s: float) -> str:
    """Seconds from 1970 as a time of day such as 13:00."""
    return written(clock_s).partition(" ")[2]


def split(text: str) -> tuple[str, str]:
    """A stamp's date and its time of day, either of which may be "". Of an interval, the start."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
    colon = text.find(":")
    if colon < 1:
        return _split_with_no_colon(text)
    if colon == 8 and (found := _PVGIS_STAMP.fullmatch(text)):
        return found[1], f"{found[2]}:{found[3]}Z"
    # Most stamps are too short to be intervals, and are spared the search.
    if text.count(":") > 1 and (len(text) > 22 or colon == 2):
        text = _INTERVAL_SIGN.split(text, maxsplit=1)[0]
    hour_start = colon - 2 if text[colon - 2 : colon].isdigit() else colon - 1
    return text[:hour_start].rstrip(" ,T_"), text[hour_start:]


def _split_with_no_colon(text: str) -> tuple[str, str]:
    found = _COMPACT_STAMP.fullmatch(text)
    if found and text.startswith(("19", "20")) and len(text) > 10:  # ten digits are Unix seconds
        date, hour, minute, second, zone = found.groups(default="00")
        return date, f"{hour}:{minute}:{second}{zone}"
    if found := _WHOLE_HOUR_STAMP.fullmatch(text):
        date, hour, rest = found.groups()
        return date, f"{hour}:00{rest}"
    return text, ""


@functools.lru_cache(maxsize=50_000)
def readings(text: str) -> DateReadings:
    """What a date may mean. The two readings are the same unless its order is open."""
    text = _WEEKDAY.sub("", text.lower())
    if COMPACT_DATE.fullmatch(text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if _DATE_AS_NUMBER.fullmatch(text):
        return _readings_of_number(float(text.replace(",", ".")))
    found = _DATE.fullmatch(text)
    return _readings_of_parts(*found.groups()) if found else _NO_DATE


def _readings_of_number(number: float) -> DateReadings:
    if _FIRST_SERIAL < number < _LAST_SERIAL:
        return DateReadings(number - _SERIAL_OF_EPOCH, number - _SERIAL_OF_EPOCH)
    if number < 1e5:
        return _NO_DATE
    is_milliseconds = number > 1e11
    days = number / DAY_S / (1000 if is_milliseconds else 1)
    return DateReadings(days, days, is_utc=True)


def _readings_of_parts(first: str, separator: str, second: str, last: str) -> DateReadings:
    if len(first) == 4 and first.isdigit():
        days = _days(year=int(first), month=_part_number(second), day=int(last))
        return DateReadings(days, days)
    if len(last) not in (2, 4):
        return _NO_DATE
    day_first = _days(year=int(last), month=_part_number(second), day=_part_number(first))
    month_first = _days(year=int(last), month=_part_number(first), day=_part_number(second))
    if not first.isdigit():
        return DateReadings(month_first, month_first)
    # Nobody who writes dots puts the month first.
    if not second.isdigit() or (separator == "." and not math.isnan(day_first)):
        return DateReadings(day_first, day_first)
    return DateReadings(day_first, month_first)


def _part_number(part: str) -> int:
    """A day or a month, which may be named. 0 if it is neither."""
    return int(part) if part.isdigit() else _MONTHS.get(part[:3], 0)


def _days(year: int, month: int, day: int) -> float:
    if year < 100:
        year += 2000 if year < 70 else 1900
    if year >= 9000:  # such as 9999-12-31, which stands for no date
        return math.nan
    try:
        return float(day_number(datetime.date(year, month, day)))
    except (ValueError, OverflowError):
        return math.nan


def time_of_day(text: str) -> tuple[float, float]:
    """A time's seconds from midnight and its offset from UTC in seconds, each NaN if not there."""
    found = _TIME.fullmatch(text.lower())
    if found is None:
        return math.nan, math.nan
    hour = int(found["hour"])
    if found["half"] and hour <= 12:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    second = float(found["second"].replace(",", ".")) if found["second"] else 0.0
    seconds = hour * 3600 + int(found["minute"]) * 60 + second
    return (seconds if seconds <= DAY_S else math.nan), _offset_s(found)


def _offset_s(time: re.Match[str]) -> float:
    if not time["sign"]:
        return 0.0 if time["utc"] else math.nan
    size_s = int(time["offset_hours"]) * 3600.0 + int(time["offset_minutes"] or 0) * 60
    return -size_s if time["sign"] == "-" else size_s


def kind_of(text: str) -> str | None:
    """What a cell is: "date", "time" of day, a "stamp" with both, or None."""
    date, time = split(text)
    has_time = not math.isnan(time_of_day(time)[0])
    if not date:
        return "time" if has_time else None
    days = readings(date)
    if math.isnan(days.day_first) and math.isnan(days.month_first):
        return None
    if time:
        return "stamp" if has_time else None
    # A date that is written as a number may have its time in it.
    return "stamp" if days.is_utc or days.day_first % 1 > 0 else "date"
