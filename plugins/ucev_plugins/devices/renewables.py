"""Wind, solar and other output that is limited by the weather."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.figures.series import panels
from ucev_plugins.network.injection import connect
from ucev_plugins.network.quantities import BUSES, DEVICE_OUTPUT_MW, INJECTION_MW
from ucev_plugins.reserves.holding import Holding
from ucev_plugins.reserves.quantities import HELD_MW, PRODUCTS
from ucev_plugins.sampling.actuals import actual_outputs_mw
from ucev_plugins.sampling.forecast import SERIES_ROWS, Forecast, Forecasts, GivenSeries

if TYPE_CHECKING:
    import pandas as pd

RENEWABLE_ROWS = "renewable"


@ucev.rows(RENEWABLE_ROWS)
class Renewable:
    """The keys of a renewable plant's row. `max_mw` is the forecast of what it could make."""

    name: str
    max_mw: float | tuple[float, ...] = ucev.key(at_least=0)
    min_mw: float | tuple[float, ...] = ucev.key(default=0.0, at_least=0)
    error: float = ucev.key(default=0.0, at_least=0, at_most=2)
    error_correlation: float = ucev.key(default=0.9, at_least=0, at_most=1)
    capacity_mw: float | None = ucev.key(default=None, at_least=0)
    """No error takes the output above this. By default it is the highest `max_mw`."""
    weather: str | None = None


@ucev.rows(RENEWABLE_ROWS, extension="renewable-costs")
class RenewableCost:
    """The key of a renewable's row for what its output costs. A subsidy is below 0."""

    cost_per_mwh: float | tuple[float, ...] = 0.0


class _Weather(Forecasts):
    prefix = "renewable"

    def forecasts(self, problem: ucev.Problem) -> Mapping[str | None, Forecast]:
        plants, max_mw = problem.rows(Renewable), problem.series(Renewable, "max_mw")
        return {
            plant.name: Forecast(
                mw=mw,
                error=plant.error,
                correlation=plant.error_correlation,
                most_mw=plant.capacity_mw or mw.max(),
                weather=plant.weather,
            )
            for plant, mw in zip(plants, max_mw, strict=True)
        }

    def actuals(self, problem: ucev.Problem) -> Mapping[str | None, Array | None]:
        names = [plant.name for plant in problem.rows(Renewable)]
        return dict(zip(names, actual_outputs_mw(problem), strict=True))


_WEATHER = _Weather()


def _axes(problem: ucev.Problem) -> tuple[ucev.Axis, ucev.Axis]:
    return problem.names(RENEWABLE_ROWS, "renewable"), problem.steps


RENEWABLE_MW = ucev.Sum("ucev.renewable_mw", _axes)
"""The output, by plant and step."""


def limits_mw(problem: ucev.Problem) -> tuple[Array, Array]:
    """The least and the most output, by scenario, plant and step."""
    available_mw = _WEATHER.actual_mw(problem)
    return np.minimum(problem.series(Renewable, "min_mw"), available_mw), available_mw


def _refuse_series_of_unknown_plants(problem: ucev.Problem) -> None:
    names = problem.names(RENEWABLE_ROWS, "renewable").labels
    for row, given in zip(problem.raw_rows(SERIES_ROWS), problem.rows(GivenSeries), strict=True):
        if given.renewable is not None and given.renewable not in names:
            raise row.error(
                f"unknown renewable {given.renewable!r}. {ucev.suggest(given.renewable, names)}"
            )


def _refuse_crossed_limits(problem: ucev.Problem) -> None:
    rows = problem.raw_rows(RENEWABLE_ROWS)
    for row, plant in zip(rows, problem.rows(Renewable), strict=True):
        highest_mw = np.max(plant.max_mw, initial=0)
        if plant.capacity_mw is not None and plant.capacity_mw < highest_mw:
            raise row.error("capacity_mw is below the highest max_mw. Raise it.")
    is_crossed = problem.series(Renewable, "min_mw") > problem.series(Renewable, "max_mw") + 1e-9
    if is_crossed.any():
        number, step = np.argwhere(is_crossed)[0]
        raise rows[number].error(f"min_mw is above max_mw in step {step}. Lower min_mw.")


def _holding(problem: ucev.Problem) -> Holding:
    return Holding.of(problem, "renewables", _axes(problem)[0], problem.raw_rows(RENEWABLE_ROWS))


