"""Result tables as CSV in which text stays text, also in a spreadsheet."""

import io
from collections.abc import Mapping

import pandas as pd

# A spreadsheet runs a cell that starts with one of these. An apostrophe in front stops that.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def column_kinds(table: pd.DataFrame) -> dict[str, str]:
    is_number = pd.api.types.is_numeric_dtype
    return {str(name): "number" if is_number(table[name]) else "text" for name in table}


def _texts(kinds: Mapping[str, str]) -> list[str]:
    return [name for name, kind in kinds.items() if kind == "text"]


def _guarded(text: object) -> str:
    return f"'{text}" if str(text).startswith(_FORMULA_STARTS) else str(text)


def to_csv(table: pd.DataFrame) -> bytes:
    safe = table.copy(deep=False)
    for name in _texts(column_kinds(table)):
        safe[name] = table[name].map(_guarded, na_action="ignore")
    text = safe.rename(columns=_guarded).to_csv(index=False, lineterminator="\n")
    # Without the mark, Excel reads other scripts in the local code page.
    return str(text).encode("utf-8" if text.isascii() else "utf-8-sig")


def from_csv(content: bytes, kinds: Mapping[str, str]) -> pd.DataFrame:
    text = _texts(kinds)
    table = pd.read_csv(
        io.BytesIO(content),
        dtype={_guarded(name): str for name in text},
        keep_default_na=False,
        na_values=[""],
    ).rename(columns=lambda name: name.removeprefix("'"))
    if list(table) != list(kinds):
        raise ValueError(f"its columns should be {', '.join(kinds)}")
    for name in text:
        cells = table[name].str.removeprefix("'")
        table[name] = pd.Categorical(cells, categories=cells.dropna().unique())
    return table
