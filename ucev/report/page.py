"""HTML: one self-contained report page, and the short form that a notebook shows."""

import base64
import functools
import math
import numbers
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from ucev.report.words import cell, heading, percent

if TYPE_CHECKING:
    import jinja2
    import pandas as pd

    from ucev.report.drawing import Drawing

REPORT = "report.html"


@attrs.frozen
class Grid:
    """A table, as text."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    is_number: Sequence[bool]

    @classmethod
    def of(cls, title: str, table: "pd.DataFrame") -> "Grid":
        """A frame, with its headings in words and its numbers rounded."""
        rows = [
            [cell(str(name), value) for name, value in zip(table.columns, row, strict=True)]
            for row in table.itertuples(index=False)
        ]
        first = next(table.itertuples(index=False), [""] * table.shape[1])
        is_number = [isinstance(x, numbers.Real) and not isinstance(x, bool) for x in first]
        return cls(title, [*map(heading, table.columns)], rows, is_number)


@attrs.frozen
class Section:
    """A part of a page."""

    title: str
    sentences: Sequence[str] = ()
    grids: Sequence[Grid] = ()
    drawings: Sequence["Drawing"] = ()


@attrs.frozen
class Picture:
    """A figure as a notebook shows it."""

    name: str
    title: str
    png: bytes


@functools.cache
def _template() -> "jinja2.Template":
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment.get_template("page.html.jinja")


def page(
    title: str, sections: Sequence[Section], recipe: Mapping[str, str], files: Sequence[str]
) -> bytes:
    """A whole report. `recipe` says how to repeat the run, and `files` are linked to."""
    content = {"title": title, "sections": sections, "recipe": recipe, "files": files}
    if any(drawing.chart for section in sections for drawing in section.drawings):
        from ucev.report.charts import library

        content["library"] = library()
    return _template().render(content).encode()


def fragment(sections: Sequence[Section]) -> str:
    """Sections with no page round them, for a notebook."""
    macros = _macros()
    return "".join(f"{macros.sentences(one)}{macros.grids(one)}" for one in sections)


def gallery(pictures: Sequence[Picture], others: Sequence[str]) -> str:
    """Figures for a notebook, and the names of `others` that are not shown."""
    return str(_macros().gallery(pictures, others))


def _macros() -> Any:
    return _template().make_module({"sections": [], "recipe": {}, "files": []})


def title_of(case: str) -> str:
    """A short name for a case: that of its file, or of the folder of a case.toml."""
    path = Path(case)
    return path.parent.name or path.name if path.name == "case.toml" else path.name


def recipe_of(
    run: Mapping[str, Any], mode: str, plugins: Sequence[str], warnings: Sequence[str]
) -> dict[str, str]:
    """What a run rests on, and what it takes to get it again."""
    limit = run["time_limit"] or math.inf
    drawn = f"drawn by {run['sampler']} with seed {run['seed']}" if run["sampler"] else "as given"
    return {
        "Case": f"{run['case']}; resolved.toml, beside each stored result, holds it whole",
        "Changes": "; ".join(f"{key} = {value}" for key, value in run["changes"]) or "none",
        "Mode": mode,
        "Selection": ", ".join(plugins),
        "Removed": ", ".join(run.get("removed", ())) or "none",
        "Scenarios": f"{run['samples']:,} {drawn}; {run['kept']:,} kept, reducer {run['reducer']}",
        "Solver": f"{run['solver']}, method {run['method']}, gap {percent(run['gap'])}, "
        f"limit {limit:g} s",
        "Assumptions": "One commitment serves all scenarios. Dispatch and charging know their "
        "whole scenario in advance. Fuel costs are piecewise linear. Bounds hold for the kept "
        "scenarios.",
        "Warnings": " ".join(warnings) or "none",
        "Versions": ", ".join(f"{name} {version}" for name, version in run["versions"].items()),
    }
