"""Finding the table in a grid: its header, and which lines are not rows."""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Callable

import attrs

from ucev.tables.grids import Grid, Lines
from ucev.tables.headers import Header, unit_named
from ucev.tables.numbers import is_number
from ucev.tables.times import kind_of

BLANKS = {"", "-", "--", "na", "n/a", "n/e", "nan", "null", "none", "#n/a"}
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|somme|合计|总计):?", re.IGNORECASE)
_HOUR = re.compile(r"(?i)(?:he|hr?|hour)?[ _]?(\d\d?)(?::00)?")
_SUMMARIES = ("total", "sum", "peak", "min", "max", "mean", "average")
_MONEY = re.compile(r"[(\[]?([$€£¥]|usd|eur|gbp|cny)(/.*)?[)\]]?|[(\[].*[)\]]|-", re.IGNORECASE)


def tidy(cell: str) -> str:
    cell = cell.strip()
    if cell.isascii():
        return cell
    return unicodedata.normalize("NFC", cell.replace("\xa0", " ")).strip(" \ufeff\u200b")


@attrs.frozen(eq=False)
class Layout:
    grid: Grid
    headers: list[Header]
    header_line: int
    """The last line before the rows."""
    known: int
    """How many headers the reader knows."""

    def rows(self, skipped: list[str]) -> Lines:
        """The rows, padded to the header's width. What is left out is noted in `skipped`."""
        width, counts = len(self.headers), self.grid.counts
        names = [header.text for header in self.headers]
        held, last_line = None, self.header_line
        for line, cells in self.grid.lines():
            if line <= self.header_line or not any(map(str.strip, cells)):
                continue
            if cells[0].startswith(("#", "```")) and (len(cells) < width or not any(cells[1:])):
                skipped.append(f"{counts} {line} is a comment")
            elif cells[0] == names[0] and cells[:width] == names:
                skipped.append(f"{counts} {line} repeats the header")
            else:
                if held is not None:
                    yield held
                    last_line = held[0]
                held = line, cells if len(cells) >= width else cells + [""] * (width - len(cells))
        if held is None:
            return
        filled = [tidy(cell) for cell in held[1] if cell.strip()]
        words = [cell for cell in filled if not is_number(cell)]
        if last_line > self.header_line and len(words) == 1 and _TOTAL.fullmatch(words[0]):
            skipped.append(f"{counts} {held[0]} is a total")
        elif held[0] > last_line + 1 and filled == words and len(words) == 1 and " " in words[0]:
            skipped.append(f"{counts} {held[0]} is a footnote")
        else:
            yield held


def _is_word(cell: str) -> bool:
    return cell.lower() not in BLANKS and not is_number(cell) and kind_of(cell) is None


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    units = [cell for cell in filled if unit_named(cell) or _MONEY.fullmatch(cell)]
    return len(units) > len(filled) / 2 and all(_is_word(cell) or cell == "-" for cell in filled)


def find_layout(grid: Grid, knows: Callable[[Header], bool]) -> Layout | None:
    """The header is the line with most known names, then with most words; the last such."""
    lines = ((line, [*map(tidy, cells)]) for line, cells in grid.lines())
    top = list(itertools.islice(((n, cells) for n, cells in lines if any(cells)), 100))
    if not top:
        return None
    usual = Counter(sum(map(bool, cells)) for _, cells in top).most_common(1)[0][0]
    best, best_score = -1, (0, 0)
    for index, (_, cells) in enumerate(top):
        filled = [cell for cell in cells if cell]
        words = [cell for cell in filled if _is_word(cell)]
        has_date = any(kind_of(cell) and not is_number(cell) for cell in filled)
        is_title, is_units = 2 * len(filled) < usual, best == index - 1 >= 0 and _is_units(cells)
        if has_date or not words or is_title or is_units:
            continue
        score = (sum(knows(Header.of(word)) for word in words), min(len(words), usual))
        # Of two lines alike, the later is the header only if the earlier is a line of details.
        is_rival = best >= 0 and words == filled and cells != top[best][1]
        is_rival = is_rival and all(any(map(_is_word, above)) for _, above in top[best:index])
        if score > best_score or (score == best_score and is_rival):
            best, best_score = index, score
    if best < 0 or (not best_score[0] and best and not any(map(_is_word, top[best - 1][1]))):
        first = next((n for n, cells in top if sum(map(bool, cells)) >= usual), 1)
        width = max(len(cells) for _, cells in top)
        return Layout(grid, [Header.of(f"column {n + 1}") for n in range(width)], first - 1, 0)
    line, names = top[best]
    if best + 1 < len(top) and _is_units(top[best + 1][1]):
        line, units = top[best + 1]
        names = [
            f"{name} ({unit.strip('()[]')})" if name and unit.strip("-") else name
            for name, unit in itertools.zip_longest(names, units, fillvalue="")
        ]
    return Layout(grid, [Header.of(name) for name in names], line, best_score[0])


def one_row_an_hour(layout: Layout) -> Layout:
    """A table with a row for each day and a column for each hour, as the usual long one."""
    found = {at: _HOUR.fullmatch(header.text) for at, header in enumerate(layout.headers)}
    hours = {at: match[1] for at, match in found.items() if match}
    if not 23 <= len(hours) <= 25 or any(
        h.has("period", "hour", "time") and at not in hours for at, h in enumerate(layout.headers)
    ):
        return layout
    kept = [
        at
        for at, header in enumerate(layout.headers)
        if at not in hours and not header.has(*_SUMMARIES)
    ]

    def lines() -> Lines:
        for line, cells in layout.rows([]):
            for at, hour in hours.items():
                if cells[at].strip():
                    yield line, [*(cells[other] for other in kept), hour, cells[at]]

    headers = [*(layout.headers[at] for at in kept), Header.of("hour"), Header.of("load")]
    grid = attrs.evolve(
        layout.grid, lines=lines, form=f"{layout.grid.form}, a column for each hour"
    )
    return Layout(grid, headers, 0, layout.known)
