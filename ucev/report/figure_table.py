"""A figure's data as one table, with a row for each position and a column for each series."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ucev.common.arrays import Array
from ucev.report.figure_data import Panel, Scale, Series

_MINUTES_A_DAY = 24 * 60
_DECIMALS = 6


def table_of(panels: Sequence[Panel]) -> pd.DataFrame:
    """Stairs count where they begin. A map has a column for each of its rows."""
    columns: dict[str, pd.Series] = {}
    headers: dict[str, None] = {}
    for panel in panels:
        for series in panel.series:
            along, across = (panel.y, panel.x) if series.is_sideways else (panel.x, panel.y)
            headers[along.label] = None
            positions = pd.Series(_labels(along, series.positions, series.values.shape[-1]))
            # A position may come twice in one series.
            index = pd.MultiIndex.from_arrays([positions, positions.groupby(positions).cumcount()])
            for words, values in _columns(series, across):
                header = own = ", ".join(filter(None, (panel.title, *words))) or "value"
                count = 1
                while header in columns:
                    header = f"{own} ({(count := count + 1)})"
                columns[header] = pd.Series(values.round(_DECIMALS) + 0.0, index)
    if not columns:
        return pd.DataFrame()
    table = pd.concat(columns, axis=1, sort=False).droplevel(1).copy()
    if pd.api.types.is_numeric_dtype(table.index):
        table = table.sort_index(kind="stable")
    return table.rename_axis(" or ".join(filter(None, headers)) or "position").reset_index()


def _columns(series: Series, scale: Scale) -> Iterator[tuple[tuple[str, ...], Array]]:
    if series.kind == "map":
        rows = _labels(scale, series.style["rows"], len(series.values))
        for row, values in zip(rows, series.values, strict=True):
            place = row if isinstance(row, str) else f"{scale.label} {row:g}".strip()
            yield (series.name, place), values
        return
    words = (series.name, scale.label)
    if series.kind == "layer" and series.style["side"] == "below":
        words = (f"{series.name} below 0".strip(), scale.label)
    yield (*words, "high" * (series.kind == "band")), series.values
    for name, values in series.further.items():
        yield (*words, name), values


def _labels(scale: Scale, positions: Array, count: int) -> Array:
    """For each of so many values. If there is one more position, those are their edges."""
    if scale.names:
        middles = positions if len(positions) == count else (positions[1:] + positions[:-1]) / 2
        nearest = abs(middles[:, None] - np.array(list(scale.names))).argmin(axis=1)
        return np.asarray(np.array(list(scale.names.values()), dtype=object)[nearest])
    if scale.is_dates:
        minutes = (positions[:count] * _MINUTES_A_DAY).round().astype("datetime64[m]")
        return np.char.replace(minutes.astype(str), "T", " ").astype(object)
    return positions[:count].round(_DECIMALS)
