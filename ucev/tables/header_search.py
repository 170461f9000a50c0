"""Finding a grid's header among its titles, notes and rows."""

import itertools
import re
from collections import Counter
from collections.abc import Callable

from ucev.tables.cells import BLANKS, count_filled, is_value, is_word
from ucev.tables.grids import Grid, Line
from ucev.tables.headers import Header, unit_named
from ucev.tables.layout import Layout, top_lines
from ucev.tables.next_table import is_json_comment
from ucev.tables.numbers import is_number
from ucev.tables.times import kind_of

# What a line of units may hold, beside the units that can be converted.
_OTHER_UNIT = re.compile(
    r"[(\[]?([$€£¥]|usd|eur|gbp|cny)(/.*)?[)\]]?"  # money: $, (EUR/h)
    r"|[(\[].*[)\]]"  # anything in brackets
    r"|-"  # no unit
    r"|[^\s/]{1,5} ?/ ?[km]wh",  # anything per energy: ct/kWh
    re.IGNORECASE,
)
_YEAR = re.compile(r"(19|20)\d\d")  # 1900 to 2099
_DIGITS = re.compile(r"\d+")  # the number in a label such as t12
# A line that begins with one of these is a header, even if its other cells are numbers.
_LABEL_HEADERS = ("name", "id", "uid", "unit", "bus", "node", "zone", "scenario")
_LINES_COMPARED = 10


def find_layout(grid: Grid, knows: Callable[[Header], bool]) -> Layout | None:
    """Where a grid's header and rows stand. None if the grid is empty.

    `knows` tells whether a header is one that the caller looks for.
    """
    top = top_lines(grid)
    if not top:
        return None
    lines = [cells for _, cells in top]
    usual_width = Counter(map(count_filled, lines)).most_common(1)[0][0]
    index, known = _find_header(lines, usual_width, knows)
    if index is None or (not known and _follows_values(lines, index)):
        headers = [Header.of(f"column {n + 1}") for n in range(max(map(len, lines)))]
        first_line, _ = top[_first_row(lines, usual_width)]
        return Layout(grid, headers, first_line - 1, known=0)
    line, names = top[index]
    if index + 1 < len(top) and _is_line_of_units(lines[index + 1]):
        line, units = top[index + 1]
        pairs = itertools.zip_longest(names, units, fillvalue="")
        names = [_with_unit(name, unit) for name, unit in pairs]
    return Layout(
        grid, [Header.of(name) for name in names], line, known, _table_above(top, index, knows)
    )


def _follows_values(lines: list[list[str]], index: int) -> bool:
    return index > 0 and not any(map(is_word, lines[index - 1]))


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit.strip('()[]')})" if name and unit.strip("-") else name


def _is_line_of_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    units = [cell for cell in filled if unit_named(cell) or _OTHER_UNIT.fullmatch(cell)]
    return len(units) > len(filled) / 2 and all(is_word(cell) or cell == "-" for cell in filled)


def _first_row(lines: list[list[str]], usual_width: int) -> int:
    """Where the rows begin if there is no header. A row with a gap is a row, not a title."""
    first = next(at for at, cells in enumerate(lines) if count_filled(cells) >= usual_width)
    while first > 0 and _are_labelled_alike(lines[first - 1], lines[first]):
        first -= 1
    return first


def _find_header(
    lines: list[list[str]], usual_width: int, knows: Callable[[Header], bool]
) -> tuple[int | None, int]:
    """The line with most known names, then with most words, and how many of them are known.

    The line is None if none can be a header. `usual_width` is how many cells most lines fill.
    """
    best: int | None = None
    best_known, best_words = 0, 0
    comments = _comments_above_a_header(lines, usual_width)
    for index, cells in enumerate(lines):
        if index < comments or not _could_be_header(cells, usual_width):
            continue
        if best == index - 1 and _is_line_of_units(cells):
            continue
        words = [cell for cell in cells if is_word(cell)]
        known = sum(knows(Header.of(word)) for word in words)
        score, best_score = (known, min(len(words), usual_width)), (best_known, best_words)
        if score < best_score or _is_row(lines, index, known):
            continue
        if best is not None:
            if not _may_displace(lines, index, best, knows_more=known > best_known):
                continue
            if score == best_score and not _follows_details(lines, index, best):
                continue
        best, (best_known, best_words) = index, score
    return best, best_known


def _comments_above_a_header(lines: list[list[str]], usual_width: int) -> int:
    """How many lines at the top end in comments that a header follows. None of them is the header.

    Without a header below it, a line such as "# time,load" may be one.
    """
    for index, (above, cells) in enumerate(itertools.pairwise(lines), start=1):
        if above[0].startswith("#") and not cells[0].startswith("#"):
            is_header = _could_be_header(cells, usual_width) and _heads_values(lines, index)
            # A row may have a word in place of a number, but it is as wide as its header.
            may_be_a_row = len(cells) == len(above) and any(map(is_number, cells))
            is_doubtful = may_be_a_row or _is_line_of_units(cells)
            return index if is_header and not is_doubtful else 0
        if not above[0].startswith("#") and _heads_values(lines, index - 1):
            break
    return 0


