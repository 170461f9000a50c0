"""Lines and tables on the terminal. Users' text is never read as markup."""

import textwrap
from collections.abc import Iterable, Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ucev.report.page import Grid, Section
from ucev.report.words import printable


def say(console: Console, text: object = "", style: str = "") -> None:
    """Print a line, and leave its wrapping to the terminal."""
    console.print(Text(printable(text), style), soft_wrap=True)


def table(
    console: Console, rows: Iterable[Sequence[object]], header: Sequence[str] = (), right: str = ""
) -> None:
    """Print rows in columns. `right` has an r for each column that is aligned to the right."""
    grid = Table(box=None, show_header=bool(header), padding=(0, 0, 0, 2), header_style="bold")
    rows = list(rows)
    for number in range(len(header) or len(rows[0])):
        grid.add_column(
            Text(printable(header[number])) if header else "",
            justify="right" if right[number : number + 1] == "r" else "left",
            overflow="fold",
        )
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    console.print(grid)


def show_section(console: Console, section: Section) -> None:
    """Print a section's sentences as a list, and then its tables."""
    for sentence in section.sentences:
        for number, line in enumerate(textwrap.wrap(printable(sentence), console.width - 2)):
            say(console, f"{' ' if number else '-'} {line}")
    for grid in section.grids:
        say(console, f"\n{grid.title}", "bold")
        parts = _parts_that_fit(grid, console.width)
        for columns in parts:
            header = [grid.header[at] for at in columns]
            if len(parts) > 1 or _width_on_one_line(grid) > console.width:
                header = [name.replace(" ", "\n") for name in header]
            right = "".join("r" if grid.is_number[at] else " " for at in columns)
            table(console, [[row[at] for at in columns] for row in grid.rows], header, right)


def _width_on_one_line(grid: Grid) -> int:
    return sum(max(map(cell_len, cells)) + 2 for cells in zip(grid.header, *grid.rows, strict=True))


def _parts_that_fit(grid: Grid, width: int) -> list[list[int]]:
    """A table that is too wide is shown in parts, each with the columns that name a row."""
    widths = [
        max(map(cell_len, [*name.split(), *cells])) + 2
        for name, *cells in zip(grid.header, *grid.rows, strict=True)
    ]
    naming = _naming_columns(grid, widths, 0.6 * width)
    parts = [[*naming]]
    for column in range(len(naming), len(widths)):
        used = sum(widths[at] for at in parts[-1])
        if used + widths[column] > width and len(parts[-1]) > len(naming):
            parts.append([*naming])
        parts[-1].append(column)
    return parts


def _naming_columns(grid: Grid, widths: Sequence[int], most_width: float) -> range:
    """The fewest first columns that tell the rows apart, as far as they fit."""
    count = 1
    while count < len(widths) and sum(widths[: count + 1]) <= most_width:
        if len({tuple(row[:count]) for row in grid.rows}) == len(grid.rows):
            break
        count += 1
    return range(count)
