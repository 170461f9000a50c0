"""The columns of an opened table, read as texts, numbers or times."""

import functools
import itertools
import re
import zoneinfo
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.common.clock import checkpoint
from ucev.errors import InputError, suggest
from ucev.tables import times
from ucev.tables.cells import BLANKS, is_among, tidy, tidy_all
from ucev.tables.code_pages import doubt_of_encoding
from ucev.tables.headers import Unit, unit_named
from ucev.tables.layout import Layout
from ucev.tables.legend import noted_units
from ucev.tables.naming import columns_called
from ucev.tables.numbers import AmbiguousNumber, decimal_mark, in_unit, is_number, parse_number
from ucev.tables.stamps import (
    AmbiguousDate,
    Coded,
    Stamps,
    is_day_first,
    parse_stamps,
    says_utc,
    split_all,
)

# With nothing else to go by, the separator of a file tells how to read 1.234 and 1,234.
# For each separator: the decimal mark to assume, by the sign in the number.
_USUAL_MARKS = {",": {".": ".", ",": "."}, ";": {",": ","}}
_USUAL_MARKS_OTHERWISE = {".": "."}
_COMMA_AND_THREE_DIGITS = re.compile(r"\d+,\d{3}")  # 1,234
_ROWS_SAMPLED = 500
_ROWS_FOR_KIND = 100
_ROWS_FOR_UNIT = 20


