"""How uncertain series unfold in a simulation: the error of the moment fades, step by step."""

from collections.abc import Mapping
from typing import Protocol

import attrs
import numpy as np

import ucev
from ucev import Array


@attrs.frozen(eq=False)
class Forecast:
    """A series of MW by step, and how wrong it may be."""

    mw: Array
    error: float
    """The standard deviation, as a share of the forecast."""
    correlation: float
    """Between errors an hour apart."""
    most_mw: float = np.inf
    weather: str | None = None
    """Forecasts with the same one share their random numbers."""


class Series(Protocol):
    """Some uncertain series. Both methods go by the keys of the scenarios' data."""

    def forecasts_by_key(self, problem: ucev.Problem) -> Mapping[str, Forecast]: ...

    def actuals_by_key(self, problem: ucev.Problem) -> Mapping[str, Array]: ...


@attrs.frozen
class ForecastTimeline(ucev.Timeline):
    """For errors of the first order, this draws exactly from their law given the past."""

    series: Series

    def origin(self, problem: ucev.Problem) -> str | None:
        actuals = self.series.actuals_by_key(problem)
        if not actuals:
            return None
        forecasts = self.series.forecasts_by_key(problem).items()
        draws_others = any(one.error and key not in actuals for key, one in forecasts)
        return "actual series, and draws where there are none" if draws_others else "actual series"

    def continued(
        self,
        problem: ucev.Problem,
        past: Mapping[str, Array],
        step: int,
        drawn: ucev.Scenarios,
        generator: np.random.Generator,
    ) -> Mapping[str, Array]:
        actuals, data = self.series.actuals_by_key(problem), {}
        for key, forecast in self.series.forecasts_by_key(problem).items():
            if key not in drawn.data and key not in actuals:
                continue
            shape = (len(drawn), len(problem.steps))
            mw = data[key] = np.array(np.broadcast_to(drawn.data.get(key, forecast.mw), shape))
            if step and (forecast.error or key in actuals) and forecast.mw[step - 1] > 0:
                surprise = (past[key][:, -1:] - mw[:, [step - 1]]) / forecast.mw[step - 1]
                hours_on = np.arange(1, shape[1] - step + 1) * problem.step_h
                lasting = surprise.clip(-1, 1) * forecast.correlation**hours_on
                mw[:, step:] = (mw[:, step:] + lasting * forecast.mw[step:]).clip(
                    0, forecast.most_mw
                )
            if step:
                mw[:, :step] = past[key]
        return data

    def actual(self, problem: ucev.Problem, drawn: Mapping[str, Array]) -> Mapping[str, Array]:
        return {
            **drawn,
            **{key: mw[None] for key, mw in self.series.actuals_by_key(problem).items()},
        }
