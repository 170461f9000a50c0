"""Running the days that are left, here or on workers, and saving each as it ends."""

import concurrent.futures
import functools
import itertools
import math
import queue
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import attrs

from ucev.common.clock import Clock, checkpoint
from ucev.common.notes import logger
from ucev.common.pickling import pickled_for_workers
from ucev.errors import InputError, SolverError
from ucev.preparation.prepared import prepared
from ucev.simulation.days.day import Day
from ucev.simulation.days.day_files import DayFiles
from ucev.simulation.days.solving import Solving
from ucev.simulation.period.stretch import Stretch
from ucev.simulation.stretches.operation import Operation, Stop, StretchRun
from ucev.simulation.stretches.turn import run_turn, turn_s
from ucev.simulation.windows.ledger import Ledger
from ucev.solver.workers.pool import Pool

_POLL_S = 0.1
_Task = concurrent.futures.Future[tuple[Stop | None, list[str]]]


class Running:
    """Creating this finds the days that `folder` holds already."""

    def __init__(
        self,
        operation: Operation,
        stretches: Sequence[Stretch],
        folder: Path,
        tell: Callable[[str, float | None], None],
    ) -> None:
        self._operation, self._folder, self._tell = operation, folder, tell
        self._next_day = {one: _first_missing(DayFiles(folder, one)) for one in stretches}
        self._days, self._taken = sum(len(one.days) for one in stretches), self._done
        self._clock = Clock()
        if self._taken:
            tell(f"{self._taken:,} of {self._days:,} days are taken from an earlier run", None)

    @property
    def finished(self) -> list[Stretch]:
        """The stretches as far as they are done, up to the first day that is missing."""
        found = []
        for stretch, day in self._next_day.items():
            if day > stretch.start:
                found.append(attrs.evolve(stretch, end=day))
            if day < stretch.end:
                break
        return found

    @property
    def first_missing(self) -> int:
        """That day."""
        return next((day for one, day in self._next_day.items() if day < one.end), self._days - 1)

    def run(self, solving: Solving, *, on_workers: bool) -> Stop | None:
        """A stretch that stops does not hold up the others."""
        left = [one for one in self._next_day if self._days_left(one)]
        self._tell_progress()
        if on_workers and left and (packed := self._packed()) is not None:
            stops = self._on_workers(packed, left, solving.pool)
        else:
            stops = [
                StretchRun(self._operation, one, self._earlier(one)).go_on(
                    solving, functools.partial(self._save, one)
                )
                for one in left
            ]
        return next(filter(None, stops), None)

    @property
    def _done(self) -> int:
        return sum(day - one.first_day for one, day in self._next_day.items())

    def _packed(self) -> bytes | None:
        own, base = self._operation, self._operation.period.base
        plugins = [type(entry.component) for entry in prepared(base).registry.entries()]
        try:
            return pickled_for_workers(own, *plugins, own.policy.decide, own.method.run)
        except Exception as error:  # pickling can fail in any way
            base.warn(
                f"The stretches run one after another, as a plugin cannot be sent to "
                f"workers: {error}."
            )
            return None

    def _on_workers(self, packed: bytes, left: list[Stretch], pool: Pool) -> list[Stop | None]:
        options, waiting = self._operation.options, list(left)
        # A cluster shares out its own workers, whose number may change.
        workers = options.tasks_at_once if options.cluster is None else len(left)
        arrived: queue.SimpleQueue[tuple[Stretch, int, bytes]] = queue.SimpleQueue()
        tasks: dict[_Task, Stretch] = {}
        stops: dict[Stretch, Stop | None] = dict.fromkeys(left)
        warnings: dict[Stretch, list[str]] = {one: [] for one in left}
        try:
            while waiting or tasks:
                takes_turns = 1 < workers < len(waiting) + len(tasks)
                if takes_turns:
                    waiting.sort(key=self._days_left, reverse=True)
                while waiting and len(tasks) < workers:
                    one, reading = waiting.pop(0), Clock()
                    earlier = [*self._earlier(one)]
                    least_s = turn_s(reading.elapsed_s) if takes_turns else math.inf
                    given = (packed, one, earlier, least_s)
                    tasks[pool.submit(run_turn, *given, on_message=arrived.put)] = one
                done, _ = concurrent.futures.wait(tasks, _POLL_S, "FIRST_COMPLETED")
                while not arrived.empty():
                    self._save(*arrived.get())
                for task in done:
                    one = tasks.pop(task)
                    stops[one], heard = _ending_of(task)
                    warnings[one] += heard
                    if stops[one] is None and self._days_left(one):
                        waiting.append(one)
                checkpoint()
        finally:
            if tasks:
                pool.abort()
        for warning in itertools.chain(*warnings.values()):
            self._operation.period.base.warn(warning)
        return list(stops.values())

    def _days_left(self, stretch: Stretch) -> int:
        return stretch.end - self._next_day[stretch]

    def _earlier(self, stretch: Stretch) -> Iterator[Day]:
        """Only those in the next window need their schedules."""
        files, today = DayFiles(self._folder, stretch), self._next_day[stretch]
        first_needed = self._operation.window(today, stretch).first_day
        for number in range(stretch.first_day, today):
            day = files.read(number)
            yield day if number >= first_needed else attrs.evolve(day, ledger=Ledger())

    def _save(self, stretch: Stretch, number: int, content: bytes) -> None:
        DayFiles(self._folder, stretch).write(number, content)
        self._next_day[stretch] = number + 1
        self._tell_progress()

    def _tell_progress(self) -> None:
        done, left_s = self._done, None
        # Stretches that run side by side end their first days at about the same time.
        if done - self._taken >= min(len(self._next_day), self._operation.options.tasks_at_once):
            left_s = self._clock.elapsed_s / (done - self._taken) * (self._days - done)
        if done < self._days:
            warm_up = ", with warm-up" * any(one.days != one.kept for one in self._next_day)
            self._tell(f"day {done + 1:,} of {self._days:,}{warm_up}", left_s)


def _first_missing(files: DayFiles) -> int:
    for number in files.stretch.days:
        if not files.path(number).exists():
            return number
        try:
            files.read(number)
        except InputError:
            logger.warning("%s is damaged, so that day is run again.", files.path(number))
            return number
    return files.stretch.end


def _ending_of(task: _Task) -> tuple[Stop | None, list[str]]:
    try:
        return task.result()
    except SolverError as error:
        return Stop(f"A stretch was lost: {error}"), []
