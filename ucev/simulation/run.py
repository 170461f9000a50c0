"""One simulation: what is to be run, then the days, and then the check of them all."""

import contextlib
import hashlib
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ucev.common.clock import Clock, OutOfTime, ignoring_one_ctrl_c, to_the_end
from ucev.common.nested_data import plain
from ucev.common.sharing_out import sharing_out
from ucev.common.stored_files import not_a_link
from ucev.contract.components import Method, Policy
from ucev.contract.problem import Problem
from ucev.contract.search.search import Search
from ucev.contract.window import Window
from ucev.errors import SolverError
from ucev.preparation.assembly import assemble
from ucev.preparation.prepared import prepared, problem_for
from ucev.runs.options import Options
from ucev.runs.outcome import description_of
from ucev.simulation.checking.record import Record, Span
from ucev.simulation.days.day import operating_families
from ucev.simulation.days.settings import Settings
from ucev.simulation.days.solving import Solving
from ucev.simulation.days.tracking import Trackers
from ucev.simulation.period.outcomes import Outcomes
from ucev.simulation.period.period import Period
from ucev.simulation.period.stretch import in_parts
from ucev.simulation.period.weeks import DAYS_A_WEEK, misfits, stretches_of_weeks
from ucev.simulation.result.advice import Advice
from ucev.simulation.result.simulation import COMPLETE, INTERRUPTED, STOPPED, Simulation
from ucev.simulation.result.storage import case_files, refuse_unusable, save, warn_of_another
from ucev.simulation.result.totals import Totals, verified
from ucev.simulation.stretches.operation import Operation
from ucev.simulation.stretches.running import Running
from ucev.simulation.windows.refusals import (
    is_silent,
    refuse_rules_by_position,
    refuse_what_cannot_carry_over,
)
from ucev.simulation.windows.timed_program import TimedProgram

# The bound with foresight takes one model of the whole period. A long one is only relaxed.
_MOST_DAYS_TO_SEARCH, _MOST_DAYS_TO_RELAX = 7, 62
_DAYS_A_YEAR = 365
_NO_PART_OF_A_DAY = ("case", "changes", "time_limit", "parts", "weeks", "warm_up_days")


