"""What really happens on each day, and the scenarios that an operator has to go by."""

from collections.abc import Callable

import numpy as np

from ucev.common.arrays import Array
from ucev.contract.problem import Problem
from ucev.contract.window import Window
from ucev.preparation.prepared import prepared
from ucev.scenarios.scenarios import Scenarios
from ucev.scenarios.streams import Streams
from ucev.simulation.period.calendar import days_of
from ucev.simulation.period.period import Period
from ucev.simulation.period.sources import ByFamily, Drawn, Sources

# Streams of random numbers. Each day has its own, so that a resumed run draws the same.
_OUTCOME, _PICK, _PLANNING = range(3)
_SAMPLES_A_FORECAST = 200


class Outcomes:
    """What happens depends on `seed` and the case, and on no decision, mode or policy."""

    def __init__(self, period: Period, seed: int, from_day: int = 0) -> None:
        self.sources = Sources(period.base)
        self._period, self._seed, self._from_day = period, seed, from_day
        self._maker = prepared(period.base).scenario_maker
        self._by_day: dict[int, ByFamily] = {}

    def actual(self, day: int) -> ByFamily:
        """One scenario, in the steps of that day."""
        if day not in self._by_day:
            self._by_day[day] = self._draw_day(day)
        return self._by_day[day]

    def remember(self, day: int, actual: ByFamily) -> None:
        """Take a day from an earlier run."""
        self._by_day[day] = actual

    def forget_before(self, day: int) -> None:
        """Free the days that no window needs any more."""
        self._by_day = {own: data for own, data in self._by_day.items() if own >= day}

    def known(self, problem: Problem, step: int) -> ByFamily:
        """What has happened in a window before a step. All planning rests on this alone."""
        days = days_of(_window_of(problem)).items()
        parts = [(self.actual(day), steps) for day, steps in days if steps.start < step]
        return self.sources.part(problem, self.sources.joined(problem, parts), range(step))

    def samples(self, problem: Problem) -> Drawn:
        """As many as the case draws or lists, knowing all that happened before today."""
        window, maker = _window_of(problem), self._maker
        numbers = Streams([maker.settings.seed, _PLANNING, window.day])
        listed, own_lap = maker.listed, self._lap_of(window.day)
        chances = np.full(maker.count, 1 / maker.count) if listed is None else listed.probabilities

        def picks(lap: int) -> Array:
            if lap == own_lap:
                return np.arange(maker.count)
            return numbers.of("laps").choice(maker.count, maker.count, p=chances)

        drawn = maker.on_window(problem).draw(maker.count, numbers, is_fresh=False)
        return self._continued(problem, Drawn(chances, self._data(problem, drawn, picks)), numbers)

    def kept(self, problem: Problem, samples: Drawn) -> Scenarios:
        """Those of the samples that the case's reducer keeps."""
        maker, scenarios = self._maker.on_window(problem), samples.together()
        kept = maker.reduced(scenarios)
        if not _window_of(problem).day and (warning := maker.misfit_of_reduction(scenarios)):
            self._period.base.warn(f"On day 1, as an example: {warning}")
        return kept

    def forecast(self, problem: Problem, step: int, samples: Drawn) -> Scenarios:
        """One scenario that is true before a step, and what may be expected from there on."""
        if self._maker.listed is None:
            samples = samples.first(_SAMPLES_A_FORECAST)
        return self.sources.forecast(problem, self.known(problem, step), step, samples).together()

    def _draw_day(self, day: int) -> ByFamily:
        window = self._period.calendar.window(day, 0, self.sources.reach_h, self._from_day)
        problem, listed = self._period.problem(window), self._maker.listed
        numbers = Streams([self._seed, _OUTCOME, day])

        def picks(lap: int) -> Array:
            assert listed is not None
            picker = np.random.default_rng([self._seed, _PICK, lap])
            return picker.choice(len(listed), 1, p=listed.probabilities)

        drawn = self._maker.on_window(problem).draw(1, numbers, is_fresh=True)
        one = self._continued(
            problem, Drawn(np.ones(1), self._data(problem, drawn, picks)), numbers
        )
        warnings = prepared(problem).notes.warnings
        known = len(warnings)  # those of preparing a window repeat the case's own
        actual = self.sources.actual(problem, one.data)
        for warning in warnings[known:]:
            self._period.base.warn(warning)
        return self.sources.part(problem, actual, window.today)

    def _continued(self, problem: Problem, drawn: Drawn, numbers: Streams) -> Drawn:
        step = _window_of(problem).today.start
        return self.sources.continued(problem, self.known(problem, step), step, drawn, numbers)

    def _data(self, problem: Problem, drawn: Scenarios, picks: Callable[[int], Array]) -> ByFamily:
        """What was drawn, and the listed scenarios that `picks` chooses for each lap."""
        data, listed = self.sources.split(drawn.data), self._maker.listed
        if listed is None:
            return data
        days, own = days_of(_window_of(problem)), self._period.own_calendar
        by_lap = {lap: listed.take(picks(lap)) for lap in sorted({*map(self._lap_of, days)})}
        parts = []
        for day, steps in days.items():
            picked = self.sources.split(by_lap[self._lap_of(day)].data)
            for here, there in self._period.calendar.stretches_in(own, day):
                part = self.sources.part(self._period.base, picked, there)
                parts.append((part, steps[here.start : here.stop]))
        joined = self.sources.joined(problem, parts)
        return {name: {**joined[name], **data[name]} for name in data}

    def _lap_of(self, day: int) -> int:
        """How often the case's own horizon has been gone through before this day."""
        return day // self._period.own_calendar.days


def _window_of(problem: Problem) -> Window:
    assert problem.window is not None
    return problem.window
