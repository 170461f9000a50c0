"""Uncertain series: a forecast with errors that are correlated in time, or given outright."""

from collections.abc import Mapping

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.chunks import chunks
from ucev_plugins.sampling.actuals import HAS_ACTUALS
from ucev_plugins.sampling.forecast_timeline import Forecast as Forecast
from ucev_plugins.sampling.forecast_timeline import ForecastTimeline

SERIES_ROWS = "scenarios.series"


@ucev.rows(SERIES_ROWS)
class GivenSeries:
    """The keys of a `[[scenarios.series]]` row: one scenario's load, or one plant's output."""

    scenario: str
    probability: float = ucev.key(above=0, at_most=1)
    renewable: str | None = None
    """Without one, the row is of the load."""
    mw: float | tuple[float, ...] = ucev.key(at_least=0)
    step: int | None = ucev.key(default=None, at_least=0)
    """With one, `mw` is that step's alone, so that a file can have a row for each."""


class Forecasts(ucev.Uncertainty):
    """The uncertainty of some series. Subclasses say which."""

    prefix: str
    """What the keys of these series start with in the scenarios' data."""

    def __init__(self) -> None:
        self.timeline = ForecastTimeline(self)

    def forecasts(self, problem: ucev.Problem) -> Mapping[str | None, Forecast]:
        """By the name that a `[[scenarios.series]]` row gives as its `renewable`."""
        raise NotImplementedError

    def actuals(self, problem: ucev.Problem) -> Mapping[str | None, Array | None]:
        """By the same names: what a series really was, if the case says so."""
        return {}

    def forecasts_by_key(self, problem: ucev.Problem) -> Mapping[str, Forecast]:
        """The forecasts, by the keys of the scenarios' data."""
        return {self._key(name): one for name, one in problem.derived(self.forecasts).items()}

    def actuals_by_key(self, problem: ucev.Problem) -> Mapping[str, Array]:
        """Likewise the actual series that there are."""
        actuals = problem.derived(self.actuals) if problem[HAS_ACTUALS] else {}
        return {self._key(name): mw for name, mw in actuals.items() if mw is not None}

    def actual_mw(self, problem: ucev.Problem, scenarios: ucev.Scenarios | None = None) -> Array:
        """What the series turn out to be, as scenarios by series by steps."""
        scenarios, forecasts = scenarios or problem.scenarios, self.forecasts(problem)
        actual = np.empty((len(scenarios), len(forecasts), len(problem.steps)))
        for number, (name, forecast) in enumerate(forecasts.items()):
            actual[:, number] = scenarios.data.get(self._key(name), forecast.mw)
        return actual

    def given(self, problem: ucev.Problem) -> ucev.Scenarios | None:
        rows, series = problem.raw_rows(SERIES_ROWS), problem.rows(GivenSeries)
        if not rows:
            return None
        scenarios = ucev.Scenarios.listed(rows, [(s.scenario, s.probability) for s in series])
        forecasts, steps = self.forecasts(problem), len(problem.steps)
        index = {name: at for at, name in enumerate(scenarios.names)}
        data: dict[str, Array] = {}
        is_set: dict[tuple[str, str | None], Array] = {}  # by scenario and series, for each step
        for row, given in zip(rows, series, strict=True):
            if given.renewable not in forecasts:
                continue  # the row is another subclass's
            forecast, key = forecasts[given.renewable], self._key(given.renewable)
            if forecast.error:
                raise row.error(
                    "this series is given, and has an error too. Keep one of the two: to use "
                    f"these values, set the error of {given.renewable or 'the load'} to 0."
                )
            own_steps = _steps_of(row, given, steps)
            seen = is_set.setdefault((given.scenario, given.renewable), np.zeros(steps, dtype=bool))
            if seen[own_steps].any():
                raise row.error("an earlier row already gives this series here. Keep one.")
            seen[own_steps] = True
            if key not in data:
                data[key] = np.tile(forecast.mw, (len(scenarios), 1))
            data[key][index[given.scenario], own_steps] = given.mw
        for (scenario, name), seen in is_set.items():
            if not seen.all():
                raise problem.table("scenarios").error(
                    f"{name or 'the load'} has no value for step {seen.argmin()} of "
                    f"scenario {scenario!r}. Add it."
                )
        return attrs.evolve(scenarios, data=data)

    def dimensions(self, problem: ucev.Problem) -> int:
        return len(self._weathers(problem)) * len(problem.steps)

    def dimensions_by_stream(self, problem: ucev.Problem) -> dict[str, int]:
        return dict.fromkeys(self._weathers(problem), len(problem.steps))

    def dimension_labels(self, problem: ucev.Problem) -> list[ucev.Dimension]:
        forecasts = self.forecasts(problem).items()
        names = {self._weather(name, one): one.weather or name for name, one in forecasts}
        return [
            ucev.Dimension(quantity="error", name=names[weather], step=step)
            for weather in self._weathers(problem)
            for step in range(len(problem.steps))
        ]

    def sample(self, problem: ucev.Problem, uniform: Array) -> Mapping[str, Array]:
        from scipy.special import ndtri

        weathers, data = self._weathers(problem), {}
        shocks = np.empty((len(uniform), len(weathers), len(problem.steps)))
        for some in chunks(*uniform.shape):
            shocks[some] = ndtri(uniform[some]).reshape(shocks[some].shape)
        for name, forecast in self.forecasts(problem).items():
            if not forecast.error:
                continue
            ucev.checkpoint()
            own_shocks = shocks[:, weathers.index(self._weather(name, forecast))]
            noise = _autoregression(own_shocks, forecast.correlation**problem.step_h)
            actual_mw = forecast.mw * (1 + forecast.error * noise)
            data[self._key(name)] = np.clip(actual_mw, 0, forecast.most_mw)
        return data

    def check_scenario_data(self, problem: ucev.Problem, scenarios: ucev.Scenarios) -> list[str]:
        keys = [self._key(name) for name in self.forecasts(problem)]
        shape = (len(scenarios), len(problem.steps))
        for key in scenarios.data.keys() & keys:
            mw = scenarios.data[key]
            if mw.shape not in (shape, (len(scenarios), 1)):
                raise ucev.InputError(
                    f"the scenario data {key!r} have the shape {mw.shape}. "
                    f"Give scenarios by steps: {shape}."
                )
            if mw.dtype.kind not in "fiu" or not (np.isfinite(mw) & (mw >= 0)).all():
                raise ucev.InputError(f"the scenario data {key!r} must be finite MW, 0 or more.")
        return keys

    def footprint_mw(self, problem: ucev.Problem, scenarios: ucev.Scenarios) -> Array:
        own = [
            values for key, values in scenarios.data.items() if key.startswith(f"{self.prefix}/")
        ]
        return sum(own, np.zeros((len(scenarios), len(problem.steps))))

    def totals_mwh(self, problem: ucev.Problem, scenarios: ucev.Scenarios) -> dict[str, Array]:
        return {
            f"the output of {name}" if name else "the load": mw * problem.step_h
            for name in self.forecasts(problem)
            if (mw := scenarios.data.get(self._key(name))) is not None
        }

    def _key(self, name: str | None) -> str:
        return f"{self.prefix}/{name or ''}"

    def _weather(self, name: str | None, forecast: Forecast) -> str:
        """A series that names no weather has one of its own."""
        return forecast.weather or self._key(name)

    def _weathers(self, problem: ucev.Problem) -> list[str]:
        """The weathers that need random numbers, in a fixed order."""
        forecasts = self.forecasts(problem).items()
        return sorted({self._weather(name, one) for name, one in forecasts if one.error})


def _steps_of(row: ucev.Row, given: GivenSeries, steps: int) -> Array:
    """The steps that a row gives values for: its own step, or else all."""
    own_steps = np.arange(steps) if given.step is None else np.array([given.step])
    has_wrong_length = isinstance(given.mw, tuple) and len(given.mw) != len(own_steps)
    if own_steps[-1] >= steps or has_wrong_length:
        raise row.error(
            f"it does not fit the {steps} steps. Give one value for each, from step 0. An array "
            "for with_scenarios needs a row for each scenario, so you may have to transpose it."
        )
    return own_steps


def _autoregression(shocks: Array, correlation: float) -> Array:
    """From independent normal draws, samples by steps, to noise that is correlated in time.

    It is of the first order, and its variance is 1 in every step.
    """
    noise = shocks.copy()
    fresh_share = np.sqrt(1 - correlation**2)
    for step in range(1, noise.shape[1]):
        noise[:, step] = correlation * noise[:, step - 1] + fresh_share * shocks[:, step]
    return noise