def run_simulation(
    base: Problem,
    settings: Settings,
    options: Options,
    clock: Clock,
    out: Path | None,
    *,
    is_one_of_many: bool = False,
) -> Simulation:
    """Simulate a case. Days that `out` holds of the same simulation are not run again.

    One of a study's many has no report, and leaves this process free for the others.
    """
    if out is not None:
        refuse_unusable(out)
    run = _Run(base, settings, options, clock)
    with _folder(out) as folder:
        days = not_a_link(folder / f"days-{run.fingerprint()}")
        warn_of_another(folder, days)
        return run.result(days, out, is_one_of_many=is_one_of_many)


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
        policy, state = base.component(Policy, settings.policy, "--policy"), prepared(base)
        if policy.decide is not None or policy.has_foresight:
            base = problem_for(
                attrs.evolve(state.request, policy=policy),
                state.notes,
                None,
                state.registry,
                state.scenario_maker,
            )
        self._base, self._settings, self._options, self._clock = base, settings, options, clock
        method = base.component(Method, options.method, "--method")
        solver, own_seed = options.packed_solver(state.registry), state.scenario_maker.settings.seed
        seed = own_seed + 1 if settings.seed is None else settings.seed
        self._period = period = Period(base, settings.days)
        if settings.weeks is None:
            self._stretches = in_parts(period.calendar.days, settings.parts, settings.warm_up_days)
        else:
            if settings.days is None and period.calendar.days <= DAYS_A_WEEK:
                self._period = period = Period(base, _DAYS_A_YEAR)
            self._stretches = stretches_of_weeks(period, settings.weeks, settings.warm_up_days)
            for warning in misfits(period, self._stretches):
                base.warn(warning)
        self._days, self._outcomes = period.calendar.days, Outcomes(period, seed)
        quiet, reach_h = attrs.evolve(options, progress=None), self._outcomes.sources.reach_h
        self._operation = Operation(period, settings, quiet, policy, method, solver, seed, reach_h)
        self._probe = self._probed()
        period.problem(self._window(self._stretches[-1].end - 1))  # the last window is shorter
        self._outcomes.actual(0)  # so that a resumed run, too, hears what its sources have to say

    def fingerprint(self) -> str:
        """It changes with any file, key, option or plugin's row that the days depend on."""
        digest, program = hashlib.sha256(), self._probe.program
        described = {
            key: value for key, value in self._description().items() if key not in _NO_PART_OF_A_DAY
        }
        digest.update(repr(described).encode())
        decide = self._operation.policy.decide
        digest.update(getattr(getattr(decide, "__code__", None), "co_code", b""))
        for content in case_files(self._period.all_days).values():
            digest.update(content)
        for values in (program.rows, program.cost):
            digest.update(values.matrix.data.tobytes() + values.constant.base.tobytes())
        digest.update(program.lower.base.tobytes() + program.upper.base.tobytes())
        return digest.hexdigest()[:16]

    def result(self, folder: Path, out: Path | None, *, is_one_of_many: bool) -> Simulation:
        """Run the days that are not in their folder yet, and check all that are done."""
        own = self._operation
        with self._options.pool() as pool:
            solving = Solving(self._options, own.method, own.solver, pool, self._clock)
            with self._clock.running():
                running = Running(own, self._stretches, folder, self._tell)
                is_apart = len(self._stretches) > 1 or (
                    is_one_of_many and self._options.tasks_at_once == 1
                )
                simulation = self._run_days(running, solving, is_apart)
            window_h, are_weeks = self._settings.window_h, self._settings.weeks is not None
            record = Record(
                self._period, running.finished, folder, window_h, own.reach_h, are_weeks
            )
            if simulation.days:
                with sharing_out(pool) if is_one_of_many else contextlib.nullcontext():
                    simulation = self._checked(simulation, record, solving)
            for mishap in pool.mishaps:
                self._base.warn(mishap)
        warnings = tuple(prepared(self._base).notes.warnings)
        simulation = attrs.evolve(simulation, warnings=warnings, seconds=self._clock.elapsed_s)
        if out is not None and simulation.days:
            with ignoring_one_ctrl_c():
                self._tell("saving" if is_one_of_many else "writing the report")
                save(simulation, record, out, report=not is_one_of_many)
        return simulation

    def _run_days(self, running: Running, solving: Solving, is_apart: bool) -> Simulation:
        ending: dict[str, Any] = {"status": COMPLETE}
        try:
            if (stop := running.run(solving, on_workers=is_apart)) is not None:
                ending = {"status": STOPPED, "cause": stop.cause, "violations": stop.violations}
        except (OutOfTime, KeyboardInterrupt):
            cause = f"Ctrl-C ended the run on day {running.first_missing + 1:,}."
            if len(self._stretches) > 1:
                cause += " Any days that later stretches have done count when it goes on."
            ending = {"status": INTERRUPTED, "cause": cause}
        days = sum(len(one.kept) for one in running.finished)
        return Simulation(days=days, run=self._description(), **ending)

    def _checked(self, simulation: Simulation, record: Record, solving: Solving) -> Simulation:
        advice, last = Advice(self._settings, self._options), list[Problem]()

        def on_span(span: Span) -> None:
            advice.add(span)
            last[:] = [span.whole.solution.problem]

        self._tell("verifying the whole period")
        with to_the_end("verifying the whole period", self._tell):
            totals = verified(record, on_span=on_span)
        if not isinstance(totals, Totals):
            return attrs.evolve(simulation, violations=tuple(totals))
        for warning in advice.warnings(totals):
            self._base.warn(warning)
        figures, bound = totals.figures(), None
        if self._operation.policy.has_foresight and simulation.status == COMPLETE:
            bound = self._bound(last[0], figures["realised_cost"], solving)
        return attrs.evolve(simulation, verified=True, bound=bound, tables=totals.tables, **figures)

    def _bound(self, problem: Problem, realised_cost: float, solving: Solving) -> float | None:
        """That of the whole period as one problem, in which all that happened is known."""
        if self._days > _MOST_DAYS_TO_RELAX:
            self._base.warn(f"No bound is proven for more than {_MOST_DAYS_TO_RELAX} days.")
            return None
        if len(self._stretches) > 1 or self._settings.weeks is not None or Trackers(problem):
            self._base.warn("No bound is proven for stretches, nor where devices have no rows.")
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
        return self._period.calendar.window(day, self._settings.window_h, self._operation.reach_h)

    def _description(self) -> dict[str, Any]:
        of_a_solve = description_of(self._base, self._options)
        shared = ("case", "changes", "gap", "time_limit", "method", "solver", "versions")
        return {
            **{name: of_a_solve[name] for name in shared},
            **plain(attrs.asdict(self._settings)),
            "days": self._days,
            "seed": self._operation.seed,
            "step_h": self._base.step_h,
            "mode": self._base.mode,
            "plugins": prepared(self._base).plugin_names,
            "series_repeat": self._period.is_repeated,
            "origins": self._outcomes.sources.origins,
        }

    def _tell(self, phase: str, left_s: float | None = None) -> None:
        self._options.tell(phase, self._clock.elapsed_s, left_s)


def _relax(search: Search) -> None:
    search.relax([np.arange(1)])
