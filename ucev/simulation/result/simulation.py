"""The result of a simulation."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs

from ucev.common.nested_data import plain
from ucev.contract.solution import Violation
from ucev.selection.registry import Registry
from ucev.simulation.result.figures import figures_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure as Canvas

COMPLETE, STOPPED, INTERRUPTED = "complete", "stopped", "interrupted"


@attrs.frozen(eq=False, kw_only=True)
class Simulation:
    """What operation really cost. Figures are totals over the days that are done.

    If those days fail verification, it has `violations`, and no costs or tables.
    """

    status: str
    """`complete`; `stopped` by a day with no schedule; or `interrupted` by Ctrl-C."""
    days: int
    """How many days are done."""
    verified: bool = False
    """Whether those days, as one horizon, pass the check of every family."""
    realised_cost: float | None = None
    """What they cost, with penalties."""
    cost: Mapping[str, float] = attrs.Factory(dict)
    """Its parts, such as `fuel`, `startup` and `penalty`."""
    planned_cost: float | None = None
    """The sum of what each day's commitment expected that day to cost."""
    bound: float | None = None
    """For a policy with foresight: no way to run these days costs less. It is proven."""
    shortfall_mwh: Mapping[str, float] = attrs.Factory(dict)
    """By name, the energy by which each soft rule was missed."""
    cause: str | None = None
    """Why the run ended early, as a sentence."""
    violations: tuple[Violation, ...] = ()
    """The rules that fail verification, or else those that left a day with no schedule."""
    fields: Mapping[str, Any] = attrs.field(factory=dict, repr=False)
    """What the families add, as in a `Result`."""
    tables: Mapping[str, "pd.DataFrame"] = attrs.field(factory=dict, repr=False)
    """`by_day`, `by_week` and `by_step`, and the families' tables."""
    run: Mapping[str, Any] = attrs.field(repr=False)
    """The case, its plugins, the options, and where what happened came from."""
    warnings: tuple[str, ...] = attrs.field(default=(), repr=False)
    """Those about the case and the workers."""
    seconds: float = 0.0
    """How long this run took. Days from an earlier run do not count."""

    @property
    def unserved_mwh(self) -> float:
        """The load that was shed."""
        return self.shortfall_mwh.get("unserved", 0.0)

    @property
    def reserve_shortfall_mwh(self) -> float:
        """By how much reserve was short, up and down together."""
        return sum(self.shortfall_mwh.get(f"{way}_reserve", 0.0) for way in ("up", "down"))

    @property
    def undelivered_mwh(self) -> float:
        """The energy that vehicles left without."""
        return self.shortfall_mwh.get("undelivered", 0.0)

    @property
    def prices(self) -> Mapping[str, list[float]]:
        """By bus, the price per MWh in each step, as it stood when that step was decided."""
        return dict(self.fields.get("prices", {}))

    @property
    def figures(self) -> dict[str, str]:
        """The title of each figure that `plot` can draw, by name."""
        from ucev.report.notebook import titles_of  # matplotlib is slow to import

        return titles_of(figures_of(self, Registry()))

    def plot(self, name: str | None = None) -> "Canvas":
        """Draw one of the `figures` of the installed plugins, as `Result.plot` does."""
        from ucev.report.notebook import plotted

        return plotted(figures_of(self, Registry()), name)

    def to_dict(self) -> dict[str, Any]:
        """All but the tables, as `ucev simulate --json` prints it."""
        record = attrs.asdict(self, recurse=False)
        del record["tables"]
        record["violations"] = [attrs.asdict(violation) for violation in self.violations]
        for name in ("unserved_mwh", "reserve_shortfall_mwh", "undelivered_mwh"):
            record[name] = getattr(self, name)
        return dict(plain(record))
