"""A charging log: the stays that really happened, to draw scenarios from."""

from pathlib import Path
from typing import Any, TypeAlias

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.vehicles.travel.logs import days, log_columns, log_doubts
from ucev_plugins.vehicles.travel.logs.dropping import usable_rows
from ucev_plugins.vehicles.travel.logs.log_keys import LogKeys, Measure, unit_named, without_columns
from ucev_plugins.vehicles.travel.logs.swapped_dates import unswapped

_Stamps: TypeAlias = Any  # what `Table.stamps` returns; its class is not public
_DAY_S = 86_400


@attrs.frozen(eq=False)
class Log:
    """The usable stays, sorted, so that neither the file's order nor its form changes a draw."""

    path: Path
    clock_h: Array
    """The arrival, as a local time of day."""
    length_h: Array
    metered_kwh: Array
    rows_read: int
    dropped: dict[str, int]
    """How many rows are unusable, for each reason."""
    own: dict[str, Array] = attrs.field(factory=dict, kw_only=True)
    """The columns `battery_kwh` and `charge_kw`, if it has them. An empty cell is NaN."""
    day: Array | None = attrs.field(default=None, kw_only=True)
    """The arrival's date in days from 1970, if the log is replayed."""
    chosen_days: Array | None = attrs.field(default=None, kw_only=True)
    """The days to replay, in order."""

    @property
    def is_on_a_chosen_day(self) -> Array:
        """For each stay. A replayed log holds other days too, for a horizon of several days."""
        if self.day is None or self.chosen_days is None:
            return np.ones(len(self.clock_h), dtype=bool)
        return np.isin(self.day, self.chosen_days)

    @property
    def stays_a_day(self) -> float:
        """The mean number of arrivals on the days to replay."""
        assert self.chosen_days is not None
        return int(self.is_on_a_chosen_day.sum()) / len(self.chosen_days)

    def summary(self) -> dict[str, Any]:
        """What `ucev check` says of the log."""
        return {
            "rows_read": self.rows_read,
            "rows_used": len(self.clock_h),
            "kwh": round(float(self.metered_kwh.sum()), 6),
            "median_stay_h": np.median(self.length_h),
            "commonest_arrival_h": np.bincount(self.clock_h.astype(int)).argmax(),
            "rows_dropped": self.dropped,
        }


_last_read: dict[str, tuple[int, Log]] = {}


def cached_log(problem: ucev.Problem, keys: LogKeys) -> Log:
    """For the windows of a simulation, each of which would else read the file again."""
    changed_ns, known = keys.file.stat().st_mtime_ns, _last_read.get(repr(keys))
    if known is None or known[0] != changed_ns:
        known = _last_read[repr(keys)] = (changed_ns, read_log(problem, keys))
    return known[1]


