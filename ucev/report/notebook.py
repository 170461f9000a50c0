"""Figures for a notebook: one to change and save, or several under a summary."""

import io
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import ScalarFormatter, StrMethodFormatter

from ucev.common.notes import logger
from ucev.errors import InputError, UcevError
from ucev.report.drawing import SVG_STYLE, canvas_with, in_style, without_glyph_warnings
from ucev.report.figure_data import panels_of
from ucev.report.figure_table import table_of
from ucev.report.page import Picture, gallery

Figures: TypeAlias = Mapping[str, tuple[str, Callable[[Canvas], object]]]
"""By name: a title, and a function that draws on an empty figure."""

_MOST_SHOWN = 6
_SCREEN_DPI = 100


class Plot(Canvas):
    """A matplotlib figure that a notebook can show although pyplot knows nothing of it."""

    def savefig(self, *args: Any, **options: Any) -> None:
        """Save as matplotlib does. In an SVG file, text stays text."""
        with mpl.rc_context(SVG_STYLE), without_glyph_warnings():
            super().savefig(*args, **options)

    def table(self) -> pd.DataFrame:
        """The figure's data, as the report saves them."""
        return table_of(panels_of(self))

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        self.savefig(png, format="png", dpi=self.dpi, facecolor="auto")
        return png.getvalue()


def titles_of(figures: Figures) -> dict[str, str]:
    """The titles by name, but for those of figures that stay empty."""
    return {name: title for name, (title, _) in figures.items() if not _is_empty(figures, name)}


def plotted(figures: Figures, name: str | None) -> Canvas:
    """The figure of this name, in the report's style.

    Raises:
        InputError: If there is no such figure, or it has nothing to show.
        PluginError: If drawing it fails.
    """
    if name is None:
        raise InputError(f"plot needs the name of a figure. {_choices(figures)}")
    if not isinstance(name, str) or name not in figures:
        raise InputError(f"there is no figure {name!r}. {_choices(figures)}")
    with in_style(name):
        canvas = canvas_with(figures[name][1], Plot)
        if canvas is not None:
            _allow_formulas_in_numbers(canvas)
            canvas.draw_without_rendering()  # so that it fails here, and not when it is shown
            return canvas
    raise InputError(f"the figure {name!r} has nothing to show here. {_choices(figures)}")


def figures_html(figures: Figures) -> str:
    """The first few figures as small pictures, and the names of the rest."""
    pictures: list[Picture] = []
    others = []
    for name, (title, _) in figures.items():
        if len(pictures) < _MOST_SHOWN:
            if png := _small_png(figures, name):
                pictures.append(Picture(name, title, png))
        elif not _is_empty(figures, name):
            others.append(name)
    return gallery(pictures, others)


def _small_png(figures: Figures, name: str) -> bytes | None:
    """None if nothing was drawn, or if drawing failed: the summary is worth showing anyway."""
    png = io.BytesIO()
    try:
        with in_style(name):
            canvas = canvas_with(figures[name][1])
            if canvas is None:
                return None
            canvas.savefig(png, format="png", dpi=_SCREEN_DPI)
    except UcevError as error:
        logger.warning("A figure is left out: %s", error)
        return None
    return png.getvalue()


def _is_empty(figures: Figures, name: str) -> bool:
    try:
        with in_style(name):
            return canvas_with(figures[name][1]) is None
    except UcevError:
        return False  # it is listed, and `plotted` says what is wrong with it


def _choices(figures: Figures) -> str:
    names = titles_of(figures)
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."


def _allow_formulas_in_numbers(canvas: Canvas) -> None:
    """If the user turns to a log scale, matplotlib writes its powers of ten as formulas."""
    for axes in canvas.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(axis.get_major_formatter(), ScalarFormatter | StrMethodFormatter):
                for tick in (*axis.majorTicks, *axis.minorTicks):
                    tick.label1.set_parse_math(True)
                    tick.label2.set_parse_math(True)
