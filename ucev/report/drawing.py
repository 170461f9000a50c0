"""Turning a plugin's drawing into SVG and PNG in one style, with its data."""

import contextlib
import functools
import io
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import matplotlib as mpl
from matplotlib import font_manager, ft2font
from matplotlib.figure import Figure as Canvas
from matplotlib.rcsetup import cycler
from matplotlib.text import Text

from ucev.common.notes import logger
from ucev.errors import blaming
from ucev.report.charts import chart_of
from ucev.report.csv_tables import to_csv
from ucev.report.figure_data import panels_of
from ucev.report.figure_table import table_of

# Paul Tol's muted scheme, which readers with any common colour blindness can tell apart.
COLOURS = "#332288 #CC6677 #44AA99 #DDCC77 #88CCEE #882255 #117733 #999933 #AA4499 #BBBBBB".split()  # noqa: SIM905
_FONT = "DejaVu Sans"
SVG_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # text stays text, which can be searched and edited
    "svg.hashsalt": "ucev",
}
_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": "#E5E5E5",
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "text.parse_math": False,  # a unit called $x$ is not a formula
    **SVG_STYLE,
}
_NOT_IN_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")


@attrs.frozen
class Drawing:
    """A finished figure."""

    name: str
    title: str
    svg: bytes
    png: bytes
    csv: bytes = b""
    """Its data; empty if none could be read from it."""
    chart: dict[str, Any] | None = None
    """The same for plotly.js, if that was asked for."""

    @property
    def files(self) -> dict[str, bytes]:
        """By name."""
        contents = {"svg": self.svg, "png": self.png, "csv": self.csv}
        return {f"figure-{self.name}.{kind}": one for kind, one in contents.items() if one}


def drawn(
    name: str, title: str, draw: Callable[[Canvas], object], *, with_chart: bool = False
) -> Drawing | None:
    """None if nothing was drawn, or if drawing failed: a figure is not worth a result."""
    try:
        with in_style(name):
            canvas = canvas_with(draw)
            if canvas is None:
                return None
            png, svg = io.BytesIO(), io.BytesIO()
            canvas.savefig(png, format="png", dpi=200)
            canvas.set_layout_engine("none")  # it is laid out now, and that is the slow part
            canvas.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    except Exception as error:
        logger.warning("A figure is left out: %s", error)
        return None
    drawing = Drawing(name, title, _NOT_IN_XML.sub(b"", svg.getvalue()), png.getvalue())
    try:
        if not (panels := panels_of(canvas)):
            return drawing
        chart = chart_of(panels) if with_chart else None
        return attrs.evolve(drawing, csv=to_csv(table_of(panels)), chart=chart)
    except Exception as error:  # a plugin may draw anything
        logger.warning("The data of the figure %s cannot be read from it: %s", name, error)
        return drawing


@contextlib.contextmanager
def in_style(name: str) -> Iterator[None]:
    """While the figure of this name is drawn: the report's style, and its name in any error."""
    with blaming(f"figure {name!r}"), mpl.rc_context(), without_glyph_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        yield


@contextlib.contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """matplotlib warns of every character that no font has, where one warning of ours will do."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


def canvas_with(draw: Callable[[Canvas], object], kind: type[Canvas] = Canvas) -> Canvas | None:
    """A new figure that `draw` has drawn on, or None if it stays empty. Call it `in_style`."""
    canvas = kind(figsize=(7.2, 3.4), layout="constrained")
    draw(canvas)
    if not canvas.axes:
        return None
    for text in canvas.findobj(Text):
        if not text.get_text().isascii():
            text.set_fontfamily(_fonts_for(text.get_text()))
    return canvas


def _fonts_for(text: str) -> list[str]:
    fonts = [_font_with(char) for char in text if char.isprintable()]
    return list(dict.fromkeys([_FONT, *filter(None, fonts), "sans-serif"]))


@functools.cache
def _font_with(char: str) -> str | None:
    """An installed font that has this character."""
    for name, glyphs in _installed_fonts():
        if glyphs.get_char_index(ord(char)):
            return name
    _warn_of_fonts()
    return None


@functools.cache
def _installed_fonts() -> list[tuple[str, ft2font.FT2Font]]:
    manager = font_manager.fontManager
    for path in {*font_manager.findSystemFonts()} - {entry.fname for entry in manager.ttflist}:
        try:
            manager.addfont(path)  # matplotlib's list is cached, and misses fonts installed since
        except (OSError, RuntimeError, ValueError):
            continue
    names = {entry.name for entry in manager.ttflist if "Last Resort" not in entry.name}
    ordered = sorted(names, key=lambda name: (name != _FONT, "Sans" not in name, name))
    paths = {entry.name: entry.fname for entry in manager.ttflist}
    return [(name, ft2font.FT2Font(paths[name])) for name in ordered[:300]]


@functools.cache
def _warn_of_fonts() -> None:
    logger.warning(
        "No installed font has all the characters of the names, so the PNG figures show boxes. "
        "Install one, such as Noto Sans CJK. The report and the SVG figures keep the text."
    )
