"""One simulation: its days in turn, each saved as it ends, and then the check of them all."""

import contextlib
import hashlib
import math
import tempfile
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ucev.common.clock import Clock, OutOfTime, ignoring_one_ctrl_c, to_the_end
from ucev.common.notes import logger
from ucev.common.stored_files import not_a_link
from ucev.contract.components import Method, Policy
from ucev.contract.problem import Problem
from ucev.contract.search.search import Search
from ucev.contract.window import Window
from ucev.errors import InputError, SolverError
from ucev.preparation.assembly import assemble
from ucev.preparation.prepared import prepared
from ucev.runs.options import Options
from ucev.runs.outcome import description_of
from ucev.simulation.days.day import Day, DayRun, operating_families
from ucev.simulation.days.day_files import DayFiles
from ucev.simulation.days.settings import Settings
from ucev.simulation.days.solving import NoSchedule, Solving
from ucev.simulation.days.stitching import stitched
from ucev.simulation.period.calendar import days_of
from ucev.simulation.period.outcomes import Outcomes
from ucev.simulation.period.period import Period
from ucev.simulation.result.advice import remedy_for_no_schedule, warnings_about
from ucev.simulation.result.simulation import COMPLETE, INTERRUPTED, STOPPED, Simulation
from ucev.simulation.result.storage import case_files, refuse_unusable, save, warn_of_another
from ucev.simulation.result.totals import tables_by_time, totals_of
from ucev.simulation.windows.ledger import Ledger
from ucev.simulation.windows.refusals import (
    is_silent,
    refuse_rules_by_position,
    refuse_what_cannot_carry_over,
)
from ucev.simulation.windows.timed_program import TimedProgram

# The bound with foresight takes one model of the whole period. A long one is only relaxed.
_MOST_DAYS_TO_SEARCH, _MOST_DAYS_TO_RELAX = 7, 62


def run_simulation(
    base: Problem, settings: Settings, options: Options, clock: Clock, out: Path | None
) -> Simulation:
    """Simulate a case. Days that `out` holds of the same simulation are not run again."""
    if out is not None:
        refuse_unusable(out)
    run = _Run(base, settings, options, clock)
    with _folder(out) as folder:
        files = DayFiles(not_a_link(folder / f"days-{run.fingerprint()}"))
        warn_of_another(folder, files)
        return run.result(files, out)


@contextlib.contextmanager
def _folder(out: Path | None) -> Iterator[Path]:
    """The days go to disk in any case, so that memory does not grow with them."""
    if out is not None:
        yield out
        return
    with tempfile.TemporaryDirectory(prefix="ucev-days-") as scratch:
        yield Path(scratch)


