"""Tables whose time runs along the rows: a day a row, or a named series a row."""

import itertools
import re
from collections import defaultdict

import attrs

from ucev.errors import InputError
from ucev.tables import bare_rows
from ucev.tables.cells import BLANKS, count_filled, is_among, is_word, tidy
from ucev.tables.grids import Line, Lines
from ucev.tables.headers import Header, unit_named
from ucev.tables.layout import Layout, top_lines
from ucev.tables.numbers import is_number
from ucev.tables.table import Table
from ucev.tables.time_labels import PERIOD_WORDS, SUMMARY_WORDS, TimeLabels, find_time_labels
from ucev.tables.times import kind_of, split, time_of_day

DATE_WORDS = ("date", "day", "ymd", "datum", "tag", "jour", "fecha", "日期")
_PARTS = (("year", "yyyy", "年"), ("month", "mm", "月"), ("day", "dd", "日"))
# A date among other words, as in "Demand 01/16/2024".
_DATE_IN_TEXT = re.compile(r"\d{1,4}[-/.年]\w{1,3}[-/.月]\d{1,4}日?|\b(19|20)\d{6}\b")
_DAY_LABEL = re.compile(r"(?i)(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?|(day|d)[ _]?\d+")  # Mon, Day 1
_PER_ENERGY = re.compile("/ ?[km]wh")  # the unit of a price, in lower case
_PERIOD_LABEL = re.compile(r"\D{0,5}\d{1,4}")  # 7, t7 or Hour 7


@attrs.frozen
class WideRow:
    """A line of values: its number in the file, and all its cells."""

    line: int
    cells: list[str]
    date: tuple[str, ...]
    """Its date, as one cell or as year, month and day. Empty if the file has no dates."""


@attrs.frozen(eq=False)
class WideTable:
    """The rows of values under a line of times, after `where` has been applied."""

    table: Table
    """Its headers are the line of times."""
    columns: list[int]
    """Those that hold the values."""
    labels: TimeLabels | None
    """None if the file has no header."""
    rows: list[WideRow]
    other_columns: list[int]
    """Those that hold neither values, nor the date, nor summaries."""

    def name_columns(self) -> list[int]:
        """The columns that tell one day's rows apart. Empty if each day has one row."""
        by_date = defaultdict(list)
        for row in self.rows:
            by_date[row.date].append(row.cells)
        varying = [
            at
            for at in self.other_columns
            if any(len({cells[at] for cells in rows}) > 1 for rows in by_date.values())
        ]
        if any(map(self._counts_days, varying)):
            return []
        texts = [at for at in varying if at in self.text_columns()]
        if texts or self.rows[0].date or self.labels is None:
            return texts
        return [at for at in varying if self.table.headers[at].text][:1]

    def text_columns(self) -> list[int]:
        """The columns of words, but for one that gives the unit."""
        return [
            at
            for at in self.other_columns
            if any(is_word(row.cells[at]) for row in self.rows) and not self._holds_units(at)
        ]

    def unit_texts(self, row: WideRow) -> list[str]:
        """Where the file may give a row's unit, beside its name: the likeliest first."""
        cells = [row.cells[at] for at in self.other_columns if self._holds_units(at)]
        corner = self.table.headers[0].text if self.columns[0] else ""
        wording = self.labels.wording if self.labels else ""
        return [*cells, self._line_of_units(), wording, corner]

    def _line_of_units(self) -> str:
        """What stands between the header and the first values, above the first of them."""
        column = self.columns[0]
        for line, cells in top_lines(self.table.layout.grid):
            is_between = self.table.layout.header_line < line < self.rows[0].line
            if is_between and column < len(cells) and is_word(cells[column]):
                return cells[column]
        return ""

    def _holds_units(self, column: int) -> bool:
        is_headed = self.table.headers[column].joined in ("uom", "einheit", "单位")
        cells = {row.cells[column].lower() for row in self.rows} - BLANKS
        return is_headed or all(unit_named(cell) or _PER_ENERGY.search(cell) for cell in cells)

    def _counts_days(self, column: int) -> bool:
        is_named_so = self.table.headers[column].has(*DATE_WORDS, "weekday")
        are_days = all(_DAY_LABEL.fullmatch(row.cells[column]) for row in self.rows)
        return not self.rows[0].date and (is_named_so or are_days)


