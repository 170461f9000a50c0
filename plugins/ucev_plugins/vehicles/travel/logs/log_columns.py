"""Which columns of a charging log hold the arrival, the departure and the energy."""

import attrs

import ucev
from ucev_plugins.vehicles.travel.logs.log_keys import LogKeys

# For each end of a stay: words that mean the plug, then words that may mean only the charging.
_ENDS = {
    "arrival": (
        (
            "arrival",
            "arrive",
            "arrived",
            "plugin",
            "pluggedin",
            "connect",
            "connected",
            "connection",
        ),
        (
            "start",
            "started",
            "starttime",
            "startdate",
            "begin",
            "from",
            "beginn",
            "ankunft",
            "début",
            "开始",
        ),
    ),
    "departure": (
        (
            "departure",
            "depart",
            "departed",
            "plugout",
            "unplug",
            "unplugged",
            "disconnect",
            "disconnected",
            "disconnection",
        ),
        (
            "end",
            "ended",
            "endtime",
            "enddate",
            "stop",
            "stopped",
            "finish",
            "to",
            "ende",
            "abfahrt",
            "fin",
            "结束",
        ),
    ),
}
_ENERGY = ("energy", "consumption", "energie", "énergie", "电量")
_NOT_DELIVERED = ("capacity", "requested", "savings", "cost", "price", "fee", "per", "soc", "max")
_LENGTHS = (
    *("duration", "length", "elapsed", "dwell", "stay", "parked", "dauer", "durée", "时长"),
    *("chargingtime", "chargetime", "connectedtime", "parkingtime", "sessiontime", "totaltime"),
    *("timeconnected", "timecharging", "ladezeit", "ladedauer", "standzeit"),
)
_METER_OR_CAR = ("start", "stop", "end", "battery")
# For each key: what its column's unit measures, and the other words of its header.
_OWN_HEADERS = {
    "battery_kwh": ("energy", ({"battery"}, {"battery", "capacity"})),
    "charge_kw": ("power", ({"charge"},)),
}


@attrs.frozen
class Columns:
    """The positions of a log's columns. A list is empty if the log has no such column."""

    arrival: list[int]
    """One column of stamps, or a date and a time column."""
    departure: list[int]
    duration: list[int]
    """One column, if and only if there is no departure."""
    arrival_zone: list[int]
    departure_zone: list[int]
    energy: list[int]
    """One column, or the meter's readings at the arrival and at the departure."""
    own: dict[str, int]
    """For `battery_kwh` and `charge_kw`, the column, if there is one."""

    def all(self) -> list[int]:
        """Every column that is read."""
        times = self.arrival + self.departure + self.duration
        return times + self.arrival_zone + self.departure_zone + self.energy + [*self.own.values()]


def knows(header: ucev.Header) -> bool:
    """Whether a header has a word that logs use, which tells the header row from others."""
    names_an_end = any(_rank(header, end) is not None for end in _ENDS)
    return names_an_end or header.has(*_ENERGY, "kwh", "wh", "date", "duration")


def choose(table: ucev.Table, keys: LogKeys) -> Columns:
    """The columns that the keys name, or else the likeliest. Raises `InputError` if in doubt."""
    arrival = _time_columns(table, "arrival", keys.arrival)
    if not arrival:
        table.only([], "the arrival", "arrival")  # raises, naming the key to set
    departure = _departure_columns(table, keys)
    return Columns(
        arrival=arrival,
        departure=departure,
        duration=[] if departure else [_duration_column(table, keys.duration, arrival)],
        arrival_zone=_zone_column(table, "arrival"),
        departure_zone=_zone_column(table, "departure"),
        energy=_energy_columns(table, keys.energy),
        own=_own_columns(table, keys),
    )


def _own_columns(table: ucev.Table, keys: LogKeys) -> dict[str, int]:
    """Only a plain header is taken unasked, as a log's other powers are not the charger's."""
    found = {}
    for key in _OWN_HEADERS:
        if (named := getattr(keys, key)) is not None:
            found[key] = table.named(named, key)
        elif alike := [at for at, one in enumerate(table.headers) if _is_for(key, one)]:
            found[key] = table.only(alike, key, key)
    return found


def _is_for(key: str, header: ucev.Header) -> bool:
    measures, wordings = _OWN_HEADERS[key]
    has_its_unit = header.unit is not None and header.unit.measures == measures
    return has_its_unit and {*header.stem} - {"kwh", "kw"} in wordings


def _departure_columns(table: ucev.Table, keys: LogKeys) -> list[int]:
    """Empty where a duration serves: it is named, or the only other end is that of the charge."""
    if keys.duration:
        return []
    departure = _time_columns(table, "departure", keys.departure)
    is_guessed = bool(departure) and not keys.departure
    if is_guessed and _ends_with_charging(table, departure) and _durations(table):
        return []
    return departure


def _named_columns(table: ucev.Table, named: str | tuple[str, ...], key: str) -> list[int]:
    names = [named] if isinstance(named, str) else named
    return [table.named(name, key) for name in names]


def _rank(header: ucev.Header, end: str) -> int | None:
    """0 if a header names this end by the plug, 1 if maybe by the charging, None if not at all."""
    for rank, words in enumerate(_ENDS[end]):
        if header.has(*words):
            return rank
    return None


