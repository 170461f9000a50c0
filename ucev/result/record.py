"""What a result holds. `Result` adds the ways to save and to show it."""

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs

from ucev.common.nested_data import plain
from ucev.contract.solution import Solution, Violation
from ucev.result.assessment import Assessment
from ucev.result.gathering import IN_EVERY_RESULT, tables_of
from ucev.result.stored import FORMAT, FRESH, Stored
from ucev.solver.search.progress import Progress

if TYPE_CHECKING:
    import pandas as pd

SEARCH = "search"
"""The key of `run`, and the table, with what each part of the search did."""
_LONG = ("run", "violations", "history")  # last in result.json, so that the rest is easy to find


@attrs.frozen(eq=False, slots=False, repr=False)
class ResultRecord:
    """The figures of a solve. Those that are not known are None."""

    status: str
    """`optimal` (the gap is proven), `feasible` (stopped early), `infeasible`, `no-schedule`."""
    objective: float | None
    """The schedule's expected cost over the kept scenarios; risk-weighted under `cvar`."""
    bound: float | None
    """No schedule costs less over those scenarios."""
    gap: float | None
    """How far the bound is below the objective, as a share of the objective."""
    cost: Mapping[str, float]
    """The parts of the expected cost, such as `fuel` and `penalty`."""
    verified: bool
    """Whether there is a schedule, and it passed every family's check."""
    plugins: tuple[str, ...]
    """The selected families and vehicle types."""
    mode: str
    """The name of the mode."""
    scenarios: int
    """How many scenarios were kept."""
    step_h: float
    """The length of a step, in hours."""
    seconds: float
    """The wall time of the solve."""
    run: Mapping[str, Any]
    """The case's name, the options and the versions that reproduce this result."""
    warnings: tuple[str, ...]
    """Sentences about the input and the run."""
    remarks: tuple[str, ...]
    """Sentences about the schedule, such as its shortfalls."""
    violations: tuple[Violation, ...]
    """For an infeasible case: the least that would have to give."""
    history: tuple[Progress, ...]
    """The search's progress."""
    fields: Mapping[str, Any]
    """What the families add to result.json."""
    _source: Solution | Stored | None = None
    fresh: Assessment | None = attrs.field(default=None, kw_only=True)
    """What the schedule costs on scenarios that it has not seen, if it was run on any."""

    @property
    def exact_cost(self) -> float | None:
        """The expected cost, with fuel on the true quadratic curve."""
        return self.fields.get("exact_cost")

    @property
    def commitment(self) -> dict[str, list[int]]:
        """For each unit, 0 or 1 in each step."""
        return dict(self.fields.get("commitment") or {})

    @property
    def prices(self) -> dict[str, list[float]]:
        """For each bus, the expected price per MWh in each step, with the commitment fixed."""
        return dict(self.fields.get("prices") or {})

    @functools.cached_property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """The tables, as pandas frames. `Result.table` also makes those too large to keep here."""
        if isinstance(self._source, Solution):
            return tables_of(self._source)
        return {} if self._source is None else self._source.tables()

    def to_dict(self) -> dict[str, Any]:
        """What result.json holds."""
        apart = ("fields", "_source", FRESH)
        own = attrs.asdict(self, filter=lambda field, _: field.name not in apart)
        long = {name: own.pop(name) for name in _LONG}
        always = dict.fromkeys(IN_EVERY_RESULT)
        record = {"format": FORMAT, **own, **always, **self.fields}
        fresh = None if self.fresh is None else self.fresh.to_dict()
        if FRESH not in record:
            record[FRESH] = fresh
        elif fresh is not None:  # a family's field keeps the name
            long["run"][FRESH] = fresh
        return dict(plain(record | long))


def source_of(result: ResultRecord) -> Solution | Stored | None:
    """The schedule behind a result: just solved, loaded from a folder, or none."""
    return result._source