def upright(table: Table) -> Table:
    """The table, turned if its headers are dates or stamps, so that those run down a column."""
    top = top_lines(table.layout.grid)
    found = find_time_labels([cells for _, cells in top])
    if found is None or found[1].kind != "stamp":
        return table
    index, labels = found
    headed = _headed(table, *top[index])
    lines = [top[index][1], *(cells for _, cells in _rows(headed, labels.columns))]
    before = [at for at in range(labels.columns[0]) if at not in headed.filters]
    names = [" ".join(filter(None, (cells[at] for at in before))) for cells in lines]
    names = [name or f"row {number}" for number, name in enumerate(names)]
    if not Header.of(names[0]).has("utc", "gmt", "ending"):
        names[0] = "date"

    def turned() -> Lines:
        yield 0, names
        for at in labels.columns:
            yield at + 1, [cells[at] for cells in lines]

    grid = table.layout.grid
    grid = attrs.evolve(
        grid, lines=turned, form=f"{grid.form}, dates as headers", line_word="column"
    )
    layout = Layout(grid, [Header.of(name) for name in names], 0, table.layout.known)
    return Table(table.path, layout, attrs.evolve(table.options, where=None))


def as_wide(table: Table) -> WideTable | None:
    """The table's rows, if its time runs along them. None if it has an interval a row."""
    top = top_lines(table.layout.grid)
    found = find_time_labels([cells for _, cells in top])
    if found and found[1].kind != "stamp":
        index, labels = found
        headed, columns = _headed(table, *top[index]), labels.columns
    elif bare := _bare_lines(table, top):
        labels, columns = None, bare_rows.value_columns([cells for _, cells in bare])
        width = max(len(cells) for _, cells in bare)
        headed = _headed(table, bare[0][0] - 1, [f"column {n + 1}" for n in range(width)])
    else:
        return None
    others = [
        at
        for at, header in enumerate(headed.headers)
        if at not in columns and not header.has(*SUMMARY_WORDS)
    ]
    sample = [cells for line, cells in top if line > headed.layout.header_line]
    has_a_row_a_day = any(_holds_different_days(at, sample) for at in others)
    has_times = not has_a_row_a_day and any(_holds_times(headed, at, sample) for at in others)
    if not columns or has_times:
        return None
    lines = _rows(headed, columns)
    if labels is None and max(columns) + 1 == len(headed.headers):
        # A day of 25 hours further down is longer than the lines that were looked at.
        longest = max(len(cells) for _, cells in lines)
        columns = list(range(columns[0], longest))
        lines = [(line, cells + [""] * (longest - len(cells))) for line, cells in lines]
    dates = _date_columns(headed, others, [cells for _, cells in lines[:100]], labels is not None)
    above = [cells for line, cells in top if line < headed.layout.header_line]
    rows = _dated(headed, lines, columns, dates, _date_above(above))
    if not rows:
        return None
    return WideTable(headed, columns, labels, rows, [at for at in others if at not in dates])


def _headed(table: Table, line: int, names: list[str]) -> Table:
    headers = [Header.of(name) for name in names]
    return Table(table.path, Layout(table.layout.grid, headers, line, 0), table.options)


def _bare_lines(table: Table, top: list[Line]) -> list[Line]:
    """The lines of numbers, if no header stands above them."""
    lines = [(line, cells) for line, cells in top if sum(map(is_number, cells)) > 1]
    if not lines:
        return []
    first_line, first_row = lines[0]
    if any(_is_header(cells, first_row) for line, cells in top if line < first_line):
        return []
    # A header such as time,101,102 has numbers too, but then a word stands above the times.
    if len(lines) > 1 and is_word(first_row[0]) and not is_word(lines[1][1][0]):
        return []
    are_most_lines = 2 * len(lines) > len(top)
    is_short_and_wide = len(top) < 8 and len(first_row) > 8
    return lines if are_most_lines or is_short_and_wide else []


def _is_header(cells: list[str], first_row: list[str]) -> bool:
    return 2 * count_filled(cells) > count_filled(first_row)


def _holds_different_days(column: int, sample: list[list[str]]) -> bool:
    cells = [row[column] for row in sample if column < len(row)]
    dates = [cell for cell in cells if bare_rows.is_date(cell) and kind_of(cell) == "date"]
    if len(dates) < 2 or len(set(dates)) < len(dates):
        return False
    return dates[0] == cells[0] and len(dates) >= len(cells) - 1  # one row may be a total


