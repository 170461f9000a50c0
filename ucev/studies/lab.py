"""The lab, as a study sees it."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from ucev.common.notes import Notes
from ucev.contract.components import Method
from ucev.contract.problem import Problem
from ucev.preparation.prepared import prepared, problem_for
from ucev.result.assessment import Assessment
from ucev.result.result import Result
from ucev.simulation.days.settings import Settings
from ucev.simulation.result.simulation import Simulation
from ucev.studies.fresh_variants import Adjustments, FreshVariants
from ucev.studies.over import Over
from ucev.studies.solves import Solves

T = TypeVar("T")
R = TypeVar("R")


class Lab:
    """What a study is handed: the case, and ways to solve variants of it.

    Solves use the user's options. If the study has a folder, each is saved there and reused.
    """

    def __init__(
        self, base: Problem, solves: Solves, fresh: FreshVariants, over: Over | None = None
    ) -> None:
        self.base = base
        """The problem as the user gave it."""
        self.gap, self.time_limit = solves.options.gap, solves.options.time_limit
        """Those that the user has given for each solve."""
        self.over = over or {}
        """By dotted key, the values that the user has given with `--over`."""
        self._solves, self._fresh = solves, fresh

    def prepare(
        self,
        changes: Mapping[str, Any] | None = None,
        *,
        add: Iterable[str] = (),
        remove: Iterable[str] = (),
    ) -> Problem:
        """A variant: the base with dotted keys changed, and plugins added or removed by name.

        Unless keys of `[scenarios]` change, it has as many samples as the base and keeps the same
        of them. What it does not change has the same draws.
        """
        request = self._solves.request.changed(changes or {}, add, remove)
        return problem_for(request, Notes(quiet=True), leader=prepared(self.base).scenario_maker)

    def solve(
        self,
        label: str,
        problem: Problem,
        *,
        start: Result | None = None,
        method: Method | None = None,
        gap: float | None = None,
        time_limit: float | None = None,
    ) -> Result:
        """Solve a variant.

        Args:
            label: What the progress display and the list of solves call it.
            problem: `base`, or one from `prepare`.
            start: An earlier result, whose commitment is tried first.
            method: One to use in place of the user's.
            gap: Likewise.
            time_limit: Likewise.

        Returns:
            The result, which may have no schedule.
        """
        return self._solves.solve(label, problem, start, method, gap=gap, time_limit=time_limit)

    def simulate(
        self, label: str, problem: Problem, *, gap: float | None = None, **choices: Any
    ) -> Simulation:
        """Simulate a variant. With the same `seed`, variants meet the same days.

        Args:
            label: What the progress display and the list of solves call it.
            problem: `base`, or one from `prepare`.
            gap: One to use in place of the user's.
            choices: `days`, `policy`, `window_h`, `commit_on`, `quick_start`, `seed`, `parts`,
                `weeks` and `warm_up_days`, as `ucev.simulate` takes them.
        """
        return self._solves.simulate(label, problem, Settings(**choices), gap)

    def assess(self, label: str, result: Result, problem: Problem) -> Assessment:
        """What a result's commitment costs on all the scenarios of another problem."""
        return self._solves.assess(label, result, problem)

    def evaluate(
        self, label: str, result: Result, samples: int, seed: int | None = None
    ) -> Assessment:
        """What `ucev.evaluate` gives for a result of `solve`, whatever the user's `fresh` is."""
        return self._solves.evaluate(label, result, samples, seed)

    def with_fresh(
        self,
        results: Mapping[str, Result],
        *,
        drawn_from: Problem | None = None,
        adjust: Adjustments | None = None,
    ) -> dict[str, Result]:
        """Run variants on fresh scenarios, as the user's `fresh` asks, and all on equally many.

        Variants meet the same scenarios, in all that they have in common. The study's findings get
        the table `fresh`, with a row for each.

        Args:
            results: Results of `solve`, by the names that the table is to show.
            drawn_from: The problem whose laws give the scenarios. By default, each variant's own.
            adjust: By name, a function that changes a variant's `Scenarios` before they are run.

        Returns:
            The same results, with their `fresh` set if they were run.
        """
        return self._fresh.run(results, drawn_from, adjust or {})

    def each(self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """`work(item)` for each item, in threads: as many at once as there are workers."""
        return self._solves.side_by_side(work, list(items))
