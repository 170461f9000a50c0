"""Batteries and pumped hydro."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.figures.series import panels
from ucev_plugins.network.injection import connect
from ucev_plugins.network.quantities import BUSES, DEVICE_LOAD_MW, DEVICE_OUTPUT_MW, INJECTION_MW

if TYPE_CHECKING:
    import pandas as pd

STORAGE_ROWS = "storage"


@ucev.rows(STORAGE_ROWS)
class Store:
    """The keys of a store's row."""

    name: str
    power_mw: float = ucev.key(at_least=0)
    energy_mwh: float = ucev.key(at_least=0)
    charge_mw: float | None = ucev.key(default=None, at_least=0)
    """If pumping has another rating than `power_mw`."""
    charge_efficiency: float = ucev.key(default=0.9, above=0, at_most=1)
    discharge_efficiency: float = ucev.key(default=0.9, above=0, at_most=1)
    initial_mwh: float = ucev.key(default=0.0, at_least=0)

    def __attrs_post_init__(self) -> None:
        if self.initial_mwh > self.energy_mwh:
            raise ValueError(
                f"initial_mwh ({self.initial_mwh:g}) is above energy_mwh ({self.energy_mwh:g}). "
                "Lower it."
            )


def _axes(problem: ucev.Problem) -> tuple[ucev.Axis, ucev.Axis]:
    return problem.names(STORAGE_ROWS, "storage"), problem.steps


def _charge_limit_mw(problem: ucev.Problem) -> Array:
    own = problem.column(Store, "charge_mw")
    return np.where(np.isnan(own), problem.column(Store, "power_mw"), own)


class Storage(ucev.Family):
    """Stores move energy in time, with losses, and end with no less than they began with."""

    name = "storage"
    settings = (Store,)
    contributes = (INJECTION_MW, DEVICE_LOAD_MW, DEVICE_OUTPUT_MW)

    def prepare(self, problem: ucev.Problem) -> None:
        # Reading the keys and the names refuses wrong ones before anything is solved.
        problem.rows(Store)
        _axes(problem)

    def describe(self, problem: ucev.Problem) -> Mapping[str, int]:
        return {"stores": len(problem.rows(Store))}

    def build(self, model: ucev.Model) -> None:
        problem, over = model.problem, _axes(model.problem)
        power_mw = problem.column(Store, "power_mw")
        charge_mw = model.variable("storage_charge_mw", over, upper=_charge_limit_mw(problem))
        discharge_mw = model.variable("storage_discharge_mw", over, upper=power_mw)
        _energy_balance(model, charge_mw, discharge_mw)
        model.exclusive("one_way", charge_mw, discharge_mw)

        rows, buses = problem.raw_rows(STORAGE_ROWS), model[BUSES]
        connect(
            model,
            feeds=buses.gather(rows, discharge_mw, problem.steps),
            draws=buses.gather(rows, charge_mw, problem.steps),
        )

    def check(self, solution: ucev.Solution) -> None:
        problem, over, held = solution.problem, _axes(solution.problem), _held_mwh(solution)
        charge = solution.value("storage_charge_mw")
        discharge = solution.value("storage_discharge_mw")
        solution.equal("charge or discharge, not both", np.minimum(charge, discharge), 0, over)
        solution.at_most("charge_mw", charge, _charge_limit_mw(problem), over)
        solution.at_most("power_mw", discharge, problem.column(Store, "power_mw"), over)
        solution.at_least("never below empty", held, 0, over)
        solution.at_most("energy_mwh", held, problem.column(Store, "energy_mwh"), over)
        initial = problem.column(Store, "initial_mwh")[:, 0]
        if problem.window is None or not problem.window.is_cut_short:
            solution.at_least("initial_mwh at the end", held[..., -1], initial, over[:1])
        rows, buses = problem.raw_rows(STORAGE_ROWS), solution[BUSES]
        connect(solution, feeds=buses.total(rows, discharge), draws=buses.total(rows, charge))

    def tables(self, solution: ucev.Solution) -> Mapping[str, "pd.DataFrame"]:
        table = solution.frame(
            (solution.problem.scenarios.axis, *_axes(solution.problem)),
            charge_mw=solution.value("storage_charge_mw"),
            discharge_mw=solution.value("storage_discharge_mw"),
            held_mwh=_held_mwh(solution),
        )
        return {"storage_use": table}


def _energy_balance(model: ucev.Model, charge_mw: ucev.Expr, discharge_mw: ucev.Expr) -> None:
    """The energy held follows the charge and the discharge, and ends no lower than it began."""
    problem = model.problem
    initial_mwh = problem.column(Store, "initial_mwh")
    end_step = len(problem.steps) if problem.window is None else problem.window.end_step
    is_last_step = np.arange(len(problem.steps)) == end_step - 1
    held_mwh = model.variable(
        "held_mwh",
        _axes(problem),
        lower=np.where(is_last_step, initial_mwh, 0),
        upper=problem.column(Store, "energy_mwh"),
        auxiliary=True,
    )
    gain_mw = problem.column(Store, "charge_efficiency") * charge_mw
    loss_mw = discharge_mw / problem.column(Store, "discharge_efficiency")
    before_mwh = held_mwh.shift(1, fill=initial_mwh)
    model.require("level", held_mwh == before_mwh + (gain_mw - loss_mw) * problem.step_h)


def _held_mwh(solution: ucev.Solution) -> Array:
    """For `check` and the table: the energy held at the end of each step."""
    problem = solution.problem
    gained = solution.value("storage_charge_mw") * problem.column(Store, "charge_efficiency")
    lost = solution.value("storage_discharge_mw") / problem.column(Store, "discharge_efficiency")
    change = np.cumsum(gained - lost, axis=-1) * problem.step_h
    return np.asarray(problem.column(Store, "initial_mwh") + change)


@ucev.hookimpl
def ucev_families() -> list[ucev.Family]:
    """Offer this plugin's family to ucev."""
    return [Storage()]


@ucev.hookimpl
def ucev_figures() -> list[ucev.Figure]:
    """Offer this plugin's figure to ucev."""
    shown = {"Power (MW)": ("charge_mw", "discharge_mw"), "Energy (MWh)": ("held_mwh",)}
    return [panels("storage", "Storage, expected and in total", "storage_use", shown)]