class _Run:
    """Creating this refuses whatever cannot be simulated."""

    def __init__(self, base: Problem, settings: Settings, options: Options, clock: Clock) -> None:
        self._base, self._settings, self._options, self._clock = base, settings, options, clock
        self._policy = base.component(Policy, settings.policy, "--policy")
        self._method = base.component(Method, options.method, "--method")
        self._solver = options.packed_solver(prepared(base).registry)
        own_seed = prepared(base).scenario_maker.settings.seed
        self._seed = own_seed + 1 if settings.seed is None else settings.seed
        self._period = Period(base, settings.days)
        self._outcomes = Outcomes(self._period, self._seed)
        self._days, self._done = self._period.calendar.days, 0
        self._probe = self._probed()
        self._outcomes.actual(0)  # so that a resumed run, too, hears what its sources have to say

    def fingerprint(self) -> str:
        """It changes with any file, key, option or plugin's row that the days depend on."""
        digest, program = hashlib.sha256(), self._probe.program
        files = case_files(self._period.problem(self._whole_window(self._days)))
        described = {
            key: value
            for key, value in self._description().items()
            if key not in ("case", "changes", "time_limit")
        }
        digest.update(repr(described).encode())
        digest.update(getattr(getattr(self._policy.decide, "__code__", None), "co_code", b""))
        for content in files.values():
            digest.update(content)
        for values in (program.rows, program.cost):
            digest.update(values.matrix.data.tobytes() + values.constant.base.tobytes())
        digest.update(program.lower.base.tobytes() + program.upper.base.tobytes())
        return digest.hexdigest()[:16]

    def result(self, files: DayFiles, out: Path | None) -> Simulation:
        """Run the days that are left, and check all that are done."""
        with self._options.pool() as pool:
            solving = Solving(self._options, self._method, self._solver, pool, self._clock)
            with self._clock.running():
                simulation = self._run_days(files, solving)
            if self._done:
                problem = self._period.whole_problem(self._whole_window(self._done))
                simulation = self._checked(simulation, problem, files, solving)
            for mishap in pool.mishaps:
                self._base.warn(mishap)
        warnings = tuple(prepared(self._base).notes.warnings)
        simulation = attrs.evolve(simulation, warnings=warnings, seconds=self._clock.elapsed_s)
        if out is not None and self._done:
            with ignoring_one_ctrl_c():
                self._tell("writing the report")
                save(simulation, problem, files, out)
        return simulation

    def _run_days(self, files: DayFiles, solving: Solving) -> Simulation:
        recent: deque[Day] = deque()
        ending: dict[str, Any] = {"status": COMPLETE}
        try:
            self._resume(files, recent)
            while self._done < self._days:
                self._tell(f"day {self._done + 1:,} of {self._days:,}")
                day = self._run_day(recent, solving)
                files.write(self._done, day)
                self._take(day, recent)
        except (OutOfTime, KeyboardInterrupt):
            cause = f"Ctrl-C ended the run on day {self._done + 1:,}."
            ending = {"status": INTERRUPTED, "cause": cause}
        except (NoSchedule, SolverError) as error:
            cause = f"Day {self._done + 1:,} has no schedule: {str(error).rstrip('.')}."
            ending = {"status": STOPPED, "cause": cause}
            if isinstance(error, NoSchedule):
                remedy = remedy_for_no_schedule(error.is_out_of_time, self._settings)
                ending |= {"cause": f"{cause} {remedy}", "violations": tuple(error.violations)}
        return Simulation(days=self._done, run=self._description(), **ending)

    def _resume(self, files: DayFiles, recent: deque[Day]) -> None:
        while self._done < self._days and files.path(self._done).exists():
            try:
                self._take(files.read(self._done), recent)
            except InputError:
                logger.warning("%s is damaged, so that day is run again.", files.path(self._done))
                break
        if self._done:
            self._tell(f"{self._done:,} of {self._days:,} days are taken from an earlier run")

    def _take(self, day: Day, recent: deque[Day]) -> None:
        """Count a day as done, and keep only the days that the next window covers."""
        self._outcomes.remember(self._done, day.actual)
        recent.append(day)
        self._done += 1
        if self._done < self._days:
            first_day = min(days_of(self._window(self._done)))
            self._outcomes.forget_before(first_day)
            while len(recent) > self._done - first_day:
                recent.popleft()

    def _run_day(self, recent: deque[Day], solving: Solving) -> Day:
        window, initial = self._window(self._done), recent[-1].initial if recent else {}
        next_window = self._window(min(self._done + 1, self._days - 1))
        problem = self._period.problem(window, initial)
        past = Ledger.joined(day.ledger for day in recent)
        day_run = DayRun(problem, past, self._outcomes, self._policy, self._settings, solving)
        return day_run.run(initial, next_window.first_step - window.first_step)

    def _checked(
        self, simulation: Simulation, problem: Problem, files: DayFiles, solving: Solving
    ) -> Simulation:
        self._tell("verifying the whole period")
        with to_the_end("verifying the whole period", self._tell):
            whole = stitched(problem, lambda: files.each(self._done))
        if whole.violations:
            return attrs.evolve(simulation, violations=tuple(whole.violations))
        for warning in warnings_about(whole, self._settings, self._options):
            self._base.warn(warning)
        totals, bound = totals_of(whole), None
        if self._policy.has_foresight and simulation.status == COMPLETE:
            bound = self._bound(whole.solution.problem, totals["realised_cost"], solving)
        tables = tables_by_time(whole)
        return attrs.evolve(simulation, verified=True, bound=bound, tables=tables, **totals)

    def _bound(self, problem: Problem, realised_cost: float, solving: Solving) -> float | None:
        """That of the whole period as one problem, in which all that happened is known."""
        if self._days > _MOST_DAYS_TO_RELAX:
            self._base.warn(f"No bound is proven for more than {_MOST_DAYS_TO_RELAX} days.")
            return None
        self._tell("proving a bound for the whole period")
        method = Method("relaxation", _relax) if self._days > _MOST_DAYS_TO_SEARCH else None
        try:
            with self._clock.running():
                bound = solving.search(problem, assemble(problem), method).bound
        except (OutOfTime, SolverError):
            bound = -math.inf
        if not -math.inf < bound <= realised_cost + 1e-6 * max(abs(realised_cost), 1):
            self._base.warn("The solve that was to prove a bound ended without a sound one.")
            return None
        return min(bound, realised_cost)

    def _probed(self) -> TimedProgram:
        """The program of the first window that has left the period's start behind."""
        windows = (self._window(day) for day in range(self._days))
        window = next((one for one in windows if one.first_step), self._window(self._days - 1))
        problem = self._period.problem(window)
        problem = problem.with_scenarios(self._outcomes.samples(problem).first(1).together())
        timed = TimedProgram.of(problem, operating_families(problem))
        is_whole_period = len(problem.steps) == self._period.calendar.starts[-1]
        refuse_what_cannot_carry_over(timed, is_whole_period and not window.first_step)
        if window.first_step:
            self._compare_with_the_day_before(window)
        return timed

    def _compare_with_the_day_before(self, window: Window) -> None:
        """Refuse a rule that counts its steps from the start of the horizon."""
        calendar = self._period.calendar
        names = [family.name for family in operating_families(self._base) if is_silent(family)]
        programs = []
        for day in (window.day - 1, window.day):
            # Both see the same data, and end too late for a rule on the last step to show.
            longer = calendar.window(day, self._settings.window_h + 72, window.reach_h)
            problem = self._period.problem(longer)
            truth = self._outcomes.forecast(
                problem, longer.end_step, self._outcomes.samples(problem)
            )
            programs.append(
                TimedProgram.of(problem.with_scenarios(truth), operating_families(problem))
            )
        steps = range(window.first_step + window.today.start, window.first_step + window.end_step)
        refuse_rules_by_position(programs[0], programs[1], names, steps)

    def _window(self, day: int) -> Window:
        reach_h = self._outcomes.sources.reach_h
        return self._period.calendar.window(day, self._settings.window_h, reach_h)

    def _whole_window(self, days_done: int) -> Window:
        return self._period.calendar.whole(days_done, self._outcomes.sources.reach_h)

    def _description(self) -> dict[str, Any]:
        of_a_solve = description_of(self._base, self._options)
        shared = ("case", "changes", "gap", "time_limit", "method", "solver", "versions")
        return {
            **{name: of_a_solve[name] for name in shared},
            **attrs.asdict(self._settings),
            "days": self._days,
            "seed": self._seed,
            "step_h": self._base.step_h,
            "mode": self._base.mode,
            "plugins": prepared(self._base).plugin_names,
            "series_repeat": self._period.is_repeated,
            "origins": self._outcomes.sources.origins,
        }

    def _tell(self, phase: str) -> None:
        self._options.tell(phase, self._clock.elapsed_s)


def _relax(search: Search) -> None:
    search.relax([np.arange(1)])
