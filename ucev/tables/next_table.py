"""Where a table ends because another begins below it."""

from collections.abc import Iterable, Sequence

from ucev.tables.cells import count_filled, is_value, is_word, tidy
from ucev.tables.grids import Line, Lines
from ucev.tables.headers import Header

ANOTHER_TABLE = "another table begins"
_COMMENT_SIGNS = ("#", "```")
_TIME_CORNERS = ("hour", "hours", "h", "t", "time", "period", "step")


def own_lines(
    lines: Lines,
    headers: Sequence[Header],
    line_word: str,
    skipped: list[str],
    doubts: list[str] | None,
) -> Lines:
    """Those of the `lines` below a header that are its table's, and are neither empty nor comments.

    An empty line alone ends no table. It does if a header of other columns comes next.
    """
    own_names = _spellings(headers)
    first_row: list[str] = []
    heading: list[Line] = []  # the lines since an empty one, while they may be titles or a header
    follows_gap = False
    for line, cells in lines:
        if not "".join(cells).strip():
            follows_gap = True
        elif cells[0].startswith(_COMMENT_SIGNS) and _is_comment(cells, len(headers)):
            skipped.append(f"{line_word} {line} is a comment")
            follows_gap = True
        elif first_row and not follows_gap:
            yield line, cells
        elif first_row and _may_head_a_table(cells):
            heading.append((line, cells))
        else:
            header = next((above for _, above in heading if _heads(above, cells)), None)
            names = _spellings(map(Header.of, header or []))
            if header is not None and names == own_names:
                skipped.append(f"{line_word} {heading[0][0]} repeats the header")
            elif header is not None or _begins_a_list(heading, cells, first_row):
                ending = f"{ANOTHER_TABLE} at {line_word} {heading[0][0]}"
                skipped.insert(0, ending)
                has_same_cells = _value_columns(cells) == _value_columns(first_row)
                may_belong = has_same_cells or not names or len({*names} & {*own_names}) > 1
                if doubts is not None and may_belong:
                    doubts.append(
                        f"{ending}, and is left out. If its rows belong to the first, give it "
                        "the same header."
                    )
                return
            else:
                yield from heading
            yield line, cells
            heading, follows_gap = [], False
            if not first_row and _value_columns(cells):
                first_row = cells
    yield from heading


def _is_comment(cells: list[str], width: int) -> bool:
    return len(cells) < width or not any(cells[1:]) or is_json_comment(cells)


def is_json_comment(cells: list[str]) -> bool:
    """Whether a line is a comment in JSON, whose commas separate no cells."""
    return cells[0].startswith(('# {"', '#{"'))


def _value_columns(cells: list[str]) -> list[int]:
    return [column for column, cell in enumerate(cells) if is_value(tidy(cell))]


def _may_head_a_table(cells: list[str]) -> bool:
    return _numbers_hours(cells) or not any(is_value(tidy(cell)) for cell in cells)


def _numbers_hours(cells: list[str]) -> bool:
    """Whether a line begins like Hour,1,2."""
    filled = [cell.strip().lower() for cell in cells if cell.strip()]
    return filled[0] in _TIME_CORNERS and filled[1:3] in (["0", "1"], ["1", "2"])


def _heads(header: list[str], row: list[str]) -> bool:
    """Whether a line names each value of a row, but perhaps for a number in its first cell."""
    names = [tidy(cell) for cell in header] + [""] * len(row)
    are_named = all(is_word(names[column]) for column in _value_columns(row) if column)
    return _numbers_hours(header) or (count_filled(names) > 1 and are_named)


def _begins_a_list(heading: list[Line], row: list[str], first_row: list[str]) -> bool:
    """Whether a title stands above a name and a value, such as "Reserve,50", in a wider table."""
    has_a_title = bool(heading) and count_filled(heading[0][1]) == 1
    return has_a_title and count_filled(row) == 2 and count_filled(first_row) > 3


def _spellings(headers: Iterable[Header]) -> list[str]:
    return [header.joined for header in headers if header.joined]
