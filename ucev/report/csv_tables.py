"""Result tables as CSV in which text stays text, also in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping

import pandas as pd

# A spreadsheet runs a cell that starts with one of these. An apostrophe in front stops that.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
# Some readers end a cell or a row at these, but Python's writer does not quote them by itself.
_BREAKS_A_CELL = re.compile("[\r\t;\x0b\x0c\x85\u2028\u2029]")


def column_kinds(table: pd.DataFrame) -> dict[str, str]:
    """For each column, whether it is `text` or `number`."""
    is_number = pd.api.types.is_numeric_dtype
    return {str(name): "number" if is_number(table[name]) else "text" for name in table}


def _texts(kinds: Mapping[str, str]) -> list[str]:
    return [name for name, kind in kinds.items() if kind == "text"]


def _guarded(text: object) -> str:
    return f"'{text}" if str(text).startswith(_FORMULA_STARTS) else str(text)


def to_csv(table: pd.DataFrame) -> bytes:
    """The content of a table's file."""
    text = _as_text(table, with_header=True)
    # Without the mark, Excel reads other scripts in the local code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def parts_to_csv(parts: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    """Likewise for a table in parts. Text that only later parts have should be in categories."""
    for number, part in enumerate(parts):
        columns = [part[name].astype("category") for name in _texts(column_kinds(part))]
        labels = [*part.columns, *(label for one in columns for label in one.cat.categories)]
        needs_a_mark = number == 0 and not "".join(map(str, labels)).isascii()
        yield _as_text(part, with_header=number == 0).encode(
            "utf-8-sig" if needs_a_mark else "utf-8"
        )


def _as_text(table: pd.DataFrame, with_header: bool) -> str:
    safe = table.copy(deep=False)
    texts = {str(name) for name in table}
    for name in _texts(column_kinds(table)):
        safe[name] = table[name].map(_guarded, na_action="ignore")
        texts.update(safe[name].dropna().unique())
    has_breaks = any(_BREAKS_A_CELL.search(text) for text in texts)
    quoting = csv.QUOTE_NONNUMERIC if has_breaks else csv.QUOTE_MINIMAL
    safe = safe.rename(columns=_guarded)
    return str(safe.to_csv(index=False, header=with_header, lineterminator="\n", quoting=quoting))


def from_csv(content: bytes, kinds: Mapping[str, str]) -> pd.DataFrame:
    """The table in a file. Raises ValueError if its columns are not those of `kinds`."""
    text = _texts(kinds)
    table = pd.read_csv(
        io.BytesIO(content),
        dtype={_guarded(name): str for name in text},
        keep_default_na=False,
        na_values=[""],
        engine="python" if b"\0" in content else "c",  # the fast one ends a cell at a NUL
    ).rename(columns=lambda name: name.removeprefix("'"))
    if list(table) != list(kinds):
        raise ValueError(f"its columns should be {', '.join(kinds)}")
    for name in text:
        cells = table[name].str.removeprefix("'")
        table[name] = pd.Categorical(cells, categories=cells.dropna().unique())
    return table
