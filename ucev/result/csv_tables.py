"""Result tables as CSV in which text stays text, also in a spreadsheet."""

import io
from collections.abc import Sequence

import pandas as pd

# A spreadsheet runs a cell that starts with one of these. An apostrophe in front stops that.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def text_columns(table: pd.DataFrame) -> list[str]:
    return [str(name) for name in table if not pd.api.types.is_numeric_dtype(table[name])]


def _guarded(text: object) -> str:
    return f"'{text}" if str(text).startswith(_FORMULA_STARTS) else str(text)


def to_csv(table: pd.DataFrame) -> bytes:
    safe = table.copy(deep=False)
    for name in text_columns(table):
        safe[name] = table[name].map(_guarded, na_action="ignore")
    text = safe.rename(columns=_guarded).to_csv(index=False, lineterminator="\n")
    # Without the mark, Excel reads other scripts in the local code page.
    return str(text).encode("utf-8" if text.isascii() else "utf-8-sig")


def from_csv(content: bytes, text: Sequence[str]) -> pd.DataFrame:
    table = pd.read_csv(
        io.BytesIO(content),
        dtype={_guarded(name): str for name in text},
        keep_default_na=False,
        na_values=[""],
        float_precision="round_trip",
    ).rename(columns=lambda name: name.removeprefix("'"))
    for name in text:
        cells = table[name].str.removeprefix("'")
        table[name] = pd.Categorical(cells, categories=cells.dropna().unique())
    return table
