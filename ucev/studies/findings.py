"""What a study finds."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs

from ucev.result.result import plain

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure as Canvas

    from ucev.report.page import Section


@attrs.frozen(eq=False)
class Findings:
    """Sentences, tables by name, and figures by name as (title, function that draws it)."""

    sentences: Sequence[str]
    tables: Mapping[str, "pd.DataFrame"] = attrs.field(factory=dict, repr=False)
    figures: Mapping[str, tuple[str, Callable[["Canvas"], object]]] = attrs.field(
        factory=dict, repr=False
    )

    def __getitem__(self, name: str) -> "pd.DataFrame":
        return self.tables[name]

    def to_dict(self) -> dict[str, Any]:
        tables = {name: table.to_dict("records") for name, table in self.tables.items()}
        return dict(plain({"findings": list(self.sentences), "tables": tables}))

    def _section(self, title: str) -> "Section":
        """The sentences, and the tables that are short enough to read."""
        from ucev.report.page import MOST_ROWS_SHOWN, Grid, Section

        grids = [
            Grid.of(name.replace("_", " ").capitalize(), table)
            for name, table in self.tables.items()
            if 0 < len(table) <= MOST_ROWS_SHOWN and "step" not in table
        ]
        return Section(title, self.sentences, grids)

    def _repr_html_(self) -> str:
        from ucev.report.page import fragment

        return fragment([self._section("")])
