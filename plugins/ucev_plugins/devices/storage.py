"""Batteries and pumped hydro."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.devices import store_reserve
from ucev_plugins.devices.store_keys import (
    STORAGE_ROWS,
    Store,
    StoreOptions,
    charge_limit_mw,
    final_min_mwh,
    is_cyclic,
)
from ucev_plugins.devices.store_levels import initial_mwh, levels_mwh
from ucev_plugins.figures.series import panels
from ucev_plugins.network.injection import connect
from ucev_plugins.network.quantities import BUSES, DEVICE_LOAD_MW, DEVICE_OUTPUT_MW, INJECTION_MW
from ucev_plugins.reserves.quantities import HELD_MW, PRODUCTS

if TYPE_CHECKING:
    import pandas as pd

CHARGE, DISCHARGE = "storage_charge_mw", "storage_discharge_mw"
_INFLOW, _BEGINNING = "ucev_storage_inflow_mw", "ucev_storage_beginning_mwh"
_IDLE_MW = 1e-4


def _axes(problem: ucev.Problem) -> tuple[ucev.Axis, ucev.Axis]:
    return problem.names(STORAGE_ROWS, "storage"), problem.steps


class Storage(ucev.Family):
    """Stores move energy in time, with losses, and end with no less than they began with."""

    name = "storage"
    settings = (Store, StoreOptions)
    contributes = (INJECTION_MW, DEVICE_LOAD_MW, DEVICE_OUTPUT_MW, HELD_MW)

    def prepare(self, problem: ucev.Problem) -> None:
        # Reading the levels and the names refuses wrong ones before anything is solved.
        levels_mwh(problem)
        _axes(problem)

    def describe(self, problem: ucev.Problem) -> Mapping[str, int]:
        return {"stores": len(problem.rows(Store))}

    def scenario_size(self, problem: ucev.Problem) -> float:
        return 3 * len(problem.raw_rows(STORAGE_ROWS)) * len(problem.steps)

    def initial_keys(self, problem: ucev.Problem, moment: ucev.Moment) -> Mapping[str, Any]:
        def past(name: str) -> Array:
            return moment.past(name, _axes(problem))

        held_mwh = _levels_mwh(problem, past, initial_mwh(problem)[:, 0])[:, moment.step - 1]
        most_mwh = problem.series(Store, "energy_mwh")[:, moment.step - 1]
        keys = {
            "initial_mwh": held_mwh.clip(0, most_mwh),
            "final_min_mwh": final_min_mwh(problem)[:, 0],
        }
        return {STORAGE_ROWS: keys}

    def state_by_step(self, solution: ucev.Solution) -> Mapping[str, Array]:
        return {"stores_mwh": _held_mwh(solution)[0]}

    def build(self, model: ucev.Model) -> None:
        problem = model.problem
        charge_mw = _power(model, CHARGE, "charge", charge_limit_mw(problem))
        discharge_mw = _power(model, DISCHARGE, "discharge", problem.series(Store, "power_mw"))
        levels = _energy_balance(model, charge_mw, discharge_mw)
        if problem[PRODUCTS]:
            store_reserve.hold(model, charge_mw - discharge_mw, *levels)
        is_one_way = problem.series(StoreOptions, "both_ways") == 0
        model.exclusive("one_way", charge_mw * is_one_way, discharge_mw * is_one_way)

        rows, buses = problem.raw_rows(STORAGE_ROWS), model[BUSES]
        connect(
            model,
            feeds=buses.gather(rows, discharge_mw, problem.steps),
            draws=buses.gather(rows, charge_mw, problem.steps),
        )

    def check(self, solution: ucev.Solution) -> None:
        problem, over = solution.problem, _axes(solution.problem)
        charge, discharge = solution.value(CHARGE), solution.value(DISCHARGE)
        is_one_way = problem.series(StoreOptions, "both_ways") == 0
        both = np.minimum(charge, discharge)
        solution.at_most("charge or discharge, not both", both * is_one_way, 0, over)
        solution.at_least("no power is below 0", both, 0, over)
        solution.at_most("charge_mw", charge, charge_limit_mw(problem), over)
        solution.at_most("power_mw", discharge, problem.series(Store, "power_mw"), over)
        for way, power in (("charge", charge), ("discharge", discharge)):
            least = problem.series(StoreOptions, f"min_{way}_mw")
            solution.at_least(f"min_{way}_mw", power, least * (power > _IDLE_MW), over)
            if (price := problem.series(StoreOptions, f"{way}_cost_per_mwh")).any():
                solution.cost_per_hour("storage", power * price)
        _check_levels(solution)
        if problem[PRODUCTS]:
            after_mwh = _held_mwh(solution)
            before_mwh = np.roll(after_mwh, 1, axis=-1)
            before_mwh[..., 0] = _beginning_mwh(solution)
            store_reserve.check(solution, charge - discharge, before_mwh, after_mwh)
        rows, buses = problem.raw_rows(STORAGE_ROWS), solution[BUSES]
        connect(solution, feeds=buses.total(rows, discharge), draws=buses.total(rows, charge))

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        table = solution.frame(
            (solution.problem.scenarios.axis, *_axes(solution.problem)),
            charge_mw=solution.value(CHARGE),
            discharge_mw=solution.value(DISCHARGE),
            held_mwh=_held_mwh(solution),
        )
        return {"storage_use": table}


def _power(model: ucev.Model, name: str, way: str, most_mw: Array) -> ucev.Expr:
    """Charge or discharge, with its cost. It is 0, or from its minimum to `most_mw`."""
    problem, over = model.problem, _axes(model.problem)
    power_mw = model.variable(name, over, upper=most_mw)
    if (least_mw := problem.series(StoreOptions, f"min_{way}_mw")).any():
        is_used = model.variable(
            f"does_{way}", over, upper=least_mw > 0, integer=True, auxiliary=True
        )
        model.require(f"min_{way}_mw", power_mw >= is_used * least_mw)
        model.require(f"max_{way}_mw", power_mw <= is_used * most_mw, where=least_mw > 0)
    if (price := problem.series(StoreOptions, f"{way}_cost_per_mwh")).any():
        model.cost_per_hour("storage", power_mw * price)
    return power_mw


def _energy_balance(
    model: ucev.Model, charge_mw: ucev.Expr, discharge_mw: ucev.Expr
) -> tuple[ucev.Expr, ucev.Expr]:
    """The energy held follows the charge, the discharge, the losses and the inflow.

    Returns it at the beginning and at the end of each step.
    """
    problem, over = model.problem, _axes(model.problem)
    least_mwh, most_mwh = levels_mwh(problem)
    held_mwh = model.variable("held_mwh", over, lower=least_mwh, upper=most_mwh, auxiliary=True)
    gain_mw = problem.series(Store, "charge_efficiency") * charge_mw
    if (inflow_mw := problem.series(StoreOptions, "inflow_mw")).any():
        gain_mw += model.variable(_INFLOW, over, upper=inflow_mw)  # the rest is spilled
    loss_mw = discharge_mw / problem.series(Store, "discharge_efficiency")
    wraps = is_cyclic(problem)
    beginning_mwh = held_mwh[:, -1:] * wraps + initial_mwh(problem) * ~wraps
    if wraps.any():
        model.record(_BEGINNING, beginning_mwh[:, 0].over(over[0]))
    kept = (1 - problem.series(StoreOptions, "loss_per_h")) ** problem.step_h
    before_mwh = held_mwh.shift(1, fill=beginning_mwh)
    model.require("level", held_mwh == before_mwh * kept + (gain_mw - loss_mw) * problem.step_h)
    return before_mwh, held_mwh


def _check_levels(solution: ucev.Solution) -> None:
    problem, over, held = solution.problem, _axes(solution.problem), _held_mwh(solution)
    least = problem.series(StoreOptions, "min_mwh")
    solution.at_least("min_mwh" if least.any() else "never below empty", held, least, over)
    solution.at_most("energy_mwh", held, problem.series(Store, "energy_mwh"), over)
    if (inflow := problem.series(StoreOptions, "inflow_mw")).any():
        taken = solution.value(_INFLOW)
        solution.equal("inflow_mw", taken, taken.clip(0, inflow), over)
    if problem.window is not None and problem.window.is_cut_short:
        return
    last, wraps = held[..., -1], is_cyclic(problem)[:, 0]
    solution.at_least("initial_mwh at the end", last, final_min_mwh(problem)[:, 0], over[:1])
    most = problem.column(StoreOptions, "final_max_mwh")[:, 0]
    solution.at_most("final_max_mwh", last, most, over[:1])
    solution.equal("cyclic", last * wraps, _beginning_mwh(solution) * wraps, over[:1])


def _beginning_mwh(solution: ucev.Solution) -> Array:
    initial, wraps = (
        initial_mwh(solution.problem)[:, 0],
        is_cyclic(solution.problem),
    )
    return np.where(wraps[:, 0], solution.value(_BEGINNING), initial) if wraps.any() else initial


def _held_mwh(solution: ucev.Solution) -> Array:
    """For `check` and the table: the energy held at the end of each step."""
    return _levels_mwh(solution.problem, solution.value, _beginning_mwh(solution))


def _levels_mwh(problem: ucev.Problem, value: Callable[[str], Array], level: Array) -> Array:
    gained = value(CHARGE) * problem.series(Store, "charge_efficiency")
    gained -= value(DISCHARGE) / problem.series(Store, "discharge_efficiency")
    if problem.series(StoreOptions, "inflow_mw").any():
        gained += value(_INFLOW)
    kept = (1 - problem.series(StoreOptions, "loss_per_h")) ** problem.step_h
    held = np.empty(gained.shape)
    for step in range(len(problem.steps)):
        held[..., step] = level = level * kept[:, step] + gained[..., step] * problem.step_h
    return held


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    return [Storage()]


@ucev.hookimpl
def ucev_figures() -> list[ucev.Figure]:
    shown = {"Power (MW)": ("charge_mw", "discharge_mw"), "Energy (MWh)": ("held_mwh",)}
    return [panels("storage", "Storage, expected and in total", "storage_use", shown)]
