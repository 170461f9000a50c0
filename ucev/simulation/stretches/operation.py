"""All that a simulation's days depend on, and the run of one stretch of them."""

import math
from collections import deque
from collections.abc import Callable, Iterable

import attrs

from ucev.common.clock import Clock, checkpoint
from ucev.contract.components import Method, Policy
from ucev.contract.solution import Violation
from ucev.contract.window import Window
from ucev.errors import SolverError
from ucev.runs.options import Options
from ucev.simulation.days.day import Day, DayRun
from ucev.simulation.days.day_files import content_of
from ucev.simulation.days.settings import Settings
from ucev.simulation.days.solving import NoSchedule, Solving
from ucev.simulation.days.tracking import Trackers
from ucev.simulation.period.outcomes import Outcomes
from ucev.simulation.period.period import Period
from ucev.simulation.period.stretch import Stretch
from ucev.simulation.windows.ledger import Ledger
from ucev.solver.calling.packing import PackedSolver


@attrs.frozen
class Stop:
    """Why a stretch could not go on."""

    cause: str
    violations: tuple[Violation, ...] = ()


@attrs.frozen(eq=False)
class Operation:
    """It can be sent to a worker."""

    period: Period
    settings: Settings
    options: Options
    policy: Policy
    method: Method
    solver: PackedSolver
    seed: int
    reach_h: float

    def window(self, day: int, stretch: Stretch) -> Window:
        """That of a day, or of the period's last day if it lies beyond."""
        calendar = self.period.calendar
        day = min(day, calendar.days - 1)
        return calendar.window(day, self.settings.window_h, self.reach_h, stretch.first_day)


class StretchRun:
    """Creating this takes up a stretch after its `earlier` days."""

    def __init__(self, operation: Operation, stretch: Stretch, earlier: Iterable[Day]) -> None:
        self._operation, self._stretch, self.today = operation, stretch, stretch.first_day
        self._outcomes = Outcomes(operation.period, operation.seed, stretch.first_day)
        self._recent: deque[Day] = deque()
        self._trackers = Trackers(operation.period.problem(self._window(self.today)))
        for day in earlier:
            self._repeat(day)

    def go_on(
        self, solving: Solving, on_day: Callable[[int, bytes], None], length_s: float = math.inf
    ) -> Stop | None:
        """Run days until the stretch ends, or one ends after `length_s`.

        `on_day` gets each one's number and file.
        """
        clock = Clock()
        try:
            while (number := self.today) < self._stretch.end:
                on_day(number, content_of(self._next_day(solving)))
                if clock.elapsed_s >= length_s:
                    break
        except (NoSchedule, SolverError) as error:
            cause = f"Day {self.today + 1:,} has no schedule: {str(error).rstrip('.')}."
            if isinstance(error, SolverError):
                return Stop(cause)
            return Stop(f"{cause} {self._remedy(error)}", tuple(error.violations))
        return None

    def _remedy(self, failure: NoSchedule) -> str:
        if failure.is_out_of_time:
            return "Allow more time with --time-limit. With --out, the run goes on from that day."
        if self._operation.settings.quick_start:
            return "A finite [penalty] or a longer --window often helps."
        return "A finite [penalty], a longer --window or --quick-start often helps."

    def _repeat(self, day: Day) -> None:
        """Take today from an earlier run."""
        if self._trackers:
            checkpoint()
            problem = self._operation.period.problem(self._window(self.today))
            self._trackers.begin_day(problem, day.happened(self.today))
            self._trackers.repeat_day(day.tracked, None)
        self._take(day)

    def _next_day(self, solving: Solving) -> Day:
        """Run today."""
        own, recent, window = self._operation, self._recent, self._window(self.today)
        initial, breaches = (recent[-1].initial, recent[-1].breaches) if recent else ({}, {})
        problem, past = (
            own.period.problem(window, initial),
            Ledger.joined(one.ledger for one in recent),
        )
        run = DayRun(
            problem,
            past,
            self._outcomes,
            own.policy,
            own.settings,
            solving,
            self._trackers,
            breaches,
        )
        self._take(
            day := run.run(initial, self._window(self.today + 1).first_step - window.first_step)
        )
        return day

    def _take(self, day: Day) -> None:
        """Count a day as done, and keep only the days that the next window covers."""
        self._outcomes.remember(self.today, day.actual)
        self._recent.append(day)
        self.today += 1
        first_day = self._window(self.today).first_day
        self._outcomes.forget_before(first_day)
        while len(self._recent) > self.today - first_day:
            self._recent.popleft()

    def _window(self, day: int) -> Window:
        return self._operation.window(day, self._stretch)
