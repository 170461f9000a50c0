"""What a study finds."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs

from ucev.common.nested_data import plain
from ucev.report.page import Grid, Section, fragment

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure as Canvas

_MOST_ROWS_SHOWN = 30


@attrs.frozen(eq=False)
class Findings:
    """What a study returns. `findings[name]` is one of its tables."""

    sentences: Sequence[str]
    """The answer, in words."""
    tables: Mapping[str, "pd.DataFrame"] = attrs.field(factory=dict, repr=False)
    """By name."""
    figures: Mapping[str, tuple[str, Callable[["Canvas"], object]]] = attrs.field(
        factory=dict, repr=False
    )
    """By name: a title, and a function that draws on an empty matplotlib figure."""
    assumptions: Mapping[str, str] = attrs.field(factory=dict, repr=False, kw_only=True)
    """By a short title: sentences for the end of the report. They replace any of that title."""

    def __getitem__(self, name: str) -> "pd.DataFrame":
        return self.tables[name]

    def to_dict(self) -> dict[str, Any]:
        """The sentences and tables, as `ucev study --json` prints them."""
        tables = {name: table.to_dict("records") for name, table in self.tables.items()}
        return dict(plain({"findings": list(self.sentences), "tables": tables}))

    def plot(self, name: str | None = None) -> "Canvas":
        """Draw one of the `figures`, as `Result.plot` does."""
        from ucev.report.notebook import plotted  # matplotlib is slow to import

        return plotted(self.figures, name)

    def _repr_html_(self) -> str:
        from ucev.report.notebook import figures_html

        return fragment([section_of(self, "")]) + figures_html(self.figures)


def section_of(findings: Findings, title: str) -> Section:
    """The sentences, and the tables that are short enough to read."""
    grids = [
        Grid.of(name.replace("_", " ").capitalize(), table)
        for name, table in findings.tables.items()
        if 0 < len(table) <= _MOST_ROWS_SHOWN and "step" not in table
    ]
    return Section(title, findings.sentences, grids)


def joined(by_study: Mapping[str, Findings], *, prefix_tables: bool) -> Findings:
    """The findings of several studies as one. Figures' names start with their study's."""
    sentences: list[str] = []
    tables, figures, assumptions = {}, {}, dict[str, str]()
    for study, part in by_study.items():
        sentences += part.sentences
        assumptions |= part.assumptions
        for name, table in part.tables.items():
            tables[f"{study}_{name}" if prefix_tables else name] = table
        for name, figure in part.figures.items():
            figures[f"{study}-{name}"] = figure
    return Findings(sentences, tables, figures, assumptions=assumptions)
