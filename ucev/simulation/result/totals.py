"""The figures and tables of a verified period, which are added up span by span."""

import contextlib
import functools
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from ucev.common.arrays import Array
from ucev.contract.solution import Solution, Violation
from ucev.contract.tally import Tally
from ucev.errors import PluginError, blaming
from ucev.result.gathering import costs_of, tables_of
from ucev.simulation.checking.record import Record, Span
from ucev.simulation.checking.repeating import repeated
from ucev.simulation.period.weeks import DAYS_A_WEEK, match_table, weeks_table
from ucev.simulation.result.fields import JoinedFields
from ucev.simulation.result.seams import Seams
from ucev.simulation.result.spooled import SpooledTables

if TYPE_CHECKING:
    import pandas as pd

_BY_TIME = ("by_day", "by_week", "by_step")


def verified(
    record: Record,
    *,
    on_span: Callable[[Span], None] = lambda _: None,
) -> "Totals | list[Violation]":
    """Check all days, and add them up. Or else say which rules they break."""
    tracked, violations = repeated(record)
    if violations:
        return violations

    def added_up(*, by_month: bool) -> Totals | list[Violation]:
        totals = Totals(record, is_one_span=not (by_month or record.is_in_stretches))
        for stretch in record.stretches:
            for span in record.spans(stretch, tracked[stretch], by_month=by_month):
                if span.whole.violations:
                    return [_in_the_period(one, span) for one in span.whole.violations]
                totals.add(span)
                if by_month and totals.left_out and not record.is_in_stretches:
                    return []
                on_span(span)
        return totals

    # A month at a time takes far less memory. But a rule or a result may need the whole horizon.
    if record.is_long:
        with contextlib.suppress(PluginError):
            if isinstance(totals := added_up(by_month=True), Totals):
                return totals
    return added_up(by_month=False)


class Totals:
    """Those of the spans that have been added, which must come in their order."""

    def __init__(self, record: Record, *, is_one_span: bool) -> None:
        self._record, self._is_one_span, self._are_weeks = record, is_one_span, record.are_weeks
        self._cost: dict[str, float] = defaultdict(float)
        self._shortfall_mwh: dict[str, float] = defaultdict(float)
        self._planned_cost, self._fields = 0.0, JoinedFields(is_one_span)
        self._tables, self._spans = SpooledTables(), 0
        self._seen: Counter[str] = Counter()
        self._sums: dict[str, list[pd.DataFrame]] = {}
        self._constant: dict[str, pd.DataFrame | None] = {}
        self._daily: dict[str, str] = {}
        self.seams = Seams()

    @property
    def left_out(self) -> list[str]:
        """The fields and the tables that cannot be joined."""
        tables = [name for name, table in self._constant.items() if table is None]
        return sorted({*self._fields.left_out, *tables})

    def add(self, span: Span) -> None:
        """Count its days."""
        whole, weight, steps = span.whole, span.stretch.weight, span.steps
        costs = {
            part: weight * (total - float(whole.costs[part][: steps.start].sum()))
            for part, total in costs_of(whole.solution).items()
        }
        for part, total in costs.items():
            self._cost[part] += total
        shortfalls = shortfalls_mw(whole.solution)
        for name, mw in shortfalls.items():
            self._shortfall_mwh[name] += (
                weight * float(mw[steps].sum()) * whole.solution.problem.step_h
            )
        self._planned_cost += weight * float(whole.planned_costs[-len(span.days) :].sum())
        self._tables.add("by_step", by_step := _cut(_by_step(span, shortfalls), span))
        self._add_days(span, by_step, self._fields.add(span))
        self._add_tables(span, costs)
        if not self._are_weeks:
            self.seams.add(span)
        self._spans += 1

    def figures(self) -> dict[str, Any]:
        """The fields of a `Simulation` that follow from its schedule."""
        return {
            "realised_cost": sum(self._cost.values()),
            "cost": dict(self._cost),
            "planned_cost": self._planned_cost,
            "shortfall_mwh": dict(self._shortfall_mwh),
            "fields": self._fields.whole(),
        }

    @functools.cached_property
    def tables(self) -> SpooledTables:
        """By day, week and step, and the families' tables without their one scenario."""
        tables, stretches = self._tables, self._record.stretches
        tables.add("by_week", _by_week(tables.whole("by_day"), self._daily))
        for name, parts in self._sums.items():
            tables.add(name, _summed(parts))
        for name, table in self._constant.items():
            if table is not None:
                tables.add(name, table)
        names = [
            name for name, count in self._seen.items() if count == self._spans and name in tables
        ]
        own = {} if (seams := self.seams.table()).empty else {"seams": seams}
        if self._are_weeks:
            own = {
                "weeks": weeks_table(stretches),
                "match": match_table(self._record.period, stretches),
            }
        own = {
            f"ucev_{name}" if name in map(str.lower, self._seen) else name: one
            for name, one in own.items()
        }
        for name, table in own.items():
            tables.add(name, table)
        tables.keep_only([*_BY_TIME, *own, *names])
        return tables

    def _add_days(self, span: Span, by_step: "pd.DataFrame", tallies: dict[str, Tally]) -> None:
        step_h, days = span.whole.solution.problem.step_h, by_step.groupby("day")
        table = days.sum().drop(columns=["step", "clock_h"])
        in_mw = [name for name in table if name.endswith("_mw")]
        table[in_mw] *= step_h
        table = table.rename(columns={name: f"{name}h" for name in in_mw})
        table.insert(0, "length_h", days.size() * step_h)
        table.insert(1, "planned_cost", span.whole.planned_costs[-len(span.days) :])
        table["commitment_gap"] = span.whole.gaps[-len(span.days) :]
        if self._are_weeks:
            table.insert(0, "weight", span.stretch.weight)
        if (first_date := span.window.first_date) is not None:
            table.insert(0, "date", (np.datetime64(first_date) + np.array(span.days)).astype(str))
        own = {
            name: one
            for name, one in tallies.items()
            if name not in (*table, "day", "date", "days", "week")
        }
        self._daily |= {name: one.how for name, one in own.items()}
        figures = by_step[["day"]].assign(**{name: one.by_step for name, one in own.items()})
        if own:
            table = table.join(
                figures.groupby("day").agg({name: self._daily[name] for name in own}).round(9)
            )
        self._tables.add("by_day", table.reset_index())

    def _add_tables(self, span: Span, costs: dict[str, float]) -> None:
        solution, sums = span.whole.solution, dict[str, Any]()
        weights = span.stretch.weight * (np.arange(span.steps.stop) >= span.steps.start)
        for family in () if self._is_one_span else solution.problem.families:
            with blaming(f"family {family.name!r}, in tables_over_steps"):
                sums |= family.tables_over_steps(solution, weights, costs)
        for name, table in tables_of(solution).items():
            if name == "scenario_costs":
                continue
            own = f"family_{name}" if name.lower() in _BY_TIME else name
            table = table.drop(columns="scenario", errors="ignore")
            column = "step" if "step" in table else span.whole.step_columns.get(name, "step")
            self._seen[own] += 1
            if self._is_one_span:
                self._tables.add(own, table)
            elif column in table:
                self._tables.add(own, _cut(table, span, column))
            elif name in sums and list(sums[name].reset_index()) == list(table):
                self._sums.setdefault(own, []).append(sums[name])
            elif (known := self._constant.setdefault(own, table)) is None or not known.equals(
                table
            ):
                self._constant[own] = None