def _holds_times(table: Table, column: int, sample: list[list[str]]) -> bool:
    """Whether a column numbers periods or tells the time, so that the other columns are series."""
    cells = {row[column] for row in sample if column < len(row)} - {""}
    clocks = {split(cell)[1] for cell in cells if time_of_day(split(cell)[1])[0] >= 0}
    if len(clocks) > 2 or (len(clocks) == 2 == len(sample)):
        return True
    header = table.headers[column]
    is_count = len(cells) > 1 and all(map(_PERIOD_LABEL.fullmatch, cells))
    return is_count and header.has(*PERIOD_WORDS)


def _rows(table: Table, columns: list[int]) -> list[Line]:
    """The lines below the header that pass `where`, padded, without comments and footnotes.

    A last row called Total is kept, as it may be the series that is wanted.
    """
    width, rows = len(table.headers), []
    for line, cells in table.layout.grid.lines():
        if line <= table.layout.header_line or not cells or cells[0].startswith("#"):
            continue
        cells = cells + [""] * (width - len(cells))
        if not all(is_among(cells[column], value) for column, value in table.filters.items()):
            continue
        cells = [*map(tidy, cells)]
        if any(cells[at] for at in columns) or any(map(bare_rows.is_date, cells[: columns[0]])):
            rows.append((line, cells))
    if not rows:
        raise InputError(
            f"{table.path}: no row matches where = {table.options.where}. Check its values."
        )
    return rows


def _date_columns(
    table: Table, others: list[int], sample: list[list[str]], has_header: bool
) -> list[int]:
    """The column of dates, or those of year, month and day, or none."""
    for at in others:
        cells = [row[at] for row in sample if row[at]]
        if table.headers[at].has(*DATE_WORDS, "time"):  # spreadsheets' serial numbers count here
            dates = [cell for cell in cells if kind_of(cell) in ("date", "stamp")]
        else:
            dates = [cell for cell in cells if bare_rows.is_date(cell)]
        if dates and 2 * len(dates) >= len(cells):
            return [at]
    parts = [at for names in _PARTS for at in others if table.headers[at].joined in names]
    if len(parts) == 3:
        return parts
    return [] if has_header else bare_rows.date_parts(sample)


def _dated(
    table: Table,
    lines: list[Line],
    columns: list[int],
    dates: list[int],
    date_above: tuple[str, ...],
) -> list[WideRow]:
    """The rows with their dates: from their own cells, or from the corner of the header above."""
    header = [header.text for header in table.headers]
    has_header = header[-1] != f"column {len(header)}"
    date = _corner_date(header[: columns[0]]) or date_above
    rows = []
    for line, cells in lines:
        beside = [*cells[: columns[0]], *(cells[at] for at in dates)]
        if all(at < len(header) and cells[at] == header[at] for at in columns):
            date = _corner_date(beside)  # the header again, as in files that were joined
            continue
        if not any(is_number(cells[at]) for at in columns) and not any(map(kind_of, beside)):
            continue  # a line of units, or a note
        has_extra_cells = any(cells[max(len(header), columns[-1] + 1) :])
        if has_extra_cells and has_header:
            raise InputError(
                f"{table.path}, {table.layout.grid.line_word} {line}: {len(cells)} cells under "
                f"{len(header)} headers. Give each value a header."
            )
        own = tuple(cells[at] for at in dates)
        if dates and not any(kind_of(cell) or is_number(cell) for cell in own):
            if any(Header.of(cell).has(*SUMMARY_WORDS) for cell in beside):
                continue
            # Merged cells give a day's date on its first row alone.
            if date and not any(own):
                own = date
        date = own or date
        rows.append(WideRow(line, cells, date))
    return rows


def _date_above(lines: list[list[str]]) -> tuple[str, ...]:
    """The date in a line such as "Date: 2024-01-31". Other dates there may be those of printing."""
    for cells in lines:
        if Header.of(_DATE_IN_TEXT.sub("", " ".join(cells))).joined in DATE_WORDS:
            return _corner_date(cells)
    return ()


def _corner_date(cells: list[str]) -> tuple[str, ...]:
    parts = (found[0] for cell in cells for found in _DATE_IN_TEXT.finditer(cell))
    dates = (text for text in itertools.chain(cells, parts) if bare_rows.is_date(text))
    return tuple(itertools.islice(dates, 1))
