"""Tables on a narrow terminal."""

import io

from rich.console import Console

from ucev.report.page import Grid, Section
from ucev.report.terminal import show_section


def test_each_part_of_a_wide_table_tells_its_rows_apart():
    figures = [f"{number:020}" for number in range(3)]
    rows = [("0.6", mode, *figures) for mode in ("tariff", "v2g")]
    grid = Grid("Outcomes", ("share", "mode", "a", "b", "c"), rows, [True] * 5)
    console = Console(file=io.StringIO(), width=40)
    show_section(console, Section("", grids=[grid]))
    lines = [line.split() for line in console.file.getvalue().splitlines() if "v2g" in line]
    assert lines == [["0.6", "v2g", figure] for figure in figures]
