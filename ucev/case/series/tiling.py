"""One row of a series for each interval, and what to say where one is missing or repeated."""

import attrs
import numpy as np

from ucev.case.series.clock import Timing
from ucev.case.series.request import Request
from ucev.common.arrays import Array
from ucev.errors import InputError
from ucev.tables.table import Table
from ucev.tables.times import written, written_time
from ucev.tables.zones import to_local

TIME_SLACK = 0.02
"""The share of an interval by which a time may miss its start."""


@attrs.frozen(eq=False)
class TimeLine:
    """One way to put the chosen rows on an even time line."""

    instants_s: Array
    """The start of each row's interval; NaN for a time that the clock skips."""
    edges_s: Array
    """The beginning and the end of the line."""
    zone: str | None


@attrs.frozen(eq=False)
class Tiler:
    """Finds one row for each interval of a time line, or says what is wrong."""

    table: Table
    timing: Timing
    request: Request
    column: int
    values: Array
    interval_s: float
    begin_s: float

    def first_that_fits(self, rows: Array, lines: list[TimeLine]) -> tuple[TimeLine, Array]:
        """The first time line that `rows` fill, and its rows in order. Else the last's fault."""
        for line in lines[:-1]:
            try:
                return line, self._tiled(rows, line)
            except InputError:
                continue
        return lines[-1], self._tiled(rows, lines[-1])

    def _tiled(self, rows: Array, line: TimeLine) -> Array:
        table, values = self.table, self.values
        count = round((line.edges_s[1] - line.edges_s[0]) / self.interval_s)
        if count > 1000 * (len(rows) + 1000):
            raise InputError(f"{table.path}: its times are too far apart to be one series.")
        taken = np.full(count, -1)
        for row, instant_s in zip(rows.tolist(), line.instants_s.tolist(), strict=True):
            slot = (instant_s - line.edges_s[0]) / self.interval_s
            if not (0 <= slot < count - TIME_SLACK and abs(slot - round(slot)) < TIME_SLACK):
                if np.isnan(values[row]) or (np.isnan(instant_s) and not values[row]):
                    continue  # an empty row: for the hour that the clock skips, or between values
                raise self._off_the_line(row)
            earlier = taken[round(slot)]
            if earlier >= 0 and not np.array_equal(values[earlier], values[row], equal_nan=True):
                raise self._two_values(row, earlier, self._time(round(slot), line))
            taken[round(slot)] = row
        gaps = np.flatnonzero((taken < 0) | ~np.isfinite(values[taken]))
        if len(gaps):
            raise self._gap(taken, gaps, line)
        least = self.request.at_least
        if least is not None and (values[taken] < least).any():
            row = taken[values[taken].argmin()]
            raise table.error(
                row, f"{self.request.label} is {values[row]:g}. Make it at least {least:g}."
            )
        return taken

    def _time(self, slot: int, line: TimeLine) -> str | None:
        """An interval's start, in no more detail than the source gives."""
        elapsed_s = slot * self.interval_s
        clock_s = self.begin_s + elapsed_s
        if line.zone:
            clock_s = to_local(np.array([line.edges_s[0] + elapsed_s]), line.zone)[0]
        if self.timing.has_dates:
            return written(clock_s)
        return written_time(clock_s) if self.timing.has_clock else None

    def _off_the_line(self, row: int) -> InputError:
        remedy = "Mend it."
        if self.request.keys.timezone and not self.timing.is_exact:
            remedy = "Mend it; or, if the file ignores clock changes, leave out timezone."
        minutes = self.interval_s / 60
        return self.table.error(
            row, f"its time is not one of the {minutes:g} minute intervals of that day. {remedy}"
        )

    def _two_values(self, row: int, earlier: int, time: str | None) -> InputError:
        remedy = "Keep one row for each time; to pick one zone or region, "
        remedy += 'set where = { COLUMN = "value" }'
        if self.timing.has_dates:
            remedy += "; if the clock changes there, set timezone"
        other = self.table.place(earlier)
        return self.table.error(
            row, f"{time or 'its time'} has another value at {other}. {remedy}."
        )

    def _gap(self, taken: Array, gaps: Array, line: TimeLine) -> InputError:
        table, row = self.table, taken[gaps[0]]
        if row >= 0:
            text = table.texts(self.column)[row]
            place = f"{table.place(row)} holds {repr(text) if text else 'no value'}"
        elif gaps[0] > 0:
            place = f"after {table.place(taken[gaps[0] - 1])}"
        else:
            place = str(table.path)
        missing = "load" if self.request.load is None else f"value of {self.request.label}"
        times = [time for slot in gaps[:6] if (time := self._time(slot, line))]
        if times:
            more = f" and {len(gaps) - 6} more" if len(gaps) > 6 else ""
            missing += f" for {', '.join(times)}{more}"
        elif row >= 0 and len(self.values) > 1 and self.timing.periods is not None:
            is_wide = table.place(row) == table.place(row - 1 if row else 1)
            missing += f" for period {self.timing.periods[row] + 1:g}" if is_wide else ""
        can_choose = self.timing.has_dates and not self.timing.is_exact
        remedy = "Fill it in, or choose another date." if can_choose else "Fill it in."
        return InputError(f"{place}: a gap, with no {missing}. {remedy}")
