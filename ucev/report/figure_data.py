"""What a matplotlib figure shows, read back from it. So any plugin's figure has its data too."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

import attrs
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.colors import to_hex
from matplotlib.container import BarContainer, ErrorbarContainer
from matplotlib.dates import AutoDateFormatter, ConciseDateFormatter, DateFormatter
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.patches import StepPatch

from ucev.common.arrays import Array

Kind = Literal["line", "points", "stairs", "layer", "band", "bars", "map"]
_COLOURS_OF_A_MAP = 11


@attrs.frozen(eq=False)
class Series:
    """`values` by `positions`. For stairs, layers, bands and maps, those are the edges."""

    name: str
    kind: Kind
    colour: str
    positions: Array
    values: Array
    """A band's are its top, a layer's and a bar's their height, and a map's by row and position."""
    further: Mapping[str, Array] = attrs.Factory(dict)
    """`low` and `high` of an interval or a band, or the `value` that colours a point."""
    style: Mapping[str, Any] = attrs.Factory(dict)
    is_sideways: bool = False
    """Whether the positions are on the vertical axis."""


@attrs.frozen(eq=False)
class Scale:
    """One axis of a panel."""

    label: str
    limits: tuple[float, float]
    names: Mapping[float, str]
    """By position, if the ticks are categories."""
    is_dates: bool
    """If so, positions are days since 1970."""
    is_linear: bool


@attrs.frozen(eq=False)
class Panel:
    """One pair of axes."""

    title: str
    x: Scale
    y: Scale
    series: list[Series]
    shares_x: bool


def panels_of(canvas: Canvas) -> list[Panel]:
    """Those that show lines, stairs, bars, points or a mesh. Other marks are left out."""
    panels, names_by_colour = [], dict[str, str]()
    for axes in (one for one in canvas.axes if one.get_label() != "<colorbar>"):
        found: list[Series] = []
        for one in (*_stairs(axes), *_containers(axes), *_lines(axes), *_collections(axes)):
            # A legend names a colour only once, though other panels may use it too.
            name = one.name or names_by_colour.get(one.colour, "")
            names_by_colour[one.colour] = name
            if one.kind not in ("layer", "band") or (one.values != one.further.get("low", 0)).any():
                found.append(attrs.evolve(one, name=name))
        if found:
            siblings = axes.get_shared_x_axes().get_siblings(axes)
            x = _scale(next((one for one in siblings if one.get_xlabel()), axes).xaxis)
            title = axes.get_title("left") or axes.get_title()
            panels.append(Panel(title, x, _scale(axes.yaxis), found, len(siblings) > 1))
    return panels


def _scale(axis: Axis) -> Scale:
    formatter, ticks = axis.get_major_formatter(), np.array(axis.get_majorticklocs())
    is_dates = isinstance(formatter, AutoDateFormatter | ConciseDateFormatter | DateFormatter)
    texts = formatter.format_ticks(ticks.tolist())
    are_names = not is_dates and (np.diff(ticks) == 1).all() and not all(map(_is_a_number, texts))
    names = dict(zip(ticks.tolist(), map(str.strip, texts), strict=True)) if are_names else {}
    low, high = axis.get_view_interval()
    return Scale(axis.get_label_text(), (low, high), names, is_dates, axis.get_scale() == "linear")


def _is_a_number(text: str) -> bool:
    return all(char.isdigit() or char in " ,.%-\N{MINUS SIGN}" for char in text)


def _name(artist: Any) -> str:
    label = str(artist.get_label() or "")
    return "" if label.startswith("_") else label.strip()


def _stairs(axes: Axes) -> Iterator[Series]:
    """A filled one is a layer if it lies on the stack above 0, or hangs from that below."""
    ends: dict[str, Any] = {"above": 0.0, "below": 0.0}
    for patch in (one for one in axes.patches if isinstance(one, StepPatch)):
        values, edges, baseline = patch.get_data()
        if not patch.get_fill():
            colour, dashes = to_hex(patch.get_edgecolor()), patch.get_linestyle()
            yield Series(_name(patch), "stairs", colour, edges, values, style={"dashes": dashes})
            continue
        low = np.broadcast_to(0.0 if baseline is None else baseline, values.shape)
        side = "below" if (values < low).any() else "above"
        colour, opacity = to_hex(patch.get_facecolor()), patch.get_alpha() or 1
        style = {"side": side, "opacity": opacity, "is_hatched": bool(patch.get_hatch())}
        if opacity == 1 and np.size(ends[side]) in (1, low.size) and np.allclose(low, ends[side]):
            ends[side] = values
            yield Series(_name(patch), "layer", colour, edges, values - low, style=style)
        else:
            yield Series(_name(patch), "band", colour, edges, values, {"low": low}, style)


def _containers(axes: Axes) -> Iterator[Series]:
    for container in axes.containers:
        if isinstance(container, BarContainer) and container.patches:
            yield _bars(container)
        elif isinstance(container, ErrorbarContainer) and container.lines[0] is not None:
            yield _with_intervals(container)


def _bars(container: BarContainer) -> Series:
    boxes = np.array([bar.get_bbox().bounds for bar in container.patches])
    is_sideways = container.orientation == "horizontal"
    starts, bases, widths, heights = (boxes[:, [1, 0, 3, 2]] if is_sideways else boxes).T
    colour, style = to_hex(container.patches[0].get_facecolor()), {"bases": bases, "widths": widths}
    return Series(
        _name(container), "bars", colour, starts + widths / 2, heights, {}, style, is_sideways
    )


def _with_intervals(container: ErrorbarContainer) -> Series:
    line, _, bars = container.lines
    series = attrs.evolve(_line(line), name=_name(container))
    if not bars:
        return series
    is_sideways = container.has_xerr and not container.has_yerr
    unknown = np.full((2, 2), np.nan)
    ends = np.array([one if len(one) == 2 else unknown for one in bars[-1].get_segments()])
    low, high = ends.reshape(-1, 2, 2)[:, :, 0 if is_sideways else 1].T
    if is_sideways:
        series = attrs.evolve(series, positions=series.values, values=series.positions)
    further = {"low": low, "high": high} if len(low) == len(series.values) else {}
    return attrs.evolve(series, further=further, is_sideways=is_sideways)


def _lines(axes: Axes) -> Iterator[Series]:
    """But for those that belong to an interval, or only mark a level."""
    taken = {id(child) for container in axes.containers for child in container.get_children()}
    for line in axes.lines:
        is_data = line.get_transform() == axes.transData and len(np.asarray(line.get_xydata()))
        if is_data and id(line) not in taken:
            yield _line(line)


def _line(line: Line2D) -> Series:
    x, y = np.asarray(line.get_xydata()).T
    kind: Kind = "points" if line.get_linestyle() in ("None", "") else "line"
    style = {"dashes": line.get_linestyle()}
    return Series(_name(line), kind, to_hex(line.get_color()), x, y, style=style)


def _collections(axes: Axes) -> Iterator[Series]:
    for one in axes.collections:
        values = one.get_array()
        numbers = None if values is None else np.ma.filled(values.astype(float), np.nan)
        if isinstance(one, PathCollection):
            x, y = np.asarray(one.get_offsets()).T
            further = {} if numbers is None else {"value": numbers}
            yield Series(_name(one), "points", "#332288", x, y, further)
        elif isinstance(one, QuadMesh) and numbers is not None:
            corners = np.asarray(one.get_coordinates())
            x, y = corners[0, :, 0], corners[:, 0, 1]
            colours = [*map(to_hex, one.get_cmap()(np.linspace(0, 1, _COLOURS_OF_A_MAP)))]
            name = "" if one.colorbar is None else one.colorbar.ax.get_ylabel()
            style = {"rows": y, "colours": colours, "limits": one.get_clim()}
            yield Series(name, "map", "", x, numbers.reshape(len(y) - 1, len(x) - 1), style=style)
