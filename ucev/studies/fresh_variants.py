"""A study's variants on fresh scenarios: running them, and the table and sentences about it."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs

from ucev.common.notes import logger
from ucev.contract.problem import Problem
from ucev.result.assessment import Assessment
from ucev.result.fresh_summary import remedy, strays_from_plan
from ucev.result.result import Result
from ucev.runs.assessing import Candidate
from ucev.runs.fresh import run_fresh, why_nothing_is_drawn
from ucev.runs.options import AUTO
from ucev.runs.outcome import description_of
from ucev.scenarios.scenarios import Scenarios
from ucev.studies.findings import Findings
from ucev.studies.solves import Solves

if TYPE_CHECKING:
    import pandas as pd

Adjustments: TypeAlias = Mapping[str, Callable[[Scenarios], Scenarios]]
"""By a variant's name, a function that changes its fresh scenarios."""


class FreshVariants:
    """The fresh runs of one study, which `added_to` reports."""

    def __init__(self, solves: Solves) -> None:
        self._solves, self._options = solves, solves.options
        self._results: dict[str, Result] = {}
        self._notes: list[str] = []
        self._was_asked = False

    def run(
        self, results: Mapping[str, Result], drawn_from: Problem | None, adjust: Adjustments
    ) -> dict[str, Result]:
        """What `Lab.with_fresh` does."""
        self._was_asked = True
        candidates = self._candidates(results, drawn_from, adjust) if self._options.fresh else {}
        if not candidates:
            return dict(results)
        limit_s = self._options.time_limit
        left_s = sum(max(limit_s - one.result.seconds, 0) for one in candidates.values())
        found = run_fresh(list(candidates.values()), self._options, self._solves.clock, left_s)
        if found.is_interrupted:
            raise KeyboardInterrupt
        if found.has_failed or (found.note and self._options.fresh != AUTO):
            logger.warning(found.note)
        if found.note:
            self._notes.append(found.note)
        self._notes += {one.interval_note for one in found.assessments if one.interval_note}
        assessed = {
            name: attrs.evolve(results[name], fresh=fresh)
            for name, fresh in zip(candidates, found.assessments, strict=False)
        }
        self._results |= assessed
        return {**results, **assessed}

    def added_to(self, findings: Findings, study: str, base: Problem) -> Findings:
        """A study's findings, with the table `fresh` and sentences about it."""
        if not self._was_asked and self._options.fresh not in (0, AUTO):
            logger.warning(
                "The study %s runs no variant on fresh scenarios, so --fresh is ignored.", study
            )
        if not self._results and not self._notes:
            return findings
        tables = dict(findings.tables)
        if self._results:
            tables.setdefault("fresh", self._table())
        sentences = [*findings.sentences, *self._notes, *self._advice(base)]
        return attrs.evolve(findings, sentences=sentences, tables=tables)

    def _candidates(
        self, results: Mapping[str, Result], drawn_from: Problem | None, adjust: Adjustments
    ) -> dict[str, Candidate]:
        """The variants that have a schedule, and scenarios to draw."""
        candidates, reasons = {}, []
        for name, result in results.items():
            own = self._solves.candidate_for(result, name)
            source = own.problem if drawn_from is None else drawn_from
            if reason := why_nothing_is_drawn(source):
                reasons.append(reason)
            elif result.objective is not None:
                candidates[name] = attrs.evolve(
                    own, drawn_from=source, adjust=adjust.get(name, own.adjust)
                )
        if reasons and not candidates and self._options.fresh != AUTO:
            logger.warning(reasons[0])
        return candidates

    def _table(self) -> "pd.DataFrame":
        import pandas as pd

        found = {name: result.fresh for name, result in self._results.items() if result.fresh}
        table = pd.DataFrame([_row(name, fresh) for name, fresh in found.items()])
        can_all_run = not table["infeasible_chance"].any()
        return table.drop(columns="infeasible_chance") if can_all_run else table

    def _advice(self, base: Problem) -> list[str]:
        run = description_of(base, self._options)
        straying = [name for name, result in self._results.items() if strays_from_plan(result)]
        # A study that chooses how many scenarios to keep would override the remedy.
        keeps_as_told = all(result.scenarios == run["kept"] for result in self._results.values())
        if not straying or not keeps_as_told:
            return []
        return [
            "The fresh cost differs from the planned cost by more than the gap and the sampling "
            f"error in: {', '.join(straying)}. {remedy(run)}"
        ]


def _row(name: str, fresh: Assessment) -> dict[str, Any]:
    return {
        "variant": name,
        "samples": fresh.samples,
        "planned": fresh.planned,
        "mean": fresh.mean,
        "low": fresh.interval[0],
        "high": fresh.interval[1],
        "infeasible_chance": fresh.infeasible_chance,
        **{f"{kind}_chance": found["chance"] for kind, found in fresh.shortfalls.items()},
    }