def _time_columns(table: ucev.Table, end: str, named: str | tuple[str, ...] | None) -> list[int]:
    """One column of stamps, or a date and a time column. Empty if the log has none."""
    if named is not None:
        columns = _named_columns(table, named, end)
        columns.sort(key=lambda column: table.time_kind(column) == "time")  # the date first
    else:
        stamps, times = _likeliest(table, end, "stamp"), _likeliest(table, end, "time")
        is_only_a_date = bool(stamps) and table.is_midnight(stamps[0])
        columns = stamps + times if is_only_a_date else stamps or times
    if len(columns) == 1 and table.time_kind(columns[0]) == "time":
        columns = (_likeliest(table, end, "date") or _shared_dates(table)[:1]) + columns
    if columns and table.time_kind(columns[-1]) not in ("stamp", "time"):
        raise ucev.InputError(
            f"{table.path}: {table.headers[columns[-1]].text!r} holds no times of day. "
            f'Name a column of stamps, or a date and a time column: {end} = ["Date", "Time"].'
        )
    return columns


def _shared_dates(table: ucev.Table) -> list[int]:
    """Columns of dates that may serve both ends of a stay."""
    return [
        column
        for column, header in enumerate(table.headers)
        if table.time_kind(column) == "date"
        and (table.kinds[column] == "date" or header.has("date"))
        and _rank(header, "departure") is None
    ]


def _likeliest(table: ucev.Table, end: str, kind: str) -> list[int]:
    """The best column of a kind ("stamp", "date" or "time") for this end, if there is one."""
    ranks = {}
    for column, header in enumerate(table.headers):
        rank = _rank(header, end)
        if rank is None or table.time_kind(column) != kind:
            continue
        if not header.has("duration", "requested", "planned", "id", "number", "meter"):
            ranks[column] = rank
    if not ranks:
        return []
    # A number is a time only where no column holds written ones.
    ranks = {at: rank for at, rank in ranks.items() if table.kinds[at] != "number"} or ranks
    best = [column for column, rank in ranks.items() if rank == min(ranks.values())]
    local = [column for column in best if not table.headers[column].has("utc", "gmt")]
    return [table.only(local or best, f"the {end}", end)]


def _durations(table: ucev.Table) -> list[int]:
    """Columns that say how long the vehicle stayed, as opposed to how long it charged."""
    return [
        column
        for column, header in enumerate(table.headers)
        if header.has("duration", "stay", "dauer", "connectedtime", "pluggedin", "dwell")
        and not header.has("charge", "charging")
        and table.unit_of(column)
    ]


def _ends_with_charging(table: ucev.Table, departure: list[int]) -> bool:
    return table.headers[departure[0]].has("chargeend", "chargingend", "endcharge", "endofcharge")


def _duration_column(table: ucev.Table, named: str | None, arrival: list[int]) -> int:
    """For a log with no departure."""
    if named is not None:
        return table.named(named, "duration")
    found = _durations(table)
    if found:
        return table.only(found, "the duration", "duration")
    others = [column for column in range(len(table.headers)) if column not in arrival]
    choices = {
        "departure": [at for at in others if _may_be_an_end(table, at)],
        "duration": [at for at in others if _may_be_a_length(table, at)],
    }
    remedies = [
        f'{key} = "..." to one of: {", ".join(repr(table.headers[at].text) for at in columns)}'
        for key, columns in choices.items()
        if columns
    ]
    remedy = f"Set {'; or '.join(remedies)}." if remedies else "Add a column with one of them."
    raise ucev.InputError(
        f"{table.path}: no column looks like the departure, or the duration of the stay. {remedy}"
    )


def says_length(header: ucev.Header) -> bool:
    """Whether a header names a length of time, and neither end of a stay."""
    return header.has(*_LENGTHS) and not any(says_end(header, end) for end in _ENDS)


def says_end(header: ucev.Header, end: str) -> bool:
    """Whether a header names the "arrival" or the "departure"."""
    return _rank(header, end) is not None


def _may_be_an_end(table: ucev.Table, column: int) -> bool:
    is_clock = table.time_kind(column) == "time" and not says_length(table.headers[column])
    return is_clock or table.time_kind(column) == "stamp"


def _may_be_a_length(table: ucev.Table, column: int) -> bool:
    header = table.headers[column]
    is_other = header.has(*_ENERGY) or (header.unit is not None and header.unit.measures != "time")
    # A length such as 26:15 is no time of day, so its column may count as text.
    return not is_other and (table.kinds[column] in ("number", "time") or says_length(header))


def _zone_column(table: ucev.Table, end: str) -> list[int]:
    """A column that names the zone of this end's times row by row, if there is one."""
    zones = [at for at, header in enumerate(table.headers) if header.has("timezone", "tz")]
    of_this_end = [at for at in zones if _rank(table.headers[at], end) is not None]
    return (of_this_end or zones)[:1]


def _energy_columns(table: ucev.Table, named: str | tuple[str, ...] | None) -> list[int]:
    """One column of energy, or the meter's readings at the arrival and at the departure."""
    if named is not None:
        return _named_columns(table, named, "energy")
    found = [
        column
        for column, header in enumerate(table.headers)
        if table.kinds[column] == "number"
        and (header.has(*_ENERGY) or (header.unit and header.unit.measures == "energy"))
        and not header.has(*_NOT_DELIVERED, *_METER_OR_CAR)
    ]
    meters = [
        column
        for end in _ENDS
        for column, header in enumerate(table.headers)
        if header.has("meter") and _rank(header, end) is not None
    ]
    if not found and len(meters) == 2:
        return meters
    return [table.only(found, "the energy", "energy")]