def _could_be_header(cells: list[str], usual_width: int) -> bool:
    """Whether a line has words and no date, and is no title."""
    is_title = 2 * count_filled(cells) < usual_width or cells[0].startswith("```")
    has_date = any(kind_of(cell) and not is_number(cell) for cell in cells if cell)
    return not (is_title or has_date or is_json_comment(cells)) and any(map(is_word, cells))


def _follows_details(lines: list[list[str]], index: int, earlier: int) -> bool:
    """Whether a line is all words, below lines of details such as "Region,North"."""
    cells = lines[index]
    if cells == lines[earlier] or not all(is_word(cell) for cell in cells if cell):
        return False
    rows_between = sum(sum(map(is_number, above)) > 1 for above in lines[earlier:index])
    return rows_between < 2 and all(any(map(is_word, above)) for above in lines[earlier:index])


def _table_above(top: list[Line], index: int, knows: Callable[[Header], bool]) -> int | None:
    """The number of an earlier line that heads rows, with names that are known or this header's."""
    lines = [cells for _, cells in top]
    names = {Header.of(cell).joined for cell in lines[index] if is_word(cell)}
    for at, (line, cells) in enumerate(top[: max(index - 1, 0)]):
        headers = [Header.of(cell) for cell in cells if is_word(cell)]
        shared = {one.joined for one in headers if one.joined in names or knows(one)}
        if len(shared) > 1 and sum(map(is_number, lines[at + 1])) > 1:
            return line
    return None


def _cells_below(lines: list[list[str]], index: int, column: int) -> list[str]:
    """The filled cells of a column in the next few lines."""
    following = lines[index + 1 : index + 1 + _LINES_COMPARED]
    cells = [line[column] for line in following if column < len(line)]
    return [cell for cell in cells if cell.lower() not in BLANKS]


def _heads_values(lines: list[list[str]], index: int) -> bool:
    """Whether a line has a word above a column of numbers or dates, as only a header has."""
    for column, cell in enumerate(lines[index]):
        below = _cells_below(lines, index, column)
        if is_word(cell) and below and 2 * sum(map(is_value, below)) >= len(below):
            return True
    return False


def _are_labelled_alike(cells: list[str], other: list[str]) -> bool:
    """Whether two lines begin with labels of one series, such as t1 and t2."""
    if len(cells) != len(other) or not _DIGITS.search(cells[0]):
        return False
    return _DIGITS.sub("0", cells[0]) == _DIGITS.sub("0", other[0])


def _is_row(lines: list[list[str]], index: int, known: int) -> bool:
    """Whether a line with words in it is a row like the rows around it."""
    cells = lines[index]
    if index > 0 and _are_labelled_alike(cells, lines[index - 1]) and is_word(cells[0]):
        return any(map(is_number, lines[index - 1])) or not _heads_values(lines, index)
    if _heads_values(lines, index):
        return False
    if index + 1 == len(lines):  # a last line heads nothing
        return any(is_number(cell) for line in lines for cell in line)
    has_numbers, following = any(map(is_number, cells)), lines[index + 1]
    if _are_labelled_alike(cells, following) or (has_numbers and cells[0] == following[0]):
        return True
    if not has_numbers or known or Header.of(cells[0]).joined in _LABEL_HEADERS:
        return False
    return not _numbers_name_columns(lines, index)


def _numbers_name_columns(lines: list[list[str]], index: int) -> bool:
    """Whether a line's numbers are names of columns, such as 1, 2, 3 or 2030, 2040."""
    numbers = {column: cell for column, cell in enumerate(lines[index]) if is_number(cell)}
    if len(numbers) < 2 or not all(cell.isdigit() for cell in numbers.values()):
        return False
    if [int(cell) for cell in numbers.values()] == list(range(1, len(numbers) + 1)):
        return True
    if not all(_YEAR.fullmatch(cell) for cell in numbers.values()):
        return False
    # Above other numbers of four digits, 2030 is just another value.
    return all(len(cell) != 4 for column in numbers for cell in _cells_below(lines, index, column))


def _may_displace(lines: list[list[str]], index: int, earlier: int, *, knows_more: bool) -> bool:
    """Whether a line may be the header in place of an earlier one.

    In a table of words, every row looks like a header, so the first full line stays the header.
    """
    cells, above = lines[index], lines[earlier]
    is_title = _last_filled(above) < _last_filled(cells) or above[0].startswith("#")
    if is_title or count_filled(above) < count_filled(cells) - 1:
        return True
    neighbours = [line for line in lines[earlier + 1 : index + 2] if line != cells]
    repeats_a_word = any(
        cell == other and is_word(cell)
        for line in neighbours[-2:]
        for cell, other in zip(cells, line, strict=False)
    )
    if _heads_values(lines, index):
        return knows_more or not repeats_a_word
    return knows_more and not repeats_a_word


def _last_filled(cells: list[str]) -> int:
    return max(column for column, cell in enumerate(cells) if cell)
