"""A verified schedule's generation, cost, fuel use, emissions and curtailment, by fuel."""

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.devices.renewables import RenewableCost, Renewables, limits_mw
from ucev_plugins.devices.storage import DISCHARGE, Storage
from ucev_plugins.devices.store_keys import StoreOptions
from ucev_plugins.fuels.heat import checked_mmbtu
from ucev_plugins.fuels.keys import RenewableFuel, StoreFuel, UnitFuel
from ucev_plugins.fuels.quantities import FUEL_MMBTU, UNIT_CO2_T
from ucev_plugins.fuels.rates import rates_of
from ucev_plugins.units import fuel, start_costs
from ucev_plugins.units.by_step import UnitsByStep, checked_extra_cost_per_hour
from ucev_plugins.units.quantities import COMMITTED_BUT_OUT, ON, OUTPUT_MW
from ucev_plugins.units.thermal import Thermal

UNNAMED = "other"
_COLUMNS = ("output_mw", "curtailed_mw", "cost", "fuel_mmbtu", "co2_t")


def by_fuel(solution: ucev.Solution) -> tuple[ucev.Axis, dict[str, Array]]:
    """The fuels, and arrays by scenario, fuel and step. The cost is without that of CO2."""
    problem = solution.problem
    kinds = [([one.fuel or UNNAMED for one in problem.rows(UnitFuel)], _of_units(solution))]
    if _has(problem, Renewables):
        names = [one.fuel or UNNAMED for one in problem.rows(RenewableFuel)]
        kinds.append((names, _of_renewables(solution)))
    if _has(problem, Storage):
        names = [one.fuel or "" for one in problem.rows(StoreFuel)]
        kinds.append((names, _of_stores(solution)))
    fuels = list(dict.fromkeys(name for names, _ in kinds for name in names if name))
    totals = np.zeros((len(_COLUMNS), len(problem.scenarios), len(fuels), len(problem.steps)))
    for names, by_plant in kinds:
        is_of = np.array([[name == one for name in names] for one in fuels], dtype=float)
        for column, values in by_plant.items():
            totals[_COLUMNS.index(column)] += is_of.reshape(len(fuels), len(names)) @ values
    return ucev.Axis("fuel", fuels), dict(zip(_COLUMNS, totals, strict=True))


def unit_costs(solution: ucev.Solution) -> Array:
    """By scenario, unit and step: all that the built-in families charge for it, but for CO2."""
    problem, output_mw = solution.problem, solution[OUTPUT_MW]
    running, per_hour = solution[ON] - solution[COMMITTED_BUT_OUT], np.zeros(output_mw.shape)
    if _has(problem, Thermal):
        per_hour += fuel.checked_cost_per_hour(solution, running, output_mw)
    if _has(problem, UnitsByStep):
        per_hour += checked_extra_cost_per_hour(problem, running, output_mw)
    money = per_hour * problem.step_h
    if _has(problem, start_costs.StartCosts):
        money += sum(start_costs.checked_costs(solution).values())
    return np.asarray(money + sum(checked_mmbtu(solution)) * rates_of(problem).price_per_mmbtu)


def _of_units(solution: ucev.Solution) -> dict[str, Array]:
    return {
        "output_mw": solution[OUTPUT_MW],
        "cost": unit_costs(solution),
        "fuel_mmbtu": solution[FUEL_MMBTU],
        "co2_t": solution[UNIT_CO2_T],
    }


def _of_renewables(solution: ucev.Solution) -> dict[str, Array]:
    problem, output_mw = solution.problem, solution.value("renewable_mw")
    return {
        "output_mw": output_mw,
        "curtailed_mw": limits_mw(problem)[1] - output_mw,
        "cost": output_mw * problem.step_h * problem.series(RenewableCost, "cost_per_mwh"),
        "co2_t": output_mw * problem.step_h * rates_of(problem).renewable_t_per_mwh,
    }


def _of_stores(solution: ucev.Solution) -> dict[str, Array]:
    problem, output_mw = solution.problem, solution.value(DISCHARGE)
    price = problem.series(StoreOptions, "discharge_cost_per_mwh")
    return {"output_mw": output_mw, "cost": output_mw * problem.step_h * price}


def _has(problem: ucev.Problem, cls: type[ucev.Family]) -> bool:
    return any(isinstance(family, cls) for family in problem.families)
