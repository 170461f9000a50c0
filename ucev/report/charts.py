"""A figure's data as a chart for plotly.js, in which a reader can zoom, hover and hide series."""

import html
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb

from ucev.common.arrays import Array
from ucev.report.figure_data import Panel, Scale, Series

_MS_A_DAY = 86_400_000
_PANEL_PX, _AROUND_PX, _BETWEEN_PX = 270, 110, 70
_DASHES = {"--": "dash", "dashed": "dash", "-.": "dashdot", "dashdot": "dashdot", ":": "dot"}
_DIGITS = 6
_MOST_POINTS_OF_A_THICK_LINE = 1_500  # beyond that, it would hide what lies under it


def library() -> str:
    """The source of plotly.js, so that a page needs no network."""
    from plotly.offline import get_plotlyjs

    return str(get_plotlyjs())


def chart_of(panels: Sequence[Panel]) -> dict[str, Any]:
    """The arguments of `Plotly.newPlot`. The panels stand one below another."""
    height = len(panels) * (_PANEL_PX + _BETWEEN_PX) - _BETWEEN_PX
    layout: dict[str, Any] = {
        "height": height + _AROUND_PX,
        "margin": {"t": 50, "b": _AROUND_PX - 50, "l": 70, "r": 10},
        "font": {"family": "system-ui, sans-serif"},
        "barmode": "overlay",
        "hoverlabel": {"namelength": -1},
        "legend": {"traceorder": "reversed"},
        "annotations": [],
    }
    traces, in_legend = [], {""}
    for at, panel in enumerate(panels):
        top = 1 - at * (_PANEL_PX + _BETWEEN_PX) / height
        domain, number = [max(top - _PANEL_PX / height, 0), top], str(at + 1) if at else ""
        x, y = _axis(panel.x) | {"showgrid": False}, _axis(panel.y) | _first_view(panel)
        layout[f"xaxis{number}"] = x | {"anchor": f"y{number}"}
        layout[f"yaxis{number}"] = y | {"anchor": f"x{number}", "domain": domain}
        if at and panel.shares_x:
            layout[f"xaxis{number}"]["matches"] = "x"
        place = {"xref": "paper", "yref": "paper", "x": 0, "y": top, "yanchor": "bottom"}
        layout["annotations"].append({"text": _text(panel.title), "showarrow": False, **place})
        for series in panel.series:
            for trace in _traces(series, panel, domain):
                name = _text(series.name)
                is_listed = name not in in_legend and series.kind != "map"
                own = {"name": name or _text(panel.y.label), "showlegend": is_listed}
                own |= {"legendgroup": name, "xaxis": f"x{number}", "yaxis": f"y{number}"}
                traces.append(own | trace)
                in_legend.add(name)
    has_maps = any(series.kind == "map" for panel in panels for series in panel.series)
    return {
        "data": traces,
        "layout": layout | {"hovermode": "closest" if has_maps else "x unified"},
    }


def _text(text: str) -> str:
    """plotly.js reads some HTML in any text, links included."""
    return html.escape(text, quote=False)


def _axis(scale: Scale) -> dict[str, Any]:
    axis: dict[str, Any] = {"title": {"text": _text(scale.label)}, "automargin": True}
    axis |= {"type": "date"} if scale.is_dates else {"type": "linear", "hoverformat": ",.5~r"}
    if scale.names:
        axis |= {"tickvals": list(scale.names), "ticktext": [*map(_text, scale.names.values())]}
    if scale.limits[0] > scale.limits[1]:
        axis["autorange"] = "reversed"
    return axis


def _first_view(panel: Panel) -> dict[str, Any]:
    """In place of a log scale, the spikes leave the picture until the reader zooms out."""
    if panel.y.is_linear:
        return {}
    low, high = np.nanquantile(np.hstack([one.values for one in panel.series]), [0.05, 0.95])
    return {"range": [min(1.5 * low, 0), max(1.5 * high, 1)]}


