"""A load that is not known for sure."""

from collections.abc import Mapping

import ucev
from ucev import Array
from ucev_plugins.sampling.actuals import ActualLoad, actual_load_mw
from ucev_plugins.sampling.forecast import Forecast, Forecasts, GivenSeries
from ucev_plugins.system.quantities import EXTRA_LOAD_MW


@ucev.settings("load")
class LoadError:
    """The keys of `[load]` for the error of its forecast, as in `Forecast`."""

    error: float = ucev.key(default=0.0, at_least=0, at_most=1)
    error_correlation: float = ucev.key(default=0.9, at_least=0, at_most=1)


class _Load(Forecasts):
    prefix = "load"

    def forecasts(self, problem: ucev.Problem) -> Mapping[str | None, Forecast]:
        keys = problem.settings(LoadError)
        return {None: Forecast(problem.load_mw, keys.error, keys.error_correlation)}

    def actuals(self, problem: ucev.Problem) -> Mapping[str | None, Array | None]:
        return {None: actual_load_mw(problem)}


_LOAD = _Load()


class UncertainLoad(ucev.Family):
    """The load differs from its forecast, and the reserve that it needs with it."""

    name = "load-error"
    settings = (LoadError, GivenSeries)
    selected_by = (LoadError, GivenSeries, ActualLoad)
    contributes = (EXTRA_LOAD_MW,)
    uncertainty = _LOAD

    def build(self, model: ucev.Model) -> None:
        actual = model.uncertain(_LOAD.actual_mw(model.problem)[:, 0])
        model.add(EXTRA_LOAD_MW, actual - model.problem.load_mw)

    def check(self, solution: ucev.Solution) -> None:
        problem = solution.problem
        solution.add(EXTRA_LOAD_MW, _LOAD.actual_mw(problem)[:, 0] - problem.load_mw)


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [UncertainLoad()]
