"""A verified schedule's generation, cost, fuel use, emissions and curtailment, by fuel."""

import numpy as np

import ucev
from ucev import Array
from ucev_plugins.devices.renewables import RenewableCost, Renewables, limits_mw
from ucev_plugins.devices.storage import DISCHARGE, Storage
from ucev_plugins.devices.store_keys import StoreOptions
from ucev_plugins.fuels.heat import checked_mmbtu, checked_mmbtu_per_h
from ucev_plugins.fuels.keys import Heat, RenewableFuel, StoreFuel, UnitFuel
from ucev_plugins.fuels.quantities import FUEL_MMBTU, UNIT_CO2_T
from ucev_plugins.fuels.rates import rates_of
from ucev_plugins.selected import has_family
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
    if has_family(problem, Renewables):
        names = [one.fuel or UNNAMED for one in problem.rows(RenewableFuel)]
        kinds.append((names, _of_renewables(solution)))
    if has_family(problem, Storage):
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
    problem, running = solution.problem, solution[ON] - solution[COMMITTED_BUT_OUT]
    money = running_cost_per_h(solution, solution[OUTPUT_MW]) * running * problem.step_h
    if has_family(problem, start_costs.StartCosts):
        money += sum(start_costs.checked_costs(solution).values())
    if _has_fuels(problem):
        money += checked_mmbtu(solution)[1] * rates_of(problem).price_per_mmbtu
    return np.asarray(money)


def running_cost_per_h(solution: ucev.Solution, output_mw: Array) -> Array:
    """Likewise without starts, if each unit ran at this output."""
    problem, per_hour, always = solution.problem, np.zeros(output_mw.shape), np.ones(1)
    if has_family(problem, Thermal):
        per_hour += fuel.checked_cost_per_hour(solution, always, output_mw)
    if has_family(problem, UnitsByStep):
        per_hour += checked_extra_cost_per_hour(problem, always, output_mw)
    if _has_fuels(problem):
        per_hour += checked_mmbtu_per_h(problem, output_mw) * rates_of(problem).price_per_mmbtu
    return per_hour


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


def _has_fuels(problem: ucev.Problem) -> bool:
    return any(Heat in family.settings for family in problem.families)