def _traces(series: Series, panel: Panel, domain: list[float]) -> Iterator[dict[str, Any]]:
    along, across = "yx" if series.is_sideways else "xy"
    scale = panel.y if series.is_sideways else panel.x
    unit, style = _MS_A_DAY if scale.is_dates else 1, series.style
    positions = series.positions * unit
    if series.kind == "map":
        yield _map(series, positions, domain)
        return

    def trace(values: Array) -> dict[str, Any]:
        if len(values) < len(positions):  # the last stair needs an end
            values = np.append(values, values[-1])
        return {**_positions(along, positions), across: _numbers(values)}

    width = 1.5 if len(positions) <= _MOST_POINTS_OF_A_THICK_LINE else 0.5
    line = {"color": series.colour, "width": width, "dash": _DASHES.get(style.get("dashes", ""))}
    if series.kind == "bars":
        size = {"base": _numbers(style["bases"]), "width": _numbers(style["widths"] * unit)}
        way = {"type": "bar", "orientation": "h" if series.is_sideways else "v"}
        yield trace(series.values) | size | way | {"marker": {"color": series.colour}}
    elif series.kind in ("layer", "band"):
        red, green, blue = (round(255 * one) for one in to_rgb(series.colour))
        filled = {"mode": "lines", "line": line | {"shape": "hv", "width": 0}}
        fill: dict[str, Any] = {"fillcolor": f"rgba({red},{green},{blue},{style['opacity']})"}
        if style["is_hatched"]:
            fill["fillpattern"] = {"shape": "/", "fgcolor": "#999999", "bgcolor": series.colour}
        if series.kind == "band":
            yield trace(series.further["low"]) | filled | fill
        way = {"fill": "tonexty"} if series.kind == "band" else {"stackgroup": style["side"]}
        yield trace(series.values) | filled | fill | way
    else:
        line["shape"] = "hv" if series.kind == "stairs" else "linear"
        mode = "markers" if series.kind == "points" else "lines"
        own = trace(series.values) | {"mode": mode, "line": line}
        if "high" in series.further:
            own[f"error_{across}"] = {
                "array": _numbers(series.further["high"] - series.values),
                "arrayminus": _numbers(series.values - series.further["low"]),
            }
        yield own | {"marker": {"color": series.colour}}


def _map(series: Series, edges: Array, domain: list[float]) -> dict[str, Any]:
    colours, (low, high) = series.style["colours"], series.style["limits"]
    bar = {"len": domain[1] - domain[0], "y": sum(domain) / 2, "thickness": 12}
    return {
        "type": "heatmap",
        "x": edges.tolist(),
        "y": series.style["rows"].tolist(),
        "z": [*map(_numbers, series.values)],
        "zmin": float(low),
        "zmax": float(high),
        "colorscale": list(zip(np.linspace(0, 1, len(colours)).tolist(), colours, strict=True)),
        "colorbar": bar | {"title": {"text": _text(series.name), "side": "right"}},
        "hovertemplate": "%{x}, %{y}: %{z:,.5~r}<extra></extra>",
    }


def _positions(axis: str, positions: Array) -> dict[str, Any]:
    """Even ones need only their first and their distance, which keeps a year's page small."""
    distances = np.diff(positions)
    if len(distances) and distances[0] > 0 and np.allclose(distances, distances[0], atol=0):
        return {f"{axis}0": float(positions[0]), f"d{axis}": float(distances.mean())}
    return {axis: [one if np.isfinite(one) else None for one in positions.tolist()]}


def _numbers(values: Array) -> list[float | None]:
    """JSON has no NaN."""
    is_known, rounded = np.isfinite(values).tolist(), values.round(_DIGITS).tolist()
    return [
        float(f"{one:.{_DIGITS}g}") if known else None
        for one, known in zip(rounded, is_known, strict=True)
    ]
