"""Where a table's header and rows stand in its grid, and which lines are no rows."""

import itertools
from collections import deque

import attrs

from ucev.tables.cells import tidy
from ucev.tables.footer import MOST_FOOTER_LINES, footer_kinds
from ucev.tables.grids import Grid, Line, Lines
from ucev.tables.headers import Header
from ucev.tables.next_table import ANOTHER_TABLE, own_lines

_TOP_LINES = 100


@attrs.frozen(eq=False)
class Layout:
    """A grid, with its header and the place where its rows begin."""

    grid: Grid
    headers: list[Header]
    header_line: int
    """The last line before the rows."""
    known: int
    """How many headers the reader knows."""
    table_above: int | None = None
    """The line at which a table with some of the same headers begins above this one."""

    def table_below(self) -> str | None:
        """Where another table begins below this one, in words; None if none does."""
        skipped: list[str] = []
        deque(self.rows(skipped), maxlen=0)
        return next((reason for reason in skipped if reason.startswith(ANOTHER_TABLE)), None)

    def rows(self, skipped: list[str], doubts: list[str] | None = None) -> Lines:
        """The rows, padded to the header's width. What is left out is noted in `skipped`.

        If that may have been rows of this very table, a warning is added to `doubts`.
        """
        width, line_word = len(self.headers), self.grid.line_word
        names = [header.text for header in self.headers]
        # The latest rows are held back, as they may turn out to be the footer.
        held: deque[Line] = deque()
        line_before_held = self.header_line
        below = itertools.dropwhile(lambda line: line[0] <= self.header_line, self.grid.lines())
        for line, cells in own_lines(below, self.headers, line_word, skipped, doubts):
            if cells[0] == names[0] and cells[:width] == names:
                skipped.append(f"{line_word} {line} repeats the header")
                continue
            if len(cells) < width:
                cells = cells + [""] * (width - len(cells))
            held.append((line, cells))
            if len(held) > MOST_FOOTER_LINES:
                line_before_held = held[0][0]
                yield held.popleft()
        last_rows = list(held)
        kinds = footer_kinds(last_rows, line_before_held)
        footer_start = len(last_rows) - len(kinds)
        yield from last_rows[:footer_start]
        for (line, _), kind in zip(last_rows[footer_start:], kinds, strict=True):
            skipped.append(f"{line_word} {line} is a {kind}")


def top_lines(grid: Grid) -> list[Line]:
    """The first 100 lines that are not empty, each as its number and its trimmed cells."""
    trimmed = ((line, [tidy(cell) for cell in cells]) for line, cells in grid.lines())
    filled = ((line, cells) for line, cells in trimmed if any(cells))
    return list(itertools.islice(filled, _TOP_LINES))
