"""What the notes above and below a table say of its columns."""

import itertools
import re
from collections import deque

from ucev.tables.footer import MOST_FOOTER_LINES
from ucev.tables.layout import Layout


def declared_units(layout: Layout, column: int) -> list[str]:
    """What a line of JSON above the header gives as a column's unit, as in "power": "kW"."""
    name = re.escape(layout.headers[column].text)
    # A name that begins a cell has lost its quotes.
    return _found(rf'[",]{name}"?: ?"([^"]+)"', _lines_above(layout)) if name else []


def noted_units(layout: Layout, column: int, *, below_too: bool) -> list[str]:
    """The texts that any note gives as a column's unit or time zone. Not all need be one."""
    name, lines = re.escape(layout.headers[column].text), _lines_above(layout)
    if not name:
        return []
    if below_too:
        lines += [cells for _, cells in deque(layout.grid.lines(), MOST_FOOTER_LINES)]
    in_a_list = rf"(?:^|[,:#] ?){name} in ([^\s,;]+?)\.?(?:[,;]|$)"  # Units: power in kW, ...
    in_a_legend = rf"^#? ?{name}: .*\(([^()]+)\)$"  # P: output of the plant (W)
    return declared_units(layout, column) + _found(in_a_list, lines) + _found(in_a_legend, lines)


def _lines_above(layout: Layout) -> list[list[str]]:
    above = itertools.takewhile(lambda line: line[0] < layout.header_line, layout.grid.lines())
    return [cells for _, cells in above]


def _found(pattern: str, lines: list[list[str]]) -> list[str]:
    notes = (",".join(filter(None, map(str.strip, cells))) for cells in lines)
    return [text for note in notes for text in re.findall(pattern, note, re.IGNORECASE)]
