"""Loads beside the case's own: those that follow the price, and those that nothing scales."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import attrs
import numpy as np

import ucev
from ucev import Array
from ucev_plugins.key_types import Series
from ucev_plugins.network.injection import connect
from ucev_plugins.network.quantities import BUSES, DEVICE_LOAD_MW, DEVICE_OUTPUT_MW, INJECTION_MW
from ucev_plugins.selected import has_family

if TYPE_CHECKING:
    import pandas as pd

_SENSITIVE_ROWS, _FIXED_ROWS, _LISTED_ROWS = (
    "price_sensitive_load",
    "fixed_load",
    "scenarios.fixed_load",
)
_SERVED, _LISTED_DATA = "ucev_price_sensitive_mw", "ucev.fixed_load"


@ucev.rows(_SENSITIVE_ROWS)
class SensitiveLoad:
    """The keys of a load that is served only as far as that pays."""

    name: str
    max_mw: Series = ucev.key(at_least=0)
    value_per_mwh: Series
    min_mw: Series = ucev.key(default=0.0, at_least=0)
    bus: str | None = None


def _sensitive_axes(problem: ucev.Problem) -> tuple[ucev.Axis, ucev.Axis]:
    return problem.names(_SENSITIVE_ROWS, "load"), problem.steps


class PriceSensitiveLoads(ucev.Family):
    """Such a load is served where its value, which counts against the cost, is above the price."""

    name = "price-sensitive-loads"
    settings = (SensitiveLoad,)
    contributes = (INJECTION_MW, DEVICE_LOAD_MW)
    requires = (BUSES,)
    gives_way = True

    def prepare(self, problem: ucev.Problem) -> None:
        rows = problem.raw_rows(_SENSITIVE_ROWS)
        problem[BUSES].validate(rows)
        _sensitive_axes(problem)  # which refuses a repeated name
        least_mw, most_mw = (problem.series(SensitiveLoad, key) for key in ("min_mw", "max_mw"))
        if len(crossed := np.flatnonzero((least_mw > most_mw).any(axis=1))):
            raise rows[crossed[0]].error("min_mw is above max_mw. Lower it.")

    def build(self, model: ucev.Model) -> None:
        problem = model.problem
        least_mw, most_mw = (problem.series(SensitiveLoad, key) for key in ("min_mw", "max_mw"))
        served_mw = model.variable(_SERVED, _sensitive_axes(problem), lower=least_mw, upper=most_mw)
        draws = model[BUSES].gather(problem.raw_rows(_SENSITIVE_ROWS), served_mw, problem.steps)
        model.add(INJECTION_MW, -draws)
        model.add(DEVICE_LOAD_MW, draws)
        model.cost_per_hour(
            "load_value", -served_mw * problem.series(SensitiveLoad, "value_per_mwh")
        )

    def check(self, solution: ucev.Solution) -> None:
        problem, served = solution.problem, solution.value(_SERVED)
        over = _sensitive_axes(problem)
        solution.at_least("min_mw", served, problem.series(SensitiveLoad, "min_mw"), over)
        solution.at_most("max_mw", served, problem.series(SensitiveLoad, "max_mw"), over)
        draws = solution[BUSES].total(problem.raw_rows(_SENSITIVE_ROWS), served)
        solution.add(INJECTION_MW, -draws)
        solution.add(DEVICE_LOAD_MW, draws)
        solution.cost_per_hour(
            "load_value", -served * problem.series(SensitiveLoad, "value_per_mwh")
        )

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        problem = solution.problem
        table = solution.frame(
            (problem.scenarios.axis, *_sensitive_axes(problem)),
            max_mw=problem.series(SensitiveLoad, "max_mw"),
            served_mw=solution.value(_SERVED),
        )
        return {"price_sensitive_use": table}


@ucev.rows(_FIXED_ROWS)
class FixedLoad:
    """The keys of a load that follows no profile and no forecast error. Below 0, it feeds in."""

    name: str
    mw: Series
    bus: str | None = None


@ucev.rows(_LISTED_ROWS)
class ListedLoad:
    """The keys of a row that gives a fixed load in one scenario."""

    scenario: str
    probability: float = ucev.key(above=0, at_most=1)
    load: str
    mw: Series


class _ListedLoads(ucev.Uncertainty):
    def given(self, problem: ucev.Problem) -> ucev.Scenarios | None:
        listed = problem.rows(ListedLoad)
        if not listed:
            return None
        rows, names = problem.raw_rows(_LISTED_ROWS), problem.names(_FIXED_ROWS, "load").labels
        scenarios = ucev.Scenarios.listed(rows, [(one.scenario, one.probability) for one in listed])
        mw = np.tile(problem.series(FixedLoad, "mw"), (len(scenarios), 1, 1))
        position = {name: at for at, name in enumerate(names)}
        for row, one, own_mw in zip(rows, listed, problem.series(ListedLoad, "mw"), strict=True):
            if one.load not in position:
                raise row.error(f"unknown fixed load {one.load!r}. {ucev.suggest(one.load, names)}")
            mw[scenarios.names.index(one.scenario), position[one.load]] = own_mw
        return attrs.evolve(scenarios, data={_LISTED_DATA: mw})

    def footprint_mw(self, problem: ucev.Problem, scenarios: ucev.Scenarios) -> Array:
        return np.asarray(_fixed_mw(problem, scenarios).sum(axis=1))


def _fixed_mw(problem: ucev.Problem, scenarios: ucev.Scenarios) -> Array:
    """By scenario, load and step."""
    mw = problem.series(FixedLoad, "mw")
    return np.broadcast_to(scenarios.data.get(_LISTED_DATA, mw), (len(scenarios), *mw.shape))


class FixedLoads(ucev.Family):
    """Such a load draws or feeds a given power at its bus."""

    name = "fixed-loads"
    settings = (FixedLoad, ListedLoad)
    contributes = (INJECTION_MW, DEVICE_LOAD_MW, DEVICE_OUTPUT_MW)
    requires = (BUSES,)
    uncertainty = _ListedLoads()
    gives_way = True

    def prepare(self, problem: ucev.Problem) -> None:
        problem[BUSES].validate(problem.raw_rows(_FIXED_ROWS))
        problem.series(FixedLoad, "mw")  # which refuses a list of the wrong length

    def build(self, model: ucev.Model) -> None:
        feeds, draws = _by_bus_mw(model.problem)
        connect(model, feeds=model.uncertain(feeds), draws=model.uncertain(draws))

    def check(self, solution: ucev.Solution) -> None:
        feeds, draws = _by_bus_mw(solution.problem)
        connect(solution, feeds=feeds, draws=draws)


def fixed_load_mw(problem: ucev.Problem) -> Array:
    """By scenario, bus and step: what the fixed loads draw, less what they feed in."""
    feeds, draws = _by_bus_mw(problem)
    return np.asarray(draws - feeds)


def all_drawn_mw(solution: ucev.Solution) -> Array:
    """The same with the loads that follow the price, whichever of them a case has."""
    problem, drawn_mw = solution.problem, np.zeros((1, 1, 1))
    if has_family(problem, FixedLoads):
        drawn_mw = fixed_load_mw(problem)
    if has_family(problem, PriceSensitiveLoads):
        rows = problem.raw_rows(_SENSITIVE_ROWS)
        drawn_mw = drawn_mw + problem[BUSES].total(rows, solution.value(_SERVED))
    return drawn_mw


def _by_bus_mw(problem: ucev.Problem) -> tuple[Array, Array]:
    """What is fed in, and what is drawn."""
    rows, mw = problem.raw_rows(_FIXED_ROWS), _fixed_mw(problem, problem.scenarios)
    return problem[BUSES].total(rows, (-mw).clip(0)), problem[BUSES].total(rows, mw.clip(0))


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [PriceSensitiveLoads(), FixedLoads()]