class Renewables(ucev.Family):
    """Output that may be curtailed down to its minimum."""

    name = "renewables"
    settings = (Renewable, RenewableCost, GivenSeries)
    contributes = (INJECTION_MW, DEVICE_OUTPUT_MW, RENEWABLE_MW, HELD_MW)
    uncertainty = _WEATHER

    def prepare(self, problem: ucev.Problem) -> None:
        _refuse_series_of_unknown_plants(problem)
        _refuse_crossed_limits(problem)

    def describe(self, problem: ucev.Problem) -> Mapping[str, Any]:
        return {"renewables": len(problem.rows(Renewable))}

    def scenario_size(self, problem: ucev.Problem) -> float:
        return len(problem.raw_rows(RENEWABLE_ROWS)) * len(problem.steps)

    def build(self, model: ucev.Model) -> None:
        problem = model.problem
        least_mw, most_mw = limits_mw(problem)
        lower, upper = model.uncertain(least_mw), model.uncertain(most_mw)
        output = model.variable("renewable_mw", _axes(problem), lower=lower, upper=upper)
        rows = problem.raw_rows(RENEWABLE_ROWS)
        if RENEWABLE_MW in self.contributes:  # a subclass may list its own
            model.add(RENEWABLE_MW, output)
        if problem[PRODUCTS]:
            holding = _holding(problem)
            held_mw = holding.add(model, where=(most_mw > least_mw).any(axis=0))
            holding.keep_within(model, "output", held_mw, upper - output, output - lower)
        connect(model, feeds=model[BUSES].gather(rows, output, problem.steps))
        if (price := problem.series(RenewableCost, "cost_per_mwh")).any():
            model.cost_per_hour("renewables", output * price)

    def check(self, solution: ucev.Solution) -> None:
        problem, output = solution.problem, solution.value("renewable_mw")
        least, most = limits_mw(problem)
        solution.at_least("min_mw", output, least, _axes(problem))
        solution.at_most("max_mw", output, most, _axes(problem))
        if RENEWABLE_MW in self.contributes:
            solution.add(RENEWABLE_MW, output)
        if problem[PRODUCTS]:
            holding = _holding(problem)
            held_mw = holding.checked(solution)
            holding.check_within(solution, "output", held_mw, most - output, output - least)
        connect(solution, feeds=solution[BUSES].total(problem.raw_rows(RENEWABLE_ROWS), output))
        if (price := problem.series(RenewableCost, "cost_per_mwh")).any():
            solution.cost_per_hour("renewables", output * price)

    def fields(self, solution: ucev.Solution) -> Mapping[str, Any]:
        output, step_h = solution.value("renewable_mw"), solution.problem.step_h
        _, available_mw = limits_mw(solution.problem)
        curtailed = available_mw - output
        return {
            "renewable_mwh": solution.expected(output).sum() * step_h,
            "curtailed_mwh": solution.expected(curtailed).sum() * step_h,
        }

    def tallies_by_step(
        self, solution: ucev.Solution, cost_by_step: ucev.Array
    ) -> Mapping[str, Any]:
        output_mwh = solution.value("renewable_mw")[0].sum(axis=0) * solution.problem.step_h
        available_mwh = limits_mw(solution.problem)[1][0].sum(axis=0) * solution.problem.step_h
        return {
            "renewable_mwh": ucev.Tally(output_mwh, column="renewable_mwh"),
            "curtailed_mwh": ucev.Tally(available_mwh - output_mwh, column="curtailed_mwh"),
        }

    def profiles_by_step(self, problem: ucev.Problem) -> Mapping[str, Array]:
        return {"renewable": problem.series(Renewable, "max_mw").sum(axis=0)}

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        problem = solution.problem
        _, available_mw = limits_mw(problem)
        table = solution.frame(
            (problem.scenarios.axis, *_axes(problem)),
            available_mw=available_mw,
            output_mw=solution.value("renewable_mw"),
        )
        return {"renewable_output": table}


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Renewables()]


@ucev.hookimpl
def ucev_figures() -> list[ucev.Figure]:
    title = "Renewables, expected and in total"
    shown = {"Power (MW)": ("output_mw", "available_mw")}
    return [panels("renewables", title, "renewable_output", shown)]