def read_log(problem: ucev.Problem, keys: LogKeys) -> Log:
    """The usable stays of a log. Warnings, and how it was read, go to `problem`."""
    keys, measures = without_columns(keys)
    table = ucev.read_table(keys.file, log_columns.knows, keys)
    columns = log_columns.choose(table, keys)
    table.load(columns.all(), lenient=True)

    times = _read_times(table, keys, columns, measures["duration"])
    metered_kwh = _read_energy_kwh(table, columns, measures["energy"], times.length_h)
    is_usable, dropped = _usable_rows(table, times, metered_kwh)
    if times.is_utc and keys.timezone is None:
        table.warnings.append(
            f"{table.path}: its times are UTC, and are taken for local ones. "
            'Set timezone in log to the place\'s zone, such as "America/Denver".'
        )

    day = np.nan_to_num(times.local_arrival_s // _DAY_S).astype(int)
    chosen_days = days.chosen(table, keys, day[is_usable], times.has_dates)
    if chosen_days is not None and not keys.replay:  # a replayed horizon may have later days too
        is_usable &= np.isin(day, chosen_days)
    clock_h, own = times.local_arrival_s % _DAY_S / 3600, _read_own(table, columns, measures)
    sort_keys = (*own.values(), metered_kwh, times.length_h, clock_h)
    order = np.flatnonzero(is_usable)[np.lexsort([values[is_usable] for values in sort_keys])]
    log = Log(
        table.path,
        clock_h[order],
        times.length_h[order],
        metered_kwh[order],
        len(table),
        dropped,
        own={key: values[order] for key, values in own.items()},
        day=day[order] if keys.replay else None,
        chosen_days=chosen_days if keys.replay else None,
    )
    log_doubts.judge(table, columns, measures, log.length_h, log.metered_kwh, log.own)

    def headers(of: list[int]) -> str:
        return " and ".join(repr(table.headers[column].text) for column in of)

    energy_unit = measures["energy"].in_words(table, columns.energy[-1], "kWh")
    duration_unit = "".join(
        measures["duration"].in_words(table, at, "h") for at in columns.duration
    )
    problem.understood(
        table,
        f"arrival from {headers(columns.arrival)}{times.reading}",
        f"departure from {headers(columns.departure or columns.duration)}{duration_unit}",
        f"times are {_zone_in_words(times, keys)}",
        f"metered energy from {headers(columns.energy)}{energy_unit}",
        *(f"{key} from {headers([column])}" for key, column in columns.own.items()),
        f"{len(order):,} of {len(table):,} rows are usable",
    )
    return log


@attrs.frozen(eq=False)
class _Times:
    """Each row's arrival and length, NaN if unreadable; and how the arrivals were written."""

    local_arrival_s: Array
    length_h: Array
    is_utc: bool
    has_offsets: bool
    reading: str
    has_dates: bool


def _read_times(
    table: ucev.Table, keys: LogKeys, columns: log_columns.Columns, duration: Measure
) -> _Times:
    has_dates = table.time_kind(columns.arrival[0]) != "time"
    if columns.duration:
        (arrival,) = table.stamps(columns.arrival)
        arrival = _with_zones(table, arrival, columns.arrival_zone)
    else:
        arrival, departure = table.stamps(columns.arrival, columns.departure)
        arrival = _with_zones(table, arrival, columns.arrival_zone)
        departure = _with_zones(table, departure, columns.departure_zone)
        if has_dates and table.time_kind(columns.departure[0]) != "time":
            arrival, departure = _with_swapped_dates_mended(table, arrival, departure)

    local_arrival_s, arrival_s = arrival.in_zone(keys.timezone if has_dates else None)
    if columns.duration:
        length_h = duration.numbers(table, columns.duration[0], "h")
    elif _departure_has_own_date(table, columns):
        _, departure_s = departure.in_zone(keys.timezone)
        length_h = (departure_s - arrival_s) / 3600
    else:  # it is at the next such time of day
        length_h = (departure.clock_s - arrival.clock_s) % _DAY_S / 3600
    written = (arrival.is_utc, arrival.has_offsets, arrival.reading, has_dates)
    return _Times(local_arrival_s, length_h, *written)


def _departure_has_own_date(table: ucev.Table, columns: log_columns.Columns) -> bool:
    first = columns.departure[0]
    return first != columns.arrival[0] and table.time_kind(first) != "time"


def _with_zones(table: ucev.Table, stamps: _Stamps, zone_column: list[int]) -> _Stamps:
    """The stamps, with those marked as UTC that a column of zones says are. The rest are local."""
    if not zone_column or stamps.has_offsets:
        return stamps
    is_utc = np.isin(np.array(table.texts(zone_column[0]), dtype=object), ["UTC", "utc", "Z"])
    return attrs.evolve(stamps, offset_s=np.where(is_utc, 0, np.nan))


def _with_swapped_dates_mended(
    table: ucev.Table, arrival: _Stamps, departure: _Stamps
) -> tuple[_Stamps, _Stamps]:
    arrival_s, departure_s, mended = unswapped(arrival.clock_s, departure.clock_s)
    if mended:
        table.warnings.append(
            f"{table.path}: day and month seem swapped in dates up to the 12th, as a "
            f"spreadsheet does it: {mended:,} stays would end weeks from their start. They "
            "are swapped back. Check the dates against the log's source."
        )
    return attrs.evolve(arrival, clock_s=arrival_s), attrs.evolve(departure, clock_s=departure_s)


def _zone_in_words(times: _Times, keys: LogKeys) -> str:
    if times.is_utc and not keys.timezone:
        return "UTC"
    if times.has_offsets and keys.timezone:
        return f"moved to {keys.timezone}"
    return "local, as written"


def _read_energy_kwh(
    table: ucev.Table, columns: log_columns.Columns, measure: Measure, length_h: Array
) -> Array:
    """Each row's energy: one column, two readings of a meter, or a mean power over the stay."""
    if measure.unit is not None and measure.unit.measures == "power":
        return np.asarray((measure.numbers(table, columns.energy[-1], "kW") * length_h).round(9))
    unit = measure.unit_of(table, columns.energy[-1], "kWh") or unit_named("kWh")
    measure = attrs.evolve(measure, unit=unit)
    values = [measure.numbers(table, column, "kWh") for column in columns.energy]
    metered_kwh = values[0] if len(values) == 1 else values[1] - values[0]
    return np.asarray(metered_kwh.round(9))


def _read_own(
    table: ucev.Table, columns: log_columns.Columns, measures: dict[str, Measure]
) -> dict[str, Array]:
    """Each row's battery and charger, or NaN where the fleet's are to serve."""
    found = {}
    for key, column in columns.own.items():
        values = (
            measures[key].numbers(table, column, "kWh" if key == "battery_kwh" else "kW").round(9)
        )
        is_given = np.isfinite(values) & (values > 0)
        found[key] = np.where(is_given, values, np.nan)
        if not is_given.all():
            first = table.place(int(np.argmin(is_given))).rpartition(", ")[2]
            table.warnings.append(
                f"{table.path}: {table.headers[column].text!r} has no number above 0 in "
                f"{int((~is_given).sum()):,} of its rows, which take the fleet's {key}; "
                f"first: {first}."
            )
    return found


def _usable_rows(
    table: ucev.Table, times: _Times, metered_kwh: Array
) -> tuple[Array, dict[str, int]]:
    """Whether each row is usable, and how many are dropped for each reason."""
    has_times = np.isfinite(times.local_arrival_s) & np.isfinite(times.length_h)
    rules = {
        "a time is missing or unreadable": has_times,
        "it does not end after it starts": times.length_h > 0,
        "the energy is missing or unreadable": np.isfinite(metered_kwh),
        "the energy is not above 0": metered_kwh > 0,
    }
    return usable_rows(table, rules, "Check arrival, departure and energy.", len(table))