def shortfalls_mw(solution: Solution) -> dict[str, Array]:
    """By name and step."""
    found: dict[str, Array] = {}
    for family in solution.problem.families:
        with blaming(f"family {family.name!r}, in shortfalls"):
            for name, mw in family.shortfalls(solution).items():
                found[name] = found.get(name, 0) + mw[0].round(9)
    return found


def _in_the_period(violation: Violation, span: Span) -> Violation:
    if not (step := violation.where.get("step", "")).isdecimal():
        return violation
    return attrs.evolve(
        violation, where={**violation.where, "step": str(span.window.first_step + int(step))}
    )


def _cut(table: "pd.DataFrame", span: Span, column: str = "step") -> "pd.DataFrame":
    """The rows of the steps that count, which are numbered from the period's start."""
    kept = table[table[column] >= span.steps.start].reset_index(drop=True)
    kept[column] += span.window.first_step
    return kept


def _by_step(span: Span, shortfalls: dict[str, Array]) -> "pd.DataFrame":
    whole, window = span.whole, span.window
    return whole.solution.frame(
        [whole.solution.problem.steps],
        day=window.first_day + np.searchsorted(window.day_starts, window.today, "right"),
        clock_h=window.clock_h,
        realised_cost=sum(whole.costs.values()),
        **{f"{part}_cost": money for part, money in whole.costs.items()},
        **{f"{name}_mw": mw for name, mw in shortfalls.items()},
    )


def _by_week(by_day: "pd.DataFrame", daily: dict[str, str]) -> "pd.DataFrame":
    weeks = by_day.groupby(((by_day["day"] - 1) // DAYS_A_WEEK + 1).rename("week"))
    hows = dict.fromkeys(by_day.columns.drop(["day", "length_h", "commitment_gap"]), "sum")
    table = weeks.agg(hows | daily | dict.fromkeys(hows.keys() & {"date", "weight"}, "first"))
    table.insert(0, "days", weeks.size())
    return table.reset_index()


def _summed(parts: list["pd.DataFrame"]) -> "pd.DataFrame":
    import pandas as pd

    rows = pd.concat(parts)
    by_index = rows.groupby(level=list(rows.index.names), sort=False, dropna=False, observed=True)
    table = by_index.sum(min_count=1).round(9)
    if all(part.iloc[:, -1].is_monotonic_decreasing for part in parts):  # such as the dearest first
        table = table.sort_values(table.columns[-1], ascending=False, kind="stable")
    return table.reset_index()