@attrs.frozen(kw_only=True)
class FileOptions:
    """The keys, beside `file`, that settle what a file leaves open.

    What is None is told from the file. A settings class may inherit these keys, and then be
    passed to `read_table` as its `options`.

    Raises:
        ValueError: If `timezone` is no known zone.
    """

    encoding: str | None = None
    """The encoding of a text file, by a name that Python knows, such as "cp1252"."""
    sheet: str | None = None
    """A workbook's sheet, or the dotted path to the records in a JSON file."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    day_first: bool | None = None
    """Whether 03/04/2024 is the third of April."""
    timezone: str | None = None
    """The local zone, by its IANA name, such as "Europe/Berlin"."""
    where: dict[str, str | tuple[str, ...]] | None = None
    """Keep only the rows that have these values in these columns. Of a list, any one will do."""

    def __attrs_post_init__(self) -> None:
        if self.timezone is not None:
            try:
                zoneinfo.ZoneInfo(self.timezone)
            except (KeyError, ValueError, OSError):
                remedy = suggest(self.timezone, zoneinfo.available_timezones())
                raise ValueError(f"unknown timezone {self.timezone!r}. {remedy}") from None


class Table:
    """A table file's headers, and its columns on demand. `read_table` makes one.

    `load` the columns that you need, and then read them with `texts`, `numbers` or `stamps`.
    Columns and rows are given by their position, from 0. `len(table)` is the number of loaded rows.

    Attributes:
        path: The file.
        headers: The `Header` of each column.
        remarks: Short phrases on how the file was understood. You may add your own.
        warnings: Sentences on what is doubtful in the file. You may add your own.
    """

    def __init__(self, path: Path, layout: Layout, options: FileOptions) -> None:
        self.path = path
        self.headers = layout.headers
        self.remarks = [layout.grid.form]
        self.warnings: list[str] = []
        if encoding := layout.grid.guessed_encoding:
            self.warnings.append(f"{path}: {doubt_of_encoding(encoding, layout.grid.rivals)}")
        if layout.table_above is not None:
            word = layout.grid.line_word
            self.warnings.append(
                f"{path}: the table at {word} {layout.header_line} is read, and the one at {word} "
                f"{layout.table_above} is left out. If their rows belong together, give both the "
                "same header."
            )
        if layout.grid.is_uncalculated:
            self.warnings.append(
                f"{path}: its formulas have no stored results. Open it in a spreadsheet, and "
                "save it again."
            )
        self._layout = layout
        self._options = options
        first_rows = itertools.islice(layout.rows([]), _ROWS_SAMPLED)
        self._sample = [[tidy(cell) for cell in cells] for _, cells in first_rows]
        self._cells: dict[int, list[str]] = {}
        self._lines: list[int] = []

    def __len__(self) -> int:
        return len(self._lines)

    @property
    def layout(self) -> Layout:
        """Where the header and the rows stand in the file."""
        return self._layout

    @property
    def options(self) -> FileOptions:
        """The file options that the table was opened with."""
        return self._options

    @functools.cached_property
    def kinds(self) -> list[str]:
        """What each column's first rows mostly hold.

        One of "number", "date", "time" (of day), "stamp" (both), "text" and "nothing".
        """
        return [self._kind(column, numbers_first=True) for column in range(len(self.headers))]

    @functools.cached_property
    def filters(self) -> dict[int, str | tuple[str, ...]]:
        """For each column that `where` names, the value that rows must have."""
        where = self._options.where or {}
        return {self.named(name, "where"): value for name, value in where.items()}

    def time_kind(self, column: int) -> str:
        """What a column holds, if its header says that it holds times.

        Args:
            column: The column's position.

        Returns:
            One of the words of `kinds`. Spreadsheets' serial numbers and Unix times count as dates
            or stamps, and any other number as text.
        """
        return self._kind(column, numbers_first=False)

    def is_midnight(self, column: int) -> bool:
        """Whether a column's stamps are really dates.

        Args:
            column: The column's position.

        Returns:
            True if none of its first rows has a time of day other than midnight.
        """
        clocks = (times.split(row[column])[1] for row in self._sample)
        return not any(times.time_of_day(clock)[0] > 0 for clock in clocks)

    def named(self, name: str, key: str) -> int:
        """Find the column that the user names.

        Args:
            name: A header in any spelling, with or without its unit; some words that only one
                header has; or a position such as "column 2", counted from 1.
            key: The key in which the user wrote `name`, for the message.

        Returns:
            The column's position.

        Raises:
            InputError: If no column fits, or several do.
        """
        if found := columns_called(name, self.headers):
            return self.only(found, f"{key} = {name!r}", key)
        remedy = suggest(name, (header.text for header in self.headers if header.text))
        raise InputError(f"{self.path}: {key} names no column {name!r}. {remedy}")

    def only(self, columns: Sequence[int], what: str, key: str) -> int:
        """Take the one column that fits, or ask the user which.

        Args:
            columns: The positions of the columns that fit.
            what: What the column is to hold, such as "the load".
            key: The key with which the user can name the column.

        Returns:
            The one position in `columns`.

        Raises:
            InputError: If `columns` has none or several. The message lists the choices.
        """
        if len(columns) == 1:
            return columns[0]
        listed = [repr(self.headers[column].text) for column in columns or range(len(self.headers))]
        cause = "several columns could be" if columns else "no column looks like"
        raise InputError(
            f'{self.path}: {cause} {what}. Set {key} = "..." to one of: {", ".join(listed[:40])}.'
        )

    def load(self, columns: Sequence[int], *, lenient: bool = False) -> None:
        """Read some columns, in place of any that were loaded before.

        Comments, totals, footnotes, any table below and the rows that fail `where` are left out.

        Args:
            columns: The columns' positions.
            lenient: Whether a row with more cells than headers is kept, with its cells empty.

        Raises:
            InputError: If no row matches `where`, or a row is too long and `lenient` is not set.
        """
        width, filters = len(self.headers), self.filters.items()
        skipped: list[str] = []
        doubts: list[str] = []
        self._cells = {column: [] for column in columns}
        self._lines = []
        # This loop may run a million times, so the methods are looked up before it.
        appends = [(column, cells.append) for column, cells in self._cells.items()]
        for line, cells in self._layout.rows(skipped, doubts):
            if filters and not all(is_among(cells[column], value) for column, value in filters):
                continue
            self._lines.append(line)
            if len(cells) > width and "".join(cells[width:]).strip():
                if not lenient:
                    fault = f"{len(cells)} cells under {width} headers. Quote separators in cells."
                    raise self.error(len(self) - 1, fault)
                cells = [""] * width
            for column, append in appends:
                append(cells[column])
        if not self._lines:
            raise InputError(
                f"{self.path}: no row matches where = {self._options.where}. Check its values."
            )
        for column, cells in self._cells.items():
            self._cells[column] = tidy_all(cells)
        for reason in skipped[:5]:
            self._remark_once(f"left out: {reason}")
        self.warnings += [f"{self.path}: {doubt}" for doubt in doubts]

    def texts(self, column: int) -> list[str]:
        """A loaded column as text.

        Args:
            column: The column's position.

        Returns:
            Each row's cell, without the spaces around it.
        """
        return self._cells[column]

    def place(self, row: int) -> str:
        """Where a row stands, for a message.

        Args:
            row: The row's position among the loaded rows.

        Returns:
            Its file and line, such as "units.csv, line 7".
        """
        return f"{self.path}, {self._layout.grid.line_word} {self._lines[row]}"

    def error(self, row: int, message: str) -> InputError:
        """Make an error about a row.

        Args:
            row: The row's position among the loaded rows.
            message: What is wrong, and how to mend it.

        Returns:
            The error to raise. Its message begins with the row's `place`.
        """
        return InputError(f"{self.place(row)}: {message}")

    def numbers(
        self, column: int, to: str | Unit | None = None, written_in: str | Unit | None = None
    ) -> Array:
        """A loaded column as numbers.

        A unit in a cell counts first, then `written_in`, then the header's unit. With none of
        these, the numbers are taken to be in `to` already.

        Args:
            column: The column's position.
            to: The unit to convert to, such as "MW", "kWh" or "h". With None, 35 % is 0.35 and any
                other unit in the header is ignored.
            written_in: The unit of the cells, if the header does not say or is wrong.

        Returns:
            One float for each row. It is NaN where the cell is empty, is no number, or has a unit
            that cannot be converted.

        Raises:
            InputError: If nothing tells whether the mark in 1.234 or 1,234 is a decimal mark.
        """
        target = _as_unit(to)
        column_unit = _as_unit(written_in) if written_in else self.headers[column].unit
        if target is None and column_unit is not None and column_unit.measures != "share":
            column_unit = None
        cells = self._cells[column]
        different = dict.fromkeys(cells)  # each is parsed once
        mark = self._options.decimal or decimal_mark(different) or self._decimal_mark
        usual_marks = _USUAL_MARKS.get(self._layout.grid.separator or "", _USUAL_MARKS_OTHERWISE)
        values = {}
        for text in different:
            checkpoint()
            try:
                value, cell_unit = parse_number(text, mark, usual_marks)
            except AmbiguousNumber:
                raise self.error(
                    cells.index(text),
                    f"{text} may have a decimal mark or a thousands mark. "
                    'Say which mark is decimal: decimal = "," or decimal = ".", beside file.',
                ) from None
            values[text] = in_unit(value, cell_unit or column_unit, target)
        if mark == ",":
            self._remark_once("decimal comma")
        elif mark is None and usual_marks.get(",") == ",":
            self._warn_of_an_assumed_comma(different)
        return np.array([values[text] for text in cells], dtype=float)

    def unit_of(self, column: int) -> Unit | None:
        """The unit that a column is written in.

        Args:
            column: The column's position.

        Returns:
            The unit in its header, or else in its first cells. None if they name none.
        """
        if unit := self.headers[column].unit:
            return unit
        for row in self._sample[:_ROWS_FOR_UNIT]:
            _, unit = parse_number(row[column], ".", {})
            if unit is not None:
                return unit
        return None

    def stamps(self, *sources: Sequence[int], order_matters: bool = True) -> list[Stamps]:
        """Loaded columns as times. All sources share one order of day and month.

        Args:
            *sources: Each is the position of a column of stamps, as in `[0]`, or those of a column
                of dates and a column of times, as in `[0, 1]`.
            order_matters: If False, a single date that may have its day or its month first is
                read with the day first, and is no error.

        Returns:
            For each source, its stamps. Their array `clock_s` has seconds from 1970 on the clock
            as written, and `offset_s` the offsets from UTC; each is NaN where there is none.
            Their `in_zone(zone)` gives the seconds on that zone's clock, and in UTC.

        Raises:
            InputError: If neither the dates nor `day_first` tell the day from the month.
        """
        halves = [self._dates_and_times(columns) for columns in sources]
        day_first = self._is_day_first([dates for dates, _ in halves], order_matters)
        found = []
        for columns, (dates, clocks) in zip(sources, halves, strict=True):
            checkpoint()
            stamps = parse_stamps(dates, clocks, day_first)
            if not stamps.has_offsets and any(map(self._is_in_utc, columns)):
                stamps = attrs.evolve(stamps, offset_s=np.zeros(len(self)))
            found.append(stamps)
        return found

    def _is_in_utc(self, column: int) -> bool:
        noted = noted_units(self._layout, column, below_too=False)
        return says_utc(self.headers[column]) or "UTC" in noted

    def _kind(self, column: int, *, numbers_first: bool) -> str:
        counts: Counter[str] = Counter()
        for row in self._sample[:_ROWS_FOR_KIND]:
            cell = row[column]
            if numbers_first and is_number(cell):
                counts["number"] += 1
            elif cell.lower() not in BLANKS:
                counts[times.kind_of(cell) or "text"] += 1
        if counts["stamp"]:  # a spreadsheet leaves out 00:00
            counts["stamp"] += counts.pop("date", 0)
        return counts.most_common(1)[0][0] if counts else "nothing"

    @functools.cached_property
    def _decimal_mark(self) -> str | None:
        return decimal_mark(cell for row in self._sample for cell in row)

    def _remark_once(self, remark: str) -> None:
        if remark not in self.remarks:
            self.remarks.append(remark)

    def _warn_of_an_assumed_comma(self, cells: Iterable[str]) -> None:
        if example := next(filter(_COMMA_AND_THREE_DIGITS.fullmatch, cells), None):
            self.warnings.append(
                f"{self.path}: {example} is read with a decimal comma. If it marks thousands, "
                'set decimal = ".".'
            )

    def _dates_and_times(self, columns: Sequence[int]) -> tuple[Coded, Coded]:
        dates, clocks = split_all(self._cells[columns[0]])
        if len(columns) > 1:
            _, clocks = split_all(self._cells[columns[1]])
            # In a column of its own, an empty time is unreadable, and not midnight.
            clocks = attrs.evolve(clocks, texts=[text or "missing" for text in clocks.texts])
        return dates, clocks

    def _is_day_first(self, columns: list[Coded], order_matters: bool) -> bool | None:
        if self._options.day_first is not None:
            return self._options.day_first
        different = list(dict.fromkeys(text for dates in columns for text in dates.texts))
        try:
            return is_day_first(different)
        except AmbiguousDate as error:
            if not order_matters and len(different) == 1:
                return None
            raise InputError(
                f"{self.path}: in {error}, the other dates do not tell the day from the month. "
                "Say which is first: day_first = true or day_first = false, beside file."
            ) from None


def _as_unit(unit: str | Unit | None) -> Unit | None:
    return unit_named(unit) if isinstance(unit, str) else unit
